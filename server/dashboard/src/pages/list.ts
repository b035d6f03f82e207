// The server's jobs, newest first.
import { Actions } from "../actions";
import { call, callJob } from "../api";
import { fill, h } from "../dom";
import { stateOf } from "../format";
import { ProgressLine } from "../progress";
import type { Job, Spec } from "../types";

const A_PAGE = 50;
const POLL_MILLISECONDS = 1000;

class JobRow {
  readonly element: HTMLElement;
  private readonly progress = new ProgressLine();
  private spec?: Spec;
  private asked = false;

  constructor(
    private job: Job,
    private readonly actions: Actions,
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
      h("td", {}, h("a", { href: `#/jobs/${encodeURIComponent(job.id)}` }, job.id)),
      h("td", {}, job.kind),
      name(job.model_name),
      name(job.data_name),
      h("td", {}, this.progress.element),
      h("td", { className: "faint" }, submitted),
      h("td", {}, actions.element),
    );
  }

  show(job: Job): void {
    this.job = job;
    this.progress.show(job);
    this.actions.show({ ...job, spec: this.spec });
    if (job.kind === "fit" && stateOf(job) === "succeeded" && !this.asked) this.askForMethod();
  }

  // A listed job has no spec, and only some methods can be extended.
  private askForMethod(): void {
    this.asked = true;
    callJob<{ job: Job }>("GET", this.job.id).then(
      ({ job }) => {
        this.spec = { method: job.spec?.method };
        this.show(this.job);
      },
      () => (this.asked = false),
    );
  }
}

async function readJobs(count: number): Promise<{ jobs: Job[]; more: boolean }> {
  const jobs: Job[] = [];
  let token: string | undefined = "";
  while (token !== undefined && jobs.length < count) {
    const path = `v1/jobs?page_size=${count - jobs.length}&page_token=${encodeURIComponent(token)}`;
    const page: { jobs: Job[]; next_page_token?: string } = await call("GET", path);
    jobs.push(...page.jobs);
    token = page.next_page_token;
  }
  return { jobs, more: token !== undefined };
}

export function showList(main: HTMLElement, signal: AbortSignal): void {
  document.title = "Jobs · Motes";
  const rows = new Map<string, JobRow>();
  const body = h("tbody");
  const header = ["job", "kind", "model", "data", "state", "submitted", "actions"].map((name) =>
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
  let count = A_PAGE;

  const show = ({ jobs, more }: Awaited<ReturnType<typeof readJobs>>): void => {
    const ids = new Set(jobs.map((job) => job.id));
    for (const [id, row] of rows) if (!ids.has(id) && rows.delete(id)) row.element.remove();
    jobs.forEach((job, i) => {
      const row =
        rows.get(job.id) ??
        new JobRow(job, new Actions(job.id, refresh, (message) => fill(problem, message)));
      rows.set(job.id, row);
      row.show(job);
      if (body.children[i] !== row.element)
        body.insertBefore(row.element, body.children[i] ?? null);
    });
    [card.hidden, empty.hidden, older.hidden] = [jobs.length === 0, jobs.length > 0, !more];
  };
  const refresh = (): void => void readJobs(count).then(show, () => undefined);
  older.onclick = () => {
    count += A_PAGE;
    refresh();
  };
  fill(main, h("h1", {}, "Jobs"), problem, empty, card, h("p", {}, older));
  refresh();
  const timer = setInterval(() => document.hidden || refresh(), POLL_MILLISECONDS);
  signal.addEventListener("abort", () => clearInterval(timer));
}
