#include "core/infer/optimize/runs.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <tuple>

#include "core/infer/costly/surface_fitter.h"
#include "core/infer/fit/searching.h"
#include "core/infer/noise.h"
#include "core/infer/optimize/matrices.h"

namespace motes {
namespace {

using enum MaximizeStream;

constexpr int kReplicates = 16, kCostlyReplicates = 8;
constexpr int kMostDoublings = 2;
constexpr double kMostDrift = 0.25;  // in units of the frame

// The mean of a run's iterates, over the fraction of them from `from` to `to`.
VectorXd TrailMean(const OptimizerRun& run, double from, double to) {
  const auto first = static_cast<Eigen::Index>(from * run.iteration),
             end = static_cast<Eigen::Index>(std::ceil(to * run.iteration));
  return AsMatrix(run.trail, std::ssize(run.z)).middleCols(first, end - first).rowwise().mean();
}

// Ends a run that has done its iterations. One that is still drifting gets more, unless the user
// set the length.
void Settle(const MaximizeProblem& problem, bool may_lengthen, OptimizerRun& run) {
  run.done = true;
  if (!problem.optimizer.stochastic() || run.iteration == 0) return;
  const VectorXd late = TrailMean(run, 0.75, 1) - TrailMean(run, 0.5, 0.75),
                 early = TrailMean(run, 0.5, 0.75) - TrailMean(run, 0.25, 0.5);
  const bool drifts = late.dot(early.normalized()) > kMostDrift;
  if (drifts && may_lengthen &&
      run.length < problem.optimizer.usual_iterations() << kMostDoublings) {
    run.length *= 2;
    run.done = false;
    return;
  }
  run.z = Flat(TrailMean(run, 0.5, 1));
}

}  // namespace

RandomKey KeyOf(const MaximizeProblem& problem, MaximizeStream stream) {
  return RandomKey(problem.fit.options.seed).With(~static_cast<uint64_t>(stream));
}

int Replicates(const MaximizeProblem& problem) {
  return IsExact(problem) ? 1 : problem.fit.costly ? kCostlyReplicates : kReplicates;
}

double ProgressOf(const OptimizerRun& run) {
  return run.done
             ? 1
             : std::max(run.iteration / (run.length + 1.0), SurfaceFitter::Progress(run.surface));
}

// A surface knows the particles at which the variance is about 1.
void EstimateAtEnd(const MaximizeProblem& problem, const MaximizeState& state, OptimizerRun& run,
                   Effort& effort, Executor& executor) {
  const bool known = run.done && run.surface.round > 0 && !problem.fit.options.particles;
  run.particles = known ? AffordableParticles(problem.fit, std::max(run.surface.noise, 1000.0))
                        : state.particles;
  TargetDensity target(problem.fit.posterior, run.particles, executor);
  std::vector<double> estimates(Replicates(problem));
  for (size_t i = 0; i < estimates.size(); ++i)
    estimates[i] = target.LogLikelihoodAt(run.Position(), KeyOf(problem, kEstimates).With(i));
  std::tie(run.log_likelihood, run.error) = PoolLikelihoods(estimates);
  effort.Add(target.effort());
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
      stepper->Iterate(
          run, KeyOf(problem, kRuns).With(run.index).With(run.earlier_iterations + run.iteration),
          [&](const Point& z, double log_likelihood) {
            std::ranges::copy(FreeValues(posterior, run.frame.At(z)),
                              std::back_inserter(visits.parameters));
            visits.log_likelihoods.push_back(run.log_likelihood = log_likelihood);
            ++run.visits;
          });
      ++run.iteration;
      run.trail.insert(run.trail.end(), run.z.begin(), run.z.end());
    }
    if (run.iteration == run.length)
      Settle(problem, !problem.iterations && state.extension.iterations == 0, run);
  }
  effort.Add(stepper->effort());
  if (!run.done) return visits;
  run.trail.clear();
  run.memory.clear();
  EstimateAtEnd(problem, state, run, effort, executor);
  return visits;
}

}  // namespace motes
