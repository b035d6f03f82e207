// The draws of a fit: summaries, traces, densities, autocorrelations and pairs.
import { callJob } from "../api";
import { finite, Gallery, padded, type Picture, type Range, type Values } from "../chart";
import { fill, h, Menu, table } from "../dom";
import { autocorrelation, density, kept, moments, pooled, quantile, strideOf } from "../draws";
import { fixed, keysInOrder, naturalOrder, roundedTo } from "../format";
import { type Chain, type JobRecord, type Panel, withLabels } from "../record";
import { runsChains } from "../samplers";
import type { Num, Summary } from "../types";

const PARAMETERS_A_PAGE = 6;
const POINTS = 101;
const LAGS = 40;
const GROUPS_A_PAGE = 25;

export function parameterNames(record: JobRecord): string[] {
  const chain = record.chains.find(Boolean);
  return (
    record.result?.names?.parameters ?? [...(chain?.parameters.keys() ?? [])].sort(naturalOrder)
  );
}

/** A line for each chain, against its iterations. */
export function traces(
  chains: Chain[],
  noun: string,
  of: (chain: Chain) => number[],
): Pick<Picture, "x" | "xLabel" | "lines"> {
  const longest = Math.max(...chains.map((chain) => of(chain).length));
  const stride = strideOf(longest, 600);
  const x = Array.from({ length: Math.ceil(longest / stride) }, (_, i) => i * stride + 1);
  const lines = chains.map((chain, i) => {
    const values = of(chain);
    return {
      label: `${noun} ${i + 1}`,
      colour: i,
      y: finite(x.map((iteration) => values[iteration - 1])),
    };
  });
  return { x, xLabel: "iteration", lines };
}

function summaryCells(s: Summary): (string | HTMLElement)[] {
  const flagged = (text: string, bad: boolean): HTMLElement =>
    h("span", { className: bad ? "bad" : "" }, text);
  return [
    ...[s.mean, s.sd, s.lower_95, s.median, s.upper_95].map((value) => roundedTo(value, s.sd)),
    flagged(fixed(s.r_hat, 3), Number(s.r_hat) >= 1.01),
    ...[s.ess_bulk, s.ess_tail].map((ess) => flagged(fixed(ess, 0), Number(ess) < 100)),
  ];
}

const HEADER = ["mean", "sd", "2.5%", "50%", "97.5%", "R-hat", "ESS bulk", "ESS tail"];

function runningSummary(sorted: Float64Array): Summary {
  return {
    ...moments(sorted),
    lower_95: quantile(sorted, 0.025),
    median: quantile(sorted, 0.5),
    upper_95: quantile(sorted, 0.975),
  };
}

/** Reflects what smoothing has spilled over either end of the prior's support. */
function withinSupport(y: number[], prior: Values = []): number[] {
  const first = prior.findIndex((height) => height !== 0);
  const last = prior.length - 1 - [...prior].reverse().findIndex((height) => height !== 0);
  // A prior that fades to nothing has no edge.
  const low = Number(prior[first]) > 1e-100 ? first : 0;
  const high = Number(prior[last]) > 1e-100 ? last : y.length - 1;
  return y.map((own, i) =>
    i < low || i > high ? 0 : own + (y[2 * low - 1 - i] ?? 0) + (y[2 * high + 1 - i] ?? 0),
  );
}

export class FitPanel implements Panel {
  private readonly menu: Menu;
  private readonly groups: Menu;
  private readonly notice = h("p", { className: "warning", role: "status" });
  private readonly summary = h("div");
  private readonly effects = h("div");
  private readonly parameters: Gallery;
  private readonly pairs = new Gallery("Pairs");
  private readonly checks = new Gallery("Convergence");
  readonly elements: HTMLElement[];
  private readonly priors = new Map<string, { range: Range; y?: Values }>();

  constructor(
    private readonly id: string,
    private readonly redraw: () => void,
  ) {
    this.menu = new Menu("Parameters shown", redraw);
    this.parameters = new Gallery("Parameters", false, this.menu.element);
    this.groups = new Menu("Effects shown", redraw);
    this.elements = [
      this.notice,
      this.summary,
      this.parameters.element,
      this.pairs.element,
      this.checks.element,
      h("p", {}, this.groups.element),
      this.effects,
    ];
  }

  show(record: JobRecord): void {
    const chains = record.chains.filter(Boolean);
    const all = parameterNames(record);
    const names = chains.length > 0 ? this.menu.page(all, PARAMETERS_A_PAGE) : [];
    const draws = new Map(names.map((name) => [name, pooled(chains, name)]));
    const tuning =
      chains.length > 0 && chains.every((chain) => chain.logLikelihoods.length === chain.warmup);
    const cutShort = record.ended && !record.result;
    const notice = tuning
      ? `${record.ended ? "This fit stopped in warm-up, so it has no posterior" : "The chains are warming up, so there is no posterior yet"}. Their traces show only the tuning.`
      : cutShort &&
        chains.length > 0 &&
        "This fit did not end. These are its draws so far, which may not have converged.";
    fill(this.notice, notice);
    this.notice.hidden = !notice;
    const rows = (record.result ? all : tuning ? [] : names).map((name) => {
      const summary =
        record.result?.parameters?.[name] ?? runningSummary(draws.get(name) ?? new Float64Array());
      return [withLabels(record, name), ...summaryCells(summary)];
    });
    const derived = (record.result?.names?.derived ?? []).map((name) => [
      withLabels(record, name),
      ...summaryCells(record.result?.derived?.[name] ?? {}),
    ]);
    fill(
      this.summary,
      rows.length > 0 && h("div", { className: "scroll" }, table(["parameter", ...HEADER], rows)),
      derived.length > 0 &&
        h("div", { className: "scroll" }, table(["derived", ...HEADER], derived)),
    );

    const markov = runsChains(record.spec.method);
    this.parameters.show(
      [...draws].flatMap(([name, sorted]) => {
        if (tuning)
          return [{ ...this.trace(chains, name, sorted), title: withLabels(record, name) }];
        const posterior = this.posterior(name, sorted);
        const pictures = markov
          ? [this.trace(chains, name, sorted), posterior, this.correlogram(chains, name)]
          : [posterior];
        return pictures.map((picture) => ({ ...picture, title: withLabels(record, name) }));
      }),
    );
    this.pairs.show(
      (tuning ? [] : names).flatMap((x, i) =>
        names.slice(i + 1).map((y) => this.pair(chains, x, y)),
      ),
    );
    this.checks.show(this.convergence(record));
    this.showEffects(record);
  }

