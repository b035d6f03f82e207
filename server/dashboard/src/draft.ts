// The form of a new job, which outlasts a reload and a visit to another page.
import { ownerMark } from "./token";
import type { Spec } from "./types";

const KEY = "motes draft";

/** A file that the server has stored, and the ways to read it. */
export interface Upload {
  dataset_id: string;
  file_name?: string;
  columns?: Record<string, string>;
  missing?: string[];
  sheet?: string;
  date_order?: string;
  decimal?: string;
}

export interface Draft {
  name: string;
  text: string;
  /** The example whose name and text these still are. */
  example?: string;
  data?: Upload;
  files: [string, Upload][];
  /** What is in each field of the settings. */
  settings?: Record<string, string>;
  /** An earlier job, whose settings the fields are yet to take. */
  source?: Spec;
}

export function keepDraft(draft: Draft): void {
  sessionStorage.setItem(KEY, JSON.stringify({ owner: ownerMark(), draft }));
}

export function keptDraft(): Draft {
  const kept = JSON.parse(sessionStorage.getItem(KEY) ?? "{}") as { owner?: string; draft: Draft };
  return kept.owner === ownerMark() ? kept.draft : { name: "", text: "", files: [] };
}

export function draftFrom({ model, data, files = {}, ...source }: Spec): Draft {
  const named = Object.entries(files) as [string, Upload][];
  return { name: model?.file_name ?? "", text: model?.text ?? "", data, files: named, source };
}
