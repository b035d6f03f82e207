// How predictions met the data: scores, and the PITs of each column.
import { finite, Gallery, type Picture } from "../chart";
import { fill, h, table } from "../dom";
import { fixed, keysInOrder, rounded } from "../format";
import { type JobRecord, type Panel, withLabels } from "../record";
import type { Num, Scores } from "../types";

const MOST_COLUMNS = 6;
const BINS = 10;

const percent = (share: Num | undefined): string => `${fixed(100 * Number(share), 0)}%`;

function byHorizon(title: string, scores: Scores[]): Picture[] {
  const base = { title, xLabel: "rows ahead", x: scores.map(({ horizon = 0 }) => horizon) };
  const of = (key: keyof Scores, scale = 1) =>
    finite(scores.map((each) => scale * Number(each[key])));
  const level = (value: number) => ({
    label: `${value}% wanted`,
    dashed: true,
    y: base.x.map(() => value),
  });
  return [
    {
      ...base,
      note: "lower is better",
      lines: [
        { label: "CRPS", colour: 0, y: of("crps") },
        { label: "WIS", colour: 1, y: of("wis") },
      ],
    },
    {
      ...base,
      note: "coverage, %",
      lines: [
        { label: "50%", colour: 0, y: of("coverage_50", 100) },
        { label: "95%", colour: 1, y: of("coverage_95", 100) },
        level(50),
        level(95),
      ],
      yRange: [0, 104],
    },
  ];
}

function histogram(title: string, pits: number[]): Picture {
  const counts = new Array<number>(BINS).fill(0);
  for (const pit of pits) ++counts[Math.min(Math.floor(pit * BINS), BINS - 1)];
  const x = counts.flatMap((_, bin) => [bin / BINS, (bin + 1) / BINS]);
  return {
    title,
    note: "PITs; about flat for right forecasts",
    xLabel: "PIT",
    x,
    lines: [
      { label: "rows", colour: 0, filled: true, y: counts.flatMap((count) => [count, count]) },
      { label: "even", dashed: true, y: x.map(() => pits.length / BINS) },
    ],
    yRange: [0, 1.1 * Math.max(...counts)],
  };
}

export class ChecksPanel implements Panel {
  private readonly scores = h("div");
  private readonly gallery = new Gallery("Checks");
  readonly elements = [this.scores, this.gallery.element];

  show(record: JobRecord): void {
    const { scores = {}, observations, state_kind } = record.result ?? {};
    const rows = keysInOrder(scores).flatMap((name) => {
      const whole = scores[name] ?? {};
      return [...(whole.by_horizon ?? []), whole].map((each) => [
        withLabels(record, name),
        String(each.horizon ?? "all"),
        fixed(each.count, 0),
        ...[each.crps, each.wis, each.log_score].map(rounded),
        ...[each.coverage_50, each.coverage_95].map(percent),
      ]);
    });
    fill(
      this.scores,
      rows.length > 0 &&
        table(["column", "horizon", "rows", "CRPS", "WIS", "log score", "in 50%", "in 95%"], rows),
      rows.length > 0 &&
        h(
          "p",
          { className: "faint" },
          "Lower scores are better. The last two are the shares within the intervals.",
        ),
    );
    const pictures = keysInOrder(observations)
      .slice(0, MOST_COLUMNS)
      .flatMap((name) => {
        const pits = (observations?.[name]?.pit ?? []).map(Number).filter(Number.isFinite);
        const [title, horizons] = [withLabels(record, name), scores[name]?.by_horizon ?? []];
        const seen =
          state_kind === "smoothed"
            ? { note: "PITs; they gather near 0.5, as the states have seen the data" }
            : {};
        return [
          ...(horizons.length > 1 ? byHorizon(title, horizons) : []),
          ...(pits.length > 0 ? [{ ...histogram(title, pits), ...seen }] : []),
        ];
      });
    this.gallery.show(pictures);
  }
}
