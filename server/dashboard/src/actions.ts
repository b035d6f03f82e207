// What can be done to a job: cancel, extend, download, delete.
import { callJob, deleteJob, hasEnded, readResult, watch } from "./api";
import { h, messageOf } from "./dom";
import { keysInOrder, stateOf } from "./format";
import { runsChains } from "./samplers";
import type { Draws, Job } from "./types";

function save(name: string, parts: string[], type: string): void {
  const link = h("a", { href: URL.createObjectURL(new Blob(parts, { type })), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// The names of parameters start with a letter or an underscore, so no spreadsheet runs one.
function drawsAsCsv(id: string): Promise<string[]> {
  let names: string[] = [];
  let parts: string[] = [];
  const add = (draws: Draws): void => {
    names = keysInOrder(draws.parameters);
    const lines = (draws.log_likelihood ?? []).map((logLikelihood, i) => {
      const values = names.map((name) => draws.parameters?.[name]?.values?.[i]);
      return `${[draws.chain, draws.first_iteration + i, ...values, logLikelihood].join()}\n`;
    });
    parts.push(lines.join(""));
  };
  return new Promise((resolve, reject) =>
    watch(id, 0, {
      event(event) {
        if (event.appended) parts = [];
        if (event.draws && !event.draws.warmup) add(event.draws);
      },
      end: () =>
        resolve([
          `chain,iteration,${names.map((name) => `"${name}",`).join("")}log_likelihood\n`,
          ...parts,
        ]),
      refused: () => reject(new Error("The server would not send the draws.")),
    }),
  );
}

export class Actions {
  readonly element = h("div", { className: "buttons" });
  private readonly buttons: [HTMLButtonElement, (job: Job) => boolean][] = [];

  /** `done` hears of each action that succeeds, and `failed` gets why one did not. */
  constructor(id: string, done: (action: string) => void, failed: (message: string) => void) {
    const add = (
      name: string,
      applies: (job: Job) => boolean,
      act: () => Promise<unknown>,
    ): void => {
      const button = h("button", { type: "button", hidden: true }, name);
      button.onclick = () => {
        if (name === "Delete" && !confirm(`Delete job ${id}, with its draws and result?`)) return;
        failed("");
        act().then(
          () => done(name),
          (error) => failed(messageOf(error)),
        );
      };
      this.buttons.push([button, applies]);
      this.element.append(button);
    };
    const succeeded = (job: Job): boolean => stateOf(job) === "succeeded";
    const fitted = (job: Job): boolean => succeeded(job) && job.kind === "fit";

    add(
      "Cancel",
      (job) => !hasEnded(job),
      () => callJob("POST", id, "/cancel"),
    );
    add(
      "Extend",
      (job) => fitted(job) && job.spec !== undefined && runsChains(job.spec.method),
      () => callJob("POST", id, "/extend"),
    );
    add("Download", succeeded, async () => {
      save(`${id}-result.json`, [JSON.stringify(await readResult(id))], "application/json");
    });
    add(
      "Download draws",
      (job) => fitted(job) && job.spec?.model !== undefined,
      async () => {
        save(`${id}-draws.csv`, await drawsAsCsv(id), "text/csv");
      },
    );
    add(
      "Delete",
      () => true,
      () => deleteJob(id),
    );
  }

  show(job: Job): void {
    for (const [button, applies] of this.buttons) button.hidden = !applies(job);
  }
}
