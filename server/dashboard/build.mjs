// Bundles the dashboard and the examples into the C++ source file named by the first argument.
// The second is the program that prints the registry of samplers.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";

import { buildSync } from "esbuild";

const path = (name) => fileURLToPath(new URL(name, import.meta.url));
const read = (name) => readFileSync(path(name), "utf8");

// The first command of examples/README.md that runs each model on a file.
function examples() {
  const found = new Map();
  for (const line of read("../../examples/README.md").split("\n")) {
    const [program, kind, model, data] = line.split(" ");
    if (program !== "motes" || kind === "check" || !data.endsWith(".csv")) continue;
    if (found.has(model)) continue;
    found.set(model, {
      name: basename(model),
      model: read(`../../${model}`),
      dataName: basename(data),
      data: read(`../../${data}`),
      kind,
      set: /--set '?([^ ']+)/.exec(line)?.[1] ?? "",
      method: /--method (\S+)/.exec(line)?.[1] ?? "",
      files: [...line.matchAll(/--with (\w+)=(\S+)/g)].map(([, name, file]) => ({
        name,
        fileName: basename(file),
        text: read(`../../${file}`),
      })),
    });
  }
  return [...found.values()].sort((a, b) => a.name.localeCompare(b.name));
}

const bundle = (entry) =>
  buildSync({
    entryPoints: [path(entry)],
    bundle: true,
    define: { SAMPLER_SETTINGS: execFileSync(process.argv[3], ["--json"], { encoding: "utf8" }) },
    minify: true,
    target: "es2022",
    write: false,
  }).outputFiles[0].text;

const license = read("../../node_modules/uplot/LICENSE");
const files = [
  ["/", "text/html", read("index.html")],
  ["/icon.svg", "image/svg+xml", read("icon.svg")],
  [
    "/app.js",
    "application/javascript",
    `/* Includes uPlot.\n${license}*/\n${bundle("src/main.ts")}`,
  ],
  ["/app.css", "text/css", bundle("style.css")],
  ["/examples.json", "application/json", JSON.stringify(examples())],
];

const literal = (text) =>
  [...Buffer.from(text)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
const entries = files.map(
  ([route, type, text]) =>
    `{"${route}", "${type}; charset=utf-8", {"${literal(text)}", ${Buffer.byteLength(text)}}},`,
);
writeFileSync(
  process.argv[2],
  `#include "server/http/assets.h"
std::vector<motes::server::Asset> motes::server::DashboardAssets() {
  return {\n${entries.join("\n")}\n};
}
`,
);
