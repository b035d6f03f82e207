#include "core/filter/options.h"

#include "absl/strings/str_format.h"

namespace motes {

absl::Status FilterOptions::Validate() const {
  if (particles < 1 || particles > kMaxParticles) {
    return absl::InvalidArgumentError(
        absl::StrFormat("particles is %d, but must be from 1 to %d", particles, kMaxParticles));
  }
  if (!(ess_threshold >= 0 && ess_threshold <= 1)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "ess_threshold is %g, but must be a share of the particles, from 0 to 1", ess_threshold));
  }
  if (moves < 0 || moves > kMaxMoves) {
    return absl::InvalidArgumentError(
        absl::StrFormat("moves is %d, but must be from 0 to %d", moves, kMaxMoves));
  }
  return absl::OkStatus();
}

}  // namespace motes
