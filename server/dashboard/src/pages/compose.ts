// A new job: a model, its data and the settings, checked as they change.
import { call } from "../api";
import { fill, h, labelled, messageOf, table } from "../dom";
import { fixed, rounded } from "../format";
import type { Check, Job, Spec } from "../types";
import { Editor } from "./editor";
import { NamedFiles, type Upload } from "./named_files";
import { pairsOf, Settings } from "./settings";

const PAUSE_MILLISECONDS = 250;
const DRAFT = "motes-draft";

type Example = Record<
  "name" | "model" | "dataName" | "data" | "kind" | "set" | "method",
  string
> & { files?: Record<"name" | "fileName" | "text", string>[] };

/** What outlasts a reload. */
interface Draft {
  name: string;
  text: string;
  data?: Upload;
  files?: [string, Upload][];
}

function describe({ data, warnings = [] }: Check): (HTMLElement | undefined)[] {
  if (!data) return [];
  const groups = data.groups > 1 ? ` in ${fixed(data.groups, 0)} groups` : "";
  const rows = data.columns?.map((c) => [
    c.name,
    c.file ? `${c.file}: ${c.file_column ?? ""}` : c.file_column,
    fixed(c.missing, 0),
    rounded(c.min),
    rounded(c.max),
  ]);
  return [
    h(
      "p",
      {},
      `${fixed(data.rows, 0)} ${data.rows === 1 ? "row" : "rows"}${groups}, at times from ${data.first_time} to ${data.last_time}.`,
    ),
    rows && table(["column", "in the file", "missing", "min", "max"], rows),
    ...(data.notes ?? []).map((note) => h("p", { className: "faint" }, note)),
    ...warnings.map((warning) => h("p", { className: "warning" }, warning)),
  ];
}

class Composer {
  private readonly draft = JSON.parse(
    sessionStorage.getItem(DRAFT) ?? '{"name": "model.ssm", "text": ""}',
  ) as Draft;
  private readonly editor = new Editor(() => this.changed());
  private readonly settings = new Settings();
  private readonly examples = h("select", {}, h("option", {}, "Choose…"));
  private readonly file = h("input", { type: "file" });
  private readonly files = new NamedFiles(this.draft.files ?? [], (file, done) =>
    this.upload(file, done),
  );
  private readonly reading = {
    columns: h("input", { placeholder: "cases=Incidence, date=@1" }),
    missing: h("input", { size: 9, placeholder: "-99.99, X" }),
    sheet: h("input", { size: 9 }),
    date_order: h(
      "select",
      {},
      ...["", "dmy", "mdy", "ymd"].map((order) => h("option", {}, order)),
    ),
    decimal: h("select", {}, ...["", ".", ","].map((mark) => h("option", {}, mark))),
  };
  private readonly verdict = h("p", { className: "good" });
  private readonly report = h("div", { role: "status" });
  private readonly problem = h("p", { className: "bad message", role: "alert" });
  private readonly run = h("button", { className: "primary" }, "Run");
  private uploading: Promise<void> = Promise.resolve();
  private timer?: number;
  private checks = 0;

  build(main: HTMLElement): void {
    this.editor.text = this.draft.text;
    this.file.onchange = () => this.take(this.file.files?.[0]);
    for (const input of Object.values(this.reading)) input.oninput = () => this.changed();
    const drop = h(
      "div",
      { className: "drop" },
      labelled("Drop a data file here, or choose one", this.file),
    );
    const { columns, missing, sheet, date_order, decimal } = this.reading;
    const form = h(
      "form",
      { className: "compose" },
      h(
        "div",
        {},
        h("h2", {}, "Model"),
        labelled("Example", this.examples),
        this.editor.element,
        this.verdict,
      ),
      h(
        "div",
        {},
        h("h2", {}, "Data"),
        drop,
        this.files.element,
        this.report,
        h(
          "div",
          { className: "row" },
          labelled("Other names in the file", columns),
          labelled("Codes for missing", missing),
          labelled("Sheet", sheet),
          labelled("Date order", date_order),
          labelled("Decimal mark", decimal),
        ),
        h("h2", {}, "Settings"),
        this.settings.element,
        this.run,
        this.problem,
      ),
    );
    form.ondragover =
      form.ondragleave =
      form.ondrop =
        (event: DragEvent) => {
          if (!event.dataTransfer?.types.includes("Files")) return;
          event.preventDefault();
          drop.classList.toggle("over", event.type === "dragover");
          if (event.type === "drop") this.take(event.dataTransfer.files[0]);
        };
    form.onsubmit = (event) => {
      event.preventDefault();
      void this.submit();
    };
    fill(main, h("h1", {}, "New job"), form);
    call<Example[]>("GET", "examples.json").then(
      (all) => this.offer(all),
      () => undefined,
    );
    this.changed();
  }

