// A maximisation: its estimates, the path of each start, and its profiles.
import { finite, Gallery, type Picture } from "../chart";
import { fill, h, Menu, table } from "../dom";
import { keysInOrder, rounded, roundedTo } from "../format";
import { type JobRecord, type Panel, withLabels } from "../record";
import type { Profile } from "../types";
import { parameterNames, traces } from "./fit";

function profilePicture(name: string, profile: Profile): Picture {
  const [x, y] = [profile.values.map(Number), finite(profile.log_likelihood)];
  const cut = Math.max(...profile.log_likelihood.map(Number)) - Number(profile.cutoff ?? 1.92);
  return {
    title: name,
    note: `95% interval from ${profile.lower_95 === undefined ? "below these values" : rounded(profile.lower_95)} to ${profile.upper_95 === undefined ? "above these values" : rounded(profile.upper_95)}`,
    xLabel: "value",
    x,
    lines: [
      { label: "log-likelihood", colour: 0, y },
      { label: "95% level", dashed: true, y: x.map(() => cut) },
    ],
    dots: [{ label: "points", x, y, colour: 0 }],
  };
}

export class MaximumPanel implements Panel {
  private readonly summary = h("div");
  private readonly menu: Menu;
  private readonly paths: Gallery;
  private readonly profiles = new Gallery("Profile likelihoods");
  readonly elements: HTMLElement[];

  constructor(redraw: () => void) {
    this.menu = new Menu("Parameters shown", redraw);
    this.paths = new Gallery("The path of each start", false, this.menu.element);
    this.elements = [this.summary, this.paths.element, this.profiles.element];
  }

  show(record: JobRecord): void {
    const { result } = record;
    const rows = (result ? parameterNames(record) : []).map((name) => {
      const s = result?.parameters?.[name] ?? {};
      return [
        withLabels(record, name),
        ...[s.estimate, s.standard_error, s.lower_95, s.upper_95].map((value) =>
          roundedTo(value, s.standard_error),
        ),
      ];
    });
    fill(
      this.summary,
      rows.length > 0 && table(["parameter", "estimate", "standard error", "2.5%", "97.5%"], rows),
      rows.length > 0 &&
        h(
          "p",
          { className: "faint" },
          "These intervals come from the curvature at the peak. Where a profile's interval differs, trust that one, since it follows a skewed peak or a bound.",
        ),
    );

    const starts = record.chains.filter(Boolean);
    const paths = this.menu.page(parameterNames(record), 8).map((name) => ({
      title: name,
      of: (start: (typeof starts)[0]) => start.parameters.get(name) ?? [],
    }));
    paths.unshift({ title: "Log-likelihood", of: (start) => start.logLikelihoods });
    this.paths.show(
      starts.length === 0
        ? []
        : paths.map(({ title, of }) => ({ title, ...traces(starts, "start", of) })),
    );

    const profiles = result?.maximum?.profiles ?? {};
    this.profiles.show(
      keysInOrder(profiles).map((name) => profilePicture(name, profiles[name] as Profile)),
    );
  }
}
