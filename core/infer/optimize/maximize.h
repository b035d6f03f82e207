// Maximum likelihood, as rounds of independent tasks: several optimiser runs, from the modes that a
// fit's searches have found; a finite-difference Hessian at the best; the score and information
// from smoothed paths, if the optimiser has them; and profile likelihoods.
//
// For a costly likelihood, a fitted surface takes the place of that Hessian.
//
// The priors give only the parameters' bounds, and the places to start from.
#ifndef CORE_INFER_OPTIMIZE_MAXIMIZE_H_
#define CORE_INFER_OPTIMIZE_MAXIMIZE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/optimize/profile.h"
#include "core/saved_field.h"

namespace motes {

inline constexpr int kMaxMaximized = 100;
// For iterated filtering by blocks, which needs no Hessian.
inline constexpr int kMaxMaximizedByBlocks = 2000;

// Of the fit's options, it uses the seed, the start and the particles, and its chains as starts.
struct MaximizeProblem {
  const FitProblem& fit;
  const Optimizer& optimizer;
  std::optional<int64_t> iterations;
  std::vector<int> profiled;     // coordinates whose bounds are constant
  bool from_every_mode = false;  // even if the starts are fewer
};

struct MaximizeTask {
  enum Kind { kRun, kHessian, kScore, kSurface };

  SAVED(1, Kind, kind) = kRun;
  SAVED(2, OptimizerRun, run);
  // Of a point of a profile.
  SAVED(3, int64_t, profile) = 0;
  SAVED(4, double, offset) = 0;
  // The others do items `first` to `first` + `count` - 1, and leave what they find here.
  SAVED(5, int64_t, first) = 0;
  SAVED(6, int64_t, count) = 0;
  SAVED(7, std::vector<double>, values);
  SAVED(8, Effort, effort);  // in this round
};

struct MaximizeExtension {
  SAVED(1, int64_t, iterations) = 0;  // of each start; 0 to go on until it settles
};

struct MaximizeState {
  enum Phase { kNew, kOptimizing, kDifferencing, kMeasuring, kProfiling, kExtending };

  SAVED(1, Phase, phase) = kNew;
  SAVED(2, int64_t, particles) = 0;             // of the likelihood's estimates
  SAVED(3, Gaussian, shape);                    // centred at the estimate, once there is one
  SAVED(4, std::vector<OptimizerRun>, starts);  // as they stood at the last round, until they end
  SAVED(5, int64_t, hessians) = 0;
  SAVED(6, double, log_likelihood) = 0;
  SAVED(7, double, error) = 0;
  SAVED(8, double, rise) = 0;  // that the last Hessian expects a Newton step to bring
  // These are on the unconstrained scale, and empty if unknown. See NewtonStep.
  SAVED(9, ScoreAndInformation, derivatives);
  SAVED(10, std::vector<double>, covariance);
  SAVED(11, std::vector<double>, flat);
  SAVED(12, std::vector<MaximizeTask>, profile_points);
  SAVED(13, Effort, effort);
  SAVED(14, MaximizeExtension, extension);  // the latest
  SAVED(15, bool, unchecked) = false;       // whether nothing was spent on the curvature
};

struct Maximum {
  struct Estimate {
    double value = 0;
    std::optional<double> standard_error, lower, upper;
  };

  std::vector<Estimate> parameters;  // the free ones
  std::vector<double> covariance;    // of those, row by row; empty unless all have a standard error
  std::vector<Profile> profiles;
  bool converged = false;
  std::vector<std::string> warnings;
};

using MaximizeRound = InferenceRound<MaximizeTask, Maximum>;

// The values of the free parameters.
std::vector<double> FreeValues(const Posterior& posterior, const Point& position);

// The run that is highest, of those that have visited any point; null if there is none.
const OptimizerRun* BestStart(const MaximizeState& state);

// Makes a maximisation that has ended go on from where its starts did.
void ExtendMaximize(int64_t iterations, MaximizeState& state);

// Ends the maximisation with what the state has, which must include a BestStart.
Maximum FinishMaximize(const MaximizeProblem& problem, MaximizeState& state, Executor& executor);

// `searched` is a fit whose searches have ended.
absl::StatusOr<MaximizeRound> PlanMaximize(const MaximizeProblem& problem, const FitState& searched,
                                           MaximizeState& state, std::vector<MaximizeTask> ended,
                                           Executor& executor);

// Returns the places that a start has passed through.
DrawBatch RunMaximizeTask(const MaximizeProblem& problem, const MaximizeState& state,
                          MaximizeTask& task, Executor& executor);

// The points that are done, of one of the problem's profiles.
std::vector<ProfilePoint> PointsOf(const MaximizeState& state, int64_t profile);

// What a maximisation reports, on the parameters' own scales, and what it warns of.
Maximum ConcludeMaximum(const MaximizeProblem& problem, const MaximizeState& state);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_MAXIMIZE_H_
