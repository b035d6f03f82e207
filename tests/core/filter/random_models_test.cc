// Random models, from their text through the vector engine, against plain arithmetic.
//
// A model's only draw is k, from 0 to 2, so each particle follows one of three known paths.
// Whatever the resampling has done, every mean is then those paths' values weighted by the shares
// of k.
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <functional>
#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/substitute.h"
#include "tests/core/filter/scenario.h"

namespace motes::scenario {
namespace {

constexpr int kStates = 3, kRows = 30;

struct Path {
  double At(int state, int lag) const { return lag > t ? 0 : x[t - lag][state]; }

  int k = 0;
  int t = 0;
  double input = 0;
  std::array<std::array<double, kStates>, kRows + 1> x{};
};

struct Term {
  std::string text;
  std::function<double(const Path&)> value;
};

struct Form {
  const char* text;
  double (*value)(double, double);
};

// All are continuous, and none magnifies an error in its arguments by much.
constexpr Form kForms[] = {
    {"($0 + $1) / 2", [](double a, double b) { return (a + b) / 2; }},
    {"0.4 * $0 - $1 * 0.6", [](double a, double b) { return 0.4 * a - b * 0.6; }},
    {"tanh($0) * sin($1)", [](double a, double b) { return std::tanh(a) * std::sin(b); }},
    {"$0 / (1 + $1^2)", [](double a, double b) { return a / (1 + b * b); }},
    {"min($0, -$1)", [](double a, double b) { return std::min(a, -b); }},
    {"max($0, cos($1))", [](double a, double b) { return std::max(a, std::cos(b)); }},
    {"log(1 + exp($0)) - abs($1) / 3",
     [](double a, double b) { return std::log(1 + std::exp(a)) - std::abs(b) / 3; }},
    {"sqrt(1 + $0 * $0 + $1 * $1) - 1",
     [](double a, double b) { return std::sqrt(1 + a * a + b * b) - 1; }},
};

Term RandomLeaf(std::mt19937& random) {
  const int state = random() % kStates, lag = 1 + random() % (random() % 3 == 0 ? 20 : 2);
  switch (random() % 8) {
    case 0:
      return {"k[t-1]", [](const Path& path) { return path.k; }};
    case 1:
      return {"u", [](const Path& path) { return path.input; }};
    case 2:
      return {"t / 30", [](const Path& path) { return path.t / 30.0; }};
    case 3:
      return {absl::Substitute("sum(0.5^j * x$0[t-j] for j in 1:$1)", state, lag),
              [=](const Path& path) {
                double sum = 0;
                for (int j = 1; j <= lag; ++j) sum += std::pow(0.5, j) * path.At(state, j);
                return sum;
              }};
    default:
      return {absl::Substitute("x$0[t-$1]", state, lag),
              [=](const Path& path) { return path.At(state, lag); }};
  }
}

Term RandomTerm(std::mt19937& random, int depth) {
  if (depth == 0 || random() % 5 == 0) return RandomLeaf(random);
  const Term a = RandomTerm(random, depth - 1), b = RandomTerm(random, depth - 1);
  const Form form = kForms[random() % std::size(kForms)];
  return {absl::Substitute(form.text, "(" + a.text + ")", "(" + b.text + ")"),
          [=](const Path& path) { return form.value(a.value(path), b.value(path)); }};
}

void ExpectRandomModelAgrees(std::mt19937& random) {
  std::vector<std::array<Term, 2>> rules(kStates);
  std::string text = "input u\ninitial {\n k ~ binomial(2, 0.5)\n";
  for (int i = 0; i < kStates; ++i) absl::SubstituteAndAppend(&text, " x$0 = k - $0\n", i);
  text += "}\ntransition {\n";
  for (int i = 0; i < kStates; ++i) {
    rules[i] = {RandomTerm(random, 3), RandomTerm(random, 2)};
    absl::SubstituteAndAppend(
        &text, " if k[t-1] == $0 { x$0[t] = 0.8 * ($1) } else { x$0[t] = 0.8 * ($2) }\n", i,
        rules[i][0].text, rules[i][1].text);
  }
  text += "}\nobservation { y ~ normal(x0, 4) }\noutput one = k == 1\noutput two = k == 2\n";
  SCOPED_TRACE(text);

  Data data;
  for (int row = 0; row < 2 * kRows; ++row)
    data.columns[row % 2 == 0 ? "u" : "y"].push_back(std::normal_distribution<>()(random));
  FilterOptions options;
  options.particles = 1 + random() % 1500;
  options.ess_threshold = random() % 2 == 0 ? 1 : 0.9;
  Filtered filtered = RunFilter(*Bind(text, data), options);

  std::array<Path, 3> paths;
  for (int k = 0; k < 3; ++k) paths[k] = {.k = k, .x = {{{k - 0.0, k - 1.0, k - 2.0}}}};
  for (int row = 0; row < kRows; ++row) {
    const double one = filtered.reported["one"].at(row).mean,
                 two = filtered.reported["two"].at(row).mean;
    const double shares[] = {1 - one - two, one, two};
    for (int i = 0; i < kStates; ++i) {
      double mean = 0;
      for (Path& path : paths) {
        path.t = row + 1;
        path.input = data.columns["u"][row];
        mean += shares[path.k] * (path.x[path.t][i] = 0.8 * rules[i][path.k != i].value(path));
      }
      ASSERT_NEAR(filtered.reported[absl::StrCat("x", i)].at(row).mean, mean, 1e-9)
          << "x" << i << " at row " << row;
    }
  }
}

TEST(RandomModels, TheVectorEngineAgreesWithScalarArithmetic) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 300 && !HasFailure(); ++trial) ExpectRandomModelAgrees(random);
}

}  // namespace
}  // namespace motes::scenario
