// All that is known of one job, built up from its events.
import { mergePage } from "./api";
import type { Convergence, Draws, JobEvent, Result, Spec } from "./types";

export interface Chain {
  /** The first draws are those of warm-up. */
  warmup: number;
  parameters: Map<string, number[]>;
  logLikelihoods: number[];
}

export class JobRecord {
  lastEvent = 0;
  spec: Spec = {};
  /** By their number less 1; one that has sent nothing is a hole. */
  chains: Chain[] = [];
  readonly convergence: Convergence[] = [];
  readonly estimates: number[] = [];
  readonly warnings: string[] = [];
  rows = Object.create(null) as Result;
  /** The observations that the job, or the one that it forecasts from, was given. */
  data?: Result;
  /** Whether the server gave only some of their rows. */
  dataThinned = false;
  result?: Result;
  ended = false;
  /** Whether it holds output that the server has withdrawn since, and so must be read afresh. */
  outdated = false;
  private hasSucceeded = false;
  private outputSinceSuccess = false;

  add(event: JobEvent): void {
    if (Number(event.number) <= this.lastEvent) return;
    this.lastEvent = Number(event.number);
    this.noteWithdrawal(event);
    if (event.appended) this.chains = [];
    if (event.replaces) this.rows = Object.create(null) as Result;
    if (event.warning) this.warnings.push(event.warning);
    if (event.convergence) this.convergence.push(event.convergence);
    if (event.rows) mergePage(event.rows.columns, this.rows);
    for (const estimate of event.estimates?.replicates ?? []) this.estimates.push(+estimate);
    if (event.draws) this.addDraws(event.draws);
  }

  /** Stopping an extension or an append withdraws all that it has logged. */
  private noteWithdrawal(event: JobEvent): void {
    if (event.state === "JOB_STATE_SUCCEEDED") {
      this.hasSucceeded = true;
      this.outputSinceSuccess = false;
    } else if (event.state === "JOB_STATE_CANCELLED" || event.state === "JOB_STATE_FAILED") {
      this.outdated ||= this.hasSucceeded && this.outputSinceSuccess;
    } else if (event.draws ?? event.rows ?? event.convergence ?? event.warning ?? event.appended) {
      this.outputSinceSuccess = true;
    }
  }

  private addDraws(draws: Draws): void {
    const chain = (this.chains[draws.chain - 1] ??= {
      warmup: 0,
      parameters: new Map(),
      logLikelihoods: [],
    });
    for (const value of draws.log_likelihood ?? []) chain.logLikelihoods.push(+value);
    if (draws.warmup) chain.warmup = chain.logLikelihoods.length;
    for (const [name, column] of Object.entries(draws.parameters ?? {})) {
      const values = chain.parameters.get(name) ?? [];
      for (const value of column?.values ?? []) values.push(+value);
      chain.parameters.set(name, values);
    }
  }
}

/** One part of a job's page. */
export interface Panel {
  readonly elements: HTMLElement[];
  show(record: JobRecord): void;
}

/** "I[London]" for "I[3]", once the result has the labels. */
export function withLabels({ result }: JobRecord, name: string): string {
  const labelled = result?.names?.labelled ?? {};
  return Object.hasOwn(labelled, name) ? (labelled[name] ?? name) : name;
}
