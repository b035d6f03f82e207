// The most probable path: by Viterbi's algorithm on finite states, and otherwise among particles.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/filter/finite/forward_filter.h"
#include "core/language/algebra/expr.h"
#include "core/smooth/method.h"
#include "core/smooth/pairing.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Finds a FiniteChain's most probable states at the rows (Rabiner 1989), with those between rows,
// and before the first, summed over.
class Viterbi final : public Smoother {
 public:
  Viterbi(const FilterMethod& method, SmoothOptions options, Executor& executor)
      : options_(std::move(options)),
        executor_(executor),
        filter_(Downcast<ForwardFilter>(method.Make(1, executor))) {}

  absl::Status Run(const FilterRun& run, Chunk& chunk, Visit visit) override;
  Filter& filter() override { return *filter_; }

 private:
  // Moves each state's best log probability on to `row`. Returns where each came from.
  std::vector<int> Extend(int64_t row, std::vector<double>& scores);

  const SmoothOptions options_;
  const Executor& executor_;
  std::unique_ptr<ForwardFilter> filter_;
};

absl::Status Viterbi::Run(const FilterRun& run, Chunk& /*chunk*/, Visit visit) {
  filter_->Start(run);
  RETURN_IF_ERROR(filter_->Advance().status());
  std::vector<double> scores(filter_->filtered().size());
  std::ranges::transform(filter_->filtered(), scores.begin(), &WideProbability::log);
  std::vector<std::vector<int>> origins(1);
  while (!filter_->done()) {
    origins.push_back(Extend(filter_->next_row(), scores));
    RETURN_IF_ERROR(filter_->Advance().status());
  }
  if (filter_->collapse()) return absl::OkStatus();
  auto state = static_cast<int>(std::ranges::max_element(scores) - scores.begin());
  std::vector<SmoothedRow> path;
  for (int64_t row = filter_->next_row() - 1; !origins.empty(); origins.pop_back(), --row) {
    const std::vector<double*>& values = filter_->runner().Report(row);
    SmoothedRow& found = path.emplace_back(SmoothedRow{.row = row});
    for (const int entry : options_.reported) found.paths.push_back(values[entry][state]);
    if (!origins.back().empty()) state = origins.back()[state];
  }
  return VisitInReverse(path, visit);
}

std::vector<int> Viterbi::Extend(int64_t row, std::vector<double>& scores) {
  const FinitePlan& plan = filter_->plan();
  FiniteRunner& runner = filter_->runner();
  const Range gap = plan.bound.plan().timeline.StepsTo(row);
  std::vector<int> origins(scores.size());
  std::vector<double> best(scores.size(), -kInfinity);
  std::vector<WideProbability> reached, next;
  const auto offer = [&](int from, int to, WideProbability probability) {
    if (const double score = scores[from] + probability.log(); score > best[to]) {
      best[to] = score;
      origins[to] = from;
    }
  };
  if (gap.size() == 1) {
    const WideProbability* probability = runner.StepProbabilities(gap.begin).data();
    for (const auto [from, to] : plan.step.links) offer(from, to, *probability++);
  }
  for (int from = 0; from < scores.size() && gap.size() != 1 && !executor_.Cancelled(); ++from) {
    reached.assign(scores.size(), WideProbability());
    reached[from] = WideProbability(1);
    for (int64_t step = gap.begin; step < gap.end; ++step, reached.swap(next))
      runner.Step(step, reached, next);
    for (int to = 0; to < scores.size(); ++to) offer(from, to, reached[to]);
  }
  std::ranges::transform(best, runner.LogDensities(row), scores.begin(), std::plus());
  return origins;
}

// The most probable path over the particles (Godsill, Doucet and West 2001): Viterbi's algorithm,
// with each row's particles as the values that the states may take there. Its time grows as their
// square. If a first row is at the initial time, the plan must have an initial density.
class MostProbablePath final : public PairingSmoother {
 public:
  using PairingSmoother::PairingSmoother;

 private:
  absl::Status Smooth(const FilterRun& run) override;

  absl::StatusOr<std::vector<double>> FirstScores(const FilterRun& run);

  // For each particle of `generation`, the log probability of each way to it from `before`.
  absl::Status ForEachParticle(
      const Generation& generation, const Cloud& before, std::span<const double> scores,
      absl::FunctionRef<void(int64_t particle, std::span<const double> ways)> visit);
};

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

const FilterKind* FiniteFilter(const Model& model) {
  const FilterKind* hmm = FindFilterKind("hmm");
  return CheckFilter(*hmm, model).ok() ? hmm : nullptr;
}

absl::Status Check(const Model& model) {
  if (FiniteFilter(model) != nullptr) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Density density, DeriveDensity(model));
  return model.clock.start == Clock::kFirstRow ? density.log_initial.status() : absl::OkStatus();
}

std::unique_ptr<Smoother> Make(const SmootherMethod& method, const SmoothOptions& options,
                               Executor& executor) {
  if (method.pairing() == nullptr) return MakeOnFilter<Viterbi>(method, options, executor);
  return MakeOnPairing<MostProbablePath>(method, options, executor);
}

}  // namespace

std::vector<SmootherKind> MapSmoothers() {
  return {{.name = "map",
           .rank = 7,
           .family = SmootherKind::kMostProbable,
           .by_default = false,
           .pairing_work = 2,
           .check = Check,
           .own_filter = FiniteFilter,
           .make = Make}};
}

}  // namespace motes
