// One plot, described by what it shows, and a grid of them that redraws in place.
import uPlot from "uplot";

import { fill, h, table } from "./dom";
import { save } from "./download";
import { dateOf, rounded, tickLabels } from "./format";
import { csvOf, EDGES, numbersOf, pngOf, type Scale, svgOf } from "./plot_files";
import type { Num } from "./types";

export type Values = (number | null)[];
export type Range = [number, number];

export interface Line {
  label: string;
  y: Values;
  /** A place in the palette; absent for grey. */
  colour?: number;
  dashed?: boolean;
  filled?: boolean;
}

export interface Dots {
  label?: string;
  x: ArrayLike<number>;
  y: ArrayLike<number | null>;
  colour?: number;
}

export interface Picture {
  title: string;
  note?: string;
  /** What tells it from another of its title, such as its group. */
  subject?: string;
  xLabel: string;
  /** Whether x is in seconds since 1970. */
  dates?: boolean;
  x: number[];
  lines: Line[];
  /** The lower and upper edge of each, the widest first. */
  bands?: [Values, Values][];
  dots?: Dots[];
  /** Shades x below this, and calls it warm-up. */
  warmup?: number;
  yRange?: Range;
  /** Fills a grid of cells, whose strengths are from 0 to 1. */
  cells?: { x: Range; y: Range; strength: number; value: number }[];
}

export const finite = (list: Num[] = []): Values =>
  list.map((x) => (Number.isFinite(+x) ? +x : null));

