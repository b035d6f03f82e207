#include "core/job/fit/fit_messages.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/infer/fit/phases.h"
#include "core/infer/gradient/density.h"
#include "core/job/choice.h"
#include "core/job/job.h"
#include "core/job/problem.h"
#include "core/job/rows.h"
#include "core/job/text.h"

namespace motes {
namespace {

size_t EffectsWidth(const Posterior& posterior) {
  return posterior.groups() * posterior.model->effects.size();
}

void FillDraws(const Posterior& posterior, const DrawBatch& block, size_t begin, size_t end,
               v1::Draws& draws) {
  draws.set_chain(block.chain + 1);
  draws.set_first_iteration(block.first_iteration + begin + 1);
  draws.set_warmup(block.warmup);
  const size_t width = posterior.parameters.free().size();
  for (size_t i = 0; i < width; ++i) {
    v1::Numbers& column = (*draws.mutable_parameters())[NameOfFree(posterior, i)];
    for (size_t row = begin; row < end; ++row) column.add_values(block.parameters[row * width + i]);
  }
  draws.mutable_log_likelihood()->Add(block.log_likelihoods.begin() + begin,
                                      block.log_likelihoods.begin() + end);
  const size_t effects = block.effects.size() / block.log_likelihoods.size();
  draws.mutable_effects()->Add(block.effects.begin() + begin * effects,
                               block.effects.begin() + end * effects);
}

v1::FitReport Report(const FitProblem& problem, const FitState& state) {
  const Posterior& posterior = problem.posterior;
  v1::FitReport report;
  report.set_chains(problem.options.chains);
  report.set_warmup(state.window.end);
  report.set_iterations(state.iteration);
  report.set_converged(state.converged);
  const int64_t own_particles = problem.traits().own_particles;
  if (own_particles > 0) {
    report.set_particles(own_particles);
  } else {
    ReportFilter(posterior.estimator(), posterior.unrolled ? 1 : state.tuning.particles, report);
  }
  if (posterior.unrolled) {
    if (report.has_particles()) report.set_log_likelihood_variance(0);
    const NutsTallies tallies = TotalTallies(state.chains).nuts;
    report.set_divergences(static_cast<int32_t>(tallies.divergent));
    report.set_saturated_trajectories(static_cast<int32_t>(tallies.saturated));
    report.set_step_size(state.tuning.nuts.step);
    report.set_leapfrog_steps(tallies.steps / std::max(1.0, tallies.transitions));
  }
  if (problem.traits().noisy) report.set_log_likelihood_variance(state.noise.variance);
  if (!state.goal.fixed) {
    report.set_target_ess(state.goal.target_ess);
    report.set_max_iterations(state.goal.limit);
  }
  report.set_proposal(problem.kernel().Describe(posterior, state.tuning));
  for (const auto& [coordinate, sd] : problem.kernel().WalkSds(state.tuning)) {
    const int index = posterior.parameters.coordinates()[coordinate].index;
    (*report.mutable_proposal_sd())[posterior.model->parameters[index].name] = sd;
  }
  if (own_particles > 0) return report;
  report.set_rescues(state.rescues);
  report.set_particle_rows(state.tuning_particle_rows + state.effort.particle_rows);
  return report;
}

void AddEffects(const Posterior& posterior, const Findings& findings, v1::Result& result) {
  const Model& model = *posterior.model;
  v1::Names& names = *result.mutable_names();
  names.mutable_effects()->Add(model.effects.begin(), model.effects.end());

  if (model.effects.empty()) return;
  auto summary = findings.effects.begin();
  for (const Series::Group& group : posterior.series->groups) {
    names.add_groups(group.label);
    for (const std::string& effect : model.effects) {
      (*(*result.mutable_effects())[effect].mutable_groups())[group.label] =
          SummaryMessage(*summary++);
    }
  }
}

}  // namespace

v1::ParameterSummary SummaryMessage(const DrawSummary& summary) {
  v1::ParameterSummary message;
  message.set_mean(summary.mean);
  if (!std::isnan(summary.sd)) message.set_sd(summary.sd);
  message.set_lower_95(summary.quantiles[0]);
  message.set_lower_50(summary.quantiles[1]);
  message.set_median(summary.quantiles[2]);
  message.set_upper_50(summary.quantiles[3]);
  message.set_upper_95(summary.quantiles[4]);
  if (!std::isnan(summary.r_hat)) message.set_r_hat(summary.r_hat);
  if (!std::isnan(summary.ess_bulk)) message.set_ess_bulk(summary.ess_bulk);
  if (!std::isnan(summary.ess_tail)) message.set_ess_tail(summary.ess_tail);
  if (!std::isnan(summary.mcse)) message.set_mcse(summary.mcse);
  for (const auto& [level, quantile] : summary.chosen)
    (*message.mutable_quantiles())[NameOfLevel(level)] = quantile;
  return message;
}

const std::string& NameOfFree(const Posterior& posterior, size_t place) {
  return posterior.model->parameters[posterior.parameters.free()[place]].name;
}

void AddParameters(const Posterior& posterior, std::span<const DrawSummary> summaries,
                   v1::Result& result) {
  for (size_t i = 0; i < summaries.size(); ++i) {
    const std::string& name = NameOfFree(posterior, i);
    result.mutable_names()->add_parameters(name);
    (*result.mutable_parameters())[name] = SummaryMessage(summaries[i]);
  }
  if (posterior.model->group_column)
    result.mutable_names()->set_group_column(*posterior.model->group_column);
  if (posterior.model->time_column)
    result.mutable_names()->set_time_column(*posterior.model->time_column);
}

void AddDerived(std::span<const DerivedSummary> derived, v1::Result& result) {
  for (const auto& [name, summary] : derived) {
    result.mutable_names()->add_derived(name);
    (*result.mutable_derived())[name] = SummaryMessage(summary);
  }
}

void ReportAccuracy(const std::string& method, bool random, const Estimator& estimator,
                    v1::Result& result) {
  result.set_method(method);
  result.set_accuracy(estimator.exact() ? "exact" : "monte_carlo");
  if (estimator.filter()) ReportAccuracy(method, *estimator.filter(), result);
  if (random && result.accuracy() == "exact") result.set_accuracy("monte_carlo");
}

void ReportFailures(const Posterior& posterior, const Model* own, const Effort& effort,
                    v1::Result& result) {
  if (effort.failures > 0) {
    result.add_warnings(Sendable(absl::StrCat(
        "the filter could not finish in ", data::Count(effort.failures, "run"),
        ". Each counted as a likelihood of zero, which may cut off values of the parameters that "
        "explain the data: ",
        effort.failure)));
  }
  // Either kind of particle may be guided, which adds sites to the model's own.
  const auto filter = posterior.estimator().filter();
  const Model& filtered = filter ? filter->followed().model() : *posterior.model;
  ReportInvalidParticles(
      own != nullptr && own->sites.size() >= filtered.sites.size() ? *own : filtered,
      effort.invalid_counts, result);
}

std::vector<v1::Event> DrawEvents(const Posterior& posterior, const DrawBatch& block) {
  const size_t width =
      1 + posterior.parameters.free().size() + (block.warmup ? 0 : EffectsWidth(posterior));
  const size_t most = std::max<size_t>(1, kEventBytes / sizeof(double) / width);
  const size_t count = block.log_likelihoods.size();
  std::vector<v1::Event> events;
  for (size_t begin = 0; begin < count; begin += most) {
    FillDraws(posterior, block, begin, std::min(begin + most, count),
              *events.emplace_back().mutable_draws());
  }
  return events;
}

DrawBatch ReadDraws(const Posterior& posterior, const v1::Draws& draws) {
  const size_t width = posterior.parameters.free().size();
  const int count = draws.log_likelihood_size();
  DrawBatch block{
      .chain = draws.chain() - 1,
      .first_iteration = draws.first_iteration() - 1,
      .warmup = draws.warmup(),
      .parameters = std::vector<double>(count * width),
      .effects = {draws.effects().begin(), draws.effects().end()},
      .log_likelihoods = {draws.log_likelihood().begin(), draws.log_likelihood().end()}};
  for (size_t i = 0; i < width; ++i) {
    const auto column = draws.parameters().find(NameOfFree(posterior, i));
    if (column == draws.parameters().end() || column->second.values_size() != count) return {};
    for (int row = 0; row < count; ++row)
      block.parameters[row * width + i] = column->second.values(row);
  }
  return block;
}

v1::Event ConvergenceEvent(const FitState& state, const FitRound& round) {
  v1::Event event;
  v1::Convergence& convergence = *event.mutable_convergence();
  convergence.set_iterations(state.iteration);
  if (std::isfinite(round.convergence->r_hat) && std::isfinite(round.convergence->ess)) {
    convergence.set_r_hat(round.convergence->r_hat);
    convergence.set_ess(round.convergence->ess);
  }
  convergence.set_acceptance_rate(round.convergence->acceptance_rate);
  return event;
}

void AddEstimate(const Posterior& posterior, std::span<const double> estimate,
                 std::optional<double> log_likelihood, v1::Progress& progress) {
  constexpr size_t kMostShown = 100;
  for (size_t j = 0; j < std::min(estimate.size(), kMostShown); ++j)
    (*progress.mutable_estimate())[NameOfFree(posterior, j)] = estimate[j];
  if (!estimate.empty() && log_likelihood && std::isfinite(*log_likelihood))
    progress.set_log_likelihood(*log_likelihood);
}

v1::Result EstimateResult(const Posterior& posterior, const std::string& method,
                          std::span<const double> estimate) {
  v1::Result result;
  for (size_t j = 0; j < estimate.size(); ++j) {
    result.mutable_names()->add_parameters(NameOfFree(posterior, j));
    (*result.mutable_parameters())[NameOfFree(posterior, j)].set_estimate(estimate[j]);
  }
  result.set_method(method);
  result.set_accuracy("approximate");
  return result;
}

void MarkFinishedEarly(const std::string& consequence, v1::Result& result) {
  result.set_finished_early(true);
  result.add_warnings("the job was finished early, " + consequence);
  auto& warnings = *result.mutable_warnings();
  std::rotate(warnings.pointer_begin(), warnings.pointer_end() - 1, warnings.pointer_end());
}

v1::Result FitResult(const std::string& method, const FitProblem& problem, const FitState& state,
                     const FitRound& round) {
  const Findings& findings = *round.result;
  v1::Result result;
  AddParameters(problem.posterior, findings.parameters, result);
  AddEffects(problem.posterior, findings, result);
  AddDerived(findings.derived, result);
  result.set_acceptance_rate(round.convergence->acceptance_rate);
  *result.mutable_fit() = Report(problem, state);
  result.mutable_warnings()->Add(findings.warnings.begin(), findings.warnings.end());
  ReportAccuracy(method, /*random=*/true, problem.posterior.estimator(), result);
  return result;
}

}  // namespace motes
