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
  predict: "predicted, over the posterior",
  simulate: "simulated",
};

// A date with no zone is drawn as it is written.
const seconds = (date: string): number =>
  Date.parse(`${date.replace(/Z$|(?<=T.*)[+-]\d\d:\d\d$/, "")}${date.includes("T") ? "Z" : ""}`) /
  1000;

/** The rows of one group, thinned if they are too many to draw. */
class Slice {
  private readonly all: number[] = [];
  private readonly stride: number;
  private readonly rows: number[];
  readonly x: number[];

  constructor(columns: Result, group: string | undefined) {
    columns.times?.forEach((_, row) => columns.groups?.[row] === group && this.all.push(row));
    this.stride = strideOf(this.all.length, MOST_POINTS);
    this.rows = this.all.filter((_, i) => i % this.stride === 0);
    this.x = this.rows.map((row) =>
      columns.dates ? seconds(columns.dates[row]) : Number(columns.times?.[row]),
    );
  }

  of(column: Num[] = []): Values {
    return finite(this.rows.map((row) => column[row] ?? NaN));
  }

  /** The least of each stretch, so that thinning hides no outlier. */
  least(column: Num[]): Values {
    const stretch = (i: number): number[] => this.all.slice(i * this.stride, (i + 1) * this.stride);
    return finite(this.rows.map((_, i) => Math.min(...stretch(i).map((row) => +column[row]))));
  }
}

// Whether the two are of a size, as when a state is what the data measures.
function alike(a: Values, b: ArrayLike<number | null>): boolean {
  const [[low, high], [otherLow, otherHigh]] = [extent([a]), extent([b])];
  return (
    Math.min(high, otherHigh) - Math.max(low, otherLow) >
    0.25 * (Math.max(high, otherHigh) - Math.min(low, otherLow))
  );
}

export class RowsPanel implements Panel {
  private readonly groups: Menu;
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
    this.pages = new Menu("Shown", redraw);
    this.overlay = new Menu("Data over the states", redraw);
    this.bands = new Gallery(
      "States and data",
      true,
      this.groups.element,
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
    const [slice, given] = [new Slice(rows, group), new Slice(data, group)];
    const base = {
      xLabel: rows.names?.time_column ?? data.names?.time_column ?? "t",
      dates: rows.dates !== undefined,
      x: slice.x,
    };
    const band = (title: string, note: string, s: RowSummary = {}, colour = 0): Picture => ({
      ...base,
      title: withLabels(record, title),
      note: s.lower_95 ? `${note}; 50% and 95% bands` : note,
      lines:
        s.values || s.mean
          ? [{ label: s.values ? "value" : "median", colour, y: slice.of(s.values ?? s.median) }]
          : [],
      bands: s.lower_95 && [
        [slice.of(s.lower_95), slice.of(s.upper_95)],
        [slice.of(s.lower_50), slice.of(s.upper_50)],
      ],
    });
    const dotsOf = (column: string): Dots => ({
      x: given.x,
      y: given.of(data.observations?.[column]?.values),
    });

    const columns = keysInOrder({ ...data.observations, ...rows.observations });
    const states = keysInOrder(rows.states, rows.names?.states);
    const shown = new Set(this.pages.page([...states, ...columns], A_PAGE));
    const overlays =
      states.length > 0 && data.observations ? ["where the scale fits", "none", ...columns] : [];
    const overlay = this.overlay.offer(overlays);
    const note =
      rows.state_kind === "most_probable" ? "most probable path" : (KINDS[this.kind] ?? "");
    const statePictures = states
      .filter((name) => shown.has(name))
      .map((name) => {
        const picture = band(name, note, rows.states?.[name]);
        const fits =
          overlay === 0 &&
          columns.length === 1 &&
          alike(picture.bands?.[0].flat() ?? picture.lines[0].y, dotsOf(columns[0]).y);
        const column = overlay >= 2 ? overlays[overlay] : fits ? columns[0] : undefined;
        return column === undefined
          ? picture
          : { ...picture, note: `${picture.note}; dots are ${column}`, dots: [dotsOf(column)] };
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
        return { ...band(name, about, summary, 1), dots: [dotsOf(name)] };
      });
    this.bands.show([...statePictures, ...dataPictures]);

    const line = (title: string, column: Num[] | undefined): Picture[] =>
      column
        ? [{ ...base, title, lines: [{ label: "value", colour: 2, y: slice.least(column) }] }]
        : [];
    this.diagnostics.show([
      ...line("Effective sample size", rows.ess),
      ...line("Log-likelihood increment", rows.log_likelihood_increments),
      ...columns
        .filter((name) => shown.has(name) && rows.observations?.[name]?.pit)
        .map((name): Picture => ({
          ...base,
          title: `PIT of ${withLabels(record, name)}`,
          note: "evenly scattered under a right model",
          lines: [],
          dots: [{ x: slice.x, y: slice.of(rows.observations?.[name]?.pit), colour: 2 }],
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
