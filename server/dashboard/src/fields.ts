// Reads what was typed into a form. Each function throws with the field's label.

/** "a, m[1,2]" as its two items. */
export const itemsOf = (text: string): string[] =>
  text
    .split(/,(?![^[]*\])/)
    .map((item) => item.trim())
    .filter(Boolean);

/** "a=1, m[1,2]=3" as pairs. */
export const pairsOf = (text: string, label: string): [string, string][] =>
  itemsOf(text).map((item) => {
    const [name, value, extra] = item.split("=").map((side) => side.trim());
    if (!name || !value || extra !== undefined)
      throw new Error(`${label}: write NAME=VALUE, not '${item}'.`);
    return [name, value];
  });

export function numberOf(text: string, label: string): number {
  if (text.trim() && Number.isFinite(Number(text))) return Number(text);
  throw new Error(`${label}: '${text}' is not a number.`);
}

export function countOf(text: string, label: string): number {
  const count = numberOf(text, label);
  if (Number.isInteger(count) && count >= 0 && count < 2 ** 31) return count;
  throw new Error(`${label}: '${text}' is not a whole number from 0 to two billion.`);
}

export function seedOf(text: string, label: string): string {
  if (/^\d+$/.test(text.trim()) && BigInt(text) < 2n ** 64n) return text.trim();
  throw new Error(`${label}: '${text}' is not a whole number of up to 19 digits.`);
}

export const valuesOf = (text: string, label: string): Record<string, number> =>
  Object.fromEntries(pairsOf(text, label).map(([name, value]) => [name, numberOf(value, label)]));

/** Undefined if the field is blank. */
export const optional = <T>(
  read: (text: string, label: string) => T,
  input: HTMLInputElement,
): T | undefined => (input.value.trim() ? read(input.value, input.ariaLabel ?? "") : undefined);
