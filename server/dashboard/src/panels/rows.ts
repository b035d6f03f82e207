// Whatever a job has for each row: bands over the data, and the filter's diagnostics.
import { extent, finite, Gallery, type Dots, type Picture, type Values } from "../chart";
import { Menu } from "../dom";
import { strideOf } from "../draws";
import { keysInOrder } from "../format";
import { type JobRecord, type Panel, withLabels } from "../record";
import type { ByName, Num, Result, RowSummary } from "../types";

const A_PAGE = 6;
const MOST_POINTS = 4000;

const KINDS: ByName<string> = {
  filter: "given the data up to each row",
  smooth: "given the later rows too",
  fit: "given all the data, over the posterior",
  maximize: "at the estimate",
  forecast: "forecast",
  backtest: "forecast",
  predict: "predicted, over the posterior",
  simulate: "simulated",
};

// A date with no zone is drawn as it is written.
const seconds = (date: string): number =>
  Date.parse(`${date.replace(/Z$|(?<=T.*)[+-]\d\d:\d\d$/, "")}${date.includes("T") ? "Z" : ""}`) /
  1000;

/** The rows of one group, and of a backtest those of one horizon. */
class Slice {
  private readonly all: number[] = [];

  constructor(
    private readonly columns: Result,
    group: string | undefined,
    horizon?: number,
  ) {
    columns.times?.forEach((_, row) => {
      if (
        columns.groups?.[row] === group &&
        (horizon === undefined || columns.horizons?.[row] === horizon)
      )
        this.all.push(row);
    });
  }

  /** Of too many rows to draw, it keeps those at which `by` is least and most in each stretch. */
  thinned(by: Num[] = []): { x: number[]; of: (column?: Num[]) => Values } {
    const stride = strideOf(this.all.length, MOST_POINTS / 2);
    const kept: number[] = [];
    for (let i = 0; i < this.all.length; i += stride) {
      const stretch = this.all.slice(i, i + stride);
      const extreme = (sign: number): number =>
        stretch.reduce((best, row) =>
          sign * +by[row] > sign * +by[best] || Number.isNaN(+by[best]) ? row : best,
        );
      kept.push(...new Set([extreme(-1), extreme(1)].sort((a, b) => a - b)));
    }
    const { dates, times } = this.columns;
    return {
      x: kept.map((row) => (dates ? seconds(dates[row]) : Number(times?.[row]))),
      of: (column = []) => finite(kept.map((row) => column[row] ?? NaN)),
    };
  }

  dots(label: string, column?: Num[], colour?: number): Dots {
    const { x, of } = this.thinned(column);
    return { label, x, y: of(column), colour };
  }
}

/** Whether it is only ever 0 or 1, so that its mean is a probability. */
const isIndicator = ({ mean = [], sd = [] }: RowSummary): boolean =>
  mean.some((p) => +p > 0 && +p < 1) &&
  mean.every((p, row) => Math.abs((+sd[row]) ** 2 - +p * (1 - +p)) < 0.01 * +p * (1 - +p) + 1e-9);

function summaryPicture(
  slice: Slice,
  s: RowSummary,
  note: string,
  colour: number,
): Pick<Picture, "x" | "note" | "lines" | "bands" | "yRange"> {
  const { x, of } = slice.thinned(s.values ?? s.mean);
  if (s.values) return { x, note, lines: [{ label: "value", colour, y: of(s.values) }] };
  if (!s.mean) return { x, note, lines: [] };
  if (isIndicator(s))
    return {
      x,
      note: `${note}; the probability of 1`,
      lines: [{ label: "probability", colour, filled: true, y: of(s.mean) }],
      yRange: [-0.03, 1.03],
    };
  return {
    x,
    note: `${note}; 50% and 95% bands`,
    lines: [
      { label: "median", colour, y: of(s.median) },
      { label: "mean", colour, dashed: true, y: of(s.mean) },
    ],
    bands: [
      [of(s.lower_95), of(s.upper_95)],
      [of(s.lower_50), of(s.upper_50)],
    ],
  };
}

export class RowsPanel implements Panel {
  private readonly groups: Menu;
  private readonly horizons: Menu;
  private readonly pages: Menu;
  private readonly overlay: Menu;
  private readonly bands: Gallery;
  private readonly diagnostics = new Gallery("Diagnostics by row", true);
  private readonly learning = new Gallery("Given the rows so far");
  readonly elements: HTMLElement[];

