// Builds elements. Strings become text nodes, and never markup.

type Child = Node | string | false | undefined;

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  fill(element, ...children);
  return element;
}

/** Leaves the element alone if nothing would change, so that focus and selection stay. */
export function fill(element: HTMLElement, ...children: Child[]): void {
  const nodes = children.flatMap((child) =>
    child ? [typeof child === "string" ? new Text(child) : child] : [],
  );
  const old = element.childNodes;
  if (
    nodes.length !== old.length ||
    nodes.some((node, i) => node !== old[i] && !node.isEqualNode(old[i]))
  ) {
    element.replaceChildren(...nodes);
  }
}

export function table(header: string[], rows: Child[][]): HTMLElement {
  const head = h("tr", {}, ...header.map((name) => h("th", { scope: "col" }, name)));
  const body = rows.map((cells) => h("tr", {}, ...cells.map((cell) => h("td", {}, cell))));
  return h(
    "div",
    { className: "card", tabIndex: 0 },
    h("table", { className: "numbers" }, h("thead", {}, head), h("tbody", {}, ...body)),
  );
}

export const labelled = (text: string, control: HTMLElement): HTMLLabelElement => {
  control.ariaLabel = text;
  return h("label", {}, text, control);
};

/** A labelled menu, hidden while it has no choice to offer. */
export class Menu {
  private readonly select = h("select");
  readonly element: HTMLLabelElement;

  constructor(label: string, changed: () => void) {
    this.select.onchange = changed;
    this.element = labelled(label, this.select);
    this.element.hidden = true;
  }

  /** Returns the place of the one chosen. */
  offer(choices: string[]): number {
    const before = Math.max(this.select.selectedIndex, 0);
    fill(this.select, ...choices.map((choice) => h("option", {}, choice)));
    const chosen = before < choices.length ? before : 0;
    if (this.select.selectedIndex !== chosen) this.select.selectedIndex = chosen;
    this.element.hidden = choices.length < 2;
    return chosen;
  }

  /** Offers the names a few at a time, and returns those chosen. */
  page(names: string[], size: number): string[] {
    const pages: string[][] = [];
    for (let i = 0; i < names.length; i += size) pages.push(names.slice(i, i + size));
    return pages[this.offer(pages.map((page) => `${page[0]} to ${page[page.length - 1]}`))] ?? [];
  }
}

// The server's advice names the flags of the command line.
const FIELDS: Record<string, string | undefined> = {
  column: "Other names in the file",
  "date-order": "Date order",
  decimal: "Decimal mark",
  from: "From this time",
  method: "Method",
  missing: "Codes for missing",
  "new-states": "Draw the states afresh too",
  origins: "Origins",
  particles: "Particles",
  rows: "Rows",
  seed: "Seed",
  set: "Fixed parameters",
  sheet: "Sheet",
  "target-ess": "Target ESS",
  with: "File for",
};

export const inPageWords = (text: string): string =>
  text
    .replace(
      /(?<![\w-])--([a-z][a-z-]*)/g,
      (_, flag: string) =>
        `“${(Object.hasOwn(FIELDS, flag) && FIELDS[flag]) || flag.replaceAll("-", "_")}”`,
    )
    .replaceAll("'motes extend'", "“Extend”");

export const messageOf = (error: unknown): string =>
  inPageWords(error instanceof Error ? error.message : String(error));

/** Brings an error into view, or with "" takes the last one away. */
export function showProblem(place: HTMLElement, error: unknown): void {
  fill(place, messageOf(error));
  if (error) place.scrollIntoView({ block: "nearest" });
}
