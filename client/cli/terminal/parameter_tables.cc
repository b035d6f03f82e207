#include "client/cli/terminal/parameter_tables.h"

#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "client/cli/numbers.h"
#include "client/cli/terminal/row_tables.h"
#include "client/cli/terminal/table.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

// "-641.49 (standard error 0.02)".
std::string WithError(double value, double error) {
  const int decimals = error > 0 && error < 0.01 ? 3 : 2;
  return Fixed(value, decimals) +
         (error > 0 ? " (standard error " + Fixed(error, decimals) + ")" : "");
}

bool HasChains(const v1::Result& result) { return result.fit().has_iterations(); }

Cells MomentsOf(const v1::ParameterSummary& p) {
  Cells cells = Moments(p.mean(), p.sd(), p.lower_95(), p.median(), p.upper_95());
  const Cells levels = ShownLevels(p);
  if (!levels.empty()) cells.resize(2);
  for (const std::string& level : levels)
    cells.push_back(
        RoundedTo(p.quantiles().at(level), ScaleOf(p.sd(), p.lower_95(), p.upper_95())));
  return cells;
}

Cells Posterior(const v1::ParameterSummary& p, bool chains) {
  const std::string ess = p.has_ess_bulk() ? Fixed(p.ess_bulk(), 0) : "-";
  if (!chains) return Join(MomentsOf(p), {ess});
  return Join(MomentsOf(p), {p.has_r_hat() ? Fixed(p.r_hat(), 3) : "-", ess,
                             p.has_ess_tail() ? Fixed(p.ess_tail(), 0) : "-"});
}

// Over one of the `summaries`, which all have the same levels.
template <typename Summaries>
Cells HeaderOf(const Summaries& summaries) {
  return MomentsHeader(summaries.empty() ? Cells() : ShownLevels(summaries.begin()->second));
}

Cells DiagnosticsHeader(bool chains) {
  return chains ? Cells{"R-hat", "ESS bulk", "ESS tail"} : Cells{"ESS"};
}

std::string PosteriorTable(const v1::Result& result) {
  std::vector<Cells> rows = {Join(Join({"parameter"}, HeaderOf(result.parameters())),
                                  DiagnosticsHeader(HasChains(result)))};
  for (const std::string& name : KeysInOrder(result.parameters(), result.names().parameters())) {
    rows.push_back(
        Join({Labelled(result, name)}, Posterior(result.parameters().at(name), HasChains(result))));
  }
  return FormatTable(rows, "lr");
}

std::string DerivedTable(const v1::Result& result) {
  const Cells names = KeysInOrder(result.derived(), result.names().derived());
  if (names.empty()) return "";
  return Abridged(Join({"derived"}, HeaderOf(result.derived())), std::ssize(names), kMostRows, "lr",
                  [&](int i) {
                    return Join({Labelled(result, names[i])},
                                MomentsOf(result.derived().at(names[i])));
                  });
}

std::string EffectTables(const v1::Result& result) {
  Cells tables;
  for (const std::string& effect : KeysInOrder(result.effects(), result.names().effects())) {
    const auto& groups = result.effects().at(effect).groups();
    const Cells labels = KeysInOrder(groups, result.names().groups());
    const Cells header =
        Join(Join({result.names().group_column()}, HeaderOf(groups)), DiagnosticsHeader(true));
    tables.push_back(absl::StrCat("Effect ", Printable(effect), "\n",
                                  Abridged(header, std::ssize(labels), kMostRows, "lr", [&](int i) {
                                    return Join({labels[i]}, Posterior(groups.at(labels[i]), true));
                                  })));
  }
  return absl::StrJoin(tables, "\n");
}

