// Arithmetic on draws. Each function looks at a bounded number, however long the chains are.
import type { Range, Values } from "./chart";
import type { Chain } from "./record";

/** About `most` of the values from `first` on. The stride doubles, so that plots hold still. */
export function thinned(values: number[], first: number, most: number): number[] {
  const some: number[] = [];
  const stride = strideOf(values.length - first, most);
  for (let i = first; i < values.length; i += stride) some.push(values[i]);
  return some;
}

export const strideOf = (count: number, most: number): number =>
  2 ** Math.max(0, Math.ceil(Math.log2(count / most)));

/** Where the draws that count begin: after warm-up, or while that lasts, half way through it. */
export const firstKept = (chain: Chain): number =>
  chain.logLikelihoods.length > chain.warmup ? chain.warmup : chain.warmup >> 1;

export const kept = (chain: Chain, name: string, most: number): number[] =>
  thinned(chain.parameters.get(name) ?? [], firstKept(chain), most);

/** In increasing order. */
export const pooled = (chains: Chain[], name: string): Float64Array =>
  Float64Array.from(chains.flatMap((chain) => kept(chain, name, 20_000 / chains.length))).sort();

export const quantile = (sorted: Float64Array, level: number): number =>
  sorted[Math.floor(level * (sorted.length - 1))];

export function moments(values: Float64Array): { mean: number; sd: number } {
  const mean = values.reduce((sum, x) => sum + x, 0) / values.length;
  return {
    mean,
    sd: Math.sqrt(values.reduce((sum, x) => sum + (x - mean) ** 2, 0) / (values.length - 1)),
  };
}

/** A kernel estimate at evenly spaced points, with a narrow bandwidth, so that edges stay sharp. */
export function density(sorted: Float64Array, [low, high]: Range, points: number): number[] {
  const step = (high - low) / (points - 1);
  const counts = new Float64Array(points);
  for (const x of sorted) if (x >= low && x <= high) ++counts[Math.round((x - low) / step)];
  const spread = quantile(sorted, 0.75) - quantile(sorted, 0.25);
  const width = Math.max((0.75 * spread * sorted.length ** -0.2) / step, 0.6);
  return Array.from(counts, (_, i) => {
    const sum = counts.reduce(
      (total, count, j) => total + count * Math.exp(-0.5 * ((i - j) / width) ** 2),
      0,
    );
    return sum / (sorted.length * step * width * Math.sqrt(2 * Math.PI));
  });
}

/** Of the chain's latest draws, at lags from 0. */
export function autocorrelation(chain: Chain, name: string, lags: number): Values {
  const all = chain.parameters.get(name) ?? [];
  const x = Float64Array.from(all.slice(Math.max(firstKept(chain), all.length - 4000)));
  const { mean } = moments(x);
  const sums = Array.from({ length: lags + 1 }, (_, lag) => {
    let sum = 0;
    for (let i = lag; i < x.length; ++i) sum += (x[i] - mean) * (x[i - lag] - mean);
    return sum;
  });
  return sums.map((sum) => (sums[0] > 0 ? sum / sums[0] : null));
}
