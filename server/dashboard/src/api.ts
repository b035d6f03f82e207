// The server's HTTP API.
import { askForToken, authorization } from "./token";
import type { Upload } from "./draft";
import type { Job, JobEvent, Result, Spec } from "./types";

/** The server answered, and said no. */
export class Refusal extends Error {}

function showConnection(connected: boolean): void {
  const status = document.getElementById("connection");
  if (status) status.textContent = connected ? "" : "Lost the server; trying again…";
}

// With no prototype, a label such as "constructor" is a key like any other.
function parse<T>(text: string): T {
  const strip = (value: unknown): unknown => {
    if (typeof value !== "object" || value === null) return value;
    if (!Array.isArray(value))
      Object.values(Object.setPrototypeOf(value, null) as object).forEach(strip);
    else if (typeof value[0] === "object") value.forEach(strip);
    return value;
  };
  return strip(JSON.parse(text)) as T;
}

async function send(method: string, path: string, body?: object): Promise<Response> {
  let response: Response;
  try {
    response = await fetch(path, {
      method,
      headers: authorization(),
      body: body instanceof Blob ? body : JSON.stringify(body),
    });
  } catch {
    showConnection(false);
    throw new Error("The server cannot be reached.");
  }
  showConnection(true);
  if (response.status === 401) askForToken();
  if (response.ok) return response;
  const text = await response.text();
  const known = text.startsWith("{")
    ? parse<{ error?: { message: string } }>(text).error
    : undefined;
  throw new Refusal(known?.message ?? `The server answered ${response.status}.`);
}

export const call = async <T>(method: string, path: string, body?: object): Promise<T> =>
  parse<T>(await (await send(method, path, body)).text());

export async function upload(file: File): Promise<Upload> {
  const { dataset } = await call<{ dataset: { id: string } }>("POST", "v1/datasets", file);
  return { dataset_id: dataset.id, file_name: file.name };
}

// A page that is not served over TLS has no randomUUID.
export const newRequestId = (): string => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** Makes one job of a spec, however often it is sent for want of an answer. */
export class Submitter {
  private readonly requests = new Map<string, string>();

  /** Goes on to the job's page. */
  async run(spec: Spec): Promise<void> {
    const key = JSON.stringify(spec);
    const request_id = this.requests.get(key) ?? newRequestId();
    this.requests.set(key, request_id);
    const { job } = await call<{ job: Job }>("POST", "v1/jobs", { spec, request_id });
    location.hash = jobAddress(job.id);
  }
}

export const jobAddress = (id: string): string => `#/jobs/${encodeURIComponent(id)}`;

/** The newest jobs. */
export async function readJobs(count: number): Promise<{ jobs: Job[]; more: boolean }> {
  const jobs: Job[] = [];
  let token: string | undefined = "";
  while (token !== undefined && jobs.length < count) {
    const size = Math.min(count - jobs.length, 1000);
    const path = `v1/jobs?page_size=${size}&page_token=${encodeURIComponent(token)}`;
    const page: { jobs: Job[]; next_page_token?: string } = await call("GET", path);
    jobs.push(...page.jobs);
    token = page.next_page_token;
  }
  return { jobs, more: token !== undefined };
}

const jobPath = (id: string, rest = ""): string => `v1/jobs/${encodeURIComponent(id)}${rest}`;

const unanswered = new Set<Promise<unknown>>();
const deleted = new Set<string>();

export async function callJob<T>(method: string, id: string, rest = ""): Promise<T> {
  if (deleted.has(id)) throw new Refusal("This job has been deleted.");
  const answer = call<T>(method, jobPath(id, rest));
  unanswered.add(answer);
  return answer.finally(() => unanswered.delete(answer));
}

/** No other call about the job overlaps or follows this one, to be told that there is no such job. */
export async function deleteJob(id: string): Promise<void> {
  deleted.add(id);
  await Promise.allSettled(unanswered);
  try {
    await call("DELETE", jobPath(id));
  } catch (error) {
    deleted.delete(id);
    throw error;
  }
}

