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
#include "core/infer/costly/surface_fitter.h"
#include "core/infer/fit/searching.h"
#include "core/infer/optimize/finite_differences.h"
#include "core/infer/optimize/matrices.h"
#include "core/infer/optimize/runs.h"
#include "core/infer/propriety.h"
#include "core/infer/smc/sample.h"

namespace motes {
namespace {

using enum MaximizeStream;

constexpr double kWantedVariance = 0.05;  // of the log-likelihood
constexpr int kMostHessians = 3, kScoreReplicates = 32;
// In units of the frame.
constexpr double kStartSpread = 1.5, kSameMaximum = 1;
// A curvature that the user's iterations do not pay for is found only if it is cheaper than this.
constexpr double kCheapCurvatureWork = 2e10;
constexpr int kMostCurved = 40;  // parameters of a costly likelihood

// Noise calls for wide differences.
double StencilRadius(const MaximizeProblem& problem) { return IsExact(problem) ? 0.02 : 1; }

void FitCurvature(const MaximizeProblem& problem, OptimizerRun& run, Effort& effort,
                  Executor& executor) {
  SurfaceFitter fitter(problem.fit, SurfaceFitter::kCurvature, executor);
  for (double work = 0; work < problem.fit.options.task_work && !run.done && !executor.Cancelled();
       work += 2 * problem.fit.posterior.marginal->Work(run.surface.particles)) {
    fitter.Advance(run.frame, KeyOf(problem, kHessians).With(run.iteration++), run.surface);
    run.done = run.surface.done;
  }
  effort = fitter.effort();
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
      return (task.kind == MaximizeTask::kRun || task.kind == MaximizeTask::kSurface) &&
             !task.run.done;
    };
    for (MaximizeTask& task : ended_) state_.effort.Add(std::exchange(task.effort, {}));
    if (state_.phase == MaximizeState::kOptimizing) NoteStarts();
    if (state_.phase == MaximizeState::kNew) {
      BeginRuns(searched, executor);
    } else if (state_.phase == MaximizeState::kExtending) {
      ResumeRuns();
    } else if (std::ranges::any_of(ended_, busy)) {
      round_.tasks = std::move(ended_);
    } else if (state_.phase == MaximizeState::kOptimizing) {
      const absl::Status chosen = ChooseBest();
      if (!chosen.ok() && !FallBackIfUnbounded(searched, executor)) return chosen;
      if (problem_.fit.costly && chosen.ok()) {
        BeginSurface();
      } else {
        BeginHessian();
      }
    } else if (state_.phase == MaximizeState::kDifferencing &&
               ended_[0].kind == MaximizeTask::kSurface) {
      EndSurface(ended_[0].run);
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
    for (const MaximizeTask& task : round_.tasks) progress_of_runs += ProgressOf(task.run);
    progress_of_runs /= std::max<size_t>(round_.tasks.size(), 1);
    const double first = 1 / (1.0 + 2 * problem_.profiled.size());
    if (state_.phase == MaximizeState::kProfiling) return std::lerp(first, 1, progress_of_runs);
    const double climbing = problem_.fit.costly && !problem_.optimizer.stochastic() ? 0.95 : 0.8;
    return first * (state_.phase == MaximizeState::kOptimizing
                        ? climbing * progress_of_runs
                        : std::lerp(climbing, 1, progress_of_runs));
  }

  void NoteStarts() {
    state_.starts.clear();
    for (const MaximizeTask& task : ended_) {
      OptimizerRun& start = state_.starts.emplace_back(task.run);
      start.trail.clear();
      start.memory.clear();
    }
  }

