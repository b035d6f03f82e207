// A probability that cannot underflow. A state that one row makes 1e-400 times as likely as another
// may be the only one that a later row allows.
#ifndef CORE_FILTER_FINITE_WIDE_PROBABILITY_H_
#define CORE_FILTER_FINITE_WIDE_PROBABILITY_H_

#include <algorithm>
#include <cmath>

namespace motes {

// It is one double: the probability itself, or the logarithm of a tiny one, which is negative.
// Usual probabilities therefore cost no logarithms.
class WideProbability {
 public:
  // The logarithm of the least that is held as itself: about 1e-280.
  static constexpr double kLogLeast = -644;
  // A sum of value()s that reaches this has lost nothing by the terms that were taken as 0.
  static constexpr double kSafeSum = 1e-250;

  WideProbability() = default;
  // From a probability, or from what code() gave.
  explicit WideProbability(double code) : code_(code) {}
  static WideProbability FromLog(double log) {
    return WideProbability(log > kLogLeast ? std::exp(log) : log > -HUGE_VAL ? log : 0);
  }

  double code() const { return code_; }
  bool possible() const { return code_ != 0; }
  // 0 for a tiny one.
  double value() const { return std::max(code_, 0.0); }
  double log() const { return code_ > 0 ? std::log(code_) : code_ < 0 ? code_ : -HUGE_VAL; }

  WideProbability& operator+=(WideProbability other) {
    if ((code_ >= 0 && other.code_ >= 0) || !possible() || !other.possible()) {
      code_ += other.code_;
      return *this;
    }
    const double larger = std::max(log(), other.log()), smaller = std::min(log(), other.log());
    return *this = FromLog(larger + std::log1p(std::exp(smaller - larger)));
  }

 private:
  double code_ = 0;
};

}  // namespace motes

#endif  // CORE_FILTER_FINITE_WIDE_PROBABILITY_H_
