// The main flows of the dashboard.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";

import {
  button,
  excuse,
  iterationsShown,
  MARKUP,
  NILE,
  pixels,
  PROGRAM,
  read,
  scenario,
  until,
} from "./harness.mjs";

scenario("a fit is written, run and watched", async ({ server, page }) => {
  await page.goto(server.url);
  await page.getByRole("link", { name: "Start one" }).press("Enter");
  const editor = page.getByLabel("Model text");
  await editor.fill(NILE.model.text.replace("normal(1000", "norml(1000"));
  await page
    .getByText(/norml.*normal/)
    .last()
    .waitFor();
  await editor.fill(NILE.model.text);
  await page.getByText("The model is valid.").waitFor();
  await page.locator("input[type=file]").setInputFiles("examples/nile.csv");
  await page.getByText("100 rows, at times from 1871 to 1970.").waitFor();
  await page.getByLabel("Particles").fill("300");
  await page.getByLabel("Iterations").fill("1000000");
  await page.getByLabel("Method", { exact: true }).selectOption("smc2");
  assert.equal(await page.getByLabel("Iterations").isVisible(), false);
  await page.getByLabel("Method", { exact: true }).selectOption("");
  await button(page, "Run").press("Enter");

  const [first, picture] = [await iterationsShown(page), await pixels(page)];
  await until(page, async () => (await iterationsShown(page)) > first);
  await until(page, async () => (await pixels(page)) !== picture);
  const before = await iterationsShown(page);
  await page.reload();
  await until(page, async () => (await iterationsShown(page)) >= before);

  const other = await server.submit({ ...NILE, fit: { iterations: 1000000 } });
  await page.getByRole("link", { name: "Jobs" }).click();
  const row = page.getByRole("row", { name: other });
  await button(row, "Cancel").click();
  await row.getByText("cancelled").waitFor();
  assert.equal(await button(page, "Cancel").count(), 1);
});

scenario("a file is read by position, with codes for missing", async ({ server, page, faults }) => {
  await page.goto(server.url);
  await page.getByRole("link", { name: "Start one" }).press("Enter");
  await page.getByLabel("Model text").fill(NILE.model.text);
  const buffer = Buffer.from("1871,1120\n1872,***\n1873,-99\n");
  await page
    .locator("input[type=file]")
    .setInputFiles({ name: "a.csv", mimeType: "text/csv", buffer });
  await page.getByText("Other names in the file", { exact: true }).click();
  await page.getByLabel("Column for year").fill("@1");
  await page.getByLabel("Column for flow").fill("@2");
  await page.getByLabel("Codes for missing").fill("***, -99");
  await page.getByText("Taken as missing by “Codes for missing”: 2 cells").waitFor();
  excuse(faults, /400.*v1\/check$/);
});

scenario(
  "a model's named files are asked for, and their labels shown",
  async ({ server, page, faults }) => {
    const labelled = (name) => ({
      name,
      mimeType: "text/csv",
      buffer: Buffer.from(read(name).replaceAll("elderly", MARKUP)),
    });
    await page.goto(server.url);
    await page.getByRole("link", { name: "Start one" }).press("Enter");
    await page.getByLabel("Model text").fill(`${read("ages.ssm")}let percent = 100 * reported`);
    await page.getByLabel("Drop a data file").setInputFiles(labelled("ages_simulated.csv"));
    await page.getByText("reads the file 'census', which the job lacks").waitFor();
    await page.getByLabel("File for census").setInputFiles(labelled("ages_census.csv"));
    await page.getByLabel("File for census: ages_census.csv").waitFor();
    await page.getByLabel("File for contacts").setInputFiles(labelled("ages_contacts.csv"));
    await page.getByText("18 rows, at times from 2025-01-12").waitFor();
    await button(page, "Run").press("Enter");
    await page.getByRole("row", { name: "percent" }).waitFor();
    await page.locator("figure").getByText(`S[${MARKUP}]`).first().waitFor();
    // The checks with a file missing were refused.
    excuse(faults, /400.*v1\/check$/);
  },
);

