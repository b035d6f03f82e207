// The methods for finite states, against a sum over every path.

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

constexpr char kModel[] = R"(time day
initial(at = first) { x ~ categorical([0.5, 0.3, 0.2]) }
transition {
  let moves = [[0.6, 0.4, 0], [0.1, 0.5, 0.4], [0.45, 0.05, 0.5]]
  x[t] ~ categorical(moves[x[t-1]])
}
observation { y ~ poisson(2 * x) })";
constexpr char kData[] = "day,y\n1,1\n2,7\n3,NA\n4,2\n5,5\n6,3\n7,8\n";
constexpr int kRows = 7;

struct Enumeration {
  Enumeration() {
    std::vector<int> path;
    Visit(path, 1);
  }

  void Visit(std::vector<int>& path, double chance) {
    constexpr double kStart[] = {0.5, 0.3, 0.2};
    constexpr double kMoves[3][3] = {{0.6, 0.4, 0}, {0.1, 0.5, 0.4}, {0.45, 0.05, 0.5}};
    constexpr double kY[kRows] = {1, 7, -1, 2, 5, 3, 8};
    const size_t row = path.size();
    if (row > 0) filtered[row - 1][path.back() - 1] += chance;
    if (row == kRows) {
      paths[{path.begin(), path.end()}] = chance;
      for (int i = 0; i < kRows; ++i) smoothed[i][path[i] - 1] += chance;
      total += chance;
      return;
    }
    for (int x = 1; x <= 3; ++x) {
      const double move = row == 0 ? kStart[x - 1] : kMoves[path.back() - 1][x - 1];
      const double seen =
          kY[row] < 0 ? 1 : std::exp(kY[row] * std::log(2 * x) - 2 * x - std::lgamma(kY[row] + 1));
      path.push_back(x);
      Visit(path, chance * move * seen);
      path.pop_back();
    }
  }

  using Chances = std::array<std::array<double, 3>, kRows>;

  static Moments MomentsOf(const Chances& chances) {
    Moments moments;
    for (const auto& [a, b, c] : chances) {
      const double mean = moments.mean.emplace_back((a + 2 * b + 3 * c) / (a + b + c));
      moments.sd.push_back(std::sqrt((a + 4 * b + 9 * c) / (a + b + c) - mean * mean));
    }
    return moments;
  }

  std::vector<double> Best() const {
    return std::ranges::max_element(paths, {}, [](const auto& entry) { return entry.second; })
        ->first;
  }

  Chances filtered = {}, smoothed = {};
  std::map<std::vector<double>, double> paths;
  double total = 0;
};

using FiniteStates = MethodTest;

TEST_F(FiniteStates, AreFilteredAndSmoothedExactly) {
  const Enumeration all;
  const v1::Result filtered = Run(Spec(kModel, kData, "method: 'hmm' filter {}"));
  EXPECT_NEAR(filtered.log_likelihood(), std::log(all.total), 1e-10);
  ExpectExact(StateX(filtered), Enumeration::MomentsOf(all.filtered), "filtered");
  const v1::Result smoothed = Run(Spec(kModel, kData, "smooth {}"));
  EXPECT_EQ(smoothed.method(), "hmm");
  ExpectExact(StateX(smoothed), Enumeration::MomentsOf(all.smoothed), "smoothed");
}

TEST_F(FiniteStates, TheMostProbablePathIsTheBestOfAll) {
  const Enumeration all;
  EXPECT_EQ(Vector(StateX(Run(Spec(kModel, kData, "method: 'map' smooth {}"))).values()),
            all.Best());
}

TEST_F(FiniteStates, ParticleSmoothersAgree) {
  const Moments answers = Enumeration::MomentsOf(Enumeration().smoothed);
  for (const std::string name : {"backward", "two-filter", "fixed-lag"})
    ExpectUnbiased(RunSeeds(Spec(kModel, kData, "method: '" + name + "' smooth {}")), StateX,
                   answers, name);
}

TEST_F(FiniteStates, PathsComeAsOftenAsTheyShould) {
  constexpr int kPaths = 10000;
  const Enumeration all;
  const v1::Result result = Run(Spec(kModel, kData, absl::StrCat("smooth {paths: ", kPaths, "}")));
  std::map<std::vector<double>, int> counts;
  for (const auto& [number, path] : result.states().at("x").paths())
    ++counts[Vector(path.values())];
  for (const auto& [path, chance] : all.paths) {
    const double expected = kPaths * chance / all.total;
    if (expected > 30 || expected == 0) {
      EXPECT_NEAR(counts[path], expected, 4.5 * std::sqrt(expected));
    }
  }
}

TEST_F(FiniteStates, CountsWithABoundAreFinite) {
  // Survivors of 3, each of which lives through a step with chance 0.7, are binomial at any time.
  const std::string model =
      "initial { x = 3 }\ntransition { x[t] ~ binomial(x[t-1], 0.7) }\nobservation { y ~ "
      "binomial(x, 0.5) }";
  const v1::Result result = Run(Spec(model, "y\nNA\n1\n", "method: 'hmm' filter {}"));
  const double seen = 0.7 * 0.7 * 0.5;
  EXPECT_NEAR(result.log_likelihood(), std::log(3 * seen * (1 - seen) * (1 - seen)), 1e-12);
}

}  // namespace
}  // namespace motes::server
