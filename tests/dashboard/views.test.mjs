// What the pages show is what the job found.
import assert from "node:assert/strict";

import { button, downloaded, iterationsShown, NILE, read, scenario, until } from "./harness.mjs";

const SET = { level_var: 1469, noise_var: 15099 };
const example = (model, data) => ({ model: { text: read(model) }, data: { text: read(data) } });

async function visit(server, page, spec) {
  const id = await server.finish(spec);
  await page.goto(`${server.url}#/jobs/${id}`);
  await page.getByText(id).first().waitFor();
  return { id, result: (await server.get(`jobs/${id}/result`)).result };
}

const plot = (page, title) =>
  page.locator("figure", { has: page.locator("figcaption", { hasText: title }) }).first();

async function saved(page, figure, type) {
  await figure.locator("summary").click();
  const content = await downloaded(page, button(figure, type));
  await figure.locator("summary").click();
  return content;
}

/** The numbers of a plot, by column. */
async function numbers(page, figure) {
  const [header, ...rows] = String(await saved(page, figure, "CSV"))
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const column = (i) => rows.filter((row) => row[i] !== "").map((row) => Number(row[i]));
  return Object.fromEntries(header.map((name, i) => [name.replaceAll('"', ""), column(i)]));
}

/** The labels of the y axis. */
const ticks = async (page, figure) =>
  [...String(await saved(page, figure, "SVG")).matchAll(/"end"[^>]*>([^<]*)/g)].map(([, label]) =>
    Number(label.replaceAll(",", "")),
  );

async function zoom(page, figure, from, to) {
  await figure.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await figure.locator(".u-over").boundingBox();
  await page.mouse.move(x + from * width, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + to * width, y + height / 2, { steps: 3 });
  await page.mouse.up();
}

scenario("draws of warm-up are not shown as a posterior", async ({ server, page }) => {
  const id = await server.submit({ ...NILE, particles: 300, fit: { warmup: 1000000 } });
  await page.goto(`${server.url}#/jobs/${id}`);
  await iterationsShown(page);
  await button(page, "Cancel").click();
  await page.getByText("stopped in warm-up, so it has no posterior").waitFor();
  assert.equal(await page.getByText("posterior over prior").count(), 0);
  assert.equal(await page.locator("table.numbers").count(), 0);
});

scenario(
  "a finished fit shows its final numbers, or that it is loading",
  async ({ server, page }) => {
    let release;
    const held = new Promise((resolve) => (release = resolve));
    await page.route("**/result*", async (route) => route.continue(await held));
    await visit(server, page, { ...NILE, fit: {} });
    await page.getByText("Loading the result").waitFor();
    await page.locator("td", { hasText: "level_var" }).waitFor({ state: "attached" });
    assert.equal(await page.locator("td", { hasText: "level_var" }).isVisible(), false);
    release();
    await page.getByRole("row", { name: /level_var.* 1\.00\d/ }).waitFor();
  },
);

scenario("the list marks doubts and gives reasons", async ({ server, page }) => {
  const tiny = (text, kind) => ({ model: { text }, data: { text: "y\n-1\n" }, [kind]: {} });
  const jobs = {
    "not converged": { ...NILE, seed: 1, fit: { iterations: 10 } },
    "likelihood of zero": tiny("observation { y ~ uniform(0, 1) }", "likelihood"),
    "line 1": tiny("initial { x ~ normal(-9, 1) }; observation { y ~ normal(0, x) }", "simulate"),
  };
  await page.goto(server.url);
  for (const [words, spec] of Object.entries(jobs)) {
    const row = page.getByRole("row", { name: await server.finish(spec) });
    await row.getByText(words).waitFor();
    assert.equal(await row.locator(".succeeded").count(), 0);
  }
  await server.finish({ ...NILE, set: SET, method: "kalman", filter: {} });
  await page.locator(".succeeded").waitFor();
});

scenario(
  "an outlier among 10,000 rows shows, and time idle is not work",
  async ({ server, page }) => {
    const text =
      "initial { x = 0 }\ntransition { x[t] ~ normal(0, 1) }\nobservation { y ~ normal(x, 1) }";
    const y = Array.from({ length: 10000 }, (_, row) => (row === 4321 ? 50 : 0));
    const { id } = await visit(server, page, {
      model: { text },
      data: { text: `y\n${y.join("\n")}` },
      method: "kalman",
      filter: {},
    });
    assert.equal(Math.max(...(await numbers(page, plot(page, /^y/))).data), 50);
    assert.equal(Math.max(...(await numbers(page, plot(page, /^x/))).median), 25);
    await page.route(`**/v1/jobs/${id}`, async (route) => {
      const { job } = await (await route.fetch()).json();
      await route.fulfill({
        json: { job: { ...job, create_time: "2000-01-01T00:00:00Z", compute_seconds: 2.5 } },
      });
    });
    await page.getByText("succeeded after 3 s of work").waitFor();
    await page.unrouteAll({ behavior: "ignoreErrors" });
  },
);

