// The baseline of the benchmarks: a bootstrap filter as a careful programmer writes one for a
// single model, with <random> and <cmath> and no vector code. It resamples systematically at every
// row.
//
// A model has a State, Initial(random), BeginRow(row), which computes whatever is the same for all
// particles, Advance(state, random), and LogDensity(state) for that row.
#ifndef TESTS_BENCH_SCALAR_FILTER_H_
#define TESTS_BENCH_SCALAR_FILTER_H_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

namespace motes::bench {

// The observed columns of each row. Rows are one step apart, and have no missing values.
using Rows = std::vector<std::vector<double>>;

class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  double Uniform() { return uniform_(engine_); }
  double Normal() { return normal_(engine_); }

  // By inversion, which is faster than the library's for the counts of these models.
  int Binomial(int n, double p) {
    if (n == 0 || p == 0) return 0;
    const double odds = p / (1 - p);
    double mass = std::pow(1 - p, n);
    int k = 0;
    for (double left = Uniform() - mass; left > 0 && k < n; left -= mass) {
      ++k;
      mass *= odds * (n - k + 1) / k;
    }
    return k;
  }

  // Likewise, up to the mean at which the library's is as fast.
  double Poisson(double mean) {
    if (mean > 80) return std::poisson_distribution<int64_t>(mean)(engine_);
    double mass = std::exp(-mean);
    int k = 0;
    for (double left = Uniform() - mass; left > 0 && mass > 0; left -= mass) mass *= mean / ++k;
    return k;
  }

 private:
  std::mt19937_64 engine_;
  std::uniform_real_distribution<double> uniform_;
  std::normal_distribution<double> normal_;
};

template <class Model>
class Filter {
 public:
  explicit Filter(int particles) : states_(particles), spare_(particles), weights_(particles) {}

  double LogLikelihood(Model model, const Rows& rows, Random& random) {
    for (State& state : states_) state = model.Initial(random);
    double log_likelihood = 0;
    for (size_t row = 0; row < rows.size(); ++row) {
      model.BeginRow(row, rows[row]);
      double largest = -INFINITY;
      for (size_t i = 0; i < states_.size(); ++i) {
        model.Advance(states_[i], random);
        weights_[i] = model.LogDensity(states_[i]);
        largest = std::max(largest, weights_[i]);
      }
      double total = 0;
      for (double& weight : weights_) total += weight = std::exp(weight - largest);
      log_likelihood += largest + std::log(total / weights_.size());
      if (row + 1 < rows.size()) Resample(total, random);
    }
    return log_likelihood;
  }

 private:
  using State = typename Model::State;

  void Resample(double total, Random& random) {
    const double spacing = total / states_.size();
    double point = random.Uniform() * spacing;
    double cumulative = weights_[0];
    size_t ancestor = 0;
    for (State& state : spare_) {
      while (cumulative < point && ancestor + 1 < states_.size())
        cumulative += weights_[++ancestor];
      state = states_[ancestor];
      point += spacing;
    }
    states_.swap(spare_);
  }

  std::vector<State> states_;
  std::vector<State> spare_;
  std::vector<double> weights_;
};

}  // namespace motes::bench

#endif  // TESTS_BENCH_SCALAR_FILTER_H_
