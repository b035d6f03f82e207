// What expressions and statements mean, judged by running them.
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/filter/scenario.h"

namespace motes {
namespace {

using namespace scenario;  // NOLINT(google-build-using-namespace)
using testing::ElementsAre;
using testing::Pair;

// With x = 2 as a constant, a parameter, an input and a state: each is computed by other code.
void ExpectValue(const std::string& expression, double expected) {
  for (const char* declaration : {"const x = 2", "param x = 2", "input x", "initial { x = 2 }"}) {
    const auto bound =
        Bind(absl::StrCat(declaration, "\noutput it = ", expression), {.columns = {{"x", {2}}}});
    const std::vector<double> parameters = {2};
    EXPECT_NEAR(RunFilter(*bound, {}, {.parameters = parameters}).reported["it"][0].mean, expected,
                1e-13 * std::max(1.0, std::abs(expected)))
        << expression << " where " << declaration;
  }
}

std::vector<double> Path(const std::string& model, const std::string& name, int rows) {
  const Data data = {.columns = {{"y", std::vector<double>(rows, kMissing)}}};
  return Means(RunFilter(*Bind(model, data)).reported[name]);
}

TEST(Expressions, OperatorsBindAsInMathematics) {
  ExpectValue("-x^2", -4);
  ExpectValue("x^3^2", 512);
  ExpectValue("x^-1", 0.5);
  ExpectValue("1 + x * 3 - 8 / x / x", 5);
  ExpectValue("10 - x - 3", 5);
  ExpectValue("7 % x + -7 % (x + 1) * 10", 21);
  ExpectValue("(x < 2) + 2 * (x <= 2) + 4 * (x > 1) + 8 * (x >= 3) + 16 * (x == 2) + 32 * (x != 2)",
              22);
  ExpectValue("x > 1 or x > 5 and x > 9", 1);
  ExpectValue("not x > 5 and x", 1);
  ExpectValue("if x > 3 then 1 else if x > 1 then 20 else 3", 20);
  ExpectValue("1.5e2 + .5 +\n x * (1 +\n 2) # and a comment", 156.5);
}

TEST(Expressions, FunctionsAreThoseOfTheStandardLibrary) {
  ExpectValue("exp(x) + log(x) + log1p(x) + expm1(x) + sqrt(x)",
              std::exp(2) + std::log(2) + std::log(3) + std::expm1(2) + std::numbers::sqrt2);
  ExpectValue("sin(x) + 2 * cos(x) + 3 * tan(x) + 4 * tanh(x)",
              std::sin(2) + 2 * std::cos(2) + 3 * std::tan(2) + 4 * std::tanh(2));
  ExpectValue(
      "sinh(x) + 2 * cosh(x) + 3 * atan(x) + 4 * erf(x) + 5 * log10(x)",
      std::sinh(2) + 2 * std::cosh(2) + 3 * std::atan(2) + 4 * std::erf(2) + 5 * std::log10(2));
  ExpectValue("abs(-x) + 10 * floor(-x / 4) + 100 * ceil(x / 4) + 1000 * round(x / 4)", 1092);
  ExpectValue("round(-x / 4) + 10 * trunc(-x - 0.7) + 100 * sign(-x)", -121);
  ExpectValue("min(x, 1, 5) + 10 * max(x, 1) + 100 * max([1, x, 0])", 221);
  ExpectValue("logit(x / 8) + inv_logit(x)", -std::log(3) + 1 / (1 + std::exp(-2)));
  ExpectValue("lgamma(x + 3) + pow(x, 0.3) + cos(pi)", std::log(24) + std::pow(2, 0.3) - 1);
  ExpectValue("log1p_exp(1000 * x) + log_sum_exp(1000 * x, 1000 * x)", 4000 + std::log(2));
}

TEST(Expressions, VectorsMatricesAndComprehensions) {
  ExpectValue("[10, 20, 30][x]", 20);
  ExpectValue("[[1, 2], [3, 4]][x, 1] + 10 * [[1, 2], [3, 4]][1][x]", 23);
  ExpectValue("sum(u * x for u in 1:4)", 20);
  ExpectValue("sum(x for u in 1:0)", 0);
  ExpectValue("sum(i * j * x for i in 1:3 for j in 1:3 if i != j)", 44);
  ExpectValue("[u^x for u in 2:4][x]", 9);
  ExpectValue("sum(([1, 2, 3] * x + [1, 1, 1]) / 5)", 3);
  ExpectValue("dot([[1, x], [3, 4]] * [5, 6], [1, 100])", 3917);
  ExpectValue("([[1, x], [3, 4]] * transpose([[5, 6], [7, 8]]))[1, 2]", 23);
  ExpectValue("prod([x, 3]) + 10 * mean([x, 4]) + 100 * length(rep(x, 5)) + cumsum([x, x])[2]",
              540);
  ExpectValue("softmax([x, x + log(3)])[2] + sum(diag([x, 1]))", 3.75);
  ExpectValue("density(exponential(rate = x), 1) + cdf(uniform(0, 8), x)", 2 * std::exp(-2) + 0.25);
}

TEST(Statements, RunInOrderAndAStateThatIsNotSetKeepsItsValue) {
  const std::string model = R"(
    initial { a = 1; b = a + 1; c = 7 }
    transition {
      let total = 0
      for i in 1:3 { total = total + i * a[t-1] }
      a[t] = total
      if t == 2 { b[t] = a[t] + b[t-1] } else if t > 3 { b[t] = 0 }
    })";
  EXPECT_THAT(Path(model, "a", 4), ElementsAre(6, 36, 216, 1296));
  EXPECT_THAT(Path(model, "b", 4), ElementsAre(2, 38, 38, 0));
  EXPECT_THAT(Path(model, "c", 2), ElementsAre(7, 7));
}

TEST(Statements, VectorStatesTakeTheTimeFirstAndAnyIndex) {
  const std::string model = R"(
    initial { x = [1, 2, 3]; k = 1; n[1:3] = 0 }
    transition {
      for i in 1:3 { x[t, i] = x[t-1, i % 3 + 1] }
      k[t] = x[t, 1]
      n[t, k[t]] = n[t-1, k[t]] + 10
    }
    output picked = x[k])";
  EXPECT_THAT(Path(model, "x[3]", 3), ElementsAre(1, 2, 3));
  EXPECT_THAT(Path(model, "n[2]", 4), ElementsAre(10, 10, 10, 20));
  EXPECT_THAT(Path(model, "picked", 3), ElementsAre(3, 2, 1));
}