  constructor(
    private readonly kind: string,
    redraw: () => void,
  ) {
    this.groups = new Menu("Group", redraw);
    this.horizons = new Menu("Rows ahead", redraw);
    this.pages = new Menu("Shown", redraw);
    this.overlay = new Menu("Data over the states", redraw);
    this.bands = new Gallery(
      "States and data",
      true,
      this.groups.element,
      this.horizons.element,
      this.pages.element,
      this.overlay.element,
    );
    this.elements = [this.learning.element, this.bands.element, this.diagnostics.element];
  }

  show(record: JobRecord): void {
    const rows = record.result?.times ? record.result : record.rows;
    const data = record.data ?? {};
    if (!rows.times)
      return [this.bands, this.diagnostics, this.learning].forEach((gallery) => gallery.show([]));
    const labels = [...new Set(rows.groups)];
    const group = labels.at(this.groups.offer(labels));
    const horizons = this.kind === "backtest" ? [...new Set(rows.horizons)] : [];
    const horizon = horizons.at(this.horizons.offer(horizons.map(String)));
    const [slice, given] = [new Slice(rows, group, horizon), new Slice(data, group)];
    const base = {
      xLabel: rows.names?.time_column ?? data.names?.time_column ?? "t",
      dates: rows.dates !== undefined,
      subject: group,
    };
    const band = (title: string, note: string, s: RowSummary = {}, colour = 0): Picture => ({
      ...base,
      title: withLabels(record, title),
      ...summaryPicture(slice, s, note, colour),
    });
    const dotsOf = (column: string): Dots[] => {
      const observed = rows.observations?.[column]?.observed;
      const known = given.dots(
        record.dataThinned ? "some of the data" : "data",
        data.observations?.[column]?.values,
      );
      if (!observed || this.kind === "backtest") return [known];
      return this.kind === "forecast"
        ? [known, slice.dots("held out", observed, 6)]
        : [slice.dots("data", observed)];
    };

    const columns = keysInOrder({ ...data.observations, ...rows.observations });
    const states = keysInOrder(rows.states, rows.names?.states);
    const shown = new Set(this.pages.page([...states, ...columns], A_PAGE));
    const overlays = states.length > 0 && data.observations ? ["none", ...columns] : [];
    const overlay = columns[this.overlay.offer(overlays) - 1] as string | undefined;
    const note =
      rows.state_kind === "most_probable" ? "most probable path" : (KINDS[this.kind] ?? "");
    const statePictures = states
      .filter((name) => shown.has(name))
      .map((name) => {
        const picture = band(name, note, rows.states?.[name]);
        return overlay === undefined
          ? picture
          : {
              ...picture,
              note: `${picture.note}; dots are ${overlay}`,
              dots: dotsOf(overlay),
              yRange: undefined,
            };
      });
    const dataPictures = columns
      .filter((name) => shown.has(name))
      .map((name) => {
        const summary = rows.observations?.[name];
        const about = !summary
          ? "the data"
          : this.kind === "filter"
            ? "predicted from the rows before"
            : note;
        const partial =
          record.dataThinned && !summary?.observed ? "; only evenly spaced rows of the data" : "";
        return { ...band(name, about + partial, summary, 1), dots: dotsOf(name) };
      });
    this.bands.show([...statePictures, ...dataPictures]);

    const line = (title: string, column: Num[] | undefined): Picture[] => {
      const { x, of } = slice.thinned(column);
      return column
        ? [{ ...base, title, x, lines: [{ label: "value", colour: 2, y: of(column) }] }]
        : [];
    };
    this.diagnostics.show([
      ...line("Effective sample size", rows.ess),
      ...line("Log-likelihood increment", rows.log_likelihood_increments),
      ...columns
        .filter((name) => shown.has(name) && rows.observations?.[name]?.pit)
        .map((name): Picture => ({
          ...base,
          title: `PIT of ${withLabels(record, name)}`,
          note: rows.state_kind === "smoothed" ? "" : "evenly scattered under a right model",
          x: [],
          lines: [],
          dots: [slice.dots("PIT", rows.observations?.[name]?.pit, 2)],
          yRange: [-0.03, 1.03],
        })),
    ]);

    const running = keysInOrder(rows.running_parameters, rows.names?.parameters).slice(
      0,
      2 * A_PAGE,
    );
    this.learning.show([
      ...running.map((name) => {
        const picture = band(name, "posterior", rows.running_parameters?.[name]);
        // The first rows are all prior.
        return {
          ...picture,
          yRange: extent(
            (picture.bands?.[0] ?? []).map((edge) => edge.slice(Math.floor(edge.length / 10))),
          ),
        };
      }),
      ...line("Log evidence", rows.running_log_evidence),
    ]);
  }
}
