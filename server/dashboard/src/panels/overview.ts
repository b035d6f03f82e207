// The figures and warnings at the top of any job's page.
import { jobAddress } from "../api";
import { fill, h, inPageWords, table } from "../dom";
import { fixed, keysInOrder, rounded, withError } from "../format";
import type { JobRecord, Panel } from "../record";
import type { Result } from "../types";

function factsOf({ result, convergence, spec }: JobRecord): [string, string | false | undefined][] {
  const r: Result = result ?? {};
  const latest = convergence.at(-1);
  const verdict = r.fit ?? r.maximum;
  const acceptance = r.acceptance_rate ?? latest?.acceptance_rate;
  const particles = r.fit?.particles ?? (r.provenance?.spec?.particles as number | undefined);
  return [
    ["Converged", verdict && (verdict.converged ? "yes" : "no")],
    [
      "Log-likelihood",
      r.log_likelihood !== undefined &&
        withError(r.log_likelihood, r.log_likelihood_standard_error),
    ],
    [
      "Log evidence",
      r.log_evidence !== undefined && withError(r.log_evidence, r.log_evidence_standard_error),
    ],
    ["Worst R-hat", latest && fixed(latest.r_hat, 3)],
    ["Least ESS", latest && fixed(latest.ess, 0)],
    ["Accepted", acceptance !== undefined && `${fixed(100 * +acceptance, 0)}%`],
    ["Divergences", r.fit?.divergences !== undefined && fixed(r.fit.divergences, 0)],
    [
      "Cut short",
      r.fit?.saturated_trajectories !== undefined && fixed(r.fit.saturated_trajectories, 0),
    ],
    ["Step size", r.fit?.step_size !== undefined && rounded(r.fit.step_size)],
    ["Steps a draw", r.fit?.leapfrog_steps !== undefined && rounded(r.fit.leapfrog_steps)],
    [
      "Scenario",
      spec.forecast &&
        Object.entries(spec.set ?? {})
          .map((pair) => pair.join(" = "))
          .join(", "),
    ],
    ["From", spec.forecast?.from],
    ["Pareto k", r.pareto_k !== undefined && fixed(r.pareto_k, 2)],
    ["Method", r.method ?? spec.method],
    ["Filter", r.fit?.filter],
    ["Particles", particles !== undefined && fixed(particles, 0)],
    ["Accuracy", r.accuracy?.replace("monte_carlo", "Monte Carlo")],
    ["Step of the dynamics", r.step?.toString()],
    ["Seed", spec.seed],
  ];
}

export class OverviewPanel implements Panel {
  private readonly facts = h("dl", { className: "facts" });
  private readonly warnings = h("div", { role: "status" });
  private readonly comparison = h("div");
  private readonly parts = h("div");
  readonly elements = [this.facts, this.warnings, this.comparison, this.parts];

  show(record: JobRecord): void {
    fill(
      this.facts,
      ...factsOf(record).map(
        ([name, value]) => value && h("div", {}, h("dt", {}, name), h("dd", {}, value)),
      ),
    );
    const warnings = new Set(record.result?.warnings ?? record.warnings);
    fill(
      this.warnings,
      ...[...warnings].map((text) =>
        h("p", { className: "warning" }, h("strong", {}, "Warning: "), inPageWords(text)),
      ),
    );
    const fits = [...(record.result?.comparison ?? [])].sort(
      (a, b) => +b.log_evidence - +a.log_evidence,
    );
    const rows = fits.map((fit) => [
      h("a", { href: jobAddress(fit.job_id) }, `${fit.model_name ?? ""} ${fit.job_id}`),
      withError(fit.log_evidence, fit.log_evidence_standard_error),
      fixed(+fit.log_evidence - +fits[0].log_evidence, 2),
      withError(fit.predictive_score, fit.predictive_score_standard_error),
    ]);
    fill(
      this.comparison,
      rows.length > 0 &&
        table(["fit", "log evidence", "against the best", "predictive score"], rows),
      rows.length > 0 &&
        h(
          "p",
          { className: "faint" },
          "Higher is better, and ± is a standard error. The evidence depends on the priors. The score is of one-step predictions of the later half of the rows.",
        ),
    );
    const parts = {
      unit: record.result?.unit_log_likelihoods,
      group: record.result?.group_log_likelihoods,
    };
    fill(
      this.parts,
      ...Object.entries(parts).map(([part, values]) => {
        const lines = keysInOrder(values).map((label) => [label, fixed(values?.[label], 2)]);
        return (
          lines.length > 0 &&
          h("div", { className: "scroll" }, table([part, "log-likelihood"], lines))
        );
      }),
    );
  }
}
