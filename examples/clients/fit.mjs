// Fits a model over gRPC with @grpc/grpc-js and @grpc/proto-loader:
//   node fit.mjs MODEL DATA [HOST:PORT]
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const [model, data, address = "127.0.0.1:50051"] = process.argv.slice(2);
const includeDirs = [fileURLToPath(new URL("../../proto", import.meta.url))];
const protos = loadSync("motes/v1/service.proto", { includeDirs, keepCase: true });
const { MotesService } = grpc.loadPackageDefinition(protos).motes.v1;
const { MOTES_TOKEN: token, MOTES_TLS_CA: ca } = process.env;
const { createSsl, createInsecure } = grpc.credentials;
const motes = new MotesService(address, ca ? createSsl(readFileSync(ca)) : createInsecure());
const headers = new grpc.Metadata();
if (token) headers.set("authorization", `Bearer ${token}`);
const call = (method, request) => promisify(motes[method]).call(motes, request, headers);

const spec = {
  model: { content: readFileSync(model), file_name: model },
  data: { content: readFileSync(data), file_name: data },
  fit: {},
};
const { job } = await call("SubmitJob", { spec });

const batches = motes.WatchJob({ job_id: job.id, progress_only: true }, headers);
for await (const { events = [] } of batches) {
  for (const { convergence } of events) {
    if (convergence) console.log(`iteration ${convergence.iterations}: R-hat ${convergence.r_hat}`);
  }
}

const { result } = await call("GetResult", { job_id: job.id });
for (const [name, { mean, sd }] of Object.entries(result.parameters)) console.log(name, mean, sd);
motes.close();
