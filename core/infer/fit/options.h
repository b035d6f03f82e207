// The settings of a fit. What is left out, the fit chooses.
#ifndef CORE_INFER_FIT_OPTIONS_H_
#define CORE_INFER_FIT_OPTIONS_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/filter/options.h"
#include "core/infer/posterior.h"
#include "core/infer/prior/parameters.h"
#include "core/infer/proposal/gaussian.h"

namespace motes {

inline constexpr int kMaxChains = 256;
inline constexpr int64_t kMaxIterations = 1'000'000'000;
inline constexpr double kDefaultTargetEss = 400;
inline constexpr double kRHatLimit = 1.01;

// When to stop drawing. Iterations are those of each chain.
struct StoppingRule {
  // InvalidArgument names the field, its value and the constraint.
  absl::Status Validate() const;

  std::optional<int64_t> iterations;  // excludes the other two
  std::optional<double> target_ess;
  std::optional<int64_t> max_iterations;
};

// What a fit takes from an earlier one.
struct WarmStart {
  std::vector<Point> positions;  // its draws in order, in this fit's coordinates
  Gaussian shape;                // of those
  int64_t particles = 0;         // a guess
};

struct FitOptions {
  absl::Status Validate(const Posterior& posterior) const;

  uint64_t seed = 0;
  int chains = 4;
  std::optional<int64_t> warmup;
  StoppingRule stop;
  std::optional<int64_t> particles;
  // Either may be empty. Proposal sds are on the unconstrained scale, for every coordinate or none.
  PartialValues start;
  PartialValues proposal_sd;
  bool search = true;  // otherwise the fit goes no further from `start` than it must
  std::shared_ptr<const WarmStart> warm;  // if any, in place of a search

  // The least replays to keep, once the chains have that many states. See FitTask::replays.
  std::optional<int64_t> replays;
  // The most numbers that the replays of all the chains may hold in paths. With 0 they hold none.
  int64_t most_path_numbers = 32'000'000;
  int64_t most_particles = kMaxParticles;  // that memory allows
  double task_work = 1.5e8;                // counted work; the draws do not depend on it
};

}  // namespace motes

#endif  // CORE_INFER_FIT_OPTIONS_H_
