// Whole paths of the states and outputs, drawn given all of a group's rows.
#ifndef CORE_SMOOTH_PATHS_H_
#define CORE_SMOOTH_PATHS_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/method.h"
#include "core/saved_field.h"
#include "core/smooth/smoother.h"

namespace motes {

// The values of some entries of Model::reported along some paths.
struct Paths {
  Paths() = default;
  Paths(Range rows, int entries, int count)
      : rows(rows), entries(entries), count(count), values(rows.size() * entries * count) {}

  // The value on each path; those of the next entry follow.
  double* At(int64_t row, int entry) {
    return values.data() + ((row - rows.begin) * entries + entry) * count;
  }

  // As SmoothedRow holds them.
  std::vector<double> OfRow(int64_t row) { return {At(row, 0), At(row, entries)}; }

  Range rows;
  int entries = 0;
  int count = 0;
  std::vector<double> values;
};

// Not thread-safe.
class PathSampler {
 public:
  virtual ~PathSampler() = default;

  // Runs the filter on the run's one group.
  virtual absl::Status Prepare(const FilterRun& run) = 0;

  // Draws the paths `which` over that group's rows, and sets those points of `ends` to their states
  // at the last row. Requires that the filter did not collapse.
  virtual void Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) = 0;

  virtual Filter& filter() = 0;
};

// The sampler that suits the filter. With particles it traces their ancestors, so that a path is
// from the right distribution only jointly with the likelihood that was estimated on the way.
std::unique_ptr<PathSampler> MakePathSampler(const FilterMethod& method, int64_t particles,
                                             std::span<const int> reported, Executor& executor);

// About the memory that one needs.
double PathSamplerBytes(const FilterMethod& method, int64_t particles, int entries);

// The most rows, and steps, that any group has.
int64_t LongestGroup(const BoundModel& bound, Sequence sequence);

// A state of a particle MCMC chain, with all that it takes to run its filter again.
struct Replay {
  SAVED(1, std::vector<double>, parameters);  // all of Model::parameters
  SAVED(2, std::vector<double>, effects);     // if they are given: group after group
  SAVED(3, std::vector<uint64_t>, seeds);     // the seed of the filter, or of each group's
  SAVED(4, int64_t, particles) = 0;
  // What that filter estimated, or each group's. Empty if no sampler has run it, and in
  // release 1.0.
  SAVED(5, std::vector<double>, log_likelihoods);
  // The chain's own path, in its kernel's form, if that takes the place of the filter.
  SAVED(6, std::vector<double>, path);
  SAVED(7, std::vector<double>, allocation);  // of the particles, which are then its mean
};

struct ReplayedPaths {
  Paths paths;
  std::vector<Cloud> ends;  // for each group, with the effects among the states
  // Of the paths of all the groups: those whose filter had to be replaced, and those for which that
  // was not exact. See RecoverFilter.
  int64_t recovered = 0;
  int64_t inexact = 0;
};

// One path for each replay, which makes them joint draws from the posterior (Andrieu, Doucet and
// Holenstein 2010). Replays that repeat the one before cost little. Unless all the filters give
// their stored estimates, all are replaced, as recovery.h describes.
absl::StatusOr<ReplayedPaths> DrawPaths(const FilterMethod& method, std::span<const Replay> replays,
                                        std::span<const int> reported, const RandomKey& key,
                                        Executor& executor);

}  // namespace motes

#endif  // CORE_SMOOTH_PATHS_H_