TEST(Statements, KeywordsAreNamesWhereThatIsUnambiguous) {
  const std::string model = R"(
    const beta = 1; const gamma = 2; const scale = 3; const size = 4; const count = 5
    const time = 6; const d = 7; const at = 8; const step = 9; const normal = 10; const input = 11
    initial { I = 0; first = 0; group = 0 }
    transition { I[t] = beta + gamma + scale + size + count + time + d + at + step + normal + input }
    observation { y ~ gamma(shape = gamma, scale = scale) })";
  EXPECT_THAT(Path(model, "I", 1), ElementsAre(66));
}

TEST(InvalidNumbers, CountOnlyInStatementsThatAParticleExecutes) {
  const auto invalid = [](const std::string& step) {
    const auto bound =
        Bind("initial { x ~ normal(0, 1); z = 0 }\ntransition {\n" + step + "\n}", {.times = {1}});
    return RunFilter(*bound, {.particles = 10'000}).invalid_by_line;
  };
  for (const char* safe :
       {"if x[t-1] > 0 { z[t] ~ poisson(x[t-1]) }", "z[t] = if x[t-1] > 0 then log(x[t-1]) else 0",
        "z[t] = x[t-1] > 0 and sqrt(x[t-1]) > 1"}) {
    EXPECT_THAT(invalid(safe), testing::IsEmpty()) << safe;
  }
  // Half the particles, within four standard errors.
  const auto half = testing::AllOf(testing::Gt(4800), testing::Lt(5200));
  for (const char* unsafe :
       {"z[t] ~ poisson(x[t-1])", "z[t] = log(x[t-1])", "z[t] = sqrt(x[t-1]) > 1",
        "z[t] = max(x[t-1]^0.5, 1)", "z[t] = [1, 2][if x[t-1] > 0 then 2 else 3]",
        "z[t] = [1, 2][if x[t-1] > 0 then 1 else 1.5]", "z[t] ~ normal(0, x[t-1])"}) {
    EXPECT_THAT(invalid(unsafe), ElementsAre(Pair(3, half))) << unsafe;
  }
}

TEST(Models, MayHaveNoStates) {
  const auto bound = Bind("input x; const b = 2\nobservation { y ~ normal(b * x + y[t-1], 1) }",
                          {.columns = {{"x", {1, 3}}, {"y", {2.5, 9}}}});
  EXPECT_TRUE(bound->deterministic());
  EXPECT_NEAR(RunFilter(*bound).log_likelihood, LogNormal(2.5, 2, 1) + LogNormal(9, 8.5, 1), 1e-12);
}

TEST(Models, MayHaveConstantLatentVariables) {
  const auto bound = Bind("initial { x ~ normal(0, 1) }\nobservation { y ~ normal(x, 1) }",
                          {.columns = {{"y", {0.5, 1.5}}}});
  const Average ratio =
      LikelihoodRatios(*bound, {}, LogNormal(0.5, 0, 2) + LogNormal(1.5, 0.25, 1.5), 200);
  EXPECT_NEAR(ratio.mean(), 1, 4 * ratio.error());
}

}  // namespace
}  // namespace motes