scenario("a server with TLS and tokens asks for one", async ({ server, page, faults }) => {
  const id = await server.submit({ ...NILE, fit: {} });
  await server.kill();
  const [tokens, cert, key] = ["tokens", "cert", "key"].map((name) => join(server.directory, name));
  const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test".split(" ");
  execFileSync("openssl", [...request, "-out", cert, "-keyout", key], { stdio: "ignore" });
  server.flags = [`--tokens=${tokens}`, `--tls-cert=${cert}`, `--tls-key=${key}`];
  const token = execFileSync(PROGRAM, [server.flags[0], "--new-token=default"]).toString();
  const other = execFileSync(PROGRAM, [server.flags[0], "--new-token=other"]).toString();
  await server.start();

  await page.goto(`${server.url}#/jobs/${id}`);
  await page.getByLabel("Token").fill("motes_0");
  await button(page, "Sign in").click();
  await page.getByText("does not know that token").waitFor();
  await page.getByLabel("Token").fill(token);
  await page.getByLabel("Token").press("Enter");
  await page.getByRole("heading", { name: "States" }).waitFor();
  await button(page, "Edit and run again").click();
  await page.getByText("The model is valid.").waitFor();
  await button(page, "Sign out").click();
  await page.getByText("This server needs a token.").last().waitFor();
  await page.getByLabel("Token").fill(other);
  await page.getByLabel("Token").press("Enter");
  await button(page, "Sign out").waitFor();
  await page.getByRole("link", { name: "New job" }).click();
  assert.equal(await page.getByLabel("Model text").inputValue(), "");
  assert.ok(faults.splice(0).every((fault) => fault.includes("status of 401")));
});

scenario("a fit is extended, downloaded and deleted", async ({ server, page }) => {
  const id = await server.submit({ ...NILE, fit: { iterations: 500, chains: 2 } });
  await page.goto(`${server.url}#/jobs/${id}`);
  await button(page, "Extend").waitFor();
  await page.getByRole("heading", { name: "States" }).waitFor();
  const before = await iterationsShown(page);
  await button(page, "Extend").click();
  await page.getByLabel("More iterations").fill("500");
  await button(page.getByRole("dialog"), "Extend").click();
  await until(page, async () => (await iterationsShown(page)) === before + 500);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    button(page, "Download draws").click(),
  ]);
  const lines = readFileSync(await download.path(), "utf8")
    .trim()
    .split("\n");
  assert.equal(lines[0], 'chain,iteration,"level_var","noise_var",log_likelihood');
  assert.equal(lines.length, 2001);
  page.on("dialog", (dialog) => dialog.accept());
  // The page's next look at the job falls due while the answer is on its way.
  await page.route(`**/v1/jobs/${id}`, async (route) => {
    if (route.request().method() !== "DELETE") return route.continue();
    const response = await route.fetch();
    await page.waitForTimeout(2000);
    await route.fulfill({ response });
  });
  await button(page, "Delete").click();
  await page.getByText("There are no jobs yet.").waitFor();
  await page.goto(`${server.url}#/jobs/${id}`);
  await page.getByText("This job has been deleted.").waitFor();
});

scenario("the list offers to extend only a fit that can be", async ({ server, page }) => {
  const chainless = await server.submit({ ...NILE, method: "importance", fit: {} });
  const chains = await server.submit({ ...NILE, fit: { iterations: 500, chains: 2 } });
  await page.goto(server.url);
  const row = (name) => page.getByRole("row", { name });
  await button(row(chainless), "Download").waitFor();
  await button(row(chains), "Extend").waitFor();
  await page.waitForTimeout(1500);
  assert.equal(await button(row(chainless), "Extend").count(), 0);
});

