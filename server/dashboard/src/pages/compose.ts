// A new job: a model, its data and the settings, checked as they change.
import { call, Refusal, Submitter, upload } from "../api";
import { fill, h, inPageWords, labelled, messageOf, showProblem, table } from "../dom";
import { keepDraft, keptDraft, type Upload } from "../draft";
import { fixed, rounded } from "../format";
import type { Check, Spec } from "../types";
import { Editor } from "./editor";
import { NamedFiles } from "./named_files";
import { Reading } from "./reading";
import { Settings } from "./settings";

const PAUSE_MILLISECONDS = 250;
const RETRY_MILLISECONDS = 1000;

type Example = Record<
  "name" | "model" | "dataName" | "data" | "kind" | "set" | "method",
  string
> & { files?: Record<"name" | "fileName" | "text", string>[] };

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
    ...(data.notes ?? []).map((note) => h("p", { className: "faint" }, inPageWords(note))),
    ...warnings.map((warning) => h("p", { className: "warning" }, inPageWords(warning))),
  ];
}

class Composer {
  private readonly draft = keptDraft();
  private readonly editor = new Editor(() => this.edited());
  private readonly name = h("input", { placeholder: "model.ssm" });
  private readonly settings = new Settings();
  private readonly reading = new Reading();
  private readonly examples = h("select", {}, h("option", {}, "Choose…"));
  private readonly file = h("input", { type: "file" });
  private readonly files = new NamedFiles(this.draft.files, (file, done) =>
    this.upload(file, done),
  );
  private readonly verdict = h("p", { className: "good" });
  private readonly report = h("div", { role: "status" });
  private readonly problem = h("p", { className: "bad message", role: "alert" });
  private readonly run = h("button", { type: "button", className: "primary" }, "Run");
  private readonly submitter = new Submitter();
  private uploading: Promise<void> = Promise.resolve();
  private timer?: number;
  private checks = 0;

  constructor(private readonly signal: AbortSignal) {}

