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

void Calibrate(const std::string& model, const std::function<Simulation(RandomStream&)>& simulate) {
  std::vector<std::vector<double>> places;
  int converged = 0;
  for (uint64_t seed = 0; seed < Fits(); ++seed) {
    RandomStream random(RandomKey(seed).With(~uint64_t{0}));
    const auto [truth, y] = simulate(random);
    const Driver fit = Fit(PosteriorOf(model, {{{"y", y}}}), {.seed = seed});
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

TEST(Calibration, GaussianModel) {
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
            });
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