std::string FitVerdict(const v1::Result& result) {
  const v1::FitReport& fit = result.fit();
  if (HasChains(result)) {
    return absl::StrCat(
        fit.converged() ? "Converged: " : "Not converged: ", Count(fit.chains(), "chain"), " of ",
        Count(fit.iterations(), "iteration"), ", after ", Count(fit.warmup()), " of warm-up.\n");
  }
  return absl::StrCat(
      fit.converged() ? "Method " : "Unreliable: method ", Printable(result.method()), ", with ",
      fit.has_chains() ? Count(fit.chains(), "run") + " of " : "",
      Count(std::llround(fit.population()), fit.has_chains() ? "particle" : "value"),
      fit.has_chains() ? "" : " of the parameters",
      result.has_pareto_k() ? "; Pareto k " + Fixed(result.pareto_k(), 2) : "", ".\n");
}

std::string Exactness(const v1::Result& result) {
  return result.accuracy() == "approximate" ? "approximate" : "exact" + GivenTheStep(result);
}

// Of a FitReport or a MaximumReport.
template <typename Report>
std::string Likelihood(const v1::Result& result, const Report& report) {
  if (!report.has_filter()) return "Likelihood: " + Exactness(result);
  if (report.has_particles())
    return absl::StrCat("Filter: ", Printable(report.filter()), ", with ",
                        Count(report.particles(), "particle"));
  return absl::StrCat("Likelihood: ", Exactness(result), ", by the filter ",
                      Printable(report.filter()));
}

std::string TrajectoryChoices(const v1::Result& result) {
  const v1::FitReport& fit = result.fit();
  return absl::StrCat(
      fit.has_filter() && !fit.has_particles() ? Likelihood(result, fit) + ".\n" : "",
      Wrap(absl::StrCat("Method nuts: ", Printable(fit.proposal()), "; ",
                        Count(fit.divergences(), "divergence"), "."),
           100),
      "\n");
}

std::string SummariesOf(const v1::FitReport& fit) {
  return absl::StrCat(fit.summaries_size(), fit.summaries_size() == 1 ? " summary" : " summaries");
}

std::string FitChoices(const v1::Result& result) {
  const v1::FitReport& fit = result.fit();
  if (fit.has_tolerance())
    return absl::StrCat("Tolerance ", Rounded(fit.tolerance()), " on ", SummariesOf(fit),
                        ", after ", Count(std::llround(fit.simulations()), "simulation"), ".\n");
  if (!HasChains(result)) return fit.has_chains() ? "" : Likelihood(result, fit) + ".\n";
  if (fit.has_divergences()) return TrajectoryChoices(result);
  std::string text =
      result.method() == "pgibbs" ? "Method pgibbs, with " + Count(fit.particles(), "particle")
      : !fit.summaries().empty()  ? "Synthetic likelihood of " + SummariesOf(fit) + ", from " +
                                       Count(fit.particles(), "simulation")
                                 : Likelihood(result, fit);
  if (fit.has_log_likelihood_variance())
    absl::StrAppend(&text, ", for a log-likelihood variance of ",
                    Fixed(fit.log_likelihood_variance(), 2));
  absl::StrAppend(&text, ".\nProposal: ", Printable(absl::StripSuffix(fit.proposal(), ".")));
  if (result.has_acceptance_rate())
    absl::StrAppend(&text, "; ", Fixed(100 * result.acceptance_rate(), 0), "% accepted");
  return text + ".\n";
}

std::string EstimateTable(const v1::Result& result) {
  std::vector<Cells> rows = {{"parameter", "estimate", "standard error", "2.5%", "97.5%"}};
  for (const std::string& name : KeysInOrder(result.parameters(), result.names().parameters())) {
    const v1::ParameterSummary& p = result.parameters().at(name);
    Cells& cells =
        rows.emplace_back(Cells{Labelled(result, name), Rounded(p.estimate()), "-", "-", "-"});
    if (!p.has_standard_error()) continue;
    cells.resize(1);
    for (const double value : {p.estimate(), p.standard_error(), p.lower_95(), p.upper_95()})
      cells.push_back(RoundedTo(value, p.standard_error()));
  }
  return FormatTable(rows, "lr");
}

