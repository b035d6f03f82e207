// The job that runs is the one that the user meant, and no work is lost.
import assert from "node:assert/strict";

import {
  button,
  downloaded,
  excuse,
  file,
  iterationsShown,
  NILE,
  scenario,
  until,
} from "./harness.mjs";

const MEAN = "param m ~ normal(0, 1)\nparam s ~ lognormal(0, 1)\nobservation { y ~ normal(m, s) }";

const choose = (page, name, text) =>
  page.getByLabel("Drop a data file").setInputFiles(file(name, text));

async function compose(server, page, model) {
  await page.goto(`${server.url}#/new`);
  await page.getByLabel("Model text").fill(model);
  await page.getByText("The model is valid.").waitFor();
}

/** Presses a button that starts a job, and gives that job's spec. */
async function started(server, page, control = button(page, "Run")) {
  const before = page.url();
  await control.click();
  await page.waitForURL((url) => url.href !== before && url.hash.startsWith("#/jobs/"));
  return (await server.get(`jobs/${page.url().split("/").at(-1)}`)).job.spec;
}

scenario("Back and Edit both give the same job again", async ({ server, page, faults }) => {
  await compose(server, page, MEAN);
  await choose(page, "a.csv", 'y,"size, a=b"\n1,5\n2,-9\n3,7\n');
  await page.getByText("Other names in the file", { exact: true }).click();
  await page.getByLabel("Column for y").fill("size, a=b");
  await page.getByLabel("Codes for missing").fill("-9");
  await page.getByLabel("Fixed parameters").fill("s=2");
  await page.getByLabel("Seed").fill("7");
  await page.getByLabel("Seed").press("Enter");
  await page.getByLabel("Method", { exact: true }).selectOption("nuts");
  await page.getByText("More settings", { exact: true }).click();
  await page.getByLabel("Any of the API").fill('{"fit": {"chains": 3}, "quantiles": [0.1]}');
  await page.getByLabel("Name", { exact: true }).fill("second try");
  assert.deepEqual((await server.get("jobs")).jobs ?? [], []);
  const first = await started(server, page);
  assert.deepEqual(
    [
      first.data.columns,
      first.data.missing,
      first.set,
      first.method,
      first.fit.chains,
      first.model.file_name,
    ],
    [{ y: "size, a=b" }, ["-9"], { s: 2 }, "nuts", 3, "second try"],
  );
  await page.getByText("Divergences").waitFor();
  await page.goBack();
  assert.deepEqual(await started(server, page), first);
  await page.evaluate(() => sessionStorage.clear());
  await button(page, "Edit and run again").click();
  await page.getByText("The model is valid.").waitFor();
  assert.deepEqual(await started(server, page), first);
  excuse(faults, /400.*v1\/check$/);
});

scenario(
  "a corrected file is read again, and another starts afresh",
  async ({ server, page, faults }) => {
    await compose(server, page, `time day\n${MEAN}`);
    await choose(page, "a.csv", "day,y\n01/02/2020,1\n");
    await page.getByLabel("Date order").selectOption("mdy");
    await page.getByLabel("Sheet").fill("2");
    await page.reload();
    assert.equal(await page.getByLabel("Sheet").inputValue(), "2");
    await page.getByLabel("Sheet").fill("");
    await page.getByText("from 2020-01-02 to 2020-01-02").waitFor();
    await choose(page, "a.csv", "day,y\n01/02/2020,1\n01/03/2020,2\n");
    await page.getByText("from 2020-01-02 to 2020-01-03").waitFor();
    // A browser says nothing if the file that is chosen is the one that it holds.
    assert.equal(await page.getByLabel("Drop a data file").inputValue(), "");
    await choose(page, "b.csv", "day,y\n01/02/2020,1\n13/02/2020,2\n");
    await page.getByText("from 2020-02-01 to 2020-02-13").waitFor();
    excuse(faults, /400.*v1\/check$/);
  },
);

scenario(
  "an example asks before it replaces a model, and lends no name",
  async ({ server, page, faults }) => {
    await compose(server, page, MEAN);
    page.once("dialog", (dialog) => dialog.dismiss());
    await page.getByLabel("Example").selectOption("nile.ssm");
    assert.equal(await page.getByLabel("Model text").inputValue(), MEAN);
    page.once("dialog", (dialog) => dialog.accept());
    await page.getByLabel("Example").selectOption("nile.ssm");
    await page.getByText("100 rows").waitFor();
    await page.getByLabel("Model text").fill("observation { flow ~ normal(900, 200) }");
    await page.getByLabel("Job", { exact: true }).selectOption("likelihood");
    await page.getByLabel("Fixed parameters").fill("");
    assert.equal((await started(server, page)).model.file_name, "model.ssm");
    await page.goBack();
    page.once("dialog", (dialog) => dialog.accept());
    await choose(page, "mine.ssm", MEAN);
    await until(page, async () => (await page.getByLabel("Model text").inputValue()) === MEAN);
    await page.getByText("nile.csv", { exact: true }).waitFor();
    excuse(faults, /400.*v1\/check$/);
  },
);

scenario("a lost answer to Run makes one job", async ({ server, page, faults }) => {
  await compose(server, page, MEAN);
  await choose(page, "a.csv", "y\n1\n2\n4\n");
  await page.route("**/v1/jobs", async (route) => (await route.fetch()) && route.abort(), {
    times: 1,
  });
  await button(page, "Run").click();
  await page.getByRole("alert").getByText("cannot be reached").waitFor();
  await started(server, page);
  assert.equal((await server.get("jobs")).jobs.length, 1);
  excuse(faults, /net::ERR_/);
});

