#include "core/infer/optimize/maximize.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <tuple>
#include <utility>

#include "absl/status/status.h"
#include "core/infer/fit/searching.h"
#include "core/infer/optimize/finite_differences.h"
#include "core/infer/optimize/matrices.h"
#include "core/infer/propriety.h"
#include "core/infer/smc/sample.h"

namespace motes {
namespace {

enum Stream : uint64_t { kStarts = 500, kTrials, kRuns, kEstimates, kHessians, kScore };

constexpr double kWantedVariance = 0.05;  // of the log-likelihood
constexpr int kReplicates = 16;
constexpr int kMostHessians = 3;
constexpr int kMostDoublings = 2;
// In units of the frame.
constexpr double kStartSpread = 1.5, kMostDrift = 0.25, kSameMaximum = 1;

RandomKey KeyOf(const MaximizeProblem& problem, Stream stream) {
  return RandomKey(problem.fit.options.seed).With(~stream);
}

bool IsExact(const MaximizeProblem& problem) { return problem.fit.posterior.marginal->exact(); }
int Replicates(const MaximizeProblem& problem) { return IsExact(problem) ? 1 : kReplicates; }
// Noise calls for wide differences.
double StencilRadius(const MaximizeProblem& problem) { return IsExact(problem) ? 0.02 : 1; }

// The mean of a run's iterates, over the fraction of them from `from` to `to`.
VectorXd TrailMean(const OptimizerRun& run, double from, double to) {
  const auto first = static_cast<Eigen::Index>(from * run.iteration),
             end = static_cast<Eigen::Index>(std::ceil(to * run.iteration));
  return AsMatrix(run.trail, std::ssize(run.z)).middleCols(first, end - first).rowwise().mean();
}

// Ends a run that has done its iterations. One that is still drifting gets more, unless the user
// set the length.
void Settle(const MaximizeProblem& problem, OptimizerRun& run) {
  run.done = true;
  if (!problem.optimizer.stochastic() || run.iteration == 0) return;
  const VectorXd late = TrailMean(run, 0.75, 1) - TrailMean(run, 0.5, 0.75),
                 early = TrailMean(run, 0.5, 0.75) - TrailMean(run, 0.25, 0.5);
  const bool drifts = late.dot(early.normalized()) > kMostDrift;
  if (drifts && !problem.iterations &&
      run.length < problem.optimizer.usual_iterations() << kMostDoublings) {
    run.length *= 2;
    run.done = false;
    return;
  }
  run.z = Flat(TrailMean(run, 0.5, 1));
}

DrawBatch AdvanceRun(const MaximizeProblem& problem, const MaximizeState& state, OptimizerRun& run,
                     Effort& effort, Executor& executor) {
  const Posterior& posterior = problem.fit.posterior;
  DrawBatch visits = {.chain = static_cast<int>(run.index), .first_iteration = run.visits};
  if (run.done) return visits;
  const std::unique_ptr<OptimizerStepper> stepper =
      problem.optimizer.Make(state.particles, executor);
  for (double work = 0; !run.done && work < problem.fit.options.task_work && !executor.Cancelled();
       work += problem.optimizer.Work(state.particles)) {
    if (run.iteration < run.length) {
      stepper->Iterate(run, KeyOf(problem, kRuns).With(run.index).With(run.iteration),
                       [&](const Point& z, double log_likelihood) {
                         std::ranges::copy(FreeValues(posterior, run.frame.At(z)),
                                           std::back_inserter(visits.parameters));
                         visits.log_likelihoods.push_back(log_likelihood);
                         ++run.visits;
                       });
      ++run.iteration;
      run.trail.insert(run.trail.end(), run.z.begin(), run.z.end());
    }
    if (run.iteration == run.length) Settle(problem, run);
  }
  effort.Add(stepper->effort());
  if (!run.done) return visits;
  run.trail.clear();
  run.memory.clear();
  TargetDensity target(posterior, state.particles, executor);
  std::vector<double> estimates(Replicates(problem));
  for (size_t i = 0; i < estimates.size(); ++i)
    estimates[i] = target.LogLikelihoodAt(run.Position(), KeyOf(problem, kEstimates).With(i));
  std::tie(run.log_likelihood, run.error) = PoolLikelihoods(estimates);
  effort.Add(target.effort());
  return visits;
}

class Planner {
 public:
  Planner(const MaximizeProblem& problem, MaximizeState& state, std::vector<MaximizeTask> ended)
      : problem_(problem),
        posterior_(problem.fit.posterior),
        d_(posterior_.parameters.dimension()),
        state_(state),
        ended_(std::move(ended)) {}

