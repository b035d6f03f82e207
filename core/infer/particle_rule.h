// How many particles an estimate gets, by where the parameters are. A filter is noisiest in some
// tail of the posterior, such as where the measurement error is small, and with a fixed count that
// is where chains stick. The target stays exact, since each estimate is unbiased whatever its
// count.
#ifndef CORE_INFER_PARTICLE_RULE_H_
#define CORE_INFER_PARTICLE_RULE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/infer/proposal/gaussian.h"
#include "core/saved_field.h"

namespace motes {

struct ParticleRule {
  // The particles at `position`, given those at the centre. They come from a short ladder of
  // counts.
  int64_t At(std::span<const double> position, int64_t typical) const;

  // Of the log of the count. Both are empty if it is the same everywhere.
  SAVED(1, Point, centre);
  SAVED(2, Point, slopes);
  SAVED(3, int64_t, most) = 0;
};

// Makes the count follow ParticleFilter::difficulty, given at some draws. Requires one.
ParticleRule FitParticleRule(const std::vector<Point>& positions,
                             std::span<const double> difficulties, int64_t most);

}  // namespace motes

#endif  // CORE_INFER_PARTICLE_RULE_H_
