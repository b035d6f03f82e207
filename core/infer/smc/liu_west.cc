#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/infer/smc/swarm.h"

namespace motes {
namespace {

class Shrinker final : public Swarm {
 public:
  using Swarm::Swarm;

  void Rejuvenate(int64_t /*row*/, std::span<const int32_t> /*ancestors*/,
                  const RandomKey& key) override {
    const std::vector<double*>& x = positions();
    const size_t d = x.size();
    const int64_t count = particles();
    // Silverman's bandwidth, within what Liu and West advise.
    const double width = std::min(std::pow(4.0 / (count * (d + 2)), 1.0 / (d + 4)), 0.2),
                 kept = std::sqrt(1 - width * width);
    const Point mean = Mean();
    std::vector<double> covariance(d * d);
    for (size_t a = 0; a < d; ++a) {
      for (size_t b = 0; b <= a; ++b) {
        double sum = 0;
        for (int64_t i = 0; i < count; ++i) sum += (x[a][i] - mean[a]) * (x[b][i] - mean[b]);
        covariance[a * d + b] = covariance[b * d + a] = width * width * sum / count;
      }
    }
    for (size_t a = 0; a < d; ++a) {
      for (int64_t i = 0; i < count; ++i) x[a][i] = mean[a] + kept * (x[a][i] - mean[a]);
    }
    Perturb(covariance, key);
    Constrain();
  }
};

class LiuWest final : public Rejuvenation {
  std::unique_ptr<Swarm> Make(const SwarmPlan& plan, int64_t particles,
                              Executor& executor) const override {
    return std::make_unique<Shrinker>(plan, particles, 0, executor);
  }
};

}  // namespace

absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeLiuWest(const SwarmPlan& /*plan*/) {
  return std::make_unique<LiuWest>();
}

}  // namespace motes