  absl::StatusOr<MaximizeRound> Plan(const FitState& searched, Executor& executor) && {
    const auto busy = [](const MaximizeTask& task) {
      return task.kind == MaximizeTask::kRun && !task.run.done;
    };
    for (MaximizeTask& task : ended_) state_.effort.Add(std::exchange(task.effort, {}));
    if (state_.phase == MaximizeState::kNew) {
      BeginRuns(searched, executor);
    } else if (std::ranges::any_of(ended_, busy)) {
      round_.tasks = std::move(ended_);
    } else if (state_.phase == MaximizeState::kOptimizing) {
      const absl::Status chosen = ChooseBest();
      if (!chosen.ok() && !FallBackIfUnbounded(searched, executor)) return chosen;
      BeginHessian();
    } else if (state_.phase == MaximizeState::kDifferencing) {
      EndHessian();
    } else {
      if (state_.phase == MaximizeState::kMeasuring) EndMeasuring();
      GoOnToProfiles();
    }
    if (round_.result) CheckThatItExists(*round_.result, executor);
    round_.progress = Progress();
    return std::move(round_);
  }

 private:
  double Progress() const {
    double progress_of_runs = 0;
    for (const MaximizeTask& task : round_.tasks)
      progress_of_runs += task.run.done ? 1 : task.run.iteration / (task.run.length + 1.0);
    progress_of_runs /= std::max<size_t>(round_.tasks.size(), 1);
    const double first = 1 / (1.0 + 2 * problem_.profiled.size());
    return state_.phase == MaximizeState::kProfiling
               ? std::lerp(first, 1, progress_of_runs)
               : first *
                     (state_.phase == MaximizeState::kOptimizing ? 0.8 * progress_of_runs : 0.8);
  }

  // The other warnings would advise more effort, which cannot help.
  void CheckThatItExists(Maximum& maximum, Executor& executor) const {
    const std::optional<std::string> warning =
        DiagnoseUnboundedLikelihood(problem_.fit, state_.shape.centre, state_.particles, executor);
    if (!warning) return;
    maximum.converged = false;
    maximum.warnings = {*warning};
  }

  void AddRun(int64_t index, OptimizerRun run) {
    run.index = index;
    run.z.resize(run.frame.dimension());
    run.length =
        run.z.empty() ? 0 : problem_.iterations.value_or(problem_.optimizer.usual_iterations());
    run.gain = 1;
    round_.tasks.push_back({.run = std::move(run)});
  }

  // The first is the user's start, if there is one. The others are dealt among the modes.
  Point StartOf(int index, const Gaussian& mode, const Point& anchor, TargetDensity& target) const {
    const RandomKey key = KeyOf(problem_, kStarts).With(index);
    RandomStream random(key);
    if (index == 0 && !problem_.fit.options.start.empty())
      return WithUsersStart(problem_.fit, mode.centre, key);
    // Along a ridge the mode is very wide. Far out the values stop at their bounds, and no gradient
    // leads back.
    constexpr double kMostFall = 200;
    const double least =
        posterior_.unrolled ? target.LogLikelihoodAt(anchor, key) - kMostFall * d_ : -HUGE_VAL;
    for (double spread = kStartSpread; spread > 0.1; spread /= 2) {
      Point position = mode.Scaled(spread).Unwhiten(StandardNormal(d_, random));
      const double height = target.LogLikelihoodAt(position, key);
      if (std::isfinite(height) && height >= least) return position;
    }
    return anchor;
  }

  void BeginRuns(const FitState& searched, Executor& executor) {
    state_.phase = MaximizeState::kOptimizing;
    state_.particles =
        ChooseParticles(problem_.fit, searched.anchor, kWantedVariance,
                        4 * searched.tuning.particles, KeyOf(problem_, kTrials), executor);
    TargetDensity target(posterior_, state_.particles, executor);
    for (int index = 0; index < problem_.fit.options.chains; ++index) {
      const Gaussian& mode = searched.modes[index % searched.modes.size()].shape;
      AddRun(index,
             {.frame = Frame::Of({StartOf(index, mode, searched.anchor, target), mode.factor})});
    }
  }

