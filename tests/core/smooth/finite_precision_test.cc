// The methods for finite states on random chains whose probabilities lie far outside the range of a
// double, against the plain recursions in a type that holds them.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "gtest/gtest.h"
#include "tests/core/smooth/precision.h"

namespace motes::precision {
namespace {

constexpr int kRows = 15;

// The data follow no path of the chain, so that states which were ruled all but out come back.
struct Chain {
  explicit Chain(uint64_t seed) {
    RandomStream random(RandomKey{seed});
    states = RandomCount(random, 2, 5);
    const auto probabilities = [&](int sure) {
      std::vector<double> row(states);
      for (double& p : row) p = random.Uniform() < 0.5 ? 0 : RandomScale(random, -13, -1);
      row[sure] = 0;
      row[sure] = 1 - std::reduce(row.begin(), row.end());
      return row;
    };
    start = probabilities(0);
    for (int i = 0; i < states; ++i) {
      moves.push_back(probabilities(i));
      means.push_back(random.Normal() * RandomScale(random, -6, 6));
      sds.push_back(std::abs(means.back()) * RandomScale(random, -3, 0));
    }
    const double widest = std::ranges::max(sds);
    for (double& sd : sds) sd = random.Uniform() < 0.5 ? widest : std::max(sd, 1e-3 * widest);
    for (int row = 0; row < kRows; ++row) {
      const int state = RandomCount(random, 0, states - 1);
      y.push_back(means[state] + sds[state] * random.Normal());
    }
  }

  std::string Text() const {
    const auto list = [](const std::vector<double>& row) {
      return "[" + absl::StrJoin(row, ", ", [](std::string* out, double x) { *out += Spelt(x); }) +
             "]";
    };
    std::vector<std::string> rows;
    rows.reserve(moves.size());
    for (const std::vector<double>& row : moves) rows.push_back(list(row));
    std::string text =
        absl::StrCat("const moves = [", absl::StrJoin(rows, ", "), "]\nconst means = ", list(means),
                     "\nconst sds = ", list(sds), "\ninitial(at = first) { s ~ categorical(",
                     list(start), ") }\ntransition { s[t] ~ categorical(moves[s[t-1]]) }\n",
                     "observation { y ~ normal(means[s], sds[s]) }\n");
    for (int i = 1; i <= states; ++i) absl::StrAppend(&text, "output is", i, " = s == ", i, "\n");
    return text;
  }

  Wide Density(int row, int state) const {
    const Wide z = (Wide(y[row]) - means[state]) / sds[state];
    return exp(-z * z / 2) / sds[state] / std::sqrt(2 * std::numbers::pi);
  }

  int states;
  std::vector<double> start, means, sds, y;
  std::vector<std::vector<double>> moves;
};

// Rabiner's forward and backward variables, and Viterbi's, with no scaling.
struct Reference {
  explicit Reference(const Chain& chain)
      : forward(kRows, std::vector<Wide>(chain.states)),
        backward(forward),
        best(forward),
        densities(forward) {
    for (int row = 0; row < kRows; ++row) {
      for (int to = 0; to < chain.states; ++to) {
        if (row == 0) forward[0][to] = best[0][to] = chain.start[to];
        for (int from = 0; from < chain.states && row > 0; ++from) {
          forward[row][to] += forward[row - 1][from] * chain.moves[from][to];
          best[row][to] = std::max(best[row][to], best[row - 1][from] * chain.moves[from][to]);
        }
        densities[row][to] = chain.Density(row, to);
        forward[row][to] *= densities[row][to];
        best[row][to] *= densities[row][to];
      }
    }
    std::ranges::fill(backward.back(), 1);
    for (int row = kRows - 1; row-- > 0;) {
      for (int from = 0; from < chain.states; ++from) {
        for (int to = 0; to < chain.states; ++to)
          backward[row][from] +=
              backward[row + 1][to] * densities[row + 1][to] * chain.moves[from][to];
      }
    }
  }

  static Wide Total(const std::vector<Wide>& all) {
    return std::accumulate(all.begin(), all.end(), Wide());
  }

  std::vector<std::vector<Wide>> forward, backward, best, densities;
};

TEST(FinitePrecision, NoStateIsLostToUnderflow) {
  int beyond_doubles = 0;
  for (uint64_t seed = 0; seed < 200 && !HasFailure(); ++seed) {
    const Chain chain(seed);
    SCOPED_TRACE(absl::StrCat("seed ", seed, "\n", chain.Text()));
    const Reference right(chain);
    const auto bound = scenario::Bind(chain.Text(), {.columns = {{"y", chain.y}}});
    const Results found = RunMethod(bound, "hmm", "hmm", /*paths=*/1);
    const Wide likelihood = Reference::Total(right.forward.back());
    const double log_likelihood{log(likelihood)};
    // The log densities are rounded to doubles, which limits any method.
    const double tolerance = 1e-12 + 1e-14 * std::abs(log_likelihood);
    ASSERT_NEAR(found.log_likelihood, log_likelihood, tolerance);
    for (int row = 0; row < kRows; ++row) {
      for (int s = 0; s < chain.states; ++s) {
        const Wide filtered = right.forward[row][s] / Reference::Total(right.forward[row]);
        const double smoothed{right.forward[row][s] * right.backward[row][s] / likelihood};
        EXPECT_NEAR(found.filtered[row][1 + s].mean, double{filtered}, tolerance);
        EXPECT_NEAR(found.smoothed[row][1 + s].mean, smoothed, tolerance);
        if (found.paths[row][0] == s + 1) {
          EXPECT_GT(smoothed, 1e-7);
        }
        beyond_doubles += filtered < 1e-308 && smoothed > 0.5;
      }
    }
    const Results viterbi = RunMethod(bound, "hmm", "map");
    Wide chance = 1;
    for (int row = 0, from = 0; row < kRows; ++row) {
      const int to = static_cast<int>(viterbi.paths[row][0]) - 1;
      chance *= right.densities[row][to] * (row == 0 ? chain.start : chain.moves[from])[to];
      from = to;
    }
    EXPECT_NEAR(double{log(chance / std::ranges::max(right.best.back()))}, 0, tolerance);
  }
  EXPECT_GT(beyond_doubles, 50);
}

TEST(FinitePrecision, NoMoveIsLostToUnderflow) {
  // All 300 must survive, each with chance 0.01.
  const auto bound = scenario::Bind(
      "initial { x = 300 }\ntransition { x[t] ~ binomial(x[t-1], 0.01) }\n"
      "observation { y ~ binomial(x, 0.5) }",
      {.columns = {{"y", {scenario::kMissing, 300}}}});
  const Results found = RunMethod(bound, "hmm", "hmm");
  EXPECT_NEAR(found.log_likelihood, 300 * std::log(0.01 * 0.01 * 0.5), 1e-9);
  EXPECT_EQ(found.smoothed.at(0)[0].mean, 300);
}

}  // namespace
}  // namespace motes::precision
