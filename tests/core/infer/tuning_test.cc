// What warm-up learns from: the noise, the particles that each place needs, and the skew.
#include <cmath>
#include <vector>

#include "core/infer/noise.h"
#include "core/infer/particle_rule.h"
#include "core/infer/proposal/box_cox.h"
#include "gmock/gmock.h"
#include "tests/core/infer/driver.h"

namespace motes::scenario {
namespace {

double MeasuredNoise(double sd, double share_lost) {
  RandomStream random(RandomKey(1));
  std::vector<double> variances(4000);
  for (double& variance : variances) {
    variance = NoiseVariance(Noise::kReplicates, [&](int) {
      return sd * random.Normal() - (random.Uniform() < share_lost ? 100 : 0);
    });
  }
  return TypicalVariance(variances, Noise::kReplicates);
}

TEST(Noise, IsNearTheVarianceOfNormalNoiseAndShrugsOffARareLoss) {
  for (const double sd : {0.2, 1.0, 3.0, 30.0})
    EXPECT_NEAR(MeasuredNoise(sd, 0) / sd / sd, 1, 0.25) << sd;
  EXPECT_LT(MeasuredNoise(0.5, 0.02), 0.4);  // the variance is 196
}

TEST(ParticleRule, FollowsTheDifficultyUpwardsWithinItsLimit) {
  RandomStream random(RandomKey(1));
  std::vector<Point> positions(200);
  std::vector<double> difficulties;
  for (Point& position : positions) {
    const double shared = random.Normal();
    position = {5 + shared, shared + random.Normal()};
    difficulties.push_back(1000 * std::exp2(position[1]));
  }
  const ParticleRule rule = FitParticleRule(positions, difficulties, 1000);
  const auto at = [&](double first, double second) {
    return rule.At(Point{rule.centre[0] + first, rule.centre[1] + second}, 64);
  };
  EXPECT_EQ(at(9, 0), 64);
  EXPECT_EQ(at(0, -3), 64);
  EXPECT_EQ(at(0, 2), 256);
  EXPECT_EQ(at(0, 1e300), 1000);
}

TEST(BoxCox, UndoesALogarithm) {
  RandomStream random(RandomKey(1));
  WeightedPoints sample = {.effective_size = 20'000};
  for (int i = 0; i < 20'000; ++i) sample.Add({std::log(6 + random.Normal()), random.Normal()});
  const BoxCox box_cox = FitBoxCox(sample);
  EXPECT_NEAR(box_cox.powers[0], 1, 0.3);  // the step between those tried
  EXPECT_NEAR(box_cox.powers[1], 0, 0.05);
  EXPECT_THAT(box_cox.Undo(box_cox.Apply(Point{0.5, 2})),
              testing::Pointwise(testing::DoubleNear(1e-12), {0.5, 2.0}));
}

}  // namespace
}  // namespace motes::scenario