  // Noisy runs that have reached the same maximum are averaged.
  absl::Status ChooseBest() {
    for (MaximizeTask& task : ended_) state_.starts.push_back(std::move(task.run));
    const OptimizerRun& best =
        *std::ranges::max_element(state_.starts, {}, &OptimizerRun::log_likelihood);
    if (!std::isfinite(best.log_likelihood))
      return absl::FailedPreconditionError(
          "every start ended where the likelihood is zero; give another --start, or use more "
          "particles" +
          state_.effort.FailureNote());
    state_.shape = {best.Position(), Flat(AxesOf(best.frame).transpose())};
    if (IsExact(problem_) && !problem_.optimizer.stochastic()) return absl::OkStatus();
    VectorXd sum = VectorXd::Zero(d_);
    int count = 0;
    for (const OptimizerRun& start : state_.starts) {
      const bool near = SquaredNorm(state_.shape.Whiten(start.Position())) < kSameMaximum * d_;
      if (!near || start.log_likelihood < best.log_likelihood - 0.3 - 3 * best.error) continue;
      sum += AsVector(start.Position());
      ++count;
    }
    state_.shape.centre = Flat(sum / count);
    return absl::OkStatus();
  }

  // Runs that start at the limit of the arithmetic may all step beyond it. The estimate is then
  // the place that the searches reached, and the result will say why it is no maximum.
  bool FallBackIfUnbounded(const FitState& searched, Executor& executor) {
    state_.shape = {searched.anchor, searched.modes[0].shape.factor};
    return DiagnoseUnboundedLikelihood(problem_.fit, searched.anchor, state_.particles, executor)
        .has_value();
  }

  void AddItems(MaximizeTask::Kind kind, int64_t items, double work) {
    for (int64_t first = 0, size = ItemsPerTask(problem_.fit, items, work); first < items;
         first += size) {
      round_.tasks.push_back(
          {.kind = kind, .first = first, .count = std::min(size, items - first)});
    }
  }

  std::vector<double> Values() const {
    std::vector<double> values;
    for (const MaximizeTask& task : ended_)
      values.insert(values.end(), task.values.begin(), task.values.end());
    return values;
  }

  void BeginHessian() {
    state_.phase = MaximizeState::kDifferencing;
    ++state_.hessians;
    AddItems(MaximizeTask::kHessian, Replicates(problem_) * StencilSize(d_),
             posterior_.marginal->Work(state_.particles));
  }

  // Takes in a score and an information that are in the coordinates of the shape.
  NewtonStep Adopt(const ScoreAndInformation& derivatives, double least) {
    NewtonStep newton(derivatives, least);
    const MatrixXd axes = AxesOf(Frame::Of(state_.shape)), across = axes.transpose();
    const auto carry = [&](const std::vector<double>& covariance) {
      return Flat(axes * AsMatrix(covariance, d_) * across);
    };
    state_.covariance = carry(newton.covariance);
    state_.flat = carry(newton.flat);
    newton.step = Flat(axes * AsVector(newton.step));
    newton.shape = carry(newton.shape);
    return newton;
  }

  void EndHessian() {
    const std::vector<double> all = Values();
    const int replicates = Replicates(problem_);
    std::vector<double> values(StencilSize(d_));
    for (size_t point = values.size(); point-- > 0;) {
      std::tie(values[point], state_.error) =
          PoolLikelihoods(std::span(all).subspan(point * replicates, replicates));
    }
    state_.log_likelihood = values[0];
    state_.rise = std::ranges::max(values) - values[0];
    state_.covariance.clear();
    if (const std::optional<ScoreAndInformation> derivatives =
            Differences(d_, StencilRadius(problem_), values)) {
      const NewtonStep newton =
          Adopt(*derivatives, IsExact(problem_) ? 1e-5 : 0.02 + 2 * state_.error);
      state_.rise = newton.rise;
      // A simplex stalls in noise, which a step on the fitted quadratic averages out.
      const bool steps = !IsExact(problem_) && !problem_.optimizer.stochastic() &&
                         problem_.iterations != 0 && newton.rise < 2 &&
                         (state_.hessians == 1 || newton.rise > 0.05);
      const bool again =
          state_.hessians < kMostHessians && (steps || (!IsExact(problem_) && !newton.well_scaled));
      if (again && steps)
        state_.shape.centre = Flat(AsVector(state_.shape.centre) + AsVector(newton.step));
      if (again || !IsExact(problem_) ||
          AsMatrix(newton.shape, d_).diagonal().maxCoeff() <
              1e4 * AsMatrix(state_.shape.Covariance(), d_).diagonal().maxCoeff()) {
        state_.shape =
            Gaussian::FromCovariance(state_.shape.centre, newton.shape).value_or(state_.shape);
      }
      if (again) return BeginHessian();
    }
    if (!problem_.optimizer.has_score()) return GoOnToProfiles();
    state_.phase = MaximizeState::kMeasuring;
    AddItems(MaximizeTask::kScore, problem_.optimizer.particles() == 0 ? 1 : 2 * kReplicates,
             problem_.optimizer.Work(state_.particles));
  }

