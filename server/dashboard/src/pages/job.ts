// One job, live. All that it shows comes from the job's log, so a reload loses nothing.
import { Actions } from "../actions";
import { callJob, hasEnded, readResult, Refusal, watch } from "../api";
import { fill, h, messageOf } from "../dom";
import { stateOf } from "../format";
import { FitPanel } from "../panels/fit";
import { LikelihoodPanel } from "../panels/likelihood";
import { MaximumPanel } from "../panels/maximum";
import { OverviewPanel } from "../panels/overview";
import { RowsPanel } from "../panels/rows";
import { ProgressLine } from "../progress";
import { JobRecord, type Panel } from "../record";
import type { Job, Result } from "../types";

const FRAME_MILLISECONDS = 250;
// A job that has ended may be extended or appended to.
const POLL_MILLISECONDS = 1500;

class JobPage {
  private readonly record = new JobRecord();
  private readonly progress = new ProgressLine();
  private readonly problem = h("p", { className: "bad message", role: "alert" });
  private readonly actions: Actions;
  private panels: Panel[] = [];
  private job?: Job;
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
      action === "Delete" ? (location.hash = "#/") : this.poll();
    this.actions = new Actions(id, done, (message) => fill(this.problem, message));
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
      if (error instanceof Refusal) fill(this.problem, messageOf(error));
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
      // The forecasts of a backtest overlap, so they make no one line.
      ...(job.kind === "backtest" ? [] : [new RowsPanel(job.kind, this.redraw)]),
    ];
    const title = job.kind === "compare" ? "compare" : `${job.kind} ${job.model_name ?? ""}`;
    document.title = `${title} · Motes`;
    fill(
      this.main,
      h("div", { className: "row" }, h("h1", {}, title), this.actions.element),
      h(
        "p",
        { className: "row" },
        h("span", { className: "faint" }, [job.data_name, job.id].filter(Boolean).join(" · ")),
        this.progress.element,
      ),
      this.problem,
      ...this.panels.flatMap((panel) => panel.elements),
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
    callJob<{ columns: Result }>("GET", this.id, "/data").then(
      ({ columns }) => {
        this.record.data = columns;
        this.redraw();
      },
      () => undefined,
    );
  }

  private showJob(job: Job): void {
    if (job.error ?? this.job?.error) fill(this.problem, job.error ?? "");
    this.job = { ...job, spec: this.record.spec };
    this.progress.show(job);
    this.actions.show(this.job);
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
      this.nextFrame = start + Math.max(FRAME_MILLISECONDS, 5 * (performance.now() - start));
    }, this.nextFrame - performance.now());
  };
}

export function showJob(id: string, main: HTMLElement, signal: AbortSignal): void {
  void new JobPage(id, main, signal).poll();
}
