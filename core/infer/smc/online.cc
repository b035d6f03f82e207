#include "core/infer/smc/online.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <span>
#include <string>
#include <tuple>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/filter/picking.h"
#include "core/filter/summary.h"
#include "core/infer/fit/searching.h"
#include "core/status_macros.h"

namespace motes {
namespace {

enum Stream : uint64_t { kPrior, kFilter, kDraws = 4, kTrials };

constexpr int64_t kMostDraws = 2000;  // of each run
constexpr double kLeastEss = 40;
constexpr double kWorkPerSavedNumber = 1600;
constexpr size_t kNumbersPerSummary = 2 + kQuantileLevels.size();

RandomKey KeyOf(const OnlinePlan& plan, int64_t run, Stream stream) {
  return RandomKey(plan.problem.options.seed).With(~uint64_t{300}).With(run).With(stream);
}

int64_t StretchRows(const OnlinePlan& plan) {
  constexpr double kMostRows = 2000;
  const double saved = plan.TaskBytes() / sizeof(double) / 4,
               rows = plan.problem.posterior.series->rows();
  const double work = std::max(plan.problem.options.task_work, kWorkPerSavedNumber * saved);
  return static_cast<int64_t>(
      std::clamp(work * rows / (plan.particles * (plan.swarm.work() + plan.rejuvenation.work())),
                 1.0, kMostRows));
}

class Pass {
 public:
  Pass(const OnlinePlan& plan, OnlineTask& task, Executor& executor)
      : plan_(plan),
        posterior_(plan.problem.posterior),
        task_(task),
        swarm_(plan.rejuvenation.Make(plan.swarm, plan.particles, executor)),
        summarizer_(plan.particles, posterior_.levels) {}

  absl::Status Run() {
    swarm_->Start(KeyOf(plan_, task_.index, kFilter));
    if (task_.next_row == 0) {
      DrawFromPrior();
    } else {
      RETURN_IF_ERROR(swarm_->Restore(task_.next_row, std::exchange(task_.swarm, {})));
      swarm_->RestoreHistory(std::exchange(task_.history, {}));
    }
    const int64_t rows = posterior_.series->rows();
    for (const int64_t end = std::min(rows, task_.next_row + StretchRows(plan_));
         task_.next_row < end; ++task_.next_row)
      RETURN_IF_ERROR(TakeIn(task_.next_row));
    task_.effort.Add(swarm_->effort());
    if (task_.next_row == rows) {
      KeepDraws();
    } else {
      task_.swarm = swarm_->Save();
      task_.history = swarm_->SaveHistory();
    }
    return absl::OkStatus();
  }

 private:
  void DrawFromPrior() {
    PriorSpace space = posterior_.parameters;
    for (int64_t i = 0; i < plan_.particles; ++i) {
      const Point position = space.Draw(KeyOf(plan_, task_.index, kPrior).With(i));
      if (!std::isfinite(SquaredNorm(position))) swarm_->Kill(i);
      for (size_t j = 0; j < position.size(); ++j) swarm_->positions()[j][i] = position[j];
    }
    swarm_->Constrain();
  }

  absl::Status TakeIn(int64_t row) {
    ASSIGN_OR_RETURN(const double increment, swarm_->Advance());
    task_.log_evidence += increment;
    if (!std::isfinite(task_.log_evidence)) {
      return absl::FailedPreconditionError(
          posterior_.series->DescribeRow(row) +
          ": no particle is left; check that the model can produce these data, or use more "
          "particles or the method smc2");
    }
    task_.running.push_back(task_.log_evidence);
    std::ranges::copy(swarm_->Weights(), summarizer_.weights());
    for (const int index : posterior_.parameters.free()) {
      const Summary summary = summarizer_.Summarize(swarm_->parameters()[index]);
      task_.running.insert(task_.running.end(), {summary.mean, summary.sd});
      task_.running.insert(task_.running.end(), summary.quantiles.begin(), summary.quantiles.end());
      for (const auto& [level, quantile] : summary.chosen) task_.running.push_back(quantile);
    }
    return absl::OkStatus();
  }

  void KeepDraws() {
    const RandomKey key = KeyOf(plan_, task_.index, kDraws);
    RandomStream random(key);
    std::vector<int32_t> places(std::min(plan_.particles, kMostDraws));
    PickEvenly(swarm_->Weights(), random.Uniform(), places);
    PriorSpace space = posterior_.parameters;
    std::vector<double> values(swarm_->parameters().size());
    for (const int32_t place : places) {
      for (size_t j = 0; j < values.size(); ++j) values[j] = swarm_->parameters()[j][place];
      ParameterParticle theta = {
          .position = space.Place(values, key), .log_likelihood = NAN, .seed = random()};
      if (std::isfinite(SquaredNorm(theta.position))) task_.population.push_back(std::move(theta));
    }
  }

