#include "tests/end_to_end/nile_answers.h"

#include <array>
#include <cmath>
#include <numbers>
#include <sstream>
#include <string>
#include <vector>

#include "tests/files/files.h"

namespace motes {
namespace {

// The logs of level_var and noise_var.
using Logs = std::array<double, 2>;
constexpr std::array kNames = {"level_var", "noise_var"};
constexpr std::array kPriorScales = {2000.0, 15000.0};

std::vector<double> ReadFlows() {
  std::istringstream file(ReadFile(ProjectPath("examples/nile.csv")));
  std::vector<double> flows;
  std::string line;
  for (std::getline(file, line); std::getline(file, line);)
    flows.push_back(std::stod(line.substr(line.find(',') + 1)));
  return flows;
}

// By the scalar Kalman filter.
double LogLikelihood(const std::vector<double>& flows, const Logs& at) {
  const double step = std::exp(at[0]), noise = std::exp(at[1]);
  double mean = 1000, variance = 300 * 300, sum = 0;
  for (const double flow : flows) {
    variance += step;
    const double total = variance + noise;
    sum -= (std::log(2 * std::numbers::pi * total) + (flow - mean) * (flow - mean) / total) / 2;
    mean += variance / total * (flow - mean);
    variance *= noise / total;
  }
  return sum;
}

// By a compass search.
Logs Maximum(const std::vector<double>& flows) {
  Logs best = {7, 9};
  for (double step = 1; step > 1e-7;) {
    const Logs before = best;
    for (const Logs& move : {Logs{step, 0}, Logs{-step, 0}, Logs{0, step}, Logs{0, -step}}) {
      const Logs next = {best[0] + move[0], best[1] + move[1]};
      if (LogLikelihood(flows, next) > LogLikelihood(flows, best)) best = next;
    }
    if (best == before) step /= 2;
  }
  return best;
}

}  // namespace

nlohmann::json NileAnswers() {
  const std::vector<double> flows = ReadFlows();
  const Logs best = Maximum(flows);
  const double highest = LogLikelihood(flows, best);
  // The trapezoid rule on the logs, out to where the density is negligible.
  constexpr double kWidth = 0.05;
  double total = 0;
  Logs sums = {}, squares = {};
  for (int i = -80; i <= 80; ++i) {
    for (int j = -50; j <= 30; ++j) {
      const Logs at = {best[0] + i * kWidth, best[1] + j * kWidth};
      double weight = std::exp(LogLikelihood(flows, at) - highest) * kWidth * kWidth;
      // An inverse gamma density of shape 2, with the Jacobian.
      for (const int k : {0, 1}) {
        const double ratio = kPriorScales[k] / std::exp(at[k]);
        weight *= ratio * ratio * std::exp(-ratio);
      }
      total += weight;
      for (const int k : {0, 1}) {
        sums[k] += weight * std::exp(at[k]);
        squares[k] += weight * std::exp(2 * at[k]);
      }
    }
  }
  nlohmann::json answers;
  answers["log_evidence"] = highest + std::log(total);
  answers["maximum"]["log_likelihood"] = highest;
  for (const int k : {0, 1}) {
    const double mean = sums[k] / total;
    answers["posterior"][kNames[k]]["mean"] = mean;
    answers["posterior"][kNames[k]]["sd"] = std::sqrt(squares[k] / total - mean * mean);
    answers["maximum"][kNames[k]] = std::exp(best[k]);
  }
  return answers;
}

}  // namespace motes
