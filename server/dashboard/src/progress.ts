// A job's state, progress and time remaining.
import { hasEnded } from "./api";
import { fill, h } from "./dom";
import { duration, stateOf } from "./format";
import type { Job } from "./types";

const MEMORY_SECONDS = 30;

export class ProgressLine {
  readonly element = h("span");
  private readonly bar = h("progress", { max: 1, ariaLabel: "Progress" });
  private readonly words = h("span");
  private samples: { time: number; fraction: number }[] = [];

  constructor() {
    this.element.append(this.bar, " ", this.words);
  }

  /** Success is green only if the result is known to be `sound`. */
  show(job: Job, sound: boolean): void {
    const state = stateOf(job);
    this.bar.hidden = state !== "running";
    this.words.className = state === "succeeded" && !sound ? "" : state;
    if (state !== "running") {
      this.samples = [];
      const seconds = job.compute_seconds ?? 0;
      fill(
        this.words,
        state,
        hasEnded(job) && seconds >= 1 && ` after ${duration(seconds)} of work`,
      );
      return;
    }
    const fraction = (this.bar.value = job.progress?.fraction ?? 0);
    const left = this.secondsLeft(fraction);
    fill(
      this.words,
      `${job.progress?.phase ?? state} ${Math.floor(100 * fraction)}%`,
      job.progress?.position !== undefined && `, at ${job.progress.position}`,
      left > 0 && Number.isFinite(left) && `, about ${duration(left)} left`,
    );
  }

  // By the recent pace, since a fit's estimate of its own length can change.
  private secondsLeft(fraction: number): number {
    const time = performance.now() / 1000;
    const last = this.samples.at(-1);
    if (last && fraction < last.fraction) this.samples = [];
    if (fraction !== last?.fraction) this.samples.push({ time, fraction });
    while (this.samples.length > 2 && this.samples[1].time < time - MEMORY_SECONDS)
      this.samples.shift();
    const first = this.samples[0];
    return time - first.time < 1
      ? NaN
      : ((1 - fraction) * (time - first.time)) / (fraction - first.fraction);
  }
}
