#include <gtest/gtest.h>

#include <algorithm>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <cstring>
#include <functional>
#include <limits>
#include <map>
#include <numbers>
#include <vector>

#include "core/engine/kernels/kernel.h"
#include "tests/core/engine/kernels/targets.h"

namespace motes {
namespace {

constexpr double kInf = std::numeric_limits<double>::infinity();
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

// The file makes under 1,000 tests of fit, so a right sampler fails one for 1 seed in 1,000.
constexpr double kSignificance = 1e-6;

using Sample = std::vector<double>;
using Cdf = std::function<double(double)>;

struct Arguments {
  double a = 0;
  double b = 0;
};

// About `size` draws for each of `cases`, which take turns along the lanes of a block.
std::vector<Sample> DrawMixed(Op op, const std::vector<Arguments>& cases, size_t size,
                              size_t count = kBlockSize) {
  alignas(64) double a[kBlockSize];
  alignas(64) double b[kBlockSize];
  alignas(64) double out[kBlockSize];
  for (size_t i = 0; i < count; ++i) {
    a[i] = cases[i % cases.size()].a;
    b[i] = cases[i % cases.size()].b;
  }
  RandomLanes random(RandomKey(1).With(std::hash<double>()(cases[0].a + cases[0].b)));
  std::vector<Sample> samples(cases.size());
  while (samples.back().size() < size) {
    FindSamplerKernel(op)(a, b, nullptr, out, count, &random);
    for (size_t i = 0; i < count; ++i) samples[i % cases.size()].push_back(out[i]);
  }
  return samples;
}

Sample Draw(Op op, Arguments arguments, size_t size, size_t count = kBlockSize) {
  return DrawMixed(op, {arguments}, size, count)[0];
}

// A distribution cut into cells (edge[i - 1], edge[i]], for Pearson's chi-squared test.
class Cells {
 public:
  // Drops the edges that would leave a cell with a probability below `least`.
  Cells(const std::vector<double>& edges, const Cdf& cdf, double least) {
    double below = 0;
    for (const double edge : edges) {
      const double total = cdf(edge);
      if (total - below < least || 1 - total < least) continue;
      edges_.push_back(edge);
      probabilities_.push_back(total - below);
      below = total;
    }
    probabilities_.push_back(1 - below);
  }

  double PValue(const Sample& sample) const {
    std::vector<double> counts(probabilities_.size());
    for (const double x : sample) {
      if (!std::isfinite(x)) return 0;
      ++counts[std::ranges::lower_bound(edges_, x) - edges_.begin()];
    }
    double statistic = 0;
    for (size_t i = 0; i < counts.size(); ++i) {
      const double expected = probabilities_[i] * sample.size();
      statistic += std::pow(counts[i] - expected, 2) / expected;
    }
    return boost::math::gamma_q(edges_.size() / 2.0, statistic / 2);
  }