std::string ProfileTable(const std::string& name, const v1::Profile& profile) {
  std::vector<Cells> rows = {{name, "log-likelihood"}};
  for (int i = 0; i < profile.values_size(); ++i)
    rows.push_back({Rounded(profile.values(i)), Fixed(At(profile.log_likelihood(), i), 2)});
  return absl::StrCat(
      "Profile of ", Printable(name), ": 95% interval from ",
      profile.has_lower_95() ? Rounded(profile.lower_95()) : "below these values", " to ",
      profile.has_upper_95() ? Rounded(profile.upper_95()) : "above these values",
      profile.log_likelihood_standard_error().empty() ? "" : ", allowing for Monte Carlo error",
      "\n", FormatTable(rows, "r"));
}

}  // namespace

std::string GivenTheStep(const v1::Result& result) {
  if (!result.has_step() || result.accuracy() == "approximate") return "";
  return absl::StrCat(" for a step of ", result.step());
}

Cells DescribeFit(const v1::Result& result) {
  if (result.finished_early() && !result.parameters().empty() &&
      result.parameters().begin()->second.has_estimate())
    return {EstimateTable(result), "Not converged: finished before any draws.\n"};
  const std::string evidence =
      result.has_log_evidence()
          ? "Log evidence: " +
                WithError(result.log_evidence(), result.log_evidence_standard_error()) + "\n"
          : "";
  return {PosteriorTable(result), DerivedTable(result), EffectTables(result),
          evidence + FitVerdict(result) + FitChoices(result)};
}

Cells DescribeMaximum(const v1::Result& result) {
  const v1::MaximumReport& maximum = result.maximum();
  Cells paragraphs;
  for (const std::string& name : KeysInOrder(maximum.profiles(), result.names().parameters()))
    paragraphs.push_back(ProfileTable(name, maximum.profiles().at(name)));
  Cells ends;
  for (const v1::MaximumReport::Start& start : maximum.starts())
    ends.push_back(Fixed(start.log_likelihood(), 2));
  paragraphs.push_back(EstimateTable(result));
  if (!result.has_log_likelihood())
    return Join(paragraphs, {"Not converged: finished before any climb.\n"});
  paragraphs.push_back(absl::StrCat(
      "Log-likelihood: ",
      WithError(result.log_likelihood(), result.log_likelihood_standard_error()), "\n",
      Wrap(absl::StrCat(maximum.converged() ? "Converged: " : "Not converged: ",
                        Count(maximum.starts_size(), "start"), " ended at ",
                        absl::StrJoin(ends, ", "), "."),
           100),
      "\n",
      maximum.has_laplace_shift()
          ? Wrap(absl::StrCat("The effects are integrated out by Laplace's method. Importance "
                              "sampling gives the log-likelihood, and puts the maximum ",
                              Fixed(maximum.laplace_shift(), 2), " standard errors away"),
                 100)
          : Likelihood(result, maximum),
      ".\n"));
  return paragraphs;
}

Cells DescribeComparison(const v1::Result& result) {
  std::vector<v1::ComparedFit> fits(result.comparison().begin(), result.comparison().end());
  std::ranges::stable_sort(fits, std::greater(), &v1::ComparedFit::log_evidence);
  const double best_score =
      std::ranges::max(fits, {}, &v1::ComparedFit::predictive_score).predictive_score();
  std::vector<Cells> rows = {
      {"job", "model", "log evidence", "error", "behind", "predictive score", "error", "behind"}};
  for (const v1::ComparedFit& fit : fits) {
    rows.push_back({fit.job_id(), fit.model_name(), Fixed(fit.log_evidence(), 2),
                    Fixed(fit.log_evidence_standard_error(), 2),
                    Fixed(fits[0].log_evidence() - fit.log_evidence(), 2),
                    Fixed(fit.predictive_score(), 2),
                    Fixed(fit.predictive_score_standard_error(), 2),
                    Fixed(best_score - fit.predictive_score(), 2)});
  }
  return {FormatTable(rows, "llr"),
          "Higher is better. The score is of one-step predictions of the later half of the "
          "rows.\nThe errors are those of Monte Carlo alone.\n"};
}

}  // namespace motes::cli
