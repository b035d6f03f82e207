// What can be done to a job, and the jobs that can follow it.
import {
  call,
  callJob,
  deleteJob,
  exportJob,
  hasEnded,
  newRequestId,
  readJobs,
  readResult,
  Submitter,
  upload,
  watch,
} from "./api";
import { ask } from "./dialog";
import { h, labelled } from "./dom";
import { csvFile, csvText, save } from "./download";
import { draftFrom, keepDraft, keptDraft } from "./draft";
import { countOf, optional, seedOf, valuesOf } from "./fields";
import { keysInOrder, stateOf } from "./format";
import { runsChains } from "./samplers";
import type { Draws, Job } from "./types";

async function drawsAsCsv(id: string): Promise<Blob> {
  const { effects = [], groups = [""], parameters } = (await readResult(id)).names ?? {};
  const byGroup = groups.flatMap((group) => effects.map((effect) => `${effect}[${group}]`));
  let names: string[] = [];
  let width = 0;
  let parts: string[] = [];
  const add = (draws: Draws): void => {
    names = keysInOrder(draws.parameters, parameters);
    width = draws.effects ? byGroup.length : 0;
    const lines = (draws.log_likelihood ?? []).map((logLikelihood, i) => {
      const values = names.map((name) => draws.parameters?.[name]?.values?.[i]);
      const own = draws.effects?.slice(i * width, (i + 1) * width) ?? [];
      return `${[draws.chain, draws.first_iteration + i, ...values, ...own, logLikelihood].join()}\n`;
    });
    parts.push(lines.join(""));
  };
  await new Promise<void>((end, reject) =>
    watch(id, 0, {
      event(event) {
        if (event.appended) parts = [];
        if (event.draws && !event.draws.warmup) add(event.draws);
      },
      end,
      refused: () => reject(new Error("The server would not send the draws.")),
    }),
  );
  const columns = [...names, ...byGroup.slice(0, width)].map(csvText);
  return csvFile([`${["chain", "iteration", ...columns, "log_likelihood"].join()}\n`, ...parts]);
}

function extend(job: Job): Promise<boolean> {
  const iterations = h("input", {
    value: job.kind === "fit" ? "1000" : "50",
    required: true,
    size: 9,
  });
  const label = `More iterations for each ${job.kind === "fit" ? "chain" : "climb"}`;
  const request = newRequestId();
  return ask(`Extend job ${job.id}`, "Extend", [labelled(label, iterations)], () => {
    const extension = { iterations: countOf(iterations.value, label) };
    return call("POST", `v1/jobs/${job.id}/extend`, {
      extension,
      request_id: `${request} ${extension.iterations}`,
    });
  });
}

function forecast(job: Job): Promise<boolean> {
  const rows = h("input", { value: "10", size: 9 });
  const file = h("input", { type: "file", onchange: () => (rows.value = "") });
  const score = h("input", { type: "checkbox" });
  const set = h("input", { placeholder: "a=1, b=2" });
  const from = h("input", { size: 12 });
  const seed = h("input", { value: job.spec?.seed ?? "", size: 12 });
  const fields = [
    labelled("Rows", rows),
    labelled("Or a file of the rows to come", file),
    labelled("Score against its observations", score),
    labelled("Scenario", set),
    labelled("From this time", from),
    labelled("Seed", seed),
  ];
  const submitter = new Submitter();
  return ask("Forecast", "Run", fields, async () => {
    const given = file.files?.[0];
    await submitter.run({
      forecast: {
        job_id: job.id,
        rows: optional(countOf, rows),
        from: from.value.trim(),
        score: score.checked || undefined,
      },
      set: optional(valuesOf, set),
      seed: optional(seedOf, seed),
      data: given && (await upload(given)),
    });
  });
}

function predict(job: Job): Promise<boolean> {
  const afresh = h("input", { type: "checkbox" });
  const submitter = new Submitter();
  return ask(
    "Predict the job's own rows",
    "Run",
    [labelled("Draw the states afresh too", afresh)],
    () => submitter.run({ predict: { job_id: job.id, new_states: afresh.checked } }),
  );
}

