// The draws follow the exact posterior, which here is known by algebra or quadrature.
#include <cmath>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "gmock/gmock.h"
#include "tests/core/infer/driver.h"

namespace motes::scenario {
namespace {

struct Moments {
  double mean = 0;
  double sd = 0;
};

// The midpoint rule on a box, for the mean and sd of each coordinate.
std::vector<Moments> Integrate(const std::vector<std::pair<double, double>>& box, int points,
                               const std::function<double(const Point&)>& log_density) {
  const size_t d = box.size();
  double total = 0;
  Point first(d), second(d), x(d);
  for (int64_t cell = 0; cell < std::pow(points, d); ++cell) {
    int64_t rest = cell;
    for (size_t i = 0; i < d; rest /= points, ++i) {
      x[i] = std::lerp(box[i].first, box[i].second, (rest % points + 0.5) / points);
    }
    const double weight = std::exp(log_density(x));
    total += weight;
    for (size_t i = 0; i < d; ++i) {
      first[i] += weight * x[i];
      second[i] += weight * x[i] * x[i];
    }
  }
  std::vector<Moments> moments(d);
  for (size_t i = 0; i < d; ++i) {
    moments[i] = {first[i] / total, std::sqrt(second[i] / total - std::pow(first[i] / total, 2))};
  }
  return moments;
}

// The mean, and the mean squared distance from the true mean, each within 4 standard errors.
void ExpectMoments(const Driver& fit, const std::vector<Moments>& expected) {
  EXPECT_TRUE(fit.state.converged);
  ASSERT_EQ(fit.last.result->parameters.size(), expected.size());
  for (int i = 0; i < expected.size(); ++i) {
    SCOPED_TRACE("parameter " + std::to_string(i));
    EXPECT_NEAR(fit.Parameter(i).mean, expected[i].mean, 4 * fit.Parameter(i).mcse);
    std::vector<double> squares = fit.Draws(i);
    for (double& x : squares) x = std::pow(x - expected[i].mean, 2);
    const DrawSummary spread = SummarizeDraws(squares, fit.problem.options.chains);
    EXPECT_NEAR(spread.mean, std::pow(expected[i].sd, 2), 4 * spread.mcse);
  }
}

FitOptions Precise(double ess = 8000) { return {.seed = 1, .stop = {.target_ess = ess}}; }

Driver FitPriors(const std::string& priors, const NamedValues& set = {}) {
  return Fit(PosteriorOf(priors + "\nobservation { y ~ normal(0, 1) }", {{{"y", {0}}}}, set),
             Precise());
}

TEST(Priors, EveryKindOfBoundHasItsJacobian) {
  const double half_mean = std::sqrt(2 / std::numbers::pi),
               half_sd = std::sqrt(1 - 2 / std::numbers::pi);
  ExpectMoments(FitPriors(R"(param a ~ gamma(shape = 3, rate = 2)
                             param b ~ beta(2, 6)
                             param c ~ uniform(-3, 9)
                             param d ~ normal(0, 1) within (-inf, 0)
                             param e[2] ~ normal(0, 1) within (0, inf))"),
                {{1.5, std::sqrt(0.75)},
                 {0.25, std::sqrt(12.0 / 576)},
                 {3, std::sqrt(12)},
                 {-half_mean, half_sd},
                 {half_mean, half_sd},
                 {half_mean, half_sd}});
}

TEST(Priors, BoundsMayDependOnEarlierParameters) {
  ExpectMoments(FitPriors("param a ~ uniform(0, 1)\nparam b ~ uniform(0, a)"),
                {{0.5, std::sqrt(1.0 / 12)}, {0.25, std::sqrt(7.0 / 144)}});
}

TEST(Priors, TruncationIsRenormalisedSoThatItLeavesItsParentAlone) {
  const auto log_density = [](const Point& x) {
    return LogNormal(x[0], 0, 1) + LogNormal(x[1], x[0], 1) -
           std::log(std::erfc(-x[0] / std::sqrt(2)));
  };
  const std::vector<Moments> expected = Integrate({{-7, 7}, {0, 10}}, 600, log_density);
  ASSERT_NEAR(expected[0].mean, 0, 1e-3);
  ExpectMoments(FitPriors("param m ~ normal(0, 1)\nparam x ~ normal(m, 1) within (0, inf)"),
                expected);
}

TEST(Priors, AFixedParameterInformsThoseInItsPrior) {
  ExpectMoments(FitPriors("param m ~ normal(0, 1)\nparam x ~ normal(m, 1)", {{"x", 3}}),
                {{1.5, std::sqrt(0.5)}});
}

TEST(Priors, Simplex) {
  const auto part = [](double p) { return Moments{p, std::sqrt(p * (1 - p) / 11)}; };
  ExpectMoments(FitPriors("param p[3] ~ dirichlet([2, 3, 5])"), {part(0.2), part(0.3), part(0.5)});
}

TEST(Priors, WholeNumbers) {
  ExpectMoments(FitPriors("param n ~ poisson(4)\nparam k ~ binomial(n, 0.25)"), {{4, 2}, {1, 1}});
}

const std::vector<double> kTenRows = {0.8, 1.9, 0.4, -0.7, -1.6, -0.9, 0.3, 1.2, 2.4, 1.1};

TEST(Posterior, IsExactWithTwentyParticlesAndTenRows) {
  const std::string model = R"(param a ~ uniform(-1, 1)
                               param s ~ lognormal(0, 0.5)
                               initial { x = 0 }
                               transition { x[t] ~ normal(a * x[t-1], s) }
                               observation { y ~ normal(x, 0.5) })";
  FitOptions options = Precise(12000);
  options.particles = 20;
  const Driver fit = Fit(PosteriorOf(model, {{{"y", kTenRows}}}, {}, /*lattice=*/false), options);
  EXPECT_GT(fit.state.noise.variance, 0.5);
  ExpectMoments(fit, Integrate({{-1, 1}, {0, 6}}, 300, [](const Point& p) {
                  Kalman kalman;
                  for (const double y : kTenRows) {
                    kalman.Predict(p[0], p[1] * p[1]);
                    kalman.Update(y, 1, 0.25);
                  }
                  return kalman.log_likelihood + LogNormal(std::log(p[1]), 0, 0.25) -
                         std::log(p[1]);
                }));
}

TEST(Posterior, IsExactWhereTheParticlesFollowTheParameters) {
  const Driver fit = Fit(PosteriorOf(R"(param noise ~ gamma(shape = 2, rate = 2)
                                        initial { x = 0 }
                                        transition { x[t] ~ normal(0.6 * x[t-1], 1) }
                                        observation { y ~ normal(x, noise) })",
                                     {{{"y", kTenRows}}}),
                         Precise(20000));
  const Tuning& tuning = fit.state.tuning;
  EXPECT_GE(tuning.particle_rule.At(Point{std::log(0.05)}, tuning.particles), 4 * tuning.particles);
  EXPECT_GT(tuning.direct.box_cox.powers[0], 0);
  ExpectMoments(fit, Integrate({{0, 8}}, 2000, [](const Point& p) {
                  Kalman kalman;
                  for (const double y : kTenRows) {
                    kalman.Predict(0.6, 1);
                    kalman.Update(y, 1, p[0] * p[0]);
                  }
                  return kalman.log_likelihood + std::log(p[0]) - 2 * p[0];
                }));
}

