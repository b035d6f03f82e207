#include "core/smooth/most_probable.h"

#include <algorithm>
#include <cmath>

#include "core/language/algebra/expr.h"
#include "core/status_macros.h"

namespace motes {

absl::Status MostProbablePath::Smooth(const FilterRun& run) {
  ASSIGN_OR_RETURN(std::vector<double> scores, FirstScores(run));
  Columns observed(1, particles_);
  for (size_t index = 0; index < generations_.size(); ++index) {
    Generation& generation = generations_[index];
    if (index > 0) {
      const std::vector<double> before = scores;
      for (int64_t i = 0; i < particles_; ++i) scores[i] = before[generation.parents[i]];
      const auto keep_best = [&](int64_t particle, std::span<const double> ways) {
        const auto best = std::ranges::max_element(ways);
        scores[particle] = *best;
        generation.parents[particle] = static_cast<int32_t>(best - ways.begin());
      };
      if (generation.step)
        RETURN_IF_ERROR(
            ForEachParticle(generation, generations_[index - 1].states, before, keep_best));
    }
    LogObservation(generation.row, generation.states, observed[0]);
    for (int64_t i = 0; i < particles_; ++i) scores[i] += observed[0][i];
  }
  auto place = static_cast<int32_t>(std::ranges::max_element(scores) - scores.begin());
  if (scores[place] == -kInfinity) {
    return absl::FailedPreconditionError(
        "no path has a density above zero; the transition may have no noise at these parameters");
  }
  for (size_t index = generations_.size(); index-- > 0;
       place = generations_[index].parents[place]) {
    Emit(generations_[index], {}, {&place, 1});
  }
  return absl::OkStatus();
}

// The initial state is a part of the path if it has a density and is at most a step away. Otherwise
// what comes before the first row is integrated out.
absl::StatusOr<std::vector<double>> MostProbablePath::FirstScores(const FilterRun& run) {
  const Generation& first = generations_[0];
  const Range gap = plan_.bound().plan().timeline.StepsTo(first.row);
  const PropagatorPlan plan(plan_.bound(), {});
  Propagator propagator(plan, particles_, executor_);
  propagator.Start(run);
  propagator.Reset(SmoothingKey(run));
  propagator.Initialize(*run.group);
  for (int64_t step = gap.begin; step + 1 < gap.end; ++step)
    RETURN_IF_ERROR(propagator.Step(step, first.row));
  std::vector<double> before(propagator.log_weights(), propagator.log_weights() + particles_);
  const bool joint = plan_.initial && gap.size() <= 1;
  if (joint) {
    FormulaRunner initial(*plan_.initial);
    initial.Start(run.parameters, run.effects, run.group);
    Columns densities(1, particles_);
    initial.Run(*run.group, (first.step ? propagator.cloud() : first.states).columns(),
                PointersTo(densities, 1), particles_);
    std::copy_n(densities[0], particles_, before.begin());
  }
  if (!first.step) return before;
  std::vector<double> scores(particles_);
  RETURN_IF_ERROR(ForEachParticle(first, propagator.cloud(), before,
                                  [&](int64_t particle, std::span<const double> ways) {
                                    const double best = scores[particle] = std::ranges::max(ways);
                                    if (joint || best == -kInfinity) return;
                                    double sum = 0;
                                    for (const double way : ways) sum += std::exp(way - best);
                                    scores[particle] += std::log(sum);
                                  }));
  return scores;
}

absl::Status MostProbablePath::ForEachParticle(
    const Generation& generation, const Cloud& before, std::span<const double> scores,
    absl::FunctionRef<void(int64_t, std::span<const double>)> visit) {
  Cloud copies = MakeCloud(particles_);
  Columns ways(1, particles_);
  for (int64_t particle = 0; particle < particles_; ++particle) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    for (int state = 0; state < copies.rings().size(); ++state) {
      std::fill_n(copies.Column(state, 0), particles_,
                  generation.states.Column(state, 0)[particle]);
    }
    double* way = ways[0];
    LogTransition(*generation.step, copies, before, way);
    for (size_t i = 0; i < scores.size(); ++i) way[i] += scores[i];
    visit(particle, {way, scores.size()});
  }
  return absl::OkStatus();
}

}  // namespace motes
