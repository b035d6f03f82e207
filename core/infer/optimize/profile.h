// A profile likelihood: its maximum over the other parameters, at each of some values of one.

#ifndef CORE_INFER_OPTIMIZE_PROFILE_H_
#define CORE_INFER_OPTIMIZE_PROFILE_H_

#include <optional>
#include <span>
#include <vector>

#include "core/infer/optimize/adjusted_profile.h"
#include "core/infer/optimize/optimizer.h"

namespace motes {

struct ProfilePoint {
  double offset = 0;  // from the estimate, in standard errors of the coordinate
  OptimizerRun run;
};

// The points at which to maximise next, given those that are done: a first wave, and then one more
// on each side that has not yet fallen far enough below `top`, or has fallen in one long step.
// `shape` is centred at the estimate.
std::vector<ProfilePoint> PlanProfile(const Gaussian& shape, int coordinate, double top,
                                      std::span<const ProfilePoint> done);

struct Profile {
  std::vector<double> values, log_likelihoods, errors;  // in the order of the values
  // Where it has fallen by `cutoff`. Absent on a side where it never does.
  std::optional<double> lower, upper;
  double cutoff = kProfileCutoff;
};

Profile SummarizeProfile(const Posterior& posterior, const Point& estimate, int coordinate,
                         double top, double top_error, std::vector<ProfilePoint> points);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_PROFILE_H_
