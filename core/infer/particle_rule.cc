#include "core/infer/particle_rule.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/infer/noise.h"
#include "core/infer/proposal/least_squares.h"

namespace motes {
namespace {

// Each rung has sqrt(2) times the particles of the one below. None is below the typical count: the
// difficulty misses the noise that comes of a state with a long memory.
constexpr double kHighestRung = 10;

constexpr size_t kPointsForEachSlope = 8;
// Where weights hardly vary, their logarithm's changes mean nothing.
constexpr double kSlightDifficulty = 0.1;

}  // namespace

int64_t ParticleRule::At(std::span<const double> position, int64_t typical) const {
  double log_ratio = 0;
  for (size_t i = 0; i < slopes.size(); ++i) log_ratio += slopes[i] * (position[i] - centre[i]);
  const double rung = std::fmin(std::round(2 * log_ratio / std::log(2)), kHighestRung);
  if (rung <= 0) return typical;
  return RoundParticles(typical * std::exp2(rung / 2), typical, std::max(typical, most));
}

ParticleRule FitParticleRule(const std::vector<Point>& positions,
                             std::span<const double> difficulties, int64_t most) {
  const size_t d = positions[0].size();
  std::vector<Point> distinct;
  std::vector<double> logs;
  for (size_t n = 0; n < positions.size(); ++n) {
    if (n > 0 && positions[n] == positions[n - 1]) continue;
    distinct.push_back(positions[n]);
    logs.push_back(std::log(difficulties[n] + kSlightDifficulty));
  }
  if (distinct.size() < kPointsForEachSlope * (d + 1)) return {};
  const std::optional<Gaussian> shape = SampleShape(distinct);
  if (!shape) return {};
  for (Point& point : distinct) point = shape->Whiten(point);
  return {shape->centre, Unwhiten(FitLine(distinct, logs, distinct.size()).slopes, *shape), most};
}

}  // namespace motes