TEST(Posterior, IsExactWithAConstantLatentVariable) {
  const std::string model = R"(param m ~ normal(0, 2)
                               initial { x ~ normal(m, 1) }
                               observation { y ~ normal(x, 1) })";
  // The mean of the rows, 0.49, has variance 1.1 about m.
  ExpectMoments(Fit(PosteriorOf(model, {{{"y", kTenRows}}}), Precise()),
                {{0.49 * 4 / 5.1, std::sqrt(4 * 1.1 / 5.1)}});
}

TEST(Posterior, IsExactWhereSomeEstimatesAreZero) {
  const std::string model = R"(param m ~ gamma(shape = 2, rate = 1)
                               initial { n ~ poisson(m) }
                               observation { y ~ binomial(n, 0.5) })";
  FitOptions options = Precise();
  options.particles = 4;
  // By thinning, y is Poisson with mean m / 2.
  ExpectMoments(Fit(PosteriorOf(model, {{{"y", {3}}}}), options), {{5 / 1.5, std::sqrt(5) / 1.5}});
}

TEST(Posterior, SeparateModesGetTheirShares) {
  const std::string model = "param a ~ normal(0.25, 1)\nobservation { y ~ normal(a^2, 0.2) }";
  ExpectMoments(Fit(PosteriorOf(model, {{{"y", {4}}}}), Precise()),
                Integrate({{-3, 3}}, 6000, [](const Point& a) {
                  return LogNormal(a[0], 0.25, 1) + LogNormal(4, a[0] * a[0], 0.04);
                }));
}

