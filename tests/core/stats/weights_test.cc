#include "core/stats/weights.h"

#include <cmath>
#include <random>
#include <vector>

#include "gtest/gtest.h"

namespace motes {
namespace {

TEST(Weights, ParetoKFindsTheTailOfAParetoSample) {
  constexpr int kDraws = 1'000'000;
  std::mt19937_64 engine(1);
  for (const double k : {-0.5, 0.3, 0.9}) {
    std::vector<double> weights(kDraws);
    for (double& weight : weights)
      weight = (std::pow(1 - std::uniform_real_distribution()(engine), -k) - 1) / k;
    // The standard error of the shape is (1 + k) / sqrt(n).
    EXPECT_NEAR(ParetoK(weights, kDraws), k, 4 * (1 + k) / std::sqrt(ParetoTail(kDraws)));
  }
}

TEST(Weights, TemperingReachesTheWantedEssHoweverWildTheGains) {
  for (const double scale : {10.0, 1e200}) {
    const std::vector<double> equal(2), gains = {0, -scale};
    // Weights of 1 and 1 / 3 are worth 1.6.
    EXPECT_NEAR(FindTemper(equal, gains, 1, 1.6) * scale, std::log(3), 0.01);
  }
}

}  // namespace
}  // namespace motes