async function compare(job: Job): Promise<boolean> {
  const others = (await readJobs(1000)).jobs.filter(
    (other) => other.id !== job.id && other.kind === "fit" && stateOf(other) === "succeeded",
  );
  if (others.length === 0) throw new Error("There is no other fit to compare this one with.");
  const describe = (other: Job): string =>
    [other.model_name, other.data_name, other.id].filter(Boolean).join(" · ");
  const options = others.map((other) => h("option", { value: other.id }, describe(other)));
  const menu = h("select", { multiple: true, required: true }, ...options);
  const submitter = new Submitter();
  return ask("Compare", "Run", [labelled("With these fits of the same data", menu)], () =>
    submitter.run({
      compare: { job_ids: [job.id, ...[...menu.selectedOptions].map(({ value }) => value)] },
    }),
  );
}

function edit({ spec = {} }: Job): boolean {
  const { text } = keptDraft();
  if (
    text.trim() &&
    text !== spec.model?.text &&
    !confirm("Replace the model in the form of the new job?")
  )
    return false;
  keepDraft(draftFrom(spec));
  location.hash = "#/new";
  return true;
}

interface Action {
  name: string;
  /** Whether the list of jobs offers it too. */
  listed?: boolean;
  applies(job: Job): boolean;
  /** Gives false if the user thought better of it. */
  act(job: Job): unknown;
}

const succeeded =
  (...kinds: string[]) =>
  (job: Job): boolean =>
    stateOf(job) === "succeeded" && (kinds.length === 0 || kinds.includes(job.kind));

const ACTIONS: Action[] = [
  {
    name: "Cancel",
    listed: true,
    applies: (job) => !hasEnded(job),
    act: ({ id }) => callJob("POST", id, "/cancel"),
  },
  {
    name: "Finish now",
    applies: (job) =>
      ["running", "cancelled"].includes(stateOf(job)) &&
      ["fit", "maximize", "likelihood", "filter"].includes(job.kind),
    act: ({ id }) => callJob("POST", id, "/finish"),
  },
  {
    name: "Extend",
    listed: true,
    applies: (job) =>
      succeeded("maximize")(job) ||
      (succeeded("fit")(job) && job.spec !== undefined && runsChains(job.spec.method)),
    act: extend,
  },
  { name: "Forecast", applies: succeeded("filter", "fit", "maximize"), act: forecast },
  { name: "Predict", applies: succeeded("fit", "maximize"), act: predict },
  { name: "Compare", applies: succeeded("fit"), act: compare },
  {
    name: "Edit and run again",
    applies: (job) => !["forecast", "predict", "compare"].includes(job.kind),
    act: edit,
  },
  {
    name: "Download",
    listed: true,
    applies: succeeded(),
    act: async ({ id }) =>
      save(
        `${id}-result.json`,
        new Blob([JSON.stringify(await readResult(id))], { type: "application/json" }),
      ),
  },
  {
    name: "Download draws",
    applies: succeeded("fit"),
    act: async ({ id }) => save(`${id}-draws.csv`, await drawsAsCsv(id)),
  },
  {
    name: "Export",
    applies: succeeded(),
    act: async ({ id }) => save(`${id}.motes`, await exportJob(id)),
  },
  {
    name: "Delete",
    listed: true,
    applies: () => true,
    act: ({ id }) => confirm(`Delete job ${id}, with its draws and result?`) && deleteJob(id),
  },
];

export class Actions {
  readonly element = h("div", {
    className: "buttons",
    role: "group",
    ariaLabel: "Actions",
    tabIndex: -1,
  });
  private readonly buttons = new Map<Action, HTMLButtonElement>();
  private job?: Job;

  /** `done` hears of each action that succeeds, and `failed` gets why one did not, or "". */
  constructor(listed: boolean, done: (action: string) => void, failed: (error: unknown) => void) {
    for (const action of ACTIONS.filter((each) => each.listed ?? !listed)) {
      const button = h("button", { type: "button", hidden: true }, action.name);
      button.onclick = async (event) => {
        // By a second click, another button may have come under the pointer.
        if (event.detail > 1 || !this.job) return;
        failed("");
        try {
          if ((await action.act(this.job)) !== false) done(action.name);
        } catch (error) {
          failed(error);
        }
      };
      this.buttons.set(action, button);
      this.element.append(button);
    }
  }

  show(job: Job): void {
    this.job = job;
    for (const [action, button] of this.buttons) {
      const applies = action.applies(job);
      if (!applies && document.activeElement === button) this.element.focus();
      button.hidden = !applies;
    }
  }
}
