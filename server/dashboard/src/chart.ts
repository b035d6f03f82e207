// One plot, described by what it shows, and a grid of them that redraws in place.
import uPlot from "uplot";

import { fill, h } from "./dom";
import { rounded, tickLabels } from "./format";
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
  x: ArrayLike<number>;
  y: ArrayLike<number | null>;
  colour?: number;
}

export interface Picture {
  title: string;
  note?: string;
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
  cells?: { x: Range; y: Range; strength: number }[];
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

const style = (name: string): string =>
  getComputedStyle(document.body).getPropertyValue(name).trim();
const colourOf = (place?: number): string =>
  place === undefined ? style("--faint") : style("--series").split(/\s+/)[place % 8];

const dateOf = (seconds: number): string =>
  new Date(1000 * seconds).toISOString().replace(/T00:00:00.*|:\d\d\..*/, "");

class Chart {
  private readonly caption = h("figcaption");
  private readonly holder = h("div", { role: "img" });
  readonly element = h("figure", {}, this.caption, this.holder);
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
  }

  show(picture: Picture): void {
    this.picture = picture;
    fill(this.caption, picture.title, picture.note && h("span", {}, picture.note));
    this.holder.ariaLabel = [picture.title, picture.note ?? ""].join(" ");
    const data = [
      picture.x,
      ...picture.lines.map((line) => line.y),
      ...(picture.bands ?? []).flat(),
    ];
    const layout = JSON.stringify([
      data.length,
      picture.lines.map((line) => line.label),
      picture.dates,
      picture.xLabel,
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
    const { lines, bands = [], dots = [], cells, yRange } = this.picture;
    if (cells) return extent(cells.map((cell) => cell.y));
    return (
      yRange ??
      padded(
        extent([...lines.map((line) => line.y), ...bands.flat(), ...dots.map((some) => some.y)]),
        0.05,
      )
    );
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
    // Years and the like take no comma.
    const plain = (x: number): string => rounded(x).replace(/^(\d),(\d{3})$/, "$1$2");
    const edges = ["2.5%", "97.5%", "25%", "75%"].slice(0, 2 * bands.length);
    return {
      ...this.size(),
      padding: [8, 18, 0, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), "UTC"),
      legend: { show: lines.length > 0 && lines.length <= 8 },
      cursor: { y: false, points: { show: false }, drag: { setScale: false } },
      scales: {
        x: { time: dates ?? false, range: () => this.xRange() },
        y: { range: () => this.yRange() },
      },
      axes: [
        {
          ...axis,
          size: 28,
          space: dates ? 85 : 60,
          values: (_, ticks) => (dates ? ticks.map(dateOf) : tickLabels(ticks)),
        },
        { ...axis, size: 58, values: (_, ticks) => tickLabels(ticks) },
      ],
      series: [
        {
          label: xLabel,
          value: (_, x: number | null) => (x === null ? "" : dates ? dateOf(x) : plain(x)),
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