scenario(
  "errors are in view, in the page's words, and go with their cause",
  async ({ server, page, faults }) => {
    await page.setViewportSize({ width: 400, height: 500 });
    await compose(server, page, MEAN);
    await page.getByLabel("Seed").fill("abc");
    await button(page, "Run").click();
    const alert = page.getByRole("alert");
    await alert.getByText("Seed: 'abc' is not a whole number").waitFor();
    const { y, height } = await alert.boundingBox();
    assert.ok(y >= 0 && y + height <= 501);
    await page.getByLabel("Seed").fill("1");
    assert.equal(await page.getByText("Seed: 'abc'").count(), 0);
    await choose(page, "a.csv", "y\n1\n");
    await page.getByLabel("Job", { exact: true }).selectOption("filter");
    await button(page, "Run").click();
    await alert.getByText("“Fixed parameters”").waitFor();

    await page.context().setOffline(true);
    await page.getByLabel("Model text").fill("observation { y ~ norml(0, 1) }");
    await page.getByText("trying again").waitFor();
    await page.context().setOffline(false);
    await page.getByRole("button", { name: /norml.*normal/ }).waitFor();
    excuse(faults, /net::ERR_|status of 400/);
  },
);

scenario("a double click extends once, by what it says", async ({ server, page }) => {
  const id = await server.finish({ ...NILE, particles: 100, fit: { iterations: 100, chains: 2 } });
  await page.goto(server.url);
  await button(page, "Extend").dblclick();
  const dialog = page.getByRole("dialog");
  assert.equal(await dialog.getByLabel("More iterations for each chain").inputValue(), "1000");
  await button(dialog, "Extend").dblclick();
  await dialog.waitFor({ state: "detached" });
  await until(
    page,
    async () => (await server.get(`jobs/${id}/result`)).result?.fit.iterations === 1100,
  );
  assert.equal((await server.get(`jobs/${id}`)).job.error, undefined);
  assert.ok(await page.evaluate(() => document.activeElement.closest("tr") !== null));
});

scenario("one job leads to the next", async ({ server, page }) => {
  const text = NILE.data.text.trim().split("\n");
  const early = { ...NILE, data: { text: text.slice(0, 91).join("\n") } };
  const other = await server.finish({ ...early, set: { level_var: 1 }, fit: {} });
  const id = await server.finish({ ...early, fit: {} });
  const follow = async (name, prepare) => {
    await page.goto(`${server.url}#/jobs/${id}`);
    await button(page, name).click();
    await prepare?.();
    const spec = await started(server, page);
    await page.getByRole("link", { name: id, exact: true }).first().waitFor();
    return spec;
  };
  await follow("Forecast", async () => {
    await page
      .getByLabel("Or a file")
      .setInputFiles(file("later.csv", [text[0], ...text.slice(91)].join("\n")));
    await page.getByLabel("Score against").check();
    await page.getByLabel("Scenario").fill("level_var=10");
  });
  await page.getByText("level_var = 10").first().waitFor();
  const { scores } = (await server.get(`jobs/${page.url().split("/").at(-1)}/result`)).result;
  await page.getByRole("cell", { name: String(+scores.flow.crps.toPrecision(4)) }).waitFor();
  await follow("Predict");
  await page.getByText("they gather near 0.5").waitFor();
  const compared = await follow("Compare", () =>
    page.getByLabel("With these fits").selectOption(other),
  );
  assert.deepEqual(compared.compare.job_ids, [id, other]);
  await page.getByText("Higher is better").waitFor();
  await page.getByRole("link", { name: id, exact: true }).first().click();
  assert.equal((await downloaded(page, button(page, "Export"))).toString("latin1", 1, 6), "MOTES");
});

scenario("eight tabs on a running job can still cancel it", async ({ server, page }) => {
  const set = { level_var: 1469, noise_var: 15099 };
  const id = await server.submit({
    ...NILE,
    set,
    particles: 1000000,
    likelihood: { replicates: 10000 },
  });
  for (const tab of [
    ...(await Promise.all(Array.from({ length: 7 }, () => page.context().newPage()))),
    page,
  ]) {
    await tab.goto(`${server.url}#/jobs/${id}`);
    await button(tab, "Cancel").waitFor();
  }
  await button(page, "Cancel").click();
  await page.getByText("cancelled", { exact: false }).waitFor();
});

scenario("a cancelled fit says so, and can be finished", async ({ server, page }) => {
  const fit = { chains: 2, warmup: 20, iterations: 1000000 };
  await page.goto(`${server.url}#/jobs/${await server.submit({ ...NILE, particles: 300, fit })}`);
  await until(page, async () => (await iterationsShown(page)) > 100);
  await button(page, "Cancel").click();
  await page.getByText("This fit did not end").waitFor();
  await button(page, "Finish now").click();
  await page.getByText("Converged", { exact: true }).waitFor();
});

scenario("the list is searched, and stays as it was left", async ({ server, page }) => {
  const named = (file_name) => ({
    model: { text: "observation { y ~ normal(0, 1) }", file_name },
    data: { text: "y\n1\n" },
    likelihood: {},
  });
  const id = await server.submit(named("Oldest one"));
  for (let i = 0; i < 51; ++i) await server.submit(named(`job ${i}`));
  await page.goto(server.url);
  await button(page, "Show older jobs").click();
  await page.getByRole("link", { name: id }).click();
  await page.getByRole("heading", { name: "Oldest one" }).waitFor();
  await page.goBack();
  await page.getByRole("link", { name: id }).waitFor();
  await until(page, () => page.evaluate(() => scrollY > 500));
  await page.reload();
  await page.getByLabel("Search").fill("oldest");
  await until(page, async () => (await page.locator("tbody tr").count()) === 1);
  await page.getByRole("link", { name: id }).waitFor();
});
