// What kind of job to run, and its settings.
import { fill, h, labelled } from "../dom";
import { countOf, itemsOf, numberOf, pairsOf, seedOf, valuesOf } from "../fields";
import { takesSetting } from "../samplers";
import type { Axis, Check, Spec } from "../types";

const KINDS = {
  fit: "fit: the posterior of the parameters",
  maximize: "maximize: their maximum likelihood",
  filter: "filter: the states, row by row",
  smooth: "smooth: the states, with hindsight",
  backtest: "backtest: score forecasts of the data",
  likelihood: "likelihood",
  simulate: "simulate",
};

type Fields = Record<string, unknown>;

/** How a setting is read from its field, and written back. */
interface Form {
  read(text: string, label: string): unknown;
  write?(value: never): string;
}

const [COUNT, NUMBER]: Form[] = [{ read: countOf }, { read: numberOf }];
const FLAG: Form = { read: () => true, write: (value: boolean) => (value ? "yes" : "") };
const NAMES: Form = { read: itemsOf, write: (names: string[]) => names.join(", ") };
const VALUES: Form = {
  read: valuesOf,
  write: (values: Fields) =>
    Object.entries(values)
      .map((pair) => pair.join("="))
      .join(", "),
};
const GRID: Form = {
  read: (text, label) =>
    pairsOf(text, label).map(([parameter, range]) => {
      const [from = "", to = "", points = ""] = range.split(":");
      return {
        parameter,
        from: numberOf(from, label),
        to: numberOf(to, label),
        points: countOf(points, label),
      };
    }),
  write: (axes: Axis[]) =>
    axes.map((axis) => `${axis.parameter}=${axis.from}:${axis.to}:${axis.points}`).join(", "),
};

/** The kind of job that has it, or "" for all; its name in the API; its label, form and hint. */
const SETTINGS: [string, string, string, Form, string?][] = [
  ["", "set", "Fixed parameters", VALUES, "a=1, b=2"],
  ["", "particles", "Particles", COUNT, "automatic"],
  ["", "seed", "Seed", { read: seedOf }, "any"],
  ["fit", "target_ess", "Target ESS", NUMBER, "400"],
  ["fit", "iterations", "Or iterations", COUNT],
  ["fit", "warm", "Start from the fit", { read: (text) => text.trim() }, "a job's id"],
  ["maximize", "profile", "Profile", NAMES, "a, b"],
  ["smooth", "lag", "Lag", COUNT],
  ["backtest", "rows", "Rows ahead", COUNT],
  ["backtest", "origins", "Origins", COUNT],
  ["likelihood", "replicates", "Replicates", COUNT, "1"],
  ["likelihood", "grid", "Grid", GRID, "a=0.5:1.5:21"],
  ["simulate", "rows", "Rows, in place of data", COUNT],
  ["simulate", "replicates", "Replicates from the prior", COUNT],
  ["filter", "predict", "Predict each row", FLAG],
];