TEST(Posterior, FollowsARidgeThatTheDataCannotResolve) {
  const std::string model = R"(param a ~ normal(0, 10)
                               param b ~ normal(0, 10)
                               observation { y ~ normal(a + b, 0.001) })";
  ExpectMoments(Fit(PosteriorOf(model, {{{"y", {6}}}}), Precise()),
                {{3, std::sqrt(50)}, {3, std::sqrt(50)}});
}

TEST(Posterior, IsFoundFarFromThePriorInAnyUnits) {
  const std::string model = R"(param big ~ normal(0, 1e9)
                               param small ~ normal(0, 1)
                               observation { y ~ normal(big, 1); z ~ normal(small, 1e-7) })";
  ExpectMoments(Fit(PosteriorOf(model, {{{"y", {5e6}}, {"z", {30}}}}), Precise()),
                {{5e6, 1}, {30, 1e-7}});
}

// Each group has `rows` rows about a level of its own.
Data Study(int groups, int rows, double spread) {
  RandomStream random(RandomKey(5));
  Data data;
  for (int group = 0; group < groups; ++group) {
    if (group > 0) data.group_starts.push_back(group * rows);
    const double level = 1 + spread * random.Normal();
    for (int row = 0; row < rows; ++row) {
      data.times.push_back(row + 1);
      data.columns["y"].push_back(level + 0.7 * random.Normal());
    }
  }
  return data;
}

// With the level as the state, and `variance` in each row.
Kalman OfGroup(const Data& data, int group, int rows, double mean, double spread, double variance) {
  Kalman kalman{.mean = mean, .variance = spread * spread};
  for (int row = 0; row < rows; ++row)
    kalman.Update(data.columns.at("y")[group * rows + row], 1, variance);
  return kalman;
}

TEST(Groups, PopulationAndNoiseAreExact) {
  const std::string model = R"(group id
                               param mu ~ normal(0, 2)
                               param tau ~ normal(0, 1) within (0, inf)
                               param s ~ uniform(0, 2)
                               effect level ~ normal(mu, tau)
                               initial { x = 0 }
                               transition { x[t] ~ normal(level, s) }
                               observation { y ~ normal(x, 0.4) })";
  for (const double spread : {1.0, 0.0}) {  // with none, the posterior is a funnel
    const Data data = Study(6, 3, spread);
    ExpectMoments(Fit(PosteriorOf(model, data), Precise(4000)),
                  Integrate({{-2, 4}, {0, 4}, {0, 2}}, 60, [&](const Point& p) {
                    double sum = LogNormal(p[0], 0, 4) + LogNormal(p[1], 0, 1);
                    for (int group = 0; group < 6; ++group) {
                      sum += OfGroup(data, group, 3, p[0], p[1], p[2] * p[2] + 0.16).log_likelihood;
                    }
                    return sum;
                  }));
  }
}

TEST(Groups, EachGroupGetsItsOwnEffect) {
  const std::string model = R"(group id
                               effect rate ~ gamma(shape = 2, rate = 1)
                               observation { y ~ poisson(rate) })";
  const Data data = {{{"y", {0, 1, 9, 7, 3}}}, {1, 2, 1, 2, 1}, {2, 4}};
  const Driver fit = Fit(PosteriorOf(model, data), Precise());
  const std::vector<double> means = {3.0 / 3, 18.0 / 3, 5.0 / 2};
  ASSERT_EQ(fit.last.result->effects.size(), means.size());
  for (size_t group = 0; group < means.size(); ++group) {
    const DrawSummary& effect = fit.last.result->effects[group];
    EXPECT_NEAR(effect.mean, means[group], 4 * effect.mcse);
  }
}

TEST(Groups, ManyWithoutEffectsAreExact) {
  const std::string model = R"(group id
                               param mu ~ normal(0, 2)
                               initial { x ~ normal(mu, 1) }
                               observation { y ~ normal(x, 0.7) })";
  const Data data = Study(30, 2, 1);
  const Driver fit = Fit(PosteriorOf(model, data), Precise(3000));
  ASSERT_TRUE(fit.problem.posterior.by_group());
  ExpectMoments(fit, Integrate({{-1, 3}}, 400, [&](const Point& p) {
                  double sum = LogNormal(p[0], 0, 4);
                  for (int group = 0; group < 30; ++group)
                    sum += OfGroup(data, group, 2, p[0], 1, 0.49).log_likelihood;
                  return sum;
                }));
}

}  // namespace
}  // namespace motes::scenario