 private:
  std::vector<double> edges_;
  std::vector<double> probabilities_;
};

constexpr size_t kSize = 200000;
constexpr double kLeastCell = 50.0 / kSize;

std::vector<double> EvenEdges(double low, double high) {
  std::vector<double> edges;
  for (int i = 0; i <= 100; ++i) edges.push_back(low + (high - low) * i / 100);
  return edges;
}

double NormalCdf(double x) { return cdf(boost::math::normal(), x); }

// Above a variance of 1e9 Boost's series give up or crawl, and the normal distribution is within
// 1e-5 of the truth: far less than these samples resolve.
Cells CountCells(double mean, double variance, double most, const Cdf& cdf) {
  const double sd = std::sqrt(variance);
  std::vector<double> edges = EvenEdges(mean - 5 * sd - 2, mean + 5 * sd + 2);
  for (double& edge : edges) edge = std::clamp(std::floor(edge), 0.0, most);
  const Cdf limit = [&](double k) { return NormalCdf((k - mean + 0.5) / sd); };
  return {edges, variance > 1e9 ? limit : cdf, kLeastCell};
}

Cells PoissonCells(Arguments arguments) {
  const double mean = arguments.a;
  return CountCells(mean, mean, kInf, [&](double k) { return boost::math::gamma_q(k + 1, mean); });
}

Cells BinomialCells(Arguments arguments) {
  const double n = arguments.a;
  const double p = arguments.b;
  return CountCells(n * p, n * p * (1 - p), n,
                    [&](double k) { return cdf(boost::math::binomial(n, p), k); });
}

Cells GammaCells(Arguments arguments) {
  const double shape = arguments.a;
  const double sd = std::sqrt(shape);
  if (shape > 1e11) {
    return {EvenEdges(shape - 5 * sd, shape + 5 * sd),
            [&](double x) { return NormalCdf((x - shape) / sd); }, kLeastCell};
  }
  std::vector<double> edges = EvenEdges(-4, 4);
  for (double& edge : edges)
    edge = std::max(1e-300, boost::math::gamma_p_inv(shape, NormalCdf(edge)));
  return {edges, [&](double x) { return boost::math::gamma_p(shape, x); }, kLeastCell};
}

// Checks each case alone, then all of them side by side among invalid arguments, in short blocks.
void ExpectFits(Op op, Cells (*make_cells)(Arguments), const std::vector<Arguments>& cases) {
  std::vector<Cells> cells;
  std::ranges::transform(cases, std::back_inserter(cells), make_cells);
  std::vector<Arguments> mixed = cases;
  mixed.insert(mixed.end(), {{kNan, kNan}, {-1, 0.5}, {kInf, 0.5}});
  ForEachTarget([&] {
    const std::vector<Sample> together = DrawMixed(op, mixed, kSize / 2, kBlockSize - 24);
    for (size_t i = 0; i < cases.size(); ++i) {
      SCOPED_TRACE(testing::Message() << cases[i].a << ", " << cases[i].b);
      const Sample alone = Draw(op, cases[i], kSize);
      EXPECT_GT(cells[i].PValue(alone), kSignificance);
      EXPECT_GT(cells[i].PValue(together[i]), kSignificance);
      if (op == Op::kGamma) continue;
      EXPECT_TRUE(
          std::ranges::all_of(alone, [](double k) { return k >= 0 && k == std::floor(k); }));
    }
  });
}

void ExpectAlways(Op op, const std::vector<Arguments>& cases, double expected) {
  ForEachTarget([&] {
    const std::vector<Sample> samples = DrawMixed(op, cases, 1000);
    for (size_t i = 0; i < cases.size(); ++i) {
      for (const double x : samples[i]) {
        ASSERT_TRUE(std::isnan(expected) ? std::isnan(x) : x == expected)
            << x << " at " << cases[i].a << ", " << cases[i].b;
      }
    }
  });
}

TEST(SamplerTest, UniformLanesAreTheScalarGenerator) {
  ForEachTarget([] {
    RandomLanes random(RandomKey(7));
    RandomStream first_lane(RandomKey(7).With(0));
    alignas(64) double out[kMaxLanes];
    std::vector<double> drawn;
    for (int call = 0; call < 10; ++call) {
      FindSamplerKernel(Op::kUniform)(nullptr, nullptr, nullptr, out, kMaxLanes, &random);
      drawn.insert(drawn.end(), out, out + kMaxLanes);
    }
    for (int i = 0; i < 10; ++i) {
      const double expected = (static_cast<double>(first_lane() << 12 >> 12) + 0.5) * 0x1p-52;
      EXPECT_EQ(std::ranges::count(drawn, expected), 1);
    }
  });
}

TEST(SamplerTest, Uniform) {
  const Cells cells(
      EvenEdges(0, 1), [](double x) { return x; }, kLeastCell);
  ForEachTarget([&] { EXPECT_GT(cells.PValue(Draw(Op::kUniform, {}, kSize)), kSignificance); });
}

TEST(SamplerTest, Normal) {
  constexpr size_t kMany = 4000000;
  const Cells cells(EvenEdges(-5, 5), NormalCdf, 20.0 / kMany);
  ForEachTarget([&] {
    EXPECT_GT(cells.PValue(Draw(Op::kNormal, {}, kMany)), kSignificance);
    EXPECT_GT(cells.PValue(Draw(Op::kNormal, {}, kMany / 4, 3 * kMaxLanes)), kSignificance);
  });
}

// Two draws share a radius and an angle; which two depends on the width of the vector.
TEST(SamplerTest, NeighbouringNormalsAreIndependent) {
  const Cells cells(
      EvenEdges(0, 1), [](double x) { return x; }, kLeastCell);
  ForEachTarget([&] {
    const Sample x = Draw(Op::kNormal, {}, 2 * kSize);
    for (const size_t lag : {1, 2, 4, 8}) {
      Sample radii;
      Sample angles;
      for (size_t i = 0; i < x.size(); ++i) {
        if ((i & lag) != 0) continue;
        radii.push_back(std::exp(-(x[i] * x[i] + x[i + lag] * x[i + lag]) / 2));
        angles.push_back(0.5 + std::atan2(x[i], x[i + lag]) / (2 * std::numbers::pi));
      }
      EXPECT_GT(cells.PValue(radii), kSignificance) << lag;
      EXPECT_GT(cells.PValue(angles), kSignificance) << lag;
    }
  });
}

// This state's first output is 0, which stands for the least uniform.
TEST(SamplerTest, NormalTailsPassEightDeviations) {
  ForEachTarget([] {
    RandomLanes random(RandomKey(1));
    std::ranges::fill(random.words[0], 0);
    std::ranges::fill(random.words[3], 0);
    alignas(64) double out[2 * kMaxLanes];
    FindSamplerKernel(Op::kNormal)(nullptr, nullptr, nullptr, out, 2 * kMaxLanes, &random);
    const double radius = std::sqrt(-2 * std::log(0x1p-53));
    EXPECT_TRUE(std::ranges::any_of(
        out, [&](double y) { return std::abs(std::hypot(out[0], y) - radius) < 1e-12; }));
  });
}

TEST(SamplerTest, Gamma) {
  ExpectFits(Op::kGamma, GammaCells,
             {{0.001}, {0.01}, {0.5}, {0.999}, {1}, {1.001}, {2.36}, {30}, {1e4}, {1e12}, {1e20}});
}

TEST(SamplerTest, Poisson) {
  ExpectFits(Op::kPoisson, PoissonCells,
             {{0.002},
              {0.3},
              {1},
              {9.5},
              {10},
              {10.001},
              {33},
              {64},
              {64.001},
              {100.5},
              {1234.5},
              {1e6},
              {1e10},
              {1e18},
              {1e22}});
}

TEST(SamplerTest, Binomial) {
  ExpectFits(Op::kBinomial, BinomialCells, {{1, 0.3},      {2, 0.5},      {5, 0.9},
                                            {762, 0.003},  {40, 0.5},     {41, 0.5},
                                            {500, 0.0004}, {300, 0.06},   {128, 0.5},
                                            {129, 0.5},    {639, 0.1},    {641, 0.1},
                                            {641, 0.9},    {1000, 0.97},  {1e4, 0.51},
                                            {1e7, 0.1},    {1e12, 2e-11}, {1e12, 1e-10},
                                            {1e12, 0.3},   {0x1p53, 0.5}, {0x1p53, 1 - 0x1p-50}});
}

// A test of fit would miss a count that is wrong once in a thousand draws.
template <typename Law>
void ExpectQuantiles(Op op, Arguments arguments, const Law& law) {
  alignas(64) double a[kBlockSize], b[kBlockSize], uniforms[kBlockSize], counts[kBlockSize];
  std::ranges::fill(a, arguments.a);
  std::ranges::fill(b, arguments.b);
  std::map<double, double> known = {{-1, 0}};
  const auto up_to = [&](double k) {
    return known.contains(k) ? known[k] : known[k] = cdf(law, k);
  };
  RandomLanes first(RandomKey(5)), second = first;
  int wrong = 0;
  for (int block = 0; block < 1000; ++block) {
    FindSamplerKernel(Op::kUniform)(a, b, nullptr, uniforms, kBlockSize, &first);
    FindSamplerKernel(op)(a, b, nullptr, counts, kBlockSize, &second);
    for (int i = 0; i < kBlockSize; ++i)
      wrong += !(up_to(counts[i] - 1) < uniforms[i] && uniforms[i] <= up_to(counts[i]));
  }
  EXPECT_EQ(wrong, 0) << arguments.a << " " << arguments.b;
}

TEST(SamplerTest, EachCountIsTheQuantileAtItsUniform) {
  ForEachTarget([] {
    for (const double mean : {0.05, 0.7, 1.5, 9.9, 10.01, 17.3, 250.0, 2.9e4, 1e6}) {
      ExpectQuantiles(Op::kPoisson, {mean}, boost::math::poisson(mean));
      for (const double p : {1e-4, 0.1, 0.3, 0.5}) {
        const double n = std::ceil(mean / p / (1 - p));
        ExpectQuantiles(Op::kBinomial, {n, p}, boost::math::binomial(n, p));
      }
    }
  });
}

TEST(SamplerTest, CertainOutcomes) {
  ExpectAlways(Op::kPoisson, {{0}, {-0.0}, {5e-324}, {1e-30}}, 0);
  ExpectAlways(Op::kBinomial, {{0, 0.4}, {-0.0, 1}, {9, 0}, {9, -0.0}, {0x1p53, 0}, {9, 5e-324}},
               0);
  ExpectAlways(Op::kBinomial, {{0x1p53, 1}}, 0x1p53);
  ExpectAlways(Op::kGamma, {{5e-324}, {1e-30}}, 0);
  for (const double huge : {1e100, std::numeric_limits<double>::max()}) {
    ExpectAlways(Op::kPoisson, {{huge}}, huge);
    ExpectAlways(Op::kGamma, {{huge}}, huge);
  }
}

TEST(SamplerTest, InvalidArgumentsGiveNan) {
  ExpectAlways(Op::kGamma, {{0}, {-0.5}, {-2}, {kInf}, {-kInf}, {kNan}}, kNan);
  ExpectAlways(Op::kPoisson, {{-1e-300}, {-100}, {kInf}, {-kInf}, {kNan}}, kNan);
  ExpectAlways(Op::kBinomial,
               {{-1, 0.5},
                {1e7 + 0.5, 0.1},
                {0.5, 0},
                {0x1p53 + 2, 0.5},
                {kInf, 0},
                {kNan, 0.5},
                {5, -1e-300},
                {5, 1 + 1e-15},
                {0, 2},
                {5, kInf},
                {5, -kInf},
                {5, kNan}},
               kNan);
}

TEST(SamplerTest, UseOfTheStreamAndOfTheOutputDependsOnTheCountAlone) {
  ForEachTarget([] {
    for (const Op op : {Op::kUniform, Op::kNormal, Op::kGamma, Op::kPoisson, Op::kBinomial}) {
      std::vector<RandomLanes> states;
      for (const double argument : {0.5, 3.0, 5000.0, kNan}) {
        alignas(64) double a[kMaxLanes];
        alignas(64) double b[kMaxLanes];
        alignas(64) double out[5 * kMaxLanes];
        std::ranges::fill(a, argument);
        std::ranges::fill(b, 0.3);
        std::ranges::fill(out, -99);
        FindSamplerKernel(op)(a, b, nullptr, out, kMaxLanes, &states.emplace_back(RandomKey(3)));
        EXPECT_EQ(std::ranges::count(out, -99), 4 * kMaxLanes);
        EXPECT_EQ(std::memcmp(states.back().words, states[0].words, sizeof(RandomLanes::words)), 0);
      }
    }
  });
}

}  // namespace
}  // namespace motes
