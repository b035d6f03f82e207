// One job, live. All that it shows comes from the job's log, so a reload loses nothing.
import { Actions } from "../actions";
import { callJob, hasEnded, jobAddress, readResult, Refusal, watch } from "../api";
import { fill, h, inPageWords, showProblem } from "../dom";
import { stateOf } from "../format";
import { ChecksPanel } from "../panels/checks";
import { FitPanel } from "../panels/fit";
import { LikelihoodPanel } from "../panels/likelihood";
import { MaximumPanel } from "../panels/maximum";
import { OverviewPanel } from "../panels/overview";
import { RowsPanel } from "../panels/rows";
import { ProgressLine } from "../progress";
import { JobRecord, type Panel } from "../record";
import type { Job, Result, Spec } from "../types";

const FRAME_MILLISECONDS = 250;
// A job that has ended may be extended or appended to.
const POLL_MILLISECONDS = 1500;

function origins({ fit, forecast, predict, compare }: Spec): (HTMLElement | string)[] {
  const ids = [fit?.warm, forecast?.job_id, predict?.job_id, ...(compare?.job_ids ?? [])];
  return ids.flatMap((id) => (id ? [" · from ", h("a", { href: jobAddress(id) }, id)] : []));
}

class JobPage {
  private readonly record = new JobRecord();
  private readonly progress = new ProgressLine();
  private readonly problem = h("p", { className: "bad message", role: "alert" });
  private readonly loading = h(
    "p",
    { className: "faint", role: "status", hidden: true },
    "Loading the result…",
  );
  private readonly content = h("div");
  private readonly actions: Actions;
  private panels: Panel[] = [];
  private job?: Job;
  private drawn?: Result;
  private watching = false;
  private appended = false;
  private frame?: number;
  private nextFrame = 0;

  constructor(
    private readonly id: string,
    private readonly main: HTMLElement,
    private readonly signal: AbortSignal,
  ) {
    const done = (action: string): unknown =>
      action === "Delete" ? location.replace("#/") : this.poll();
    this.actions = new Actions(false, done, (error) => showProblem(this.problem, error));
    fill(main, this.problem);
    const timer = setInterval(() => void this.poll(), POLL_MILLISECONDS);
    signal.addEventListener("abort", () => clearInterval(timer));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", this.redraw, { signal });
  }

  async poll(): Promise<void> {
    if (this.watching) return;
    try {
      const { job } = await callJob<{ job: Job }>("GET", this.id);
      if (this.signal.aborted || this.watching) return;
      if (!this.job) this.build(job);
      this.showJob(job);
      if (Number(job.last_event) > this.record.lastEvent || !hasEnded(job)) return this.follow();
      if (stateOf(job) === "succeeded" && !this.record.result) await this.finish();
    } catch (error) {
      if (error instanceof Refusal) showProblem(this.problem, error);
    }
  }

  private build(job: Job): void {
    const { model, ...settings } = (this.record.spec = job.spec ?? {});
    const own = {
      fit: () => new FitPanel(this.id, this.redraw),
      maximize: () => new MaximumPanel(this.redraw),
      likelihood: () => new LikelihoodPanel(),
    }[job.kind];
    this.panels = [
      new OverviewPanel(),
      ...(own ? [own()] : []),
      new ChecksPanel(),
      new RowsPanel(job.kind, this.redraw),
    ];
    fill(this.content, ...this.panels.flatMap((panel) => panel.elements));
    const title = job.kind === "compare" ? "compare" : `${job.kind} ${job.model_name ?? ""}`;
    document.title = `${title} · Motes`;
    fill(
      this.main,
      h("div", { className: "row" }, h("h1", {}, title), this.actions.element),
      h(
        "p",
        { className: "row" },
        h(
          "span",
          { className: "faint" },
          [job.data_name, job.id].filter(Boolean).join(" · "),
          ...origins(this.record.spec),
        ),
        this.progress.element,
      ),
      this.problem,
      this.loading,
      this.content,
      h(
        "details",
        {},
        h("summary", {}, "Model and settings"),
        ...[model?.text, JSON.stringify(settings, null, 2)].map((text) =>
          h("pre", { className: "card", tabIndex: 0 }, text),
        ),
      ),
    );
    if (!["simulate", "likelihood", "compare"].includes(job.kind)) this.loadData();
  }

  private loadData(): void {
    callJob<{ columns: Result; thinned: boolean }>("GET", this.id, "/data").then(
      ({ columns, thinned }) => {
        [this.record.data, this.record.dataThinned] = [columns, thinned];
        this.redraw();
      },
      () => undefined,
    );
  }

  private showJob(job: Job): void {
    if (job.error !== this.job?.error) fill(this.problem, inPageWords(job.error ?? ""));
    if (this.record.ended !== hasEnded(job)) this.redraw();
    this.record.ended = hasEnded(job);
    this.job = { ...job, spec: this.record.spec };
    this.actions.show(this.job);
    this.showState(job);
  }

  /** Under "succeeded" stand the result's own numbers, or none. */
  private showState(job: Job): void {
    const { result } = this.record;
    this.progress.show(job, result !== undefined && (result.warnings ?? []).length === 0);
    const awaited = stateOf(job) === "succeeded" && (result === undefined || result !== this.drawn);
    this.loading.hidden = !awaited;
    this.content.classList.toggle("awaited", awaited);
  }

  private follow(): void {
    this.watching = true;
    this.record.result = undefined;
    watch(
      this.id,
      this.record.lastEvent,
      {
        event: (event) => {
          this.record.add(event);
          this.appended ||= event.appended !== undefined;
          this.redraw();
        },
        job: (job) => this.showJob(job),
        end: () => {
          if (this.record.outdated) return location.reload();
          this.watching = false;
          void this.poll();
        },
        refused: () => (this.watching = false),
      },
      this.signal,
    );
  }

  private async finish(): Promise<void> {
    this.watching = true;
    try {
      this.record.result = await readResult(this.id);
    } finally {
      this.watching = false;
    }
    if (this.appended) this.loadData();
    this.appended = false;
    this.redraw();
  }

  // Drawing takes at most a fifth of the time, however much there is.
  private readonly redraw = (): void => {
    this.frame ??= setTimeout(() => {
      this.frame = undefined;
      if (this.signal.aborted) return;
      const start = performance.now();
      for (const panel of this.panels) panel.show(this.record);
      this.drawn = this.record.result;
      if (this.job) this.showState(this.job);
      this.nextFrame = start + Math.max(FRAME_MILLISECONDS, 5 * (performance.now() - start));
    }, this.nextFrame - performance.now());
  };
}

export function showJob(id: string, main: HTMLElement, signal: AbortSignal): void {
  void new JobPage(id, main, signal).poll();
}