export function extent(lists: ArrayLike<number | null>[]): Range {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (let i = 0; i < list.length; ++i) {
      const value = list[i];
      if (value !== null && Number.isFinite(value))
        [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return low <= high ? [low, high] : [0, 1];
}

export function padded([low, high]: Range, share: number): Range {
  const room = Math.max((high - low) * share, 1e-9 * Math.abs(low)) || 1;
  return [low - room, high + room];
}

/** Up to about six round numbers, however narrow or wide the range. */
function logTicks([low, high]: Range): number[] {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const decades = Math.log10(high / low);
  if (decades < 0.8)
    return [0.1, 0.37, 0.63, 0.9].map((share) =>
      Number((low * (high / low) ** share).toPrecision(4)),
    );
  const ticks: number[] = [];
  for (let power = first; power <= last; power += Math.ceil(decades / 6))
    ticks.push(...(decades < 2.5 ? [1, 2, 5] : [1]).map((digit) => digit * 10 ** power));
  return ticks.filter((tick) => tick >= low && tick <= high);
}

const style = (name: string): string =>
  getComputedStyle(document.body).getPropertyValue(name).trim();
const colourOf = (place?: number): string =>
  place === undefined ? style("--faint") : style("--series").split(/\s+/)[place % 8];

const MOST_TABLE_ROWS = 500;

/** A place on the x axis, with all the digits that it needs. Years take no comma. */
const placeOf = (x: number, dates = false): string =>
  dates ? dateOf(x) : String(Number(x.toPrecision(8)));

class Chart {
  private readonly caption = h("figcaption");
  private readonly holder = h("div", { role: "img" });
  private readonly numbers = h("div", { className: "scroll" });
  private readonly logarithmic = h("input", { type: "checkbox" });
  private readonly tabulated = h("input", { type: "checkbox" });
  private readonly tools = h(
    "details",
    { className: "tools" },
    h("summary", { ariaLabel: "Options of the plot" }, "⋯"),
  );
  readonly element = h("figure", {}, this.tools, this.caption, this.holder, this.numbers);
  private readonly ticks: Record<string, Scale["ticks"]> = {};
  private readonly observer = new ResizeObserver(() =>
    requestAnimationFrame(() => this.plot?.setSize(this.size())),
  );
  private plot?: uPlot;
  private layout = "";
  private zoom?: Range;

  constructor(
    private picture: Picture,
    private readonly height: number,
  ) {
    this.observer.observe(this.holder);
    this.logarithmic.onchange = this.tabulated.onchange = () => this.show(this.picture);
    const download = (type: string, make: () => Blob | Promise<Blob>): HTMLElement => {
      const onclick = async (): Promise<void> =>
        save(`${this.picture.title}.${type}`, await make());
      return h("button", { type: "button", onclick }, type.toUpperCase());
    };
    this.tools.append(
      h(
        "div",
        { className: "buttons" },
        h("label", {}, this.logarithmic, "Log scale"),
        h("label", {}, this.tabulated, "Table"),
        download("png", () => pngOf(this.drawing())),
        download("svg", () => new Blob([this.drawing()], { type: "image/svg+xml" })),
        download("csv", () => csvOf(this.picture)),
      ),
    );
  }

  show(picture: Picture): void {
    if (
      picture.title !== this.picture.title ||
      picture.xLabel !== this.picture.xLabel ||
      picture.subject !== this.picture.subject
    )
      [this.zoom, this.logarithmic.checked] = [undefined, false];
    this.logarithmic.disabled = picture.cells !== undefined;
    this.picture = picture;
    fill(this.caption, picture.title, picture.note && h("span", {}, picture.note));
    this.holder.ariaLabel = [picture.title, picture.note ?? ""].join(" ");
    fill(this.numbers, ...(this.tabulated.checked ? this.table() : []));
    const columns = [...picture.lines.map((line) => line.y), ...(picture.bands ?? []).flat()];
    const data = [picture.x, ...columns];
    const layout = JSON.stringify([
      data.length,
      picture.lines.map((line) => line.label),
      picture.dates,
      picture.xLabel,
      this.logarithmic.checked,
      style("--text"),
    ]);
    if (layout === this.layout) return this.plot?.setData(data as uPlot.AlignedData);
    this.layout = layout;
    this.plot?.destroy();
    this.plot = new uPlot(this.options(), data as uPlot.AlignedData, this.holder);
  }

  destroy(): void {
    this.observer.disconnect();
    this.plot?.destroy();
    this.plot = undefined;
  }

  private table(): (HTMLElement | false)[] {
    const [header, rows] = numbersOf(this.picture);
    const cells = rows
      .slice(0, MOST_TABLE_ROWS)
      .map(([x, ...rest]) => [
        placeOf(Number(x), this.picture.dates),
        ...header.slice(1).map((_, i) => (typeof rest[i] === "number" ? rounded(rest[i]) : "")),
      ]);
    return [
      table(header, cells),
      rows.length > cells.length && h("p", {}, "The CSV file has the other rows."),
    ];
  }

  private drawing(): string {
    const scale = (name: string, [low, high]: Range, map: (value: number) => number): Scale => ({
      share: (value) => (map(value) - map(low)) / (map(high) - map(low)),
      ticks: this.ticks[name],
    });
    const up = scale("y", this.yRange(), this.logarithmic.checked ? Math.log : Number);
    return svgOf(this.picture, scale("x", this.xRange(), Number), up);
  }

  private label(axis: string, ticks: (number | null)[]): string[] {
    const given = ticks.filter((tick) => tick !== null);
    const labels =
      axis === "x" && this.picture.dates
        ? given.map(dateOf)
        : axis === "y" && this.logarithmic.checked
          ? given.map(rounded)
          : tickLabels(given);
    this.ticks[axis] = given.map((tick, i) => [tick, labels[i]]);
    return ticks.map((tick) => (tick === null ? "" : labels[given.indexOf(tick)]));
  }

  private size(): { width: number; height: number } {
    return { width: Math.max(this.holder.clientWidth, 200), height: this.height };
  }

  private xRange(): Range {
    const { x, dots = [], cells } = this.picture;
    if (cells) return extent(cells.map((cell) => cell.x));
    const range = extent([x, ...dots.map((some) => some.x)]);
    return this.zoom ?? (dots.length > 0 || range[0] === range[1] ? padded(range, 0.02) : range);
  }

  private yRange(): Range {
    const { x, lines, bands = [], dots = [], cells, yRange } = this.picture;
    if (cells) return extent(cells.map((cell) => cell.y));
    const log = this.logarithmic.checked;
    if (yRange && !this.zoom && !log) return yRange;
    const [from, to] = this.zoom ?? [-Infinity, Infinity];
    const shown = (at: ArrayLike<number>, y: ArrayLike<number | null>): Values =>
      Array.from(y, (value, i) =>
        value === null || at[i] < from || at[i] > to ? null : log ? Math.log(value) : value,
      );
    const columns = [...lines.map((line) => line.y), ...bands.flat()];
    const range = padded(
      extent([...columns.map((y) => shown(x, y)), ...dots.map((some) => shown(some.x, some.y))]),
      0.05,
    );
    return log ? [Math.exp(range[0]), Math.exp(range[1])] : range;
  }

  private options(): uPlot.Options {
    const { lines, bands = [], dates, xLabel } = this.picture;
    const grid = { stroke: style("--line"), width: 1 };
    const axis: uPlot.Axis = {
      stroke: style("--faint"),
      grid,
      ticks: grid,
      font: "11px system-ui",
    };
    const value = (_: uPlot, x: number | null): string => (x === null ? "" : rounded(x));
    const edges = EDGES.slice(0, 2 * bands.length);
    return {
      ...this.size(),
      padding: [8, 18, 0, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), "UTC"),
      legend: { show: lines.length > 0 && lines.length <= 8 },
      cursor: { y: false, points: { show: false }, drag: { setScale: false } },
      scales: {
        x: { time: dates ?? false, range: () => this.xRange() },
        y: { distr: this.logarithmic.checked ? 3 : 1, range: () => this.yRange() },
      },
      axes: [
        {
          ...axis,
          size: 28,
          space: dates ? 85 : 60,
          values: (_, ticks) => this.label("x", ticks),
        },
        {
          ...axis,
          size: 58,
          values: (_, ticks) => this.label("y", ticks),
          ...(this.logarithmic.checked && {
            splits: () => logTicks(this.yRange()),
            filter: (_, ticks) => ticks,
          }),
        },
      ],
      series: [
        {
          label: xLabel,
          value: (_, x: number | null) => (x === null ? "" : placeOf(x, dates)),
        },
        ...lines.map((line) => ({
          label: line.label,
          value,
          stroke: colourOf(line.colour),
          fill: line.filled ? `${colourOf(line.colour)}38` : undefined,
          dash: line.dashed ? [5, 4] : undefined,
          width: lines.length > 2 ? 1 : 1.6,
          points: { show: (plot: uPlot) => plot.data[0].length === 1 },
        })),
        ...edges.map((label) => ({
          label,
          value,
          class: "edge",
          stroke: "transparent",
          points: { show: false },
        })),
      ],
      bands: bands.map((_, i) => ({
        series: [lines.length + 2 * i + 2, lines.length + 2 * i + 1],
        fill: `${colourOf(lines[0]?.colour)}30`,
      })),
      hooks: {
        draw: [(plot) => this.decorate(plot)],
        ready: [(plot) => plot.over.addEventListener("dblclick", () => this.zoomTo(plot))],
        setSelect: [
          (plot) => {
            const { left, width } = plot.select;
            if (width > 5)
              this.zoomTo(plot, [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")]);
          },
        ],
      },
    };
  }

  private zoomTo(plot: uPlot, range?: Range): void {
    this.zoom = range;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    plot.setData(plot.data);
  }

  private decorate(plot: uPlot): void {
    const { ctx, bbox } = plot;
    const { dots = [], cells = [], warmup } = this.picture;
    const at = (value: number, scale: string): number => plot.valToPos(value, scale, true);
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    if (warmup) {
      ctx.fillStyle = `${colourOf()}38`;
      ctx.fillRect(bbox.left, bbox.top, at(warmup, "x") - bbox.left, bbox.height);
    }
    ctx.fillStyle = colourOf(0);
    for (const { x, y, strength } of cells) {
      ctx.globalAlpha = strength;
      ctx.fillRect(
        at(x[0], "x"),
        at(y[1], "y"),
        at(x[1], "x") - at(x[0], "x"),
        at(y[0], "y") - at(y[1], "y"),
      );
    }
    const many = dots.reduce((count, some) => count + some.x.length, 0) > 400;
    ctx.globalAlpha = many ? 0.4 : 0.85;
    for (const { x, y, colour } of dots) {
      ctx.fillStyle = colour === undefined ? style("--text") : colourOf(colour);
      for (let i = 0; i < x.length; ++i) {
        if (y[i] === null || (this.logarithmic.checked && Number(y[i]) <= 0)) continue;
        ctx.beginPath();
        ctx.arc(
          at(x[i], "x"),
          at(y[i] ?? NaN, "y"),
          (many ? 1.4 : 2.2) * devicePixelRatio,
          0,
          2 * Math.PI,
        );
        ctx.fill();
      }
    }
    ctx.restore();
  }
}

/** A heading and its charts, hidden while there are none. */
export class Gallery {
  private readonly grid: HTMLElement;
  readonly element: HTMLElement;
  private charts: Chart[] = [];

  constructor(
    heading: string,
    private readonly wide = false,
    ...controls: HTMLElement[]
  ) {
    this.grid = h("div", { className: wide ? "charts wide" : "charts" });
    this.element = h(
      "section",
      { hidden: true },
      h("h2", {}, heading),
      h("div", { className: "row" }, ...controls),
      this.grid,
    );
  }

  show(pictures: Picture[]): void {
    this.element.hidden = pictures.length === 0;
    for (const chart of this.charts.splice(pictures.length)) {
      chart.destroy();
      chart.element.remove();
    }
    for (const picture of pictures.slice(this.charts.length)) {
      this.charts.push(new Chart(picture, this.wide ? 250 : 170));
      this.grid.append(this.charts[this.charts.length - 1].element);
    }
    pictures.forEach((picture, i) => this.charts[i].show(picture));
  }
}
