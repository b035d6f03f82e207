// The models of the same names in examples/, written by hand for the scalar filter.
#ifndef TESTS_BENCH_SCALAR_MODELS_H_
#define TESTS_BENCH_SCALAR_MODELS_H_

#include <array>
#include <cmath>
#include <map>
#include <numbers>
#include <span>
#include <string>

#include "tests/bench/scalar/filter.h"

namespace motes::bench {

using Parameters = std::map<std::string, double>;
using Row = std::span<const double>;

inline const double kLogTwoPi = std::log(2 * std::numbers::pi);

// The log probability of one count, as a function of the mean.
class NegativeBinomial {
 public:
  NegativeBinomial() = default;
  NegativeBinomial(double count, double size)
      : count_(count),
        size_(size),
        constant_(std::lgamma(count + size) - std::lgamma(size) - std::lgamma(count + 1) +
                  size * std::log(size)) {}

  double LogDensity(double mean) const {
    return constant_ + count_ * std::log(mean) - (count_ + size_) * std::log(mean + size_);
  }

 private:
  double count_ = 0, size_ = 0, constant_ = 0;
};

class Growth {
 public:
  using State = double;

  explicit Growth(const Parameters& at)
      : sd_(std::sqrt(at.at("state_var"))),
        half_precision_(0.5 / at.at("noise_var")),
        constant_(-0.5 * (kLogTwoPi + std::log(at.at("noise_var")))) {}

  State Initial(Random& random) const { return std::sqrt(5.0) * random.Normal(); }
  void BeginRow(size_t row, Row y) {
    forcing_ = 8 * std::cos(1.2 * (row + 1));
    y_ = y[0];
  }
  void Advance(State& x, Random& random) const {
    x = 0.5 * x + 25 * x / (1 + x * x) + forcing_ + sd_ * random.Normal();
  }
  double LogDensity(State x) const {
    const double error = y_ - 0.05 * x * x;
    return constant_ - half_precision_ * error * error;
  }

 private:
  double sd_, half_precision_, constant_;
  double forcing_ = 0, y_ = 0;
};

class Volatility {
 public:
  using State = double;

  explicit Volatility(const Parameters& at)
      : mu_(at.at("mu")), rho_(at.at("rho")), sigma_(at.at("sigma")) {}

  State Initial(Random& random) const {
    return mu_ + sigma_ / std::sqrt(1 - rho_ * rho_) * random.Normal();
  }
  void BeginRow(size_t /*row*/, Row y) { square_ = y[0] * y[0]; }
  void Advance(State& x, Random& random) const {
    x = mu_ + rho_ * (x - mu_) + sigma_ * random.Normal();
  }
  double LogDensity(State x) const { return -0.5 * (kLogTwoPi + x + square_ * std::exp(-x)); }

 private:
  double mu_, rho_, sigma_;
  double square_ = 0;
};

class SchoolFlu {
 public:
  struct State {
    int susceptible;
    int infected;
  };

  explicit SchoolFlu(const Parameters& at)
      : contact_(at.at("beta") / kPopulation / kSteps),
        recovery_(-std::expm1(-at.at("recovery") / kSteps)),
        reported_(at.at("reported")),
        size_(at.at("size")) {}

  State Initial(Random& /*random*/) const { return {kPopulation - 1, 1}; }
  void BeginRow(size_t /*row*/, Row y) { in_bed_ = NegativeBinomial(y[0], size_); }
  void Advance(State& x, Random& random) const {
    for (int step = 0; step < kSteps; ++step) {
      const int infections = random.Binomial(x.susceptible, -std::expm1(-contact_ * x.infected));
      x.susceptible -= infections;
      x.infected += infections - random.Binomial(x.infected, recovery_);
    }
  }
  double LogDensity(State x) const { return in_bed_.LogDensity(reported_ * x.infected + 0.1); }

 private:
  static constexpr int kPopulation = 763;
  static constexpr int kSteps = 8;

  double contact_, recovery_, reported_, size_;
  NegativeBinomial in_bed_;
};

class HiddenRenewal {
  static constexpr int kLags = 30;

 public:
  struct State {
    double log_r;
    std::array<double, kLags> infections;  // a ring: time t is at t % kLags
  };

  explicit HiddenRenewal(const Parameters& at)
      : sigma_(at.at("sigma")), imports_(at.at("imports")), size_(at.at("size")) {
    constexpr double kShape = 2.36, kScale = 2.74;
    for (int lag = 1; lag <= kLags; ++lag) {
      serial_[lag - 1] = std::pow(lag / kScale, kShape - 1) * std::exp(-lag / kScale) /
                         (std::tgamma(kShape) * kScale);
    }
  }

  State Initial(Random& random) const { return {0.5 * random.Normal(), {1}}; }
  void BeginRow(size_t row, Row y) {
    now_ = (row + 1) % kLags;
    for (int lag = 1; lag <= kLags; ++lag) turned_[(now_ + kLags - lag) % kLags] = serial_[lag - 1];
    cases_ = NegativeBinomial(y[0], size_);
  }
  void Advance(State& x, Random& random) const {
    x.log_r += sigma_ * random.Normal();
    double pressure = 0;
    for (int i = 0; i < kLags; ++i) pressure += turned_[i] * x.infections[i];
    x.infections[now_] = random.Poisson(imports_ + std::exp(x.log_r) * pressure);
  }
  double LogDensity(const State& x) const { return cases_.LogDensity(x.infections[now_] + 0.1); }

 private:
  double sigma_, imports_, size_;
  std::array<double, kLags> serial_ = {}, turned_ = {};
  int now_ = 0;
  NegativeBinomial cases_;
};

// Rows are 0.1 apart.
class Lorenz96 {
  static constexpr int kSize = 10;

 public:
  using State = std::array<double, kSize>;

  explicit Lorenz96(const Parameters& at) : forcing_(at.at("forcing")) {}

  State Initial(Random& random) const {
    State x;
    for (double& element : x) element = forcing_ / 2 + random.Normal();
    return x;
  }
  void BeginRow(size_t /*row*/, Row y) { y_ = y; }
  void Advance(State& x, Random& random) const {
    constexpr double kStep = 0.01;
    for (int step = 0; step < 10; ++step) {
      const State old = x;
      for (int i = 0; i < kSize; ++i) {
        const double advection =
            (old[(i + 1) % kSize] - old[(i + kSize - 2) % kSize]) * old[(i + kSize - 1) % kSize];
        x[i] += (advection - old[i] + forcing_) * kStep + 2 * std::sqrt(kStep) * random.Normal();
      }
    }
  }
  double LogDensity(const State& x) const {
    double squares = 0;
    for (int j = 0; j < 5; ++j) squares += (y_[j] - x[2 * j + 1]) * (y_[j] - x[2 * j + 1]);
    return -squares / 18 - 2.5 * (kLogTwoPi + std::log(9.0));
  }

 private:
  double forcing_;
  Row y_;
};

}  // namespace motes::bench

#endif  // TESTS_BENCH_SCALAR_MODELS_H_
