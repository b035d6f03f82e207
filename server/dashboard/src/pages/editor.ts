// A model's text, with its errors marked where they are.
import { fill, h } from "../dom";
import type { Diagnostic } from "../types";

export class Editor {
  private readonly input = h("textarea", {
    spellcheck: false,
    autocapitalize: "off",
    ariaLabel: "Model text",
  });
  // Lies behind the input, with the same text, and gives it its height.
  private readonly backdrop = h("pre", { ariaHidden: "true" });
  private readonly list = h("div", { className: "errors", role: "status" });
  readonly element = h(
    "div",
    {},
    h("div", { className: "editor" }, this.backdrop, this.input),
    this.list,
  );

  constructor(changed: () => void) {
    this.input.placeholder = "param m ~ normal(0, 10)\nobservation { y ~ normal(m, 1) }";
    this.input.oninput = () => {
      this.mark([]);
      changed();
    };
  }

  get text(): string {
    return this.input.value;
  }

  set text(text: string) {
    this.input.value = text;
    this.showErrors([]);
  }

  showErrors(errors: Diagnostic[]): void {
    this.mark(errors);
    this.input.ariaInvalid = String(errors.length > 0);
    const select = (error: Diagnostic): void => {
      this.input.focus();
      this.input.setSelectionRange(...this.span(error));
    };
    this.list.replaceChildren(
      ...errors.map((error) =>
        h(
          "button",
          { type: "button", onclick: () => select(error) },
          `Line ${error.line}: ${error.message}`,
        ),
      ),
    );
  }

  // The server counts characters, and strings count UTF-16 units.
  private span({ line, column, length }: Diagnostic): [number, number] {
    const lines = this.text.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
    const upTo = (count: number): number =>
      start + [...(lines[line - 1] ?? "")].slice(0, count).join("").length;
    return [upTo(column - 1), upTo(column - 1 + length)];
  }

  private mark(errors: Diagnostic[]): void {
    const parts: (string | HTMLElement)[] = [];
    let done = 0;
    for (const [from, to] of errors.map((error) => this.span(error))) {
      if (from < done) continue;
      parts.push(this.text.slice(done, from), h("mark", {}, this.text.slice(from, to)));
      done = to;
    }
    fill(this.backdrop, ...parts, `${this.text.slice(done)}\n`);
  }
}
