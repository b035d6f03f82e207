// Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018): draw the
// parameters from the prior and data from the model, and fit. The truth's place among the draws is
// then uniform. The data come from <random>, so the engine's samplers are under test as well.
// MOTES_CALIBRATION_FITS sets the number of fits, for a longer and sharper run.
#include <algorithm>
#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/normal.hpp>
#include <cstdlib>
#include <functional>
#include <iostream>
#include <random>
#include <string>
#include <vector>

#include "gtest/gtest.h"
#include "tests/core/infer/driver.h"

namespace motes::scenario {
namespace {

constexpr int kBins = 10;
constexpr double kLevel = 1e-3;  // of each test

struct Simulation {
  Point truth;
  std::vector<double> y;
  std::vector<int64_t> group_starts;
};

int Fits() {
  const char* const fits = std::getenv("MOTES_CALIBRATION_FITS");
  return fits != nullptr ? std::stoi(fits) : 100;
}

double ChiSquaredTail(double degrees, double x) {
  return cdf(complement(boost::math::chi_squared(degrees), x));
}

// The histogram sees any shape. The normal scores are sharper for a bias or a wrong width.
void ExpectUniform(const std::vector<double>& places) {
  const double count = places.size();
  std::vector<double> bins(kBins);
  double sum = 0, squares = 0, misfit = 0;
  for (const double place : places) {
    ++bins[static_cast<int>(place * kBins)];
    const double score = quantile(boost::math::normal(), place);
    sum += score;
    squares += score * score;
  }
  for (const double bin : bins) misfit += std::pow(bin - count / kBins, 2) / (count / kBins);
  const double shape = ChiSquaredTail(kBins - 1, misfit);
  const double bias = ChiSquaredTail(1, sum * sum / count);
  const double width = 1 - std::abs(1 - 2 * ChiSquaredTail(count, squares));
  std::cout << "p-values: shape " << shape << ", bias " << bias << ", width " << width << "\n";
  EXPECT_GT(std::min({shape, bias, width}), kLevel);
}

using Route = std::function<Posterior(const std::string& model, const Data& data)>;

Posterior ByDefaultFilter(const std::string& model, const Data& data) {
  return PosteriorOf(model, data);
}

Route NutsOn(const std::string& filter) {
  return [=](const std::string& model, const Data& data) { return Unrolled(model, data, filter); };
}

void Calibrate(const std::string& model, const std::function<Simulation(RandomStream&)>& simulate,
               const Route& route = ByDefaultFilter, const FitOptions& settings = {}) {
  std::vector<std::vector<double>> places;
  int converged = 0;
  for (uint64_t seed = 0; seed < Fits(); ++seed) {
    RandomStream random(RandomKey(seed).With(~uint64_t{0}));
    const auto [truth, y, group_starts] = simulate(random);
    FitOptions options = settings;
    options.seed = seed;
    const Driver fit = Fit(route(model, {{{"y", y}}, {}, group_starts}), options);
    converged += fit.state.converged;
    places.resize(truth.size());
    for (int i = 0; i < truth.size(); ++i) {
      const std::vector<double> draws = fit.Draws(i);
      const double below =
          std::ranges::count_if(draws, [&, &truth = truth](double x) { return x < truth[i]; });
      places[i].push_back((below + random.Uniform()) / (draws.size() + 1));
    }
  }
  EXPECT_EQ(converged, Fits());
  for (const std::vector<double>& own : places) ExpectUniform(own);
}

void CalibrateGaussian(const Route& route, const FitOptions& options) {
  Calibrate(R"(param a ~ uniform(-1, 1)
               param s ~ lognormal(0, 0.5)
               param noise ~ gamma(shape = 10, rate = 10)
               initial { x ~ normal(0, 1) }
               transition { x[t] ~ normal(a * x[t-1], s) }
               observation { y ~ normal(x, noise) })",
            [](RandomStream& random) {
              const double a = 2 * random.Uniform() - 1, s = std::exp(0.5 * random.Normal());
              const double noise = std::gamma_distribution(10.0, 0.1)(random);
              Simulation simulation{{a, s, noise}};
              double x = random.Normal();
              for (int row = 0; row < 15; ++row) {
                x = a * x + s * random.Normal();
                simulation.y.push_back(x + noise * random.Normal());
              }
              return simulation;
            },
            route, options);
}

const FitOptions kToTheTarget = {.stop = {.target_ess = kDefaultTargetEss}};

TEST(Calibration, GaussianModel) { CalibrateGaussian(ByDefaultFilter, {}); }

TEST(Calibration, NutsOnTheKalmanFilter) { CalibrateGaussian(NutsOn("kalman"), kToTheTarget); }

void CalibrateLogCounts(const Route& route) {
  Calibrate(R"(param level ~ normal(1, 0.5)
               param s ~ lognormal(-1, 0.3)
               initial { x ~ normal(0, 0.5) }
               transition { x[t] ~ normal(0.7 * x[t-1], s) }
               observation { y ~ poisson(exp(level + x)) })",
            [](RandomStream& random) {
              const double level = 1 + 0.5 * random.Normal(),
                           s = std::exp(-1 + 0.3 * random.Normal());
              Simulation simulation{{level, s}};
              double x = 0.5 * random.Normal();
              for (int row = 0; row < 20; ++row) {
                x = 0.7 * x + s * random.Normal();
                simulation.y.push_back(std::poisson_distribution(std::exp(level + x))(random));
              }
              return simulation;
            },
            route, kToTheTarget);
}

TEST(Calibration, NutsOnStandardisedDraws) { CalibrateLogCounts(NutsOn("bootstrap")); }

TEST(Calibration, TheTwistedFilter) {
  CalibrateLogCounts(
      [](const std::string& model, const Data& data) { return ByFilter(model, data, "twisted"); });
}

// Some groups have many rows and some have one, so that both the centred and the non-centred form
// are called for.
TEST(Calibration, NutsOnEffects) {
  Calibrate(R"(param mu ~ normal(0, 1)
               param om ~ lognormal(-0.5, 0.7)
               effect a ~ normal(mu, om)
               observation { y ~ normal(a, 1) })",
            [](RandomStream& random) {
              const double mu = random.Normal(), om = std::exp(-0.5 + 0.7 * random.Normal());
              Simulation simulation{{mu, om}};
              for (int group = 0; group < 8; ++group) {
                if (group > 0) simulation.group_starts.push_back(std::ssize(simulation.y));
                const double a = mu + om * random.Normal();
                for (int row = 0; row < 1 + group * group; ++row)
                  simulation.y.push_back(a + random.Normal());
              }
              return simulation;
            },
            NutsOn("bootstrap"), kToTheTarget);
}

TEST(Calibration, CountModel) {
  Calibrate(R"(param arrivals ~ gamma(shape = 4, rate = 1)
               param survival ~ uniform(0, 1)
               initial { n ~ poisson(5) }
               transition {
                 let stay ~ binomial(n[t-1], survival)
                 let come ~ poisson(arrivals)
                 n[t] = stay + come
               }
               observation { y ~ poisson(0.5 + n) })",
            [](RandomStream& random) {
              const double arrivals = std::gamma_distribution(4.0, 1.0)(random);
              const double survival = random.Uniform();
              Simulation simulation{{arrivals, survival}};
              int n = std::poisson_distribution(5.0)(random);
              for (int row = 0; row < 12; ++row) {
                n = std::binomial_distribution(n, survival)(random);
                n += std::poisson_distribution(arrivals)(random);
                simulation.y.push_back(std::poisson_distribution(0.5 + n)(random));
              }
              return simulation;
            });
}

}  // namespace
}  // namespace motes::scenario
