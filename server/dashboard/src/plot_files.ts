// A plot away from the page: its numbers, and a drawing that stands by itself.
import type { Picture, Range } from "./chart";
import { csvFile, csvText } from "./download";
import { dateOf } from "./format";

export const EDGES = ["2.5%", "97.5%", "25%", "75%"];

type Cell = number | null | undefined;

/** The header and the rows. Dots and cells follow the rows of the lines, in columns of their own. */
export function numbersOf({
  title,
  xLabel,
  x,
  lines,
  bands = [],
  dots = [],
  cells = [],
}: Picture): [string[], Cell[][]] {
  const columns = [...lines.map((line) => line.y), ...bands.flat()];
  const header = [xLabel, ...lines.map((line) => line.label), ...EDGES.slice(0, 2 * bands.length)];
  let rows: Cell[][] =
    columns.length > 0 ? x.map((at, i) => [at, ...columns.map((column) => column[i])]) : [];
  for (const some of dots.filter(({ x }) => x.length > 0)) {
    const gap = new Array<Cell>(header.length - 1).fill(null);
    header.push(some.label ?? title);
    rows = rows.concat(Array.from(some.x, (at, i) => [at, ...gap, some.y[i]]));
  }
  if (cells.length === 0) return [header, rows];
  const middle = ([low, high]: Range): number => (low + high) / 2;
  return [
    [xLabel, title, "log-likelihood"],
    cells.map((cell) => [middle(cell.x), middle(cell.y), cell.value]),
  ];
}

export function csvOf(picture: Picture): Blob {
  const [header, rows] = numbersOf(picture);
  const line = ([x, ...rest]: Cell[]): string =>
    `${[picture.dates ? dateOf(Number(x)) : x, ...header.slice(1).map((_, i) => rest[i])].join()}\n`;
  return csvFile([`${header.map(csvText).join()}\n`, ...rows.map(line)]);
}

/** An axis as it is on the page. `share` goes from 0 at its start to 1 at its end. */
export interface Scale {
  share(value: number): number;
  ticks: [number, string][];
}

const [WIDTH, HEIGHT] = [800, 440];
const AREA = { x: 72, y: 56, width: 704, height: 304 };
// Paper is white, whatever the page is.
const COLOURS = [
  "#2a74c0",
  "#d9730d",
  "#1b9368",
  "#b94fa3",
  "#8a6d1d",
  "#5a5fd6",
  "#d1453b",
  "#4d8a99",
];
const [INK, GREY] = ["#1c2430", "#5b6675"];

function shape(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: (Node | string)[]
): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) element.append(child);
  return element;
}

export function svgOf(picture: Picture, across: Scale, up: Scale): string {
  const { title, note = "", xLabel, x, lines, bands = [], dots = [], cells = [], warmup } = picture;
  const left = (value: number): number => +(AREA.width * across.share(value)).toFixed(2);
  const top = (value: Cell): number => +(AREA.height * (1 - up.share(value ?? NaN))).toFixed(2);
  const colour = (place: number | undefined, otherwise: string): string =>
    place === undefined ? otherwise : COLOURS[place % 8];
  const points = (y: Cell[]): string[] =>
    x.map((at, i) => (Number.isFinite(top(y[i])) ? `${left(at)},${top(y[i])}` : ""));
  const text = (words: string, x: number, y: number, anchor = "start", size = 12): SVGElement =>
    shape(
      "text",
      { x, y, "text-anchor": anchor, "font-size": size, fill: size > 12 ? INK : GREY },
      words,
    );

  // An inner drawing clips what lies beyond the axes.
  const area = shape("svg", AREA);
  const add = (tag: string, attributes: Record<string, string | number>): void =>
    area.append(shape(tag, attributes));
  const rules = [
    ...across.ticks.map(([at]) => `M${left(at)},0V${AREA.height}`),
    ...up.ticks.map(([at]) => `M0,${top(at)}H${AREA.width}`),
  ];
  add("path", { d: rules.join(""), stroke: "#dde2e9" });
  if (warmup)
    add("rect", {
      width: Math.max(left(warmup), 0),
      height: AREA.height,
      fill: GREY,
      opacity: 0.2,
    });
  for (const cell of cells) {
    const corners = `M${left(cell.x[0])},${top(cell.y[0])}H${left(cell.x[1])}V${top(cell.y[1])}H${left(cell.x[0])}`;
    add("path", { d: corners, fill: COLOURS[0], opacity: cell.strength });
  }
  for (const [lower, upper] of bands)
    add("polygon", {
      points: [...points(lower), ...points(upper).reverse()].join(" "),
      fill: colour(lines[0]?.colour, GREY),
      opacity: 0.2,
    });
  for (const line of lines) {
    const d = points(line.y)
      .map((point, i, all) => point && `${all[i - 1] ? "L" : "M"}${point}`)
      .join("");
    add("path", {
      d,
      fill: "none",
      stroke: colour(line.colour, GREY),
      "stroke-width": 1.5,
      "stroke-dasharray": line.dashed ? "5 4" : "none",
    });
  }
  for (const some of dots) {
    const d = Array.from(some.x, (at, i) =>
      Number.isFinite(top(some.y[i])) ? `M${left(at)},${top(some.y[i])}h0` : "",
    ).join("");
    add("path", {
      d,
      stroke: colour(some.colour, INK),
      "stroke-width": some.x.length > 400 ? 2.5 : 4.5,
      "stroke-linecap": "round",
      opacity: 0.7,
    });
  }

  const keys = [
    ...lines
      .slice(0, 8)
      .map((line) => [line.dashed ? "╌" : "━", line.label, colour(line.colour, GREY)]),
    ...dots.flatMap((some) =>
      some.label && some.x.length > 0 ? [["●", some.label, colour(some.colour, INK)]] : [],
    ),
  ];
  const legend = text("", AREA.x, HEIGHT - 14);
  for (const [mark, label, fill] of keys)
    legend.append(shape("tspan", { fill }, mark), ` ${label}\u2003`);
  const bottom = AREA.y + AREA.height;
  const whole = shape(
    "svg",
    {
      width: WIDTH,
      height: HEIGHT,
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      "font-family": "sans-serif",
    },
    shape("rect", { width: WIDTH, height: HEIGHT, fill: "white" }),
    text(title, AREA.x, 24, "start", 16),
    text(note, AREA.x, 44),
    area,
    shape("rect", { ...AREA, fill: "none", stroke: GREY }),
    ...across.ticks.map(([at, label]) => text(label, AREA.x + left(at), bottom + 18, "middle")),
    ...up.ticks.map(([at, label]) => text(label, AREA.x - 8, AREA.y + top(at) + 4, "end")),
    text(xLabel, AREA.x + AREA.width / 2, bottom + 40, "middle"),
    legend,
  );
  return new XMLSerializer().serializeToString(whole);
}

export async function pngOf(svg: string): Promise<Blob> {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  await image.decode();
  const canvas = new OffscreenCanvas(2 * WIDTH, 2 * HEIGHT);
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob();
}