  const OnlinePlan& plan_;
  const Posterior& posterior_;
  OnlineTask& task_;
  std::unique_ptr<Swarm> swarm_;
  Summarizer summarizer_;
};

// The runs' quantiles are averaged.
std::vector<RunningRow> PoolRows(const Posterior& posterior, std::vector<OnlineTask>& runs) {
  const size_t parameters = posterior.parameters.free().size(),
               each = kNumbersPerSummary + posterior.levels.size();
  const size_t width = 1 + parameters * each;
  std::vector<RunningRow> rows(runs[0].running.size() / width);
  std::vector<double> evidences(runs.size());
  for (size_t r = 0; r < rows.size(); ++r) {
    for (size_t run = 0; run < runs.size(); ++run) evidences[run] = runs[run].running[r * width];
    rows[r] = {static_cast<int64_t>(runs[0].next_row - rows.size() + r),
               std::vector<DrawSummary>(parameters), PoolLikelihoods(evidences).first};
    for (size_t j = 0, at = r * width + 1; j < parameters; ++j, at += each) {
      DrawSummary& pooled = rows[r].parameters[j];
      for (const double level : posterior.levels) pooled.chosen.emplace_back(level, 0);
      for (const OnlineTask& run : runs) pooled.mean += run.running[at] / runs.size();
      for (const OnlineTask& run : runs) {
        pooled.sd =
            std::hypot(pooled.sd, std::hypot(run.running[at + 1], run.running[at] - pooled.mean) /
                                      std::sqrt(runs.size()));
        for (size_t level = 0; level < pooled.quantiles.size(); ++level)
          pooled.quantiles[level] += run.running[at + 2 + level] / runs.size();
        for (size_t level = 0; level < pooled.chosen.size(); ++level)
          pooled.chosen[level].second += run.running[at + kNumbersPerSummary + level] / runs.size();
      }
    }
  }
  for (OnlineTask& run : runs) run.running.clear();
  return rows;
}

// Of one parameter's draws, run after run. Its errors come from the spread of the runs' means.
DrawSummary SummarizeRuns(std::span<const double> draws, int runs, std::span<const double> levels) {
  DrawSummary summary = SummarizeDraws(draws, runs, levels);
  const size_t each = draws.size() / runs;
  double squares = 0;
  for (int run = 0; run < runs; ++run) {
    const std::span<const double> own = draws.subspan(run * each, each);
    squares += std::pow(std::accumulate(own.begin(), own.end(), 0.0) / each - summary.mean, 2);
  }
  summary.mcse =
      std::max(std::sqrt(squares / (runs - 1) / runs), summary.sd / std::sqrt(draws.size()));
  summary.ess_bulk = summary.mcse > 0 ? std::pow(summary.sd / summary.mcse, 2) : 1;
  summary.ess_tail = NAN;
  return summary;
}

absl::StatusOr<PosteriorSample> Conclude(const OnlinePlan& plan, std::vector<OnlineTask>& runs,
                                         Executor& executor) {
  const Posterior& posterior = plan.problem.posterior;
  if (std::ranges::any_of(runs, [](const OnlineTask& run) { return run.population.empty(); })) {
    return absl::FailedPreconditionError(
        "the particles have degenerated to values at the very edge of the prior; use the method "
        "smc2 or pmmh");
  }
  PosteriorSample sample = {.ess = HUGE_VAL, .population = plan.particles};
  const int64_t particles = ChooseParticles(plan.problem, runs[0].population[0].position, 0.3, 128,
                                            KeyOf(plan, 0, kTrials), executor);
  std::vector<double> evidences;
  for (OnlineTask& run : runs) {
    for (ParameterParticle& theta : run.population) theta.particles = particles;
    Bootstrap(posterior, run.population, std::min(plan.particles, kMostDraws),
              KeyOf(plan, run.index, kDraws), sample);
    evidences.push_back(run.log_evidence);
    sample.effort.Add(run.effort);
  }
  std::tie(sample.log_evidence, sample.evidence_error) = PoolLikelihoods(evidences);

  std::string worst;
  for (const int index : posterior.parameters.free()) {
    std::vector<double> draws(sample.replays.size());
    for (size_t i = 0; i < draws.size(); ++i) draws[i] = sample.replays[i].parameters[index];
    const double ess =
        sample.parameters
            .emplace_back(SummarizeRuns(draws, static_cast<int>(runs.size()), posterior.levels))
            .ess_bulk;
    if (ess < sample.ess) worst = posterior.model->parameters[index].name;
    sample.ess = std::min(sample.ess, ess);
  }
  sample.converged = sample.ess >= kLeastEss;
  if (sample.converged) return sample;
  sample.warnings.push_back(absl::StrFormat(
      "the particles have degenerated, as those of an online method do on a long series or under a "
      "vague prior: %d independent runs disagree so much that they are worth only %.0f draws of "
      "%s. Do not rely on the estimates; use more particles, or the method smc2 or pmmh",
      runs.size(), sample.ess, worst));
  return sample;
}

}  // namespace

double OnlinePlan::TaskBytes() const {
  return particles * (2 * swarm.bytes() +
                      4.0 * sizeof(double) * (rejuvenation.extras() + rejuvenation.held_numbers()));
}

absl::StatusOr<PopulationRound<OnlineTask>> PlanOnline(const OnlinePlan& plan,
                                                       std::vector<OnlineTask> ended,
                                                       Executor& executor) {
  for (int64_t run = std::ssize(ended); run < plan.problem.options.chains; ++run)
    ended.push_back({.index = run});
  const Posterior& posterior = plan.problem.posterior;
  PopulationRound<OnlineTask> round = {
      .rows = PoolRows(posterior, ended),
      .progress = 1.0 * ended[0].next_row / posterior.series->rows()};
  if (ended[0].next_row < posterior.series->rows()) {
    round.tasks = std::move(ended);
    return round;
  }
  ASSIGN_OR_RETURN(round.result, Conclude(plan, ended, executor));
  return round;
}

absl::Status RunOnline(const OnlinePlan& plan, OnlineTask& task, Executor& executor) {
  return Pass(plan, task, executor).Run();
}

}  // namespace motes
