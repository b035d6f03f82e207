// What kind of job to run, and its settings.
import { fill, h, labelled } from "../dom";
import { takesSetting } from "../samplers";
import type { Check, Spec } from "../types";

const KINDS = {
  fit: "fit: the posterior of the parameters",
  maximize: "maximize: their maximum likelihood",
  filter: "filter: the states, row by row",
  smooth: "smooth: the states, with hindsight",
  likelihood: "likelihood",
  simulate: "simulate",
};

/** "a=1, m[1,2]=3" as pairs. */
export function pairsOf(text: string, what: string): [string, string][] {
  return text
    .split(/,(?![^[]*\])/)
    .filter((part) => part.trim())
    .map((part) => {
      const [name, value, extra] = part.split("=").map((side) => side.trim());
      if (!name || !value || extra !== undefined)
        throw new Error(`${what}: write NAME=VALUE, not '${part.trim()}'.`);
      return [name, value];
    });
}

function numberOf(text: string, what: string): number {
  if (text.trim() && Number.isFinite(Number(text))) return Number(text);
  throw new Error(`${what}: '${text}' is not a number.`);
}

export class Settings {
  readonly kind = h(
    "select",
    {},
    ...Object.entries(KINDS).map(([value, text]) => h("option", { value }, text)),
  );
  readonly set = h("input", { placeholder: "a=1, b=2", size: 36 });
  private readonly method = h("select");
  private readonly particles = h("input", { placeholder: "automatic", size: 9 });
  private readonly seed = h("input", { placeholder: "any", size: 9 });
  private readonly own = [
    {
      kind: "fit",
      field: "target_ess",
      label: "Target ESS",
      input: h("input", { placeholder: "400", size: 9 }),
    },
    { kind: "fit", field: "iterations", label: "Or iterations", input: h("input", { size: 9 }) },
    {
      kind: "maximize",
      field: "profile",
      label: "Profile",
      input: h("input", { placeholder: "a, b", size: 12 }),
    },
    { kind: "smooth", field: "lag", label: "Lag", input: h("input", { size: 9 }) },
    {
      kind: "likelihood",
      field: "replicates",
      label: "Replicates",
      input: h("input", { placeholder: "1", size: 9 }),
    },
    {
      kind: "likelihood",
      field: "grid",
      label: "Grid",
      input: h("input", { placeholder: "a=0.5:1.5:21" }),
    },
    {
      kind: "simulate",
      field: "rows",
      label: "Rows, in place of data",
      input: h("input", { size: 9 }),
    },
    {
      kind: "filter",
      field: "predict",
      label: "Predict each row",
      input: h("input", { type: "checkbox" }),
    },
  ];
  readonly element = h(
    "div",
    {},
    h("div", { className: "row" }, labelled("Job", this.kind), labelled("Method", this.method)),
    h("div", { className: "row" }, labelled("Fixed parameters", this.set)),
    h(
      "div",
      { className: "row" },
      labelled("Particles", this.particles),
      labelled("Seed", this.seed),
      ...this.own.map(({ label, input }) => labelled(label, input)),
    ),
  );
  private check: Check = {};
  private wanted = "";

  constructor() {
    this.kind.onchange = () => this.choose("");
    this.method.onchange = () => this.choose(this.method.value);
    this.choose("");
  }

  choose(method: string): void {
    this.wanted = method;
    this.offer(this.check);
  }

  /** Offers the methods that the model allows. */
  offer(check: Check): void {
    this.check = check;
    const kind = this.kind.value;
    const methods = (check.model?.methods ?? []).filter(
      (method) => method.kind === kind.replace("likelihood", "filter"),
    );
    const options = methods.map(({ name, obstacle }) =>
      h(
        "option",
        { value: name, title: obstacle ?? "" },
        obstacle ? `${name} (not for this model)` : name,
      ),
    );
    fill(this.method, h("option", { value: "" }, "default"), ...options);
    this.method.value = methods.some(({ name }) => name === this.wanted) ? this.wanted : "";
    for (const own of this.own)
      (own.input.parentElement as HTMLElement).hidden = !this.applies(own.kind, own.field);
  }

  /** Whether the chosen job and method take a setting of this kind of job. */
  private applies(kind: string, field: string): boolean {
    return kind === this.kind.value && (kind !== "fit" || takesSetting(this.method.value, field));
  }

  /** Throws if a field cannot be read. */
  spec(): Spec {
    const settings: Record<string, unknown> = {};
    for (const { kind, field, label, input } of this.own) {
      if (!this.applies(kind, field) || !input.value.trim()) continue;
      if (field === "predict") settings[field] = input.checked;
      else if (field === "profile")
        settings[field] = input.value.split(/,(?![^[]*\])/).map((name) => name.trim());
      else if (field !== "grid") settings[field] = numberOf(input.value, label);
      else {
        settings[field] = pairsOf(input.value, label).map(([parameter, range]) => {
          const [from, to, points] = range.split(":").map((part) => numberOf(part, label));
          return { parameter, from, to, points };
        });
      }
    }
    const set = pairsOf(this.set.value, "Fixed parameters").map(
      ([name, value]): [string, number] => [name, numberOf(value, name)],
    );
    return {
      [this.kind.value]: settings,
      method: this.method.value,
      set: Object.fromEntries(set),
      particles: this.particles.value ? numberOf(this.particles.value, "Particles") : undefined,
      seed: this.seed.value.trim() || undefined,
    };
  }
}