scenario("states are drawn as what they are", async ({ server, page }) => {
  await visit(server, page, {
    ...example("volatility.ssm", "volatility_simulated.csv"),
    fit: { iterations: 20, warmup: 20 },
  });
  await plot(page, /the data$/).waitFor();
  assert.equal(await page.getByText("dots are").count(), 0);

  const text =
    "time year\ninitial { k = 0 }\ntransition(step = 0.5) { k[t] ~ bernoulli(0.2 + 0.6 * k[t-1]) }\nobservation { y ~ normal(k, 1) }";
  const { result } = await visit(server, page, {
    model: { text },
    data: { text: "year,y\n2009,0\n2009.5,2\n2010,1\n" },
    smooth: {},
  });
  const regime = plot(page, "the probability of 1");
  assert.deepEqual((await numbers(page, regime)).probability, result.states.k.mean);
  await regime.locator(".u-over").hover();
  await regime.locator(".u-legend").getByText("2009.5").waitFor();
});

scenario("a zoom belongs to its own parameter", async ({ server, page }) => {
  const text = "param m[7] ~ normal(0, 1)\nobservation { y ~ normal(m[7], 0.01) }";
  await visit(server, page, { model: { text }, data: { text: "y\n5\n" }, fit: {} });
  await zoom(page, plot(page, "posterior over prior"), 0.4, 0.6);
  await page.getByLabel("Parameters shown").selectOption({ index: 1 });
  const other = plot(page, /m\[7\].*posterior over prior/);
  await other.locator(".u-over").hover();
  const at = Number(await other.locator(".u-value").first().innerText());
  assert.ok(Math.abs(at - 5) < 0.05, at);
});

scenario("a plot is saved, tabulated, zoomed and put on a log scale", async ({ server, page }) => {
  const text =
    "initial { x = 1 }\ntransition { x[t] = 2 * x[t-1] }\nobservation { y ~ normal(x, 1) }";
  await visit(server, page, { model: { text }, simulate: { rows: 20 } });
  const figure = plot(page, /^x/);
  assert.ok(Math.max(...(await ticks(page, figure))) >= 1e6);
  await zoom(page, figure, 0.01, 0.3);
  assert.ok(Math.max(...(await ticks(page, figure))) < 100);
  await figure.locator(".u-over").dblclick();
  await figure.locator("summary").click();
  await figure.getByLabel("Log scale").check();
  await figure.getByLabel("Table").check();
  await figure.locator("summary").click();
  await figure.getByRole("row", { name: "10 1,024" }).waitFor();
  const [first, second, third] = await ticks(page, figure);
  assert.equal(second / first, third / second);
  assert.match(String(await saved(page, figure, "SVG")), />x<.*>simulated<.*>t<.* value/s);
  assert.equal((await saved(page, figure, "PNG")).readUInt32BE(16), 1600);
});

scenario("a grid and a maximum state their conclusions", async ({ server, page }) => {
  const axis = (parameter, from, to) => ({ parameter, from, to, points: 3 });
  const grid = [axis("level_var", 500, 2500), axis("noise_var", 5000, 25000)];
  await visit(server, page, { ...NILE, method: "kalman", likelihood: { grid } });
  await page.getByText(/Highest: -639\.\d\d at level_var = 1,500, noise_var = 15,000\./).waitFor();
  await page.getByText("full colour is the highest").waitFor();
  await visit(server, page, { ...NILE, maximize: { profile: ["level_var"] } });
  await page.getByText("Where a profile's interval differs").waitFor();
});

scenario(
  "all of 300 groups have their effects, on the page and in the draws",
  async ({ server, page }) => {
    const text =
      "group id\nparam m ~ normal(0, 1)\neffect u ~ normal(m, 1)\nobservation { y ~ normal(u, 1) }";
    const rows = Array.from({ length: 300 }, (_, i) => `=g${i},${i % 3}`);
    const { result } = await visit(server, page, {
      model: { text },
      data: { text: `id,y\n${rows.join("\n")}` },
      fit: { iterations: 50, chains: 2 },
    });
    await page.getByLabel("Effects shown").selectOption({ index: 11 });
    await until(page, async () => (await page.getByRole("cell", { name: "=g299" }).count()) > 0);
    const [header, ...lines] = String(await downloaded(page, button(page, "Download draws")))
      .trim()
      .split("\n");
    const place = header.split(",").indexOf('"u[=g299]"');
    const mean =
      lines.reduce((sum, line) => sum + Number(line.split(",")[place]), 0) / lines.length;
    assert.ok(Math.abs(mean - result.effects.u.groups["=g299"].mean) < 1e-9);
  },
);
