// Runs the scalar baselines: one JSON request on each line of the input, one reply on each line of
// the output. See tests/bench/rivals.py.
#include <array>
#include <chrono>
#include <cmath>
#include <exception>
#include <iostream>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "tests/bench/scalar/filter.h"
#include "tests/bench/scalar/models.h"
#include "tests/bench/scalar/renewal.h"

namespace motes::bench {
namespace {

using nlohmann::json;

template <class Model>
json Likelihoods(const json& request, const Rows& rows, Random& random) {
  const Model model(request.at("parameters").get<Parameters>());
  Filter<Model> filter(request.at("particles"));
  std::vector<double> estimates(request.at("replicates").get<size_t>());
  for (double& estimate : estimates) estimate = filter.LogLikelihood(model, rows, random);
  return estimates;
}

// mu, logit(rho) and log(sigma).
using Point = std::array<double, 3>;

// Random-walk PMMH on the volatility model. Steps are `factor` times a standard normal vector.
json VolatilityChain(const json& request, const Rows& rows, Random& random) {
  Filter<Volatility> filter(request.at("particles"));
  const auto log_posterior = [&](const Point& at) {
    const double rho = 1 / (1 + std::exp(-at[1]));
    const double sigma = std::exp(at[2]);
    const double log_prior_and_jacobian =
        -at[0] * at[0] / 8 + 9 * std::log(rho) + std::log1p(-rho) + 2 * at[2] - 2 * sigma;
    const Volatility model({{"mu", at[0]}, {"rho", rho}, {"sigma", sigma}});
    return log_prior_and_jacobian + filter.LogLikelihood(model, rows, random);
  };
  const auto factor = request.at("factor").get<std::array<Point, 3>>();
  Point current = request.at("start");
  double held = log_posterior(current);
  std::vector<Point> draws(request.at("iterations").get<size_t>());
  for (Point& draw : draws) {
    const Point z = {random.Normal(), random.Normal(), random.Normal()};
    Point proposed = current;
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) proposed[i] += factor[i][j] * z[j];
    }
    const double offered = log_posterior(proposed);
    if (std::log(random.Uniform()) < offered - held) {
      current = proposed;
      held = offered;
    }
    draw = current;
  }
  return draws;
}

json SmoothedRenewal(const json& request, const Rows& rows, Random& random) {
  return SmoothRenewal(rows, request.at("sigma"), request.at("particles"), request.at("lag"),
                       random);
}

json Answer(const json& request) {
  static const std::map<std::string, json (*)(const json&, const Rows&, Random&)> kTasks = {
      {"growth", Likelihoods<Growth>},
      {"volatility", Likelihoods<Volatility>},
      {"school_flu", Likelihoods<SchoolFlu>},
      {"hidden_renewal", Likelihoods<HiddenRenewal>},
      {"lorenz96", Likelihoods<Lorenz96>},
      {"volatility_chain", VolatilityChain},
      {"renewal", SmoothedRenewal}};
  const Rows rows = request.at("rows");
  Random random(request.at("seed"));
  const auto start = std::chrono::steady_clock::now();
  const json values = kTasks.at(request.at("task"))(request, rows, random);
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  return {{"seconds", elapsed.count()}, {"values", values}};
}

}  // namespace
}  // namespace motes::bench

int main() {
  try {
    for (std::string line; std::getline(std::cin, line);) {
      std::cout << motes::bench::Answer(nlohmann::json::parse(line)) << std::endl;
    }
  } catch (const std::exception& error) {
    std::cerr << "scalar_bench: " << error.what() << '\n';
    return 1;
  }
}
