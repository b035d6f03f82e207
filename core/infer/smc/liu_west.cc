#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/infer/smc/rejuvenation.h"

namespace motes {
namespace {

class Shrinker final : public Rejuvenator {
 public:
  explicit Shrinker(Swarm& swarm) : swarm_(swarm) {}

  void Rejuvenate(int64_t /*row*/, std::span<const int32_t> /*ancestors*/,
                  const RandomKey& key) override {
    const std::vector<double*>& x = swarm_.positions();
    const size_t d = x.size();
    const int64_t count = swarm_.particles();
    // Silverman's bandwidth, within what Liu and West advise.
    const double width = std::min(std::pow(4.0 / (count * (d + 2)), 1.0 / (d + 4)), 0.2),
                 kept = std::sqrt(1 - width * width);
    const Point mean = swarm_.Mean();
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
    swarm_.Perturb(covariance, key);
    swarm_.Constrain();
  }

 private:
  Swarm& swarm_;
};

class LiuWest final : public Rejuvenation {
  std::unique_ptr<Rejuvenator> Make(Swarm& swarm) const override {
    return std::make_unique<Shrinker>(swarm);
  }
};

}  // namespace

std::unique_ptr<Rejuvenation> MakeLiuWest() { return std::make_unique<LiuWest>(); }

}  // namespace motes
