#include "core/stats/diagnostics.h"

#include <cmath>
#include <random>
#include <vector>

#include "gtest/gtest.h"

namespace motes {
namespace {

// Autoregressive chains from a generator that is easy to repeat in any language.
struct Process {
  int chains = 4;
  int length = 1000;
  double slope = 0;
  double first_shift = 0;  // of the first chain
  double first_scale = 1;
  double rejection = 0;  // the chance of repeating a draw
};

std::vector<double> Draws(const Process& process) {
  std::minstd_rand engine(1);
  const auto uniform = [&] { return engine() / 2147483647.0; };
  std::vector<double> draws;
  for (int chain = 0; chain < process.chains; ++chain) {
    double x = 0;
    for (int i = 0; i < process.length; ++i) {
      double noise = 0;
      for (int term = 0; term < 3; ++term) noise += uniform();
      if (uniform() >= process.rejection) x = process.slope * x + (noise - 1.5);
      draws.push_back(chain == 0 ? x * process.first_scale + process.first_shift : x);
    }
  }
  return draws;
}

struct Case {
  const char* name;
  Process process;
  double mean, sd, lower_95, r_hat, ess_bulk, ess_tail, mcse;
};

// The answers are those of arviz-stats 0.8.0 and NumPy for the same draws. For chains of odd length
// it folds about a median that leaves out the middle draws, so there the bulk decides R-hat.
TEST(Diagnostics, AgreeWithArviz) {
  // clang-format off
  const std::vector<Case> cases = {
      {"independent", {},
       -0.00457325, 0.4960488, -0.9517673, 1.00003, 4005.328, 4012.237, 0.007844082},
      {"correlated, of odd length", {.length = 1001, .slope = 0.9},
       -0.04259721, 1.141708, -2.358323, 1.019104, 203.1193, 327.5944, 0.0803416},
      {"antithetic", {.slope = -0.5},
       -0.002964395, 0.5734598, -1.091399, 0.9994753, 12521.74, 3792.002, 0.005155108},
      {"one chain elsewhere", {.length = 500, .slope = 0.5, .first_shift = 1},
       0.2562687, 0.6984818, -0.9960052, 1.251521, 12.0505, 55.86622, 0.2065902},
      {"one chain wider", {.length = 500, .slope = 0.5, .first_scale = 3},
       -0.009861314, 0.9945668, -2.425933, 1.137906, 684.8172, 40.66454, 0.0389257},
      {"ties", {.slope = 0.3, .rejection = 0.8},
       0.006884648, 0.54978, -1.075785, 1.017202, 316.3404, 386.9714, 0.03095481},
      {"long memory", {.chains = 2, .length = 8000, .slope = 0.997},
       -0.7240698, 6.288235, -14.96848, 1.028638, 39.31006, 62.22836, 1.015473},
  };
  // clang-format on
  for (const Case& expected : cases) {
    SCOPED_TRACE(expected.name);
    const DrawSummary summary = SummarizeDraws(Draws(expected.process), expected.process.chains);
    EXPECT_NEAR(summary.mean / expected.mean, 1, 1e-6);
    EXPECT_NEAR(summary.sd / expected.sd, 1, 1e-6);
    EXPECT_NEAR(summary.quantiles[0] / expected.lower_95, 1, 1e-6);
    EXPECT_NEAR(summary.r_hat / expected.r_hat, 1, 1e-6);
    EXPECT_NEAR(summary.ess_bulk / expected.ess_bulk, 1, 1e-6);
    EXPECT_NEAR(summary.ess_tail / expected.ess_tail, 1, 1e-6);
    EXPECT_NEAR(summary.mcse / expected.mcse, 1, 1e-6);
  }
}

TEST(Diagnostics, OneChainThatDriftsIsCaughtBySplitting) {
  std::vector<double> draws = Draws({.chains = 1});
  EXPECT_LT(SummarizeDraws(draws, 1).r_hat, 1.01);
  for (size_t i = 0; i < draws.size(); ++i) draws[i] += 2.0 * i / draws.size();
  EXPECT_GT(SummarizeDraws(draws, 1).r_hat, 1.2);
}

TEST(Diagnostics, DoNotDependOnTheUnits) {
  const std::vector<double> draws = Draws({.slope = 0.5});
  const DrawSummary plain = SummarizeDraws(draws, 4);
  for (const double unit : {0x1p-700, 0x1p700}) {
    std::vector<double> scaled = draws;
    for (double& draw : scaled) draw *= unit;
    const DrawSummary summary = SummarizeDraws(scaled, 4);
    EXPECT_DOUBLE_EQ(summary.sd / unit, plain.sd);
    EXPECT_DOUBLE_EQ(summary.mcse / unit, plain.mcse);
    EXPECT_DOUBLE_EQ(summary.r_hat, plain.r_hat);
  }
}

TEST(Diagnostics, AreUnknownForConstantOrShortChains) {
  const DrawSummary constant = SummarizeDraws(std::vector<double>(400, 0.1), 4);
  EXPECT_EQ(constant.mean, 0.1);
  EXPECT_EQ(constant.sd, 0);
  EXPECT_TRUE(std::isnan(constant.r_hat));
  EXPECT_TRUE(std::isnan(constant.ess_bulk));
  const DrawSummary brief = SummarizeDraws(Draws({.length = 3}), 4);
  EXPECT_GT(brief.sd, 0);
  EXPECT_TRUE(std::isnan(brief.r_hat));
}

TEST(Diagnostics, ChainsStuckApartNeverLookConverged) {
  std::vector<double> draws(400, 1.0);
  std::fill_n(draws.begin(), 100, 2.0);
  const DrawSummary summary = SummarizeDraws(draws, 4);
  EXPECT_GT(summary.r_hat, 100);
  EXPECT_LT(summary.ess_bulk, 10);
}

}  // namespace
}  // namespace motes