  private offer(all: Example[]): void {
    this.examples.append(...all.map((example) => h("option", {}, example.name)));
    this.examples.onchange = () => {
      const example = all[this.examples.selectedIndex - 1] as Example | undefined;
      if (!example) return;
      this.draft.name = example.name;
      this.editor.text = example.model;
      this.settings.kind.value = example.kind;
      this.settings.set.value = example.set;
      this.settings.choose(example.method);
      this.file.value = "";
      this.take(new File([example.data], example.dataName));
      for (const { name, fileName, text } of example.files ?? [])
        this.files.take(name, new File([text], fileName));
    };
  }

  private take(file: File | undefined): void {
    if (!file) return;
    this.uploading = this.uploading.then(() => {
      this.draft.data = undefined;
    });
    this.upload(file, (upload) => (this.draft.data = upload));
  }

  private upload(file: File, done: (upload: Upload) => void): void {
    fill(this.report, h("p", { className: "faint" }, `Reading ${file.name}…`));
    this.uploading = this.uploading.then(async () => {
      try {
        const { dataset } = await call<{ dataset: { id: string } }>("POST", "v1/datasets", file);
        done({ dataset_id: dataset.id, file_name: file.name });
        this.changed();
      } catch (error) {
        fill(this.report, h("p", { className: "bad message" }, messageOf(error)));
      }
    });
  }

  private inputs(): Spec {
    const { columns, missing, sheet, date_order, decimal } = this.reading;
    const options = {
      columns: Object.fromEntries(pairsOf(columns.value, "Other names")),
      missing: missing.value
        .split(",")
        .map((code) => code.trim())
        .filter(Boolean),
      sheet: sheet.value,
      date_order: date_order.value,
      decimal: decimal.value,
    };
    return {
      model: { text: this.editor.text, file_name: this.draft.name },
      data: this.draft.data && { ...this.draft.data, ...options },
      files: this.files.wanted(),
    };
  }

  private changed(): void {
    this.draft.text = this.editor.text;
    this.draft.files = this.files.all();
    sessionStorage.setItem(DRAFT, JSON.stringify(this.draft));
    const number = ++this.checks;
    clearTimeout(this.timer);
    this.timer = setTimeout(
      () => void this.check(() => number === this.checks),
      PAUSE_MILLISECONDS,
    );
  }

  // The model goes first by itself, so that a fault in the data hides nothing of it.
  private async check(current: () => boolean): Promise<void> {
    const name = this.draft.data && h("p", {}, h("strong", {}, this.draft.data.file_name));
    try {
      const alone: Check = this.editor.text.trim()
        ? await call("POST", "v1/check", { model: { text: this.editor.text } })
        : {};
      if (!current()) return;
      this.editor.showErrors(alone.errors ?? []);
      fill(this.verdict, alone.model && "The model is valid.");
      if (!alone.model)
        return fill(
          this.report,
          name,
          name && h("p", { className: "faint" }, "It is read once the model is valid."),
        );
      this.settings.offer(alone);
      this.files.offer(alone.model.files ?? []);
      const both: Check = name ? await call("POST", "v1/check", this.inputs()) : {};
      if (!current()) return;
      // Some errors show only with the data's dates and tables.
      if (both.errors) {
        this.editor.showErrors(both.errors);
        fill(this.verdict);
      }
      fill(this.report, name, ...describe(both));
    } catch (error) {
      if (current()) fill(this.report, h("p", { className: "bad message" }, messageOf(error)));
    }
  }

  private async submit(): Promise<void> {
    this.run.disabled = true;
    try {
      await this.uploading;
      const spec = { ...this.inputs(), ...this.settings.spec() };
      if ((spec.simulate as { rows?: number } | undefined)?.rows !== undefined) delete spec.data;
      const { job } = await call<{ job: Job }>("POST", "v1/jobs", { spec });
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      fill(this.problem, messageOf(error));
    } finally {
      this.run.disabled = false;
    }
  }
}

export function showComposer(main: HTMLElement): void {
  document.title = "New job · Motes";
  new Composer().build(main);
}
