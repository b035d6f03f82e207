// The parts of proto/motes/v1 that the dashboard reads, as the HTTP API spells them. Lists and maps
// that are empty are absent.
import type { Upload } from "./draft";

/** Infinities and NaN arrive as strings. */
export type Num = number | string;
export type ByName<T> = Record<string, T | undefined>;
export type Numbers = { values?: Num[] };

export interface Spec {
  model?: { text?: string; file_name?: string };
  data?: Upload;
  files?: ByName<Upload>;
  method?: string;
  seed?: string;
  likelihood?: { replicates?: number; grid?: Axis[] };
  fit?: { warm?: string };
  forecast?: { job_id?: string; from?: string; rows?: number; score?: boolean };
  predict?: { job_id?: string; new_states?: boolean };
  compare?: { job_ids?: string[] };
  set?: Record<string, Num>;
  [setting: string]: unknown;
}

export interface Axis {
  parameter: string;
  from: number;
  to: number;
  points: number;
}

export interface Job {
  id: string;
  kind: string;
  state: string;
  model_name?: string;
  data_name?: string;
  progress?: { fraction: number; phase?: string; position?: string };
  error?: string;
  create_time: string;
  end_time?: string;
  compute_seconds?: number;
  last_event: string;
  spec?: Spec;
}

export interface Draws {
  chain: number;
  first_iteration: number;
  warmup: boolean;
  parameters?: ByName<Numbers>;
  log_likelihood?: Num[];
  effects?: Num[];
}

export interface Convergence {
  iterations: number;
  r_hat?: Num;
  ess?: Num;
  acceptance_rate?: Num;
}

export interface JobEvent {
  number: string;
  state?: string;
  warning?: string;
  appended?: unknown;
  replaces?: boolean;
  rows?: { columns: Result };
  estimates?: { replicates?: Num[] };
  draws?: Draws;
  convergence?: Convergence;
}

type Statistic = "mean" | "sd" | "lower_95" | "lower_50" | "median" | "upper_50" | "upper_95";
export type RowSummary = Partial<Record<Statistic | "values" | "pit" | "observed", Num[]>>;
export type Summary = Partial<
  Record<Statistic | "r_hat" | "ess_bulk" | "ess_tail" | "estimate" | "standard_error", Num>
>;

export interface ComparedFit {
  job_id: string;
  model_name?: string;
  log_evidence: Num;
  log_evidence_standard_error: Num;
  predictive_score: Num;
  predictive_score_standard_error: Num;
}

export type Scores = Partial<
  Record<"crps" | "wis" | "log_score" | "coverage_50" | "coverage_95" | "count", Num>
> & {
  horizon?: number;
  by_horizon?: Scores[];
};

export interface Profile {
  cutoff?: Num;
  values: Num[];
  log_likelihood: Num[];
  lower_95?: Num;
  upper_95?: Num;
}

export interface Result {
  times?: Num[];
  dates?: string[];
  groups?: string[];
  ess?: Num[];
  log_likelihood_increments?: Num[];
  running_log_evidence?: Num[];
  states?: ByName<RowSummary>;
  observations?: ByName<RowSummary>;
  running_parameters?: ByName<RowSummary>;
  state_kind?: string;
  horizons?: number[];
  scores?: ByName<Scores>;
  unit_log_likelihoods?: ByName<Num>;
  group_log_likelihoods?: ByName<Num>;
  route?: string;
  parameters?: ByName<Summary>;
  derived?: ByName<Summary>;
  effects?: ByName<{ groups?: ByName<Summary> }>;
  log_likelihood?: Num;
  log_likelihood_standard_error?: Num;
  log_evidence?: Num;
  log_evidence_standard_error?: Num;
  pareto_k?: Num;
  acceptance_rate?: Num;
  method?: string;
  accuracy?: string;
  step?: number;
  warnings?: string[];
  names?: {
    derived?: string[];
    effects?: string[];
    groups?: string[];
    labelled?: ByName<string>;
    parameters?: string[];
    states?: string[];
    time_column?: string;
    group_column?: string;
  };
  fit?: {
    converged: boolean;
    filter?: string;
    particles?: number;
    iterations?: number;
    divergences?: number;
    saturated_trajectories?: number;
    step_size?: Num;
    leapfrog_steps?: Num;
  };
  maximum?: { converged: boolean; profiles?: ByName<Profile> };
  comparison?: ComparedFit[];
  provenance?: { spec?: Spec };
}

export interface Diagnostic {
  line: number;
  column: number;
  length: number;
  message: string;
}

export interface Check {
  errors?: Diagnostic[];
  warnings?: string[];
  model?: {
    parameters?: { name: string; prior?: string }[];
    states?: string[];
    observations?: string[];
    inputs?: string[];
    time_column?: string;
    group_column?: string;
    files?: string[];
    methods?: { kind: string; name: string; obstacle?: string }[];
  };
  data?: {
    rows: number;
    groups: number;
    first_time: string;
    last_time: string;
    columns?: {
      name: string;
      file?: string;
      file_column?: string;
      missing: number;
      min?: Num;
      max?: Num;
    }[];
    notes?: string[];
  };
}
