// A chooser for each file that the model names beside its data.
import { fill, h, labelled } from "../dom";
import type { Upload } from "../draft";

export class NamedFiles {
  readonly element = h("div", { className: "row" });
  private names: string[] = [];
  private readonly uploads: Map<string, Upload>;

  constructor(
    kept: [string, Upload][],
    private readonly send: (file: File, done: (upload: Upload) => void) => void,
  ) {
    this.uploads = new Map(kept);
  }

  offer(names: string[]): void {
    if (names.join() === this.names.join()) return;
    this.names = names;
    fill(this.element, ...names.map((name) => this.chooser(name)));
  }

  take(name: string, file: File): void {
    this.send(file, (upload) => {
      this.uploads.set(name, upload);
      fill(this.element, ...this.names.map((each) => this.chooser(each)));
    });
  }

  /** Every upload, also of a name that the model has lost while it is being edited. */
  all(): [string, Upload][] {
    return [...this.uploads];
  }

  /** Those that the model names. */
  wanted(): Record<string, Upload> {
    return Object.fromEntries(this.all().filter(([name]) => this.names.includes(name)));
  }

  private chooser(name: string): HTMLElement {
    const input = h("input", { type: "file" });
    input.onchange = () => {
      const file = input.files?.[0];
      if (file) this.take(name, file);
      input.value = "";
    };
    const given = this.uploads.get(name);
    return labelled(`File for ${name}${given ? `: ${given.file_name}` : ""}`, input);
  }
}