  private trace(chains: Chain[], name: string, sorted: Float64Array): Picture {
    const warmup = Math.max(...chains.map((chain) => chain.warmup));
    return {
      ...traces(chains, "chain", (chain) => chain.parameters.get(name) ?? []),
      title: name,
      note: `${fixed(Math.max(...chains.map((chain) => chain.logLikelihoods.length)), 0)} iterations; warm-up shaded`,
      warmup,
      yRange: padded([sorted[0], sorted[sorted.length - 1]], 0.1),
    };
  }

  // The range moves only when the draws call for it, since each move asks the server for the prior.
  private posterior(name: string, sorted: Float64Array): Picture {
    const wanted = padded([quantile(sorted, 0.002), quantile(sorted, 0.998)], 0.25);
    let prior = this.priors.get(name);
    if (
      !prior ||
      wanted.some(
        (end, i) => Math.abs(end - (prior?.range[i] ?? 0)) > 0.12 * (wanted[1] - wanted[0]),
      )
    ) {
      const asked: { range: Range; y?: Values } = (prior = { range: wanted });
      this.priors.set(name, asked);
      const query = new URLSearchParams({
        parameter: name,
        from: String(wanted[0]),
        to: String(wanted[1]),
      });
      callJob<{ densities?: Num[] }>("GET", this.id, `/prior?${query}`).then(
        ({ densities }) => {
          asked.y = densities && finite(densities);
          this.redraw();
        },
        () => undefined,
      );
    }
    const [low, high] = prior.range;
    const y = withinSupport(density(sorted, prior.range, POINTS), prior.y);
    return {
      title: name,
      note: "posterior over prior",
      xLabel: "value",
      x: y.map((_, i) => low + ((high - low) * i) / (POINTS - 1)),
      lines: [
        { label: "posterior", y, colour: 0, filled: true },
        { label: "prior", y: prior.y ?? y.map(() => null), dashed: true },
      ],
      yRange: [0, 1.15 * Math.max(...y) || 1],
    };
  }

  private correlogram(chains: Chain[], name: string): Picture {
    return {
      title: name,
      note: "autocorrelation",
      xLabel: "lag",
      x: Array.from({ length: LAGS + 1 }, (_, lag) => lag),
      lines: chains.slice(0, 8).map((chain, i) => ({
        label: `chain ${i + 1}`,
        colour: i,
        y: autocorrelation(chain, name, LAGS),
      })),
      yRange: [-0.2, 1.02],
    };
  }

  private pair(chains: Chain[], x: string, y: string): Picture {
    const most = 1500 / chains.length;
    const dots = chains.map((chain, colour) => ({
      x: kept(chain, x, most),
      y: kept(chain, y, most),
      label: `chain ${colour + 1}`,
      colour,
    }));
    return { title: y, note: `against ${x}`, xLabel: x, x: [], lines: [], dots };
  }

  private convergence({ convergence }: JobRecord): Picture[] {
    if (convergence.length < 2) return [];
    const x = convergence.map((check) => check.iterations);
    const titles = {
      r_hat: "R-hat",
      ess: "Effective sample size",
      acceptance_rate: "Acceptance rate",
    };
    return (["r_hat", "ess", "acceptance_rate"] as const).map((key) => ({
      title: titles[key],
      note: key === "acceptance_rate" ? "" : "of the worst parameter",
      xLabel: "iteration",
      x,
      lines: [
        { label: "value", colour: 0, y: finite(convergence.map((check) => check[key] ?? NaN)) },
        ...(key === "r_hat" ? [{ label: "limit", dashed: true, y: x.map(() => 1.01) }] : []),
      ],
      yRange: key === "acceptance_rate" ? [0, 1] : undefined,
    }));
  }

  private showEffects({ result }: JobRecord): void {
    const effects = keysInOrder(result?.effects, result?.names?.effects);
    const labels = this.groups.page(
      keysInOrder(result?.effects?.[effects[0]]?.groups, result?.names?.groups),
      GROUPS_A_PAGE,
    );
    const tables = effects.flatMap((name) => {
      const rows = labels.map((label) => [
        label,
        ...summaryCells(result?.effects?.[name]?.groups?.[label] ?? {}),
      ]);
      return [
        h("h2", {}, `Effect ${name}`),
        table([result?.names?.group_column ?? "group", ...HEADER], rows),
      ];
    });
    fill(this.effects, ...tables);
  }
}
