// Files for the user to keep.
import { h } from "./dom";

export function save(name: string, content: Blob): void {
  const link = h("a", { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** A text that a spreadsheet would run as a formula gets a leading apostrophe. */
export const csvText = (text: string): string =>
  `"${text.replace(/^[\s=+\-@]/, "'$&").replaceAll('"', '""')}"`;

export const csvFile = (parts: string[]): Blob => new Blob(parts, { type: "text/csv" });