scenario("a page drops the draws of a cancelled extension", async ({ server, page }) => {
  const id = await server.submit({ ...NILE, particles: 300, fit: { iterations: 200, chains: 2 } });
  await page.goto(`${server.url}#/jobs/${id}`);
  await button(page, "Extend").waitFor();
  await page.getByRole("heading", { name: "States" }).waitFor();
  const before = await iterationsShown(page);
  const body = JSON.stringify({ extension: { iterations: 1000000 } });
  assert.ok((await fetch(`${server.url}v1/jobs/${id}/extend`, { method: "POST", body })).ok);
  await until(page, async () => (await iterationsShown(page)) > before);
  await Promise.all([page.waitForEvent("load"), button(page, "Cancel").click()]);
  await page.getByText("keeps its earlier result").waitFor();
  await page.getByRole("heading", { name: "States" }).waitFor();
  assert.equal(await iterationsShown(page), before);
});

scenario("a page outlives its server", async ({ server, page, faults }) => {
  const id = await server.submit({ ...NILE, particles: 300, fit: { iterations: 1000000 } });
  await page.goto(`${server.url}#/jobs/${id}`);
  await iterationsShown(page);
  await server.kill();
  await page.getByText("Lost the server").waitFor();
  await server.start();
  await page.getByText("Lost the server").waitFor({ state: "detached" });
  // Frames that were due before the kill may still come, so one step is no proof of new draws.
  for (let step = 0; step < 3; ++step) {
    const before = await iterationsShown(page);
    await until(page, async () => (await iterationsShown(page)) > before);
  }
  // The browser itself logs each connection that fails.
  excuse(faults, /net::ERR_/);
});

scenario("markup stays text", async ({ server, page }) => {
  const text = `# ${MARKUP}\ngroup site\n${NILE.model.text}`;
  const id = await server.submit({
    model: { text, file_name: MARKUP },
    data: { text: `site,year,flow\n${MARKUP},1,900\n__proto__,1,950\n`, file_name: MARKUP },
    set: { level_var: 1000, noise_var: 10000 },
    filter: { predict: true },
  });
  await page.goto(server.url);
  await page.getByRole("cell", { name: MARKUP }).first().waitFor();
  await page.getByRole("link", { name: id }).click();
  await page.getByLabel("Group").selectOption({ label: "__proto__" });
  await page.getByLabel("Group").selectOption({ label: MARKUP });
  await page.locator("canvas").first().waitFor();
  assert.equal(await page.getByRole("heading", { level: 1 }).innerText(), `filter ${MARKUP}`);
  assert.equal(await page.locator("main img").count(), 0);
});

scenario("every kind of job is drawn, on a narrow screen too", async ({ server, page }) => {
  await page.setViewportSize({ width: 380, height: 800 });
  await page.emulateMedia({ colorScheme: "dark" });
  const set = { level_var: 1469, noise_var: 15099 };
  const grid = [{ parameter: "level_var", from: 500, to: 3000, points: 6 }];
  const show = async (spec, mark = "canvas") => {
    const id = await server.submit(spec);
    await page.goto(`${server.url}#/jobs/${id}`);
    await page.getByText(id).first().waitFor();
    await button(page, "Download").waitFor();
    await page.locator(mark).first().waitFor();
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    return id;
  };
  await show({ ...NILE, set, simulate: {} });
  await show({ ...NILE, set, smooth: {} });
  await show({ ...NILE, set: { noise_var: 15099 }, likelihood: { grid, replicates: 3 } });
  await show({ ...NILE, maximize: { profile: ["level_var"] } });
  const fit = await show({ ...NILE, method: "smc2", fit: {} });
  await show({ forecast: { job_id: fit, rows: 10 } });
  await show({ predict: { job_id: fit } });
  await show({ ...NILE, backtest: { rows: 2, origins: 5 } });
  await show({ ...NILE, simulate: { replicates: 100 } });
  await show({ compare: { job_ids: [fit] } }, "table");
});
