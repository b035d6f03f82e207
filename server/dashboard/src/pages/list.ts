// The server's jobs, newest first.
import { Actions } from "../actions";
import { callJob, jobAddress, readJobs } from "../api";
import { fill, h, inPageWords, labelled, showProblem } from "../dom";
import { stateOf } from "../format";
import { ProgressLine } from "../progress";
import type { Job, Result } from "../types";

const A_PAGE = 50;
const MOST_SEARCHED = 5000;
const POLL_MILLISECONDS = 1000;

/** How the list was left. */
const view = { count: A_PAGE, search: "", scroll: 0 };

/** What a job's result adds to its line. */
interface Verdict {
  method?: string;
  doubt?: string;
  warnings: string[];
}

const verdicts = new Map<string, Verdict | undefined>();
let reading: Promise<unknown> = Promise.resolve();

function verdictOn({ method, fit, maximum, log_likelihood, warnings = [] }: Result): Verdict {
  const doubts: [boolean, string][] = [
    [Number(log_likelihood) === -Infinity, "likelihood of zero"],
    [(fit ?? maximum)?.converged === false, "not converged"],
    [warnings.length > 0, warnings.length === 1 ? "1 warning" : `${warnings.length} warnings`],
  ];
  return { method, warnings, doubt: doubts.find(([holds]) => holds)?.[1] };
}

/** Reads the first page of each result once, and one at a time. Undefined until it has. */
function verdictOf(job: Job, arrived: () => void, signal: AbortSignal): Verdict | undefined {
  const key = `${job.id} ${job.last_event}`;
  if (stateOf(job) !== "succeeded" || verdicts.has(key)) return verdicts.get(key);
  verdicts.set(key, undefined);
  reading = reading
    .then(async () => {
      signal.throwIfAborted();
      verdicts.set(
        key,
        verdictOn((await callJob<{ result: Result }>("GET", job.id, "/result")).result),
      );
      arrived();
    })
    .catch(() => verdicts.delete(key));
  return undefined;
}

class JobRow {
  readonly element: HTMLElement;
  private readonly progress = new ProgressLine();
  private readonly remark = h("div", { className: "bad remark" });

  constructor(
    private job: Job,
    private readonly actions: Actions,
    private readonly signal: AbortSignal,
  ) {
    const name = (text = ""): HTMLElement =>
      h("td", { className: "name", title: text }, text.split("/").at(-1));
    const submitted = new Date(job.create_time).toLocaleString(undefined, {
      month: "short",
      day: "numeric",
      hour: "numeric",
      minute: "2-digit",
    });
    this.element = h(
      "tr",
      {},
      h("td", {}, h("a", { href: jobAddress(job.id) }, job.id)),
      h("td", {}, job.kind),
      name(job.model_name),
      name(job.data_name),
      h("td", {}, this.progress.element, this.remark),
      h("td", { className: "faint" }, submitted),
      h("td", {}, actions.element),
    );
  }

  show(job: Job): void {
    this.job = job;
    const verdict = verdictOf(job, () => this.show(this.job), this.signal);
    this.progress.show(job, verdict !== undefined && verdict.doubt === undefined);
    fill(this.remark, verdict?.doubt ?? inPageWords(job.error ?? ""));
    this.remark.title = inPageWords([job.error ?? [], verdict?.warnings ?? []].flat().join("\n"));
    this.actions.show({ ...job, spec: verdict && { method: verdict.method } });
  }
}

function matches(job: Job, search: string): boolean {
  const text = [job.id, job.kind, job.model_name, job.data_name, stateOf(job)]
    .join(" ")
    .toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

export function showList(main: HTMLElement, signal: AbortSignal): void {
  document.title = "Jobs · Motes";
  const rows = new Map<string, JobRow>();
  const body = h("tbody");
  const header = ["job", "kind", "name", "data", "state", "submitted", "actions"].map((name) =>
    h("th", { scope: "col" }, name),
  );
  const card = h(
    "div",
    { className: "card", hidden: true },
    h("table", { className: "jobs" }, h("thead", {}, h("tr", {}, ...header)), body),
  );
  const empty = h(
    "p",
    { hidden: true },
    "There are no jobs yet. ",
    h("a", { href: "#/new" }, "Start one"),
    ", or run the motes command.",
  );
  const problem = h("p", { className: "bad message", role: "alert" });
  const older = h("button", { type: "button", hidden: true }, "Show older jobs");
  const search = h("input", { type: "search", value: view.search });
  const none = h("p", { hidden: true }, "No job matches.");
  let asked = 0;
  let answered = 0;

  const show = (all: Job[], more: boolean): void => {
    const found = all.filter((job) => matches(job, view.search));
    const jobs = found.slice(0, view.count);
    const ids = new Set(jobs.map((job) => job.id));
    for (const [id, row] of rows) if (!ids.has(id) && rows.delete(id)) row.element.remove();
    jobs.forEach((job, i) => {
      const row =
        rows.get(job.id) ??
        new JobRow(job, new Actions(true, refresh, (error) => showProblem(problem, error)), signal);
      rows.set(job.id, row);
      row.show(job);
      if (body.children[i] !== row.element)
        body.insertBefore(row.element, body.children[i] ?? null);
    });
    [card.hidden, empty.hidden] = [jobs.length === 0, all.length > 0];
    none.hidden = jobs.length > 0 || all.length === 0;
    older.hidden = view.search ? found.length <= view.count : !more;
  };
  const refresh = (): void => {
    const number = ++asked;
    readJobs(view.search ? MOST_SEARCHED : view.count).then(
      ({ jobs, more }) => {
        if (number < answered || signal.aborted) return;
        show(jobs, more);
        if (answered === 0) scrollTo(0, view.scroll);
        answered = number;
      },
      () => undefined,
    );
  };
  older.onclick = () => {
    view.count += A_PAGE;
    refresh();
  };
  search.oninput = () => {
    view.search = search.value.trim();
    refresh();
  };
  const heading = h("div", { className: "row" }, h("h1", {}, "Jobs"), labelled("Search", search));
  fill(main, heading, problem, empty, none, card, h("p", {}, older));
  refresh();
  const timer = setInterval(() => document.hidden || refresh(), POLL_MILLISECONDS);
  signal.addEventListener("abort", () => {
    clearInterval(timer);
    view.scroll = scrollY;
  });
}