  void EndMeasuring() {
    const std::vector<double> all = Values();
    if (all.empty()) return;
    const std::vector<double> mean = Flat(AsMatrix(all, d_ * (d_ + 1)).rowwise().mean());
    state_.derivatives = {{mean.begin(), mean.begin() + d_}, {mean.begin() + d_, mean.end()}};
    const MatrixXd axes = AxesOf(Frame::Of(state_.shape)), across = axes.transpose();
    Adopt({Flat(across * AsVector(state_.derivatives.score)),
           Flat(across * AsMatrix(state_.derivatives.information, d_) * axes)},
          0.02);
  }

  void GoOnToProfiles() {
    if (std::exchange(state_.phase, MaximizeState::kProfiling) == MaximizeState::kProfiling) {
      std::ranges::move(ended_, std::back_inserter(state_.profile_points));
    }
    for (int64_t profile = 0; profile < problem_.profiled.size(); ++profile) {
      for (ProfilePoint& point : PlanProfile(state_.shape, problem_.profiled[profile],
                                             state_.log_likelihood, PointsOf(state_, profile))) {
        AddRun(std::ssize(state_.starts) + std::ssize(state_.profile_points) +
                   std::ssize(round_.tasks),
               std::move(point.run));
        round_.tasks.back().profile = profile;
        round_.tasks.back().offset = point.offset;
      }
    }
    if (round_.tasks.empty()) round_.result = ConcludeMaximum(problem_, state_);
  }

  const MaximizeProblem& problem_;
  const Posterior& posterior_;
  const int d_;
  MaximizeState& state_;
  std::vector<MaximizeTask> ended_;
  MaximizeRound round_;
};

}  // namespace

absl::StatusOr<MaximizeRound> PlanMaximize(const MaximizeProblem& problem, const FitState& searched,
                                           MaximizeState& state, std::vector<MaximizeTask> ended,
                                           Executor& executor) {
  return Planner(problem, state, std::move(ended)).Plan(searched, executor);
}

DrawBatch RunMaximizeTask(const MaximizeProblem& problem, const MaximizeState& state,
                          MaximizeTask& task, Executor& executor) {
  if (task.kind == MaximizeTask::kRun) {
    DrawBatch visits = AdvanceRun(problem, state, task.run, task.effort, executor);
    return state.phase == MaximizeState::kOptimizing ? std::move(visits) : DrawBatch();
  }
  TargetDensity target(problem.fit.posterior, state.particles, executor);
  const Gaussian reach = state.shape.Scaled(StencilRadius(problem));
  for (int64_t item = task.first; item < task.first + task.count && !executor.Cancelled(); ++item) {
    if (task.kind == MaximizeTask::kHessian) {
      const Point position =
          reach.Unwhiten(StencilPoint(reach.dimension(), item / Replicates(problem)));
      task.values.push_back(target.LogLikelihoodAt(
          position,
          KeyOf(problem, kHessians).With(state.hessians).With(item % Replicates(problem))));
    } else if (const std::optional<ScoreAndInformation> derivatives =
                   problem.optimizer.MeasureScore(state.shape.centre,
                                                  KeyOf(problem, kScore).With(item), executor)) {
      for (const auto* part : {&derivatives->score, &derivatives->information})
        task.values.insert(task.values.end(), part->begin(), part->end());
    }
  }
  task.effort = target.effort();
  return {};
}

}  // namespace motes