const isObject = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export class Settings {
  private readonly kind = h(
    "select",
    {},
    ...Object.entries(KINDS).map(([value, text]) => h("option", { value }, text)),
  );
  private readonly method = h("select");
  private readonly fields = SETTINGS.map(([kind, name, label, form, placeholder = ""]) => {
    const size = form === VALUES || form === GRID ? 36 : 10;
    const input = h("input", { type: form === FLAG ? "checkbox" : "text", placeholder, size });
    return { kind, name, label, form, input, element: labelled(label, input) };
  });
  private readonly more = h("textarea", {
    rows: 3,
    cols: 60,
    placeholder: '{"fit": {"chains": 8}}',
    spellcheck: false,
  });
  private readonly details = h(
    "details",
    {},
    h("summary", {}, "More settings"),
    labelled("Any of the API, in JSON", this.more),
  );
  readonly element = h(
    "div",
    {},
    h("div", { className: "row" }, labelled("Job", this.kind), labelled("Method", this.method)),
    h("div", { className: "row" }, ...this.fields.map(({ element }) => element)),
    this.details,
  );
  private check: Check = {};
  private wanted = "";

  constructor() {
    this.kind.oninput = () => this.choose("");
    this.method.oninput = () => this.choose(this.method.value);
    this.choose("");
  }

  /** What is in each field. */
  get typed(): Record<string, string> {
    const own = this.fields.map(({ label, form, input }): [string, string] => [
      label,
      form === FLAG ? (input.checked ? "yes" : "") : input.value,
    ]);
    return {
      kind: this.kind.value,
      method: this.wanted,
      more: this.more.value,
      ...Object.fromEntries(own),
    };
  }

  set typed({ kind = "fit", method = "", more = "", ...own }: Record<string, string | undefined>) {
    for (const { label, form, input } of this.fields) {
      if (form === FLAG) input.checked = Boolean(own[label]);
      else input.value = own[label] ?? "";
    }
    [this.kind.value, this.more.value, this.details.open] = [kind, more, more !== ""];
    this.choose(method);
  }

  /** Takes the settings of a job. Those with no field of their own go under "More settings". */
  take({ method, ...spec }: Spec): void {
    const kind = Object.keys(KINDS).find((name) => name in spec) ?? "fit";
    const own: Fields = { ...(spec[kind] as Fields) };
    const common: Fields = { ...spec, [kind]: undefined, defaults_of: undefined, route: undefined };
    const typed: Record<string, string | undefined> = { kind, method };
    for (const field of this.fields) {
      const holder = field.kind === "" ? common : field.kind === kind ? own : {};
      if (holder[field.name] === undefined) continue;
      typed[field.label] = (field.form.write ?? String)(holder[field.name] as never);
      delete holder[field.name];
    }
    delete own.origin_id;
    const more = JSON.stringify({
      ...common,
      [kind]: Object.keys(own).length > 0 ? own : undefined,
    });
    this.typed = { ...typed, more: more === "{}" ? "" : more };
  }

  private choose(method: string): void {
    this.wanted = method;
    this.offer(this.check);
  }

  /** Offers the server's methods, and marks those that the model does not allow. */
  offer(check: Check): void {
    this.check = check;
    const kind = { likelihood: "filter", backtest: "fit" }[this.kind.value] ?? this.kind.value;
    const methods = (check.model?.methods ?? []).filter((method) => method.kind === kind);
    if (this.wanted && !methods.some(({ name }) => name === this.wanted))
      methods.push({ kind, name: this.wanted });
    const options = methods.map(({ name, obstacle }) =>
      h(
        "option",
        { value: name, title: obstacle ?? "" },
        obstacle ? `${name} (not for this model)` : name,
      ),
    );
    fill(this.method, h("option", { value: "" }, "default"), ...options);
    this.method.value = this.wanted;
    for (const field of this.fields) field.element.hidden = !this.applies(field.kind, field.name);
  }

  /** Whether the chosen job and method take a setting of this kind of job. */
  private applies(kind: string, name: string): boolean {
    if (kind === "") return name !== "particles" || this.kind.value !== "simulate";
    // A warm start is for the samplers that have a warm-up.
    return (
      kind === this.kind.value &&
      (kind !== "fit" || takesSetting(this.wanted, name === "warm" ? "warmup" : name))
    );
  }

  private further(): Fields {
    try {
      const more: unknown = JSON.parse(this.more.value.trim() || "{}");
      if (isObject(more)) return more;
    } catch {
      // It gets the same words as any other text that is no object.
    }
    throw new Error('More settings: write one object of JSON, such as {"fit": {"chains": 8}}.');
  }

  /** Throws if a field cannot be read. */
  spec(): Spec {
    const [spec, typed] = [this.further(), this.typed];
    const own: Fields = { ...(spec[this.kind.value] as Fields) };
    for (const kind of Object.keys(KINDS)) delete spec[kind];
    for (const { kind, name, label, form } of this.fields) {
      if (this.applies(kind, name) && typed[label].trim())
        (kind === "" ? spec : own)[name] = form.read(typed[label], label);
    }
    return { ...spec, [this.kind.value]: own, method: this.wanted };
  }
}
