// A likelihood's replicates, or its grid: a curve along each axis, and a map of the first two.
import { finite, Gallery, padded, type Picture, type Range } from "../chart";
import { fill, h } from "../dom";
import { fixed, rounded } from "../format";
import type { JobRecord, Panel } from "../record";
import type { Axis } from "../types";

// A log-likelihood further below the best than this is off the plots.
const DEPTH = 50;

function logMean(logs: number[]): number {
  const largest = logs.reduce((a, b) => Math.max(a, b), -Infinity);
  return (
    largest + Math.log(logs.reduce((sum, x) => sum + Math.exp(x - largest), 0) / logs.length) ||
    largest
  );
}

const valueAt = (axis: Axis, place: number): number =>
  axis.from + ((axis.to - axis.from) * place) / (axis.points - 1);

function gridPictures(
  axes: Axis[],
  replicates: number,
  estimates: number[],
  verdict: HTMLElement,
): Picture[] {
  const points = Array.from({ length: Math.floor(estimates.length / replicates) }, (_, i) =>
    logMean(estimates.slice(i * replicates, (i + 1) * replicates)),
  );
  const best = points.reduce((a, b) => Math.max(a, b), -Infinity);
  if (best === -Infinity) return [];
  // The last axis varies fastest.
  const strides = axes.map((_, a) =>
    axes.slice(a + 1).reduce((count, axis) => count * axis.points, 1),
  );
  const placeOf = (point: number, a: number): number =>
    Math.floor(point / strides[a]) % axes[a].points;
  const top = axes.map(
    (axis, a) => `${axis.parameter} = ${rounded(valueAt(axis, placeOf(points.indexOf(best), a)))}`,
  );
  const atEdge = axes.some((axis, a) =>
    [0, axis.points - 1].includes(placeOf(points.indexOf(best), a)),
  );
  fill(
    verdict,
    `Highest: ${fixed(best, 2)} at ${top.join(", ")}${atEdge ? ", on the edge of the grid" : ""}.`,
  );
  const highest = (size: number, cellOf: (point: number) => number): number[] => {
    const cells = new Array<number>(size).fill(-Infinity);
    points.forEach(
      (value, point) => (cells[cellOf(point)] = Math.max(cells[cellOf(point)], value)),
    );
    return cells;
  };

  const pictures = axes.map((axis, a): Picture => {
    const places = Array.from({ length: axis.points }, (_, i) =>
      axis.from < axis.to ? i : axis.points - 1 - i,
    );
    const tops = highest(axis.points, (point) => placeOf(point, a));
    const lowest = tops.reduce((low, top) => (top > -Infinity ? Math.min(low, top) : low), best);
    const some = axes.length === 1 && replicates > 1 ? estimates.slice(0, 5000) : [];
    return {
      title: "Log-likelihood",
      note: `against ${axis.parameter}${axes.length > 1 ? ", at the best of the others" : some.length > 0 ? "; dots are replicates" : ""}${lowest < best - DEPTH ? `; the top ${DEPTH} shown` : ""}`,
      xLabel: axis.parameter,
      x: places.map((place) => valueAt(axis, place)),
      lines: [
        { label: "log-likelihood", colour: 0, y: finite(places.map((place) => tops[place])) },
      ],
      dots: [{ x: some.map((_, i) => valueAt(axis, Math.floor(i / replicates))), y: finite(some) }],
      yRange: padded([Math.max(lowest, best - DEPTH), best], 0.08),
    };
  });
  if (axes.length < 2) return pictures;
  const [across, up] = axes;
  const around = (axis: Axis, place: number): Range => [
    valueAt(axis, place - 0.5),
    valueAt(axis, place + 0.5),
  ];
  const cells = highest(across.points * up.points, (point) => Math.floor(point / strides[1])).map(
    (value, i) => ({
      x: around(across, Math.floor(i / up.points)),
      y: around(up, i % up.points),
      strength: Math.exp((value - best) / 4),
      value,
    }),
  );
  return [
    {
      title: up.parameter,
      note: `against ${across.parameter}; full colour is the highest, and half is ${fixed(4 * Math.LN2, 1)} below it`,
      xLabel: across.parameter,
      x: [],
      lines: [],
      cells,
    },
    ...pictures,
  ];
}

export class LikelihoodPanel implements Panel {
  private readonly gallery = new Gallery("Likelihood", true);
  private readonly verdict = h("p");
  readonly elements = [this.verdict, this.gallery.element];

  show({ spec, estimates }: JobRecord): void {
    const { grid = [], replicates = 1 } = spec.likelihood ?? {};
    if (grid.length > 0)
      return this.gallery.show(gridPictures(grid, replicates, estimates, this.verdict));
    const some = estimates.slice(0, 5000);
    const x = some.map((_, i) => i + 1);
    const pooled = logMean(estimates);
    const lines = [{ label: "pooled", colour: 0, y: finite(x.map(() => pooled)) }];
    this.gallery.show(
      x.length > 1
        ? [
            {
              title: "Log-likelihood",
              note: "of each replicate",
              xLabel: "replicate",
              x,
              lines,
              dots: [{ x, y: finite(some) }],
            },
          ]
        : [],
    );
  }
}