  // A surface goes on with its estimates, and twice the care. Any other run begins afresh where it
  // ended.
  void ResumeRuns() {
    state_.phase = MaximizeState::kOptimizing;
    for (const OptimizerRun& start : state_.starts) {
      OptimizerRun run = {.frame = start.frame,
                          .visits = start.visits,
                          .log_likelihood = start.log_likelihood,
                          .earlier_iterations = start.earlier_iterations + start.iteration};
      if (start.surface.round > 0) {
        run.z = start.z;
        run.surface = start.surface;
        run.surface.diligence *= std::exchange(run.surface.done, false) ? 2 : 1;
      } else {
        run.frame.origin = start.Position();
      }
      AddRun(start.index, std::move(run));
      const int64_t asked = state_.extension.iterations;
      round_.tasks.back().run.length = asked > 0 ? asked
                                                 : std::max(problem_.iterations.value_or(0),
                                                            problem_.optimizer.usual_iterations());
    }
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
  Point StartOf(int index, int modes, const Gaussian& mode, const Point& anchor,
                TargetDensity& target) const {
    const RandomKey key = KeyOf(problem_, kStarts).With(index);
    RandomStream random(key);
    if (index == 0 && !problem_.fit.options.start.empty())
      return WithUsersStart(problem_.fit, mode.centre, key);
    if (problem_.fit.costly && index < modes) return mode.centre;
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
    const bool costly = problem_.fit.costly != nullptr;
    const int64_t own = problem_.optimizer.particles();
    state_.particles =
        costly ? problem_.fit.options.particles.value_or(own > 0 ? own : 1000)
               : ChooseParticles(problem_.fit, searched.anchor, kWantedVariance,
                                 4 * searched.tuning.particles, KeyOf(problem_, kTrials), executor);
    TargetDensity target(posterior_, state_.particles, executor);
    const int modes = static_cast<int>(searched.modes.size());
    for (int index = 0;
         index < std::max(problem_.fit.options.chains, problem_.from_every_mode ? modes : 0);
         ++index) {
      const Gaussian& mode = searched.modes[index % searched.modes.size()].shape;
      AddRun(index, {.frame = Frame::Of(
                         {StartOf(index, modes, mode, searched.anchor, target), mode.factor})});
    }
  }

  // Noisy runs that have reached the same maximum are averaged.
  absl::Status ChooseBest() {
    const OptimizerRun& best =
        *std::ranges::max_element(state_.starts, {}, &OptimizerRun::log_likelihood);
    if (!std::isfinite(best.log_likelihood))
      return absl::FailedPreconditionError(
          "every start ended where the likelihood is zero; give another --start, or use more "
          "particles" +
          state_.effort.FailureNote());
    state_.shape = {best.Position(), Flat(AxesOf(best.frame).transpose())};
    state_.log_likelihood = best.log_likelihood;
    state_.error = best.error;
    if (problem_.fit.costly) state_.particles = best.particles;
    if ((IsExact(problem_) && !problem_.optimizer.stochastic()) || problem_.fit.costly)
      return absl::OkStatus();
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

  void BeginSurface() {
    const OptimizerRun& best = *BestStart(state_);
    if (best.surface.round > 0) return EndSurface(best);
    const double work =
        SurfaceFitter::UsualEstimates(d_) * posterior_.marginal->Work(state_.particles);
    const double spent = state_.starts.size() * (best.earlier_iterations + best.iteration) *
                         problem_.optimizer.Work(state_.particles);
    state_.unchecked = d_ > kMostCurved ||
                       (problem_.iterations > 0 && work > std::max(spent, kCheapCurvatureWork));
    if (state_.unchecked) return GoOnToProfiles();
    state_.phase = MaximizeState::kDifferencing;
    round_.tasks.push_back(
        {.kind = MaximizeTask::kSurface,
         .run = {.frame = Frame::Of(state_.shape), .length = SurfaceFitter::MostPairs(d_)}});
  }

  void EndSurface(const OptimizerRun& run) {
    constexpr double kLeastInformation = 0.2;
    const MatrixXd factor = AxesOf(Frame::Of(run.surface.shape)), axes = AxesOf(run.frame) * factor,
                   across = axes.transpose();
    state_.shape =
        Gaussian::FromCovariance(state_.shape.centre, Flat(axes * across)).value_or(state_.shape);
    // From the run's coordinates to those of the new shape.
    const MatrixXd change = AxesOf(run.frame).inverse() * AxesOf(Frame::Of(state_.shape)),
                   changed = change.transpose();
    Adopt({Point(d_), Flat(changed * AsMatrix(run.surface.information, d_) * change)},
          kLeastInformation);
    state_.rise = run.surface.rise;
    ended_.clear();
    GoOnToProfiles();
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
    AddItems(MaximizeTask::kScore, problem_.optimizer.particles() == 0 ? 1 : kScoreReplicates,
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

const OptimizerRun* BestStart(const MaximizeState& state) {
  const OptimizerRun* best = nullptr;
  for (const OptimizerRun& run : state.starts) {
    if ((run.visits > 0 || run.done) && std::isfinite(run.log_likelihood) &&
        (best == nullptr || run.log_likelihood > best->log_likelihood))
      best = &run;
  }
  return best;
}

void ExtendMaximize(int64_t iterations, MaximizeState& state) {
  state = {.phase = MaximizeState::kExtending,
           .particles = state.particles,
           .shape = state.shape,
           .starts = state.starts,
           .effort = state.effort,
           .extension = {iterations}};
}

Maximum FinishMaximize(const MaximizeProblem& problem, MaximizeState& state, Executor& executor) {
  if (state.phase == MaximizeState::kOptimizing || state.phase == MaximizeState::kExtending) {
    std::erase_if(state.starts,
                  [](const OptimizerRun& run) { return run.visits == 0 && !run.done; });
    OptimizerRun& best = state.starts[BestStart(state) - state.starts.data()];
    if (!best.done) EstimateAtEnd(problem, state, best, state.effort, executor);
    state.shape = {best.Position(), Flat(AxesOf(best.frame).transpose())};
    state.particles = std::max(best.particles, int64_t{1});
    state.log_likelihood = best.log_likelihood;
    state.error = best.error;
  }
  state.unchecked |= state.phase != MaximizeState::kProfiling;
  if (state.unchecked) state.covariance.clear();
  state.phase = MaximizeState::kProfiling;
  MaximizeProblem reached = problem;
  if (state.profile_points.empty()) reached.profiled.clear();
  return ConcludeMaximum(reached, state);
}

DrawBatch RunMaximizeTask(const MaximizeProblem& problem, const MaximizeState& state,
                          MaximizeTask& task, Executor& executor) {
  if (task.kind == MaximizeTask::kRun) {
    DrawBatch visits = AdvanceRun(problem, state, task.run, task.effort, executor);
    return state.phase == MaximizeState::kOptimizing ? std::move(visits) : DrawBatch();
  }
  if (task.kind == MaximizeTask::kSurface) {
    FitCurvature(problem, task.run, task.effort, executor);
    return {};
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
                                                  KeyOf(problem, MaximizeStream::kScore).With(item),
                                                  executor)) {
      for (const auto* part : {&derivatives->score, &derivatives->information})
        task.values.insert(task.values.end(), part->begin(), part->end());
    }
  }
  task.effort = target.effort();
  return {};
}

}  // namespace motes
