// The ways to read a data file.
import { fill, h, labelled } from "../dom";
import type { Upload } from "../draft";
import type { Check } from "../types";

const choice = (...values: string[]): HTMLSelectElement =>
  h(
    "select",
    {},
    h("option", { value: "" }, "automatic"),
    ...values.map((value) => h("option", {}, value)),
  );

export class Reading {
  private readonly missing = h("input", { size: 9, placeholder: "-99.99, X" });
  private readonly sheet = h("input", { size: 9 });
  private readonly dateOrder = choice("dmy", "mdy", "ymd");
  private readonly decimal = choice(".", ",");
  private readonly columns = new Map<string, HTMLInputElement>();
  private readonly mappings = h("div", { className: "row" });
  private readonly details = h(
    "details",
    {},
    h("summary", {}, "Other names in the file"),
    this.mappings,
  );
  private names: string[] = [];
  readonly element = h(
    "div",
    {},
    this.details,
    h(
      "div",
      { className: "row" },
      labelled("Codes for missing", this.missing),
      labelled("Sheet", this.sheet),
      labelled("Date order", this.dateOrder),
      labelled("Decimal mark", this.decimal),
    ),
  );

  get options(): Partial<Upload> {
    const mapped = [...this.columns].filter(([, input]) => input.value.trim());
    return {
      columns: Object.fromEntries(mapped.map(([name, input]) => [name, input.value.trim()])),
      missing: this.missing.value
        .split(",")
        .map((code) => code.trim())
        .filter(Boolean),
      sheet: this.sheet.value,
      date_order: this.dateOrder.value,
      decimal: this.decimal.value,
    };
  }

  set options({
    columns = {},
    missing = [],
    sheet = "",
    date_order = "",
    decimal = "",
  }: Partial<Upload>) {
    for (const input of this.columns.values()) input.value = "";
    for (const [name, source] of Object.entries(columns)) this.field(name).value = source;
    this.details.open ||= Object.keys(columns).length > 0;
    this.missing.value = missing.join(", ");
    [this.sheet.value, this.dateOrder.value, this.decimal.value] = [sheet, date_order, decimal];
    this.layOut();
  }

  /** Gives a field to each of the model's columns. A long vector has one for all its elements. */
  offer({
    time_column = "",
    group_column = "",
    observations = [],
    inputs = [],
  }: NonNullable<Check["model"]>): void {
    const read = [...observations, ...inputs];
    const stems = read.map((name) => name.split("[")[0]);
    this.names = [
      ...time_column.split(/,\s*/),
      group_column,
      ...stems,
      ...(read.length > 12 ? [] : read),
    ];
    this.layOut();
  }

  private field(name: string): HTMLInputElement {
    const input =
      this.columns.get(name) ?? h("input", { size: 14, placeholder: "a header, or @1" });
    if (!input.parentElement) labelled(`Column for ${name}`, input);
    this.columns.set(name, input);
    return input;
  }

  private layOut(): void {
    const names = new Set(
      [...this.names, ...Object.keys(this.options.columns ?? {})].filter(Boolean),
    );
    fill(this.mappings, ...[...names].map((name) => this.field(name).parentElement as HTMLElement));
    this.details.hidden = names.size === 0;
  }
}
