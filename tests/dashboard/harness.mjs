// Runs the dashboard in Chromium, on a real server.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";

import { chromium } from "playwright-core";

export const read = (name) => readFileSync(`examples/${name}`, "utf8");
export const NILE = { model: { text: read("nile.ssm") }, data: { text: read("nile.csv") } };
export const PROGRAM = join(process.env.MOTES_BIN ?? "build/bin", "motes-server");
export const MARKUP = "<img src=x onerror=alert(1)>";

class Server {
  directory = mkdtempSync(join(tmpdir(), "motes-"));
  url = "http://127.0.0.1:0/";
  flags = [];

  async start() {
    const flags = ["--listen=127.0.0.1:0", `--http=${new URL(this.url).host}`, "--workers=1"];
    flags.push(`--store=${this.directory}/store.db`, "--exit-with-parent", ...this.flags);
    this.process = spawn(PROGRAM, flags, { stdio: ["ignore", "pipe", "ignore"] });
    [this.url] = /https?:\S+/.exec((await once(this.process.stdout, "data"))[0]);
  }

  async kill() {
    assert.equal(this.process.signalCode ?? this.process.exitCode, null, "the server had died");
    this.process.kill("SIGKILL");
    await once(this.process, "exit");
  }

  async get(path) {
    return (await fetch(`${this.url}v1/${path}`)).json();
  }

  /** Waits for the job's end. */
  async finish(spec) {
    const id = await this.submit(spec);
    await (await fetch(`${this.url}v1/jobs/${id}/events?progress_only=true`)).text();
    return id;
  }

  async submit(spec) {
    const response = await fetch(`${this.url}v1/jobs`, {
      method: "POST",
      body: JSON.stringify(spec),
    });
    const reply = await response.json();
    assert.ok(response.ok, reply.error?.message);
    return reply.job.id;
  }
}

export function scenario(name, body) {
  test(name, async (t) => {
    const server = new Server();
    await server.start();
    const executablePath = execFileSync("sh", ["-c", "command -v chromium"]).toString().trim();
    const browser = await chromium.launch({ executablePath });
    t.after(async () => {
      await browser.close();
      await server.kill();
      rmSync(server.directory, { recursive: true });
    });
    const page = await (await browser.newContext({ ignoreHTTPSErrors: true })).newPage();
    page.setDefaultTimeout(90_000);
    const faults = [];
    page.on("console", (message) => {
      if (message.type() === "error") faults.push(`${message.text()} ${message.location().url}`);
    });
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on(
      "request",
      (request) => request.url().includes(server.url) || faults.push(request.url()),
    );
    await body({ server, page, faults }).catch(async (error) => {
      t.diagnostic([...faults, await page.locator("body").innerText()].join("\n"));
      throw error;
    });
    assert.deepEqual(faults, []);
  });
}

export const button = (within, name) => within.getByRole("button", { name, exact: true });
const trace = (page) =>
  page.locator("section", { hasText: "warm-up shaded" }).locator("figure").first();
export const iterationsShown = async (page) =>
  Number(/([\d,]+) iterations/.exec(await trace(page).textContent())[1].replaceAll(",", ""));
export const pixels = (page) =>
  trace(page)
    .locator("canvas")
    .evaluate((canvas) => canvas.toDataURL());

export async function until(page, holds) {
  for (let tries = 0; !(await holds()); ++tries) {
    assert.ok(tries < 900, `never held: ${holds}`);
    await page.waitForTimeout(100);
  }
}

/** Takes away the faults that a test has caused on purpose. */
export const excuse = (faults, pattern) =>
  faults.splice(0, Infinity, ...faults.filter((fault) => !pattern.test(fault)));

export const file = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });

export async function downloaded(page, control) {
  const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
  return readFileSync(await download.path());
}
