// The unrolled density against the filters and the priors, which share no code with it, and its
// gradient against finite differences.
#include <algorithm>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/substitute.h"
#include "core/infer/gradient/standardized.h"
#include "gtest/gtest.h"
#include "tests/core/infer/driver.h"

namespace motes::scenario {
namespace {

struct Case {
  std::string name, filter, model;
};

// Three groups of positive numbers or counts, with gaps in time and missing cells.
Data SomeData(bool grouped) {
  RandomStream random(RandomKey(7));
  Data data;
  for (int row = 0; row < 150; ++row) {
    const int place = grouped ? row % 50 : row;
    data.times.push_back(1 + place + (place > 20 ? 2 : 0));
    for (const char* name : {"y", "z", "y[1]", "y[2]", "y[3]", "y[4]", "y[5]"})
      data.columns[name].push_back(random.Uniform() < 0.1 ? kMissing : 0.2 + 2 * random.Uniform());
    data.columns["n"].push_back(std::floor(6 * random.Uniform()));
    data.columns["u"].push_back(random.Uniform() < 0.3 ? random.Uniform() : 0);
  }
  if (grouped) data.group_starts = {50, 100};
  return data;
}

void ExpectGradient(StandardizedDensity& density, const Point& q, RandomStream& random) {
  constexpr double kStep = 1e-5;
  Point gradient(q.size()), unused(q.size());
  const double value = density.Evaluate(q, gradient);
  ASSERT_TRUE(std::isfinite(value));
  for (size_t trial = 0; trial < std::min<size_t>(q.size(), 30); ++trial) {
    const size_t i = trial < 20 ? trial : random() % q.size();
    Point above = q, below = q;
    above[i] += kStep;
    below[i] -= kStep;
    const double difference =
        (density.Evaluate(above, unused) - density.Evaluate(below, unused)) / (2 * kStep);
    // The second term is the rounding of the two values.
    EXPECT_NEAR(gradient[i], difference,
                1e-6 * (1 + std::abs(difference)) + 1e-14 * std::abs(value) / kStep)
        << "coordinate " << i;
  }
}

void Check(const std::string& model, const std::string& filter, uint64_t seed) {
  const Posterior posterior =
      Unrolled(model, SomeData(model.find("effect") != std::string::npos), filter);
  const UnrolledDensity& unrolled = *posterior.unrolled;
  Executor executor;
  TargetDensity target(posterior, 1, executor);
  RandomStream random((RandomKey(seed)));
  std::vector<double> factors(posterior.centring ? 2 * posterior.centring->hierarchical.size() : 0);
  for (double& factor : factors) factor = random.Uniform();
  StandardizedDensity density(posterior, target, factors);
  Point q = StandardNormal(density.dimension(), random);
  for (double& x : q) x *= 0.3;
  ExpectGradient(density, q, random);

  const Point u = density.Natural(q), back = density.Standardize(u);
  for (size_t i = 0; i < q.size(); ++i) ASSERT_NEAR(back[i], q[i], 1e-9);
  EXPECT_LT(Discrepancy(posterior, u), 1e-7);
  Point gradient(u.size());
  const auto parts = target.Differentiate(u, gradient, {});
  const std::span<const double> position = std::span(u).first(unrolled.parameters);
  EXPECT_NEAR(parts->parameter_prior, target.MoveTo(position), 1e-9);
  if (unrolled.draws() > 0) return;
  EXPECT_NEAR(parts->parameter_prior + parts->latent_prior,
              target.prior().JointPrior(position, std::span(u).subspan(unrolled.parameters)), 1e-9);
}

const Case kCases[] = {
    {"priors", "bootstrap", R"(
        param a ~ normal(0, 1) within (-inf, 2)
        param b ~ uniform(a - 3, a + 1)
        param c ~ beta(0.5, 2)
        param w[3] ~ dirichlet([1, 2, 3])
        param s ~ inverse_gamma(shape = 2, scale = exp(a))
        param m[2] ~ multi_normal([a, b], [[s, 0.1 * s], [0.1 * s, s]])
        param k ~ student_t(4, m[1], s) within (0, inf)
        observation { y ~ gamma(shape = k + w[1], rate = c + w[3] * m[2]^2) })"},
    {"regression", "bootstrap", R"(
        input u
        param b[3] ~ normal(0, 1)
        param s ~ lognormal(0, 1)
        observation {
          y ~ normal(b[1] + exp(b[2]) * (u - t / 100) / s + b[3] * log(1 + u), s)
          if u > 0 { z ~ normal((b[1] + u) * (b[2] - u), variance = s) }
        })"},
    {"functions", "bootstrap", R"(
        input u
        param a ~ normal(0, 1)
        param s ~ lognormal(0, 1)
        observation {
          let m = sin(a * t) + cos(a + u) * tanh(a * u) + (1 + u)^a + max(a, u) + atan2(a, 1 + u) + erf(a * u)
          y ~ student_t(3 + s, if u > 0 then m + sqrt(s * u) else m, s) within (0, inf)
          z ~ wrapped_normal(m, s)
          n ~ negative_binomial(mean = exp(m), size = s)
        })"},
    {"diffuse", "kalman", R"(
        input u
        param s[3] ~ lognormal(0, 1)
        param phi ~ uniform(0, 1)
        initial(at = first) { level ~ diffuse(); slope ~ diffuse(); beta ~ diffuse() }
        transition {
          level[t] ~ normal(level[t-1] + slope[t-1], s[1])
          slope[t] ~ normal(phi * slope[t-1], s[2])
        }
        observation { y ~ normal(level + beta * u, s[3]) })"},
    {"stationary", "kalman", R"(
        param r[3] ~ uniform(-0.6, 0.6)
        param s ~ lognormal(0, 1)
        initial { for i in 1:2 { x[i] ~ stationary() } }
        transition {
          let e ~ normal(0, s)
          x[t, 1] = r[3] + r[1] * x[t-1, 1] + x[t-1, 2] + e
          x[t, 2] = 0.3 * r[2] * x[t-1, 1] + r[3] * e
        }
        observation { y ~ normal(x[1], 0) })"},
    {"two_factors", "kalman", R"(
        param l[5] ~ normal(1, 1)
        param s[5] ~ lognormal(0, 1)
        initial { f ~ normal(0, 1); g ~ normal(0, 1) }
        transition { f[t] ~ normal(0.5 * f[t-1] + 0.1 * l[1] * g[t-1], 1); g[t] ~ normal(0.8 * g[t-1], s[1]) }
        observation { for i in 1:5 { y[i] ~ normal(l[i] * f + (i - 1) * g + s[2], s[i]) } })"},
    {"one_factor", "kalman", R"(
        param l[5] ~ normal(1, 1)
        initial { f ~ normal(0, 1) }
        transition { f[t] ~ normal(0.5 * l[1] * f[t-1], 1) }
        observation { for i in 1:5 { y[i] ~ normal(l[i] * f, 0.3 * i) } })"},
    {"lags_and_correlation", "kalman", R"(
        param a ~ normal(0, 1)
        param r ~ uniform(-1, 1)
        initial { x ~ normal(0, 1) }
        transition { x[t] ~ normal(a * x[t-1] + 0.2 * x[t-3], 1) }
        observation { y ~ multi_normal([x, r * x[t-1]], [[1, r], [r, 2]]) })"},
    {"exact_sde", "kalman", R"(
        param k[3] ~ lognormal(0, 1)
        initial { a ~ stationary(); b ~ stationary() }
        dynamics(method = exact) {
          d(a) = (1 - k[1] * a + 0.2 * b) * dt + k[3] * dW[1]
          d(b) = (k[1] * a - 3 * k[2] * b) * dt + 0.5 * dW[2] + 0.2 * dW[1]
        }
        observation { y ~ normal(b, 0.5) })"},
    {"extended", "ekf", R"(
        param a ~ normal(0, 1)
        param s ~ lognormal(-1, 1)
        initial { x ~ normal(1, 0.3) }
        transition { x[t] ~ normal(1 + a * sin(x[t-1]), s) }
        observation { y ~ normal(sqrt(1 + x^2), 0.5) })"},
    {"finite", "hmm", R"(
        input u
        param p[2] ~ beta(2, 2)
        param m[2] ~ lognormal(0, 1)
        initial { k ~ categorical([p[1], 1 - p[1]]) }
        transition {
          let stay = p[k[t-1]] * (1 - u / 2)
          k[t] ~ categorical(if k[t-1] == 1 then [stay, 1 - stay] else [1 - stay, stay])
        }
        observation { n ~ poisson(m[k]); y ~ normal(k[t-1], m[1]) })"},
    {"ode", "bootstrap", R"(
        param beta ~ lognormal(-0.5, 1)
        param turn ~ normal(30.4, 1)
        param i0 ~ lognormal(0, 1)
        initial(at = 0) { S = 200; I = i0 }
        dynamics(method = ode, tolerance = 1e-12) {
          cases: S -> I at (if t < turn then 0.5 else 0.7) * beta * S * I / 200
          I -> at 0.2 * I
        }
        observation { n ~ poisson(cases + 0.5) })"},
    {"doses", "bootstrap", R"(
        input u
        param mu ~ normal(0, 1)
        param om ~ lognormal(-1, 1)
        effect ka ~ lognormal(mu, om)
        effect ke ~ gamma(shape = 5, rate = 10 * ka)
        initial(at = 0) { gut = 1; blood = 0 }
        dynamics(method = exact) { d(gut) = -ka * gut * dt; d(blood) = (ka * gut - ke * blood) * dt }
        event { gut = gut + u }
        observation { y ~ normal(blood, 1) })"},
    {"effects_on_kalman", "kalman", R"(
        param om ~ lognormal(-1, 1)
        effect a ~ normal(0, om)
        initial { x ~ normal(a, 1) }
        transition { x[t] ~ normal(tanh(a) * x[t-1], 1) }
        observation { y ~ normal(x, 1) })"},
    {"draws", "bootstrap", R"(
        param s ~ lognormal(-1, 1)
        param nu ~ lognormal(1, 1)
        initial { x ~ normal(0, 1) within (-1, inf); w = 1 }
        transition { x[t] ~ student_t(nu, 0.9 * x[t-1], s); w[t] ~ gamma(shape = nu, rate = nu) }
        observation { y ~ normal(x, w) })"},
};

class Gradients : public testing::TestWithParam<Case> {};

TEST_P(Gradients, MatchDifferencesOfADensityThatMatchesTheFilter) {
  for (uint64_t seed = 0; seed < 3; ++seed) Check(GetParam().model, GetParam().filter, seed);
}

INSTANTIATE_TEST_SUITE_P(Models, Gradients, testing::ValuesIn(kCases),
                         [](const auto& info) { return info.param.name; });

std::string RandomTerm(std::mt19937& random, std::span<const std::string> leaves, int depth) {
  constexpr const char* kForms[] = {
      "($0 + $1) / 2",           "0.4 * $0 - $1 * 0.6",        "tanh($0) * sin($1)",
      "$0 / (1 + ($1)^2)",       "log(1 + exp($0)) - cos($1)", "sqrt(1 + ($0)^2 + ($1)^2) - 1",
      "if u > 0 then $0 else $1"};
  if (depth == 0) return leaves[random() % leaves.size()];
  const std::string first = RandomTerm(random, leaves, depth - 1),
                    second = RandomTerm(random, leaves, static_cast<int>(random() % depth));
  return "(" + absl::Substitute(kForms[random() % std::size(kForms)], first, second) + ")";
}

TEST(RandomModels, HaveTheGradientsOfTheirDifferences) {
  const std::vector<std::string> fixed = {"p[1]", "p[2]", "p[3]", "e", "u", "(t / 50)", "0.7"};
  for (uint32_t seed = 0; seed < 60; ++seed) {
    std::mt19937 random(seed);
    const auto term = [&](std::vector<std::string> leaves) {
      leaves.insert(leaves.end(), fixed.begin(), fixed.end());
      return RandomTerm(random, leaves, 3);
    };
    // In turn: linear and Gaussian, with no draws, and with draws that are sampled.
    const uint32_t kind = seed % 3;
    std::string model =
        "input u\nparam p[3] ~ normal(0, 1)\neffect e ~ normal(p[1], exp(p[2]))\ninitial { a = "
        "p[3]; b = e }\ntransition {\n";
    for (const char* state : {"a", "b"}) {
      std::string mean =
          absl::StrCat("0.4 * tanh(",
                       term(kind == 0 ? std::vector<std::string>()
                                      : std::vector<std::string>{"a[t-1]", "b[t-1]", "a[t-2]"}),
                       ")");
      if (kind == 0) mean += " * a[t-1] + 0.3 * b[t-2]";
      absl::StrAppend(&model, state,
                      kind == 1 ? "[t] = " + mean : "[t] ~ normal(" + mean + ", exp(p[3]))", "\n");
    }
    absl::StrAppend(
        &model, "}\nobservation { y ~ normal(a + u * p[1] + b * ",
        term(kind == 0 ? std::vector<std::string>() : std::vector<std::string>{"a", "b"}),
        ", 2) }");
    SCOPED_TRACE(model);
    Check(model, kind == 0 ? "kalman" : "bootstrap", seed);
  }
}

TEST(StiffSystems, HaveAGradientToo) {
  const Posterior posterior = Unrolled(R"(
      param k ~ lognormal(0, 1)
      initial(at = 0) { a = 1; b = 0 }
      dynamics(method = ode, tolerance = 1e-10) { d(a) = -k * a * dt; d(b) = 1e6 * (a - b) * dt }
      observation { y ~ normal(b, 1) })",
                                       {{{"y", {0.0}}}}, "bootstrap");
  Executor executor;
  TargetDensity target(posterior, 1, executor);
  Point gradient(1);
  ASSERT_TRUE(target.Differentiate(Point{0}, gradient, {.log_likelihood = 1}));
  // b(1) is exp(-k) but for a millionth.
  EXPECT_NEAR(gradient[0], std::exp(-2), 1e-4);
}

}  // namespace
}  // namespace motes::scenario