  build(main: HTMLElement): void {
    [this.editor.text, this.name.value] = [this.draft.text, this.draft.name];
    this.reading.options = this.draft.data ?? {};
    if (this.draft.source) this.settings.take(this.draft.source);
    else this.settings.typed = this.draft.settings ?? {};
    delete this.draft.source;
    this.file.onchange = () => {
      void this.open(this.file.files?.[0]);
      // So that choosing the same file reads it again.
      this.file.value = "";
    };
    this.name.oninput = () => delete this.draft.example;
    this.run.onclick = () => void this.submit();
    const drop = h(
      "div",
      { className: "drop" },
      labelled("Drop a data file or a model here, or choose one", this.file),
    );
    const form = h(
      "div",
      { className: "compose", oninput: () => this.changed() },
      h(
        "div",
        {},
        h("h2", {}, "Model"),
        h(
          "div",
          { className: "row" },
          labelled("Name", this.name),
          labelled("Example", this.examples),
        ),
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
        this.reading.element,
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
          if (event.type === "drop")
            for (const file of event.dataTransfer.files) void this.open(file);
        };
    fill(main, h("h1", {}, "New job"), form);
    call<Example[]>("GET", "examples.json").then(
      (all) => this.offer(all),
      () => undefined,
    );
    this.changed();
  }

  /** A model that is no longer the example does not keep its name. */
  private edited(): void {
    if (this.draft.example === undefined) return;
    delete this.draft.example;
    this.name.value = "";
    this.examples.selectedIndex = 0;
  }

  /** False if the user would rather keep what they have written. */
  private replaceModel(name: string, text: string): boolean {
    const own =
      this.draft.example === undefined && this.editor.text.trim() && this.editor.text !== text;
    if (own && !confirm(`Replace your model with ${name}?`)) return false;
    [this.name.value, this.editor.text] = [name, text];
    delete this.draft.example;
    return true;
  }

  private offer(all: Example[]): void {
    this.examples.append(...all.map((example) => h("option", {}, example.name)));
    this.examples.onchange = () => {
      const example = all[this.examples.selectedIndex - 1] as Example | undefined;
      if (!example || !this.replaceModel(example.name, example.model))
        return void (this.examples.selectedIndex = 0);
      this.draft.example = example.name;
      this.settings.typed = {
        kind: example.kind,
        method: example.method,
        "Fixed parameters": example.set,
      };
      this.take(new File([example.data], example.dataName));
      for (const { name, fileName, text } of example.files ?? [])
        this.files.take(name, new File([text], fileName));
    };
  }

  private async open(file: File | undefined): Promise<void> {
    if (!file) return;
    if (!/\.ssm$/i.test(file.name)) return this.take(file);
    if (this.replaceModel(file.name, await file.text())) this.changed();
  }

  /** The ways to read a file hold for a corrected copy of it, and for no other. */
  private take(file: File): void {
    if (this.draft.data && file.name !== this.draft.data.file_name) this.reading.options = {};
    this.uploading = this.uploading.then(() => {
      this.draft.data = undefined;
    });
    this.upload(file, (stored) => (this.draft.data = stored));
  }

  private upload(file: File, done: (upload: Upload) => void): void {
    fill(this.report, h("p", { className: "faint" }, `Reading ${file.name}…`));
    this.uploading = this.uploading.then(async () => {
      try {
        done(await upload(file));
        this.changed();
      } catch (error) {
        ++this.checks;
        fill(
          this.report,
          h("p", { className: "bad message" }, `${file.name} was not read. ${messageOf(error)}`),
        );
      }
    });
  }

  private inputs(): Spec {
    return {
      model: { text: this.editor.text, file_name: this.name.value.trim() || "model.ssm" },
      data: this.draft.data && { ...this.draft.data, ...this.reading.options },
      files: this.files.wanted(),
    };
  }

  private changed(): void {
    if (this.signal.aborted) return;
    const { draft } = this;
    [draft.name, draft.text, draft.data] = [this.name.value, this.editor.text, this.inputs().data];
    [draft.files, draft.settings] = [this.files.all(), this.settings.typed];
    keepDraft(draft);
    showProblem(this.problem, "");
    this.checkAfter(PAUSE_MILLISECONDS);
  }

  private checkAfter(milliseconds: number): void {
    const number = ++this.checks;
    const current = (): boolean => number === this.checks && !this.signal.aborted;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => current() && void this.check(current), milliseconds);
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
      this.reading.offer(alone.model);
      this.files.offer(alone.model.files ?? []);
      const both: Check = name ? await call("POST", "v1/check", this.inputs()) : {};
      if (!current()) return;
      // Some errors show only with the data's dates and tables.
      if (both.errors?.length) {
        this.editor.showErrors(both.errors);
        fill(this.verdict);
      }
      fill(this.report, name, ...describe(both));
    } catch (error) {
      if (!current()) return;
      fill(this.report, name, h("p", { className: "bad message" }, messageOf(error)));
      if (!(error instanceof Refusal)) this.checkAfter(RETRY_MILLISECONDS);
    }
  }

  private async submit(): Promise<void> {
    this.run.disabled = true;
    try {
      await this.uploading;
      // The model says which of the named files it reads.
      const { model } = await call<Check>("POST", "v1/check", {
        model: { text: this.editor.text },
      });
      this.files.offer(model?.files ?? []);
      const spec = { ...this.settings.spec(), ...this.inputs() };
      if ((spec as { simulate?: { rows?: number } }).simulate?.rows !== undefined) delete spec.data;
      await this.submitter.run(spec);
    } catch (error) {
      showProblem(this.problem, error);
    } finally {
      this.run.disabled = false;
    }
  }
}

export function showComposer(main: HTMLElement, signal: AbortSignal): void {
  document.title = "New job · Motes";
  new Composer(signal).build(main);
}