export const exportJob = async (id: string): Promise<Blob> =>
  (await send("GET", jobPath(id, "/export"))).blob();

export const hasEnded = (job: Job): boolean => job.end_time !== undefined;

/** The API's rule for pages: lists grow, maps merge, and the rest is set. */
export function mergePage(page: object, whole: object): void {
  const into = whole as Record<string, unknown>;
  for (const [key, value] of Object.entries(page) as [string, unknown][]) {
    const old = into[key];
    if (Array.isArray(old) && Array.isArray(value)) for (const item of value) old.push(item);
    else if (typeof old === "object" && old && typeof value === "object" && value)
      mergePage(value, old);
    // A later page spells out as zero what an earlier one has set.
    else if (old === undefined || value) into[key] = value;
  }
}

export async function readResult(id: string): Promise<Result> {
  const result = Object.create(null) as Result;
  let token: string | undefined = "";
  while (token !== undefined) {
    const rest = `/result?page_token=${encodeURIComponent(token)}`;
    const page: { result: Result; next_page_token?: string } = await callJob("GET", id, rest);
    mergePage(page.result, result);
    token = page.next_page_token;
  }
  return result;
}

export interface Watcher {
  event(event: JobEvent): void;
  job?(job: Job): void;
  end(): void;
  /** The server will not stream this job. */
  refused(): void;
}

/** The name and data of each server-sent event. An EventSource could not send the token. */
async function* readEvents(
  body: ReadableStream<BufferSource>,
  stream: { midEvent: boolean },
): AsyncGenerator<[string, string]> {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const blocks = (rest + piece.value).split("\n\n");
    rest = blocks.pop() ?? "";
    stream.midEvent = rest !== "";
    for (const block of blocks) {
      const [first = "", data] = block.split("\n");
      if (data) yield [first.startsWith("event: ") ? first.slice(7) : "", data.slice(6)];
    }
    // Pieces that have already come would leave the page no time to draw.
    if (!document.hidden) await pause(0);
  }
}

const pause = (milliseconds: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, milliseconds));

// A browser has six connections to a server for all its tabs, so a stream makes way now and then.
const TURN_MILLISECONDS = 1500;

async function follow(id: string, after: number, watcher: Watcher, signal?: AbortSignal) {
  const path = jobPath(id, "/events?after_event=");
  for (let rest = 0; !signal?.aborted; await pause(rest)) {
    const turn = new AbortController();
    const leave = (): void => turn.abort();
    signal?.addEventListener("abort", leave);
    let timer: number | undefined;
    rest = 1000;
    try {
      const response = await fetch(`${path}${after}`, {
        headers: authorization(),
        signal: turn.signal,
        priority: "low",
      });
      if (response.status < 500 && response.status !== 429 && !response.ok)
        return watcher.refused();
      if (!response.ok || !response.body) throw new Refusal();
      showConnection(true);
      const stream = { midEvent: false };
      timer = setInterval(() => stream.midEvent || leave(), TURN_MILLISECONDS);
      for await (const [name, data] of readEvents(response.body, stream)) {
        if (signal?.aborted) return;
        if (name === "end") return watcher.end();
        if (name === "job") watcher.job?.(parse(data));
        if (name !== "") continue;
        const event = parse<JobEvent>(data);
        after = Number(event.number);
        watcher.event(event);
      }
    } catch {
      if (!turn.signal.aborted) showConnection(false);
      else rest = document.hidden ? 4 * TURN_MILLISECONDS : 100;
    } finally {
      clearInterval(timer);
      signal?.removeEventListener("abort", leave);
    }
  }
}

/** Follows a job's events after one, through any restart of the server, until `signal` aborts. */
export function watch(id: string, after: number, watcher: Watcher, signal?: AbortSignal): void {
  void follow(id, after, watcher, signal);
}
