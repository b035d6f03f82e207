// Numbers, times and states in words.
import type { Job, Num } from "./types";

/** To four significant digits, or to the unit if that keeps more. */
export function rounded(value: Num | null | undefined): string {
  const x = Number(value ?? NaN);
  if (!Number.isFinite(x)) return Number.isNaN(x) ? "–" : x > 0 ? "∞" : "−∞";
  const size = Math.abs(x);
  if (size >= 1e9 || (size < 1e-4 && size > 0)) return x.toExponential(2);
  return size >= 1000 ? Math.round(x).toLocaleString("en") : String(Number(x.toPrecision(4)));
}

export function fixed(value: Num | undefined, decimals: number): string {
  const x = Number(value ?? NaN);
  if (!(Math.abs(x) < 1e9)) return rounded(x);
  return x.toLocaleString("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
}

/** To the place of the second significant digit of `uncertainty`. */
export function roundedTo(value: Num | undefined, uncertainty: Num | undefined): string {
  const decimals = 1 - Math.floor(Math.log10(Number(uncertainty)));
  return Math.abs(decimals) <= 8 ? fixed(value, Math.max(decimals, 0)) : rounded(value);
}

export function withError(value: Num, error: Num | undefined): string {
  return (
    fixed(value, 2) + (Number(error) > 0 ? ` ± ${fixed(error, Number(error) < 0.01 ? 3 : 2)}` : "")
  );
}

export function duration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

export const dateOf = (seconds: number): string =>
  new Date(1000 * seconds).toISOString().replace(/T00:00:00.*|(:00)?\..*/, "");

export const stateOf = (job: Job): string => job.state.replace("JOB_STATE_", "").toLowerCase();

const collator = new Intl.Collator("en", { numeric: true });
export const naturalOrder = (a: string, b: string): number => collator.compare(a, b);

/** The keys of a map: those in `order` first. */
export function keysInOrder(map: object | undefined, order: string[] = []): string[] {
  const keys = new Set(Object.keys(map ?? {}).sort(naturalOrder));
  return [...new Set([...order.filter((key) => keys.has(key)), ...keys])];
}

/** Evenly spaced numbers, all in one style and with the digits that tell them apart. */
export function tickLabels(ticks: number[]): string[] {
  const largest = Math.max(...ticks.map(Math.abs));
  const short = (x: number): number => Number(x.toPrecision(12));
  if (largest >= 1e6 || largest < 1e-3)
    return ticks.map((x) => (x === 0 ? "0" : short(x).toExponential().replace("+", "")));
  // Years take no comma.
  const style = { maximumFractionDigits: 12, useGrouping: largest >= 1e4 };
  return ticks.map((x) => (short(x) + 0).toLocaleString("en", style));
}
