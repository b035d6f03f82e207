#include "core/language/algebra/sample_statistics.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/language/algebra/rearrange.h"
#include "core/language/routines/routine.h"

namespace motes {
namespace {

// The level comes first among the arguments.
class QuantileRoutine final : public PlainRoutine {
 public:
  explicit QuantileRoutine(size_t count) : count_(count) {}

  int results() const override { return 1; }
  double work() const override { return 10.0 * count_; }

  void Evaluate(std::span<const double> arguments, std::span<double> results) const override {
    results[0] = kNan;
    if (!(arguments[0] >= 0 && arguments[0] <= 1) ||
        std::ranges::any_of(arguments, [](double x) { return std::isnan(x); }))
      return;
    std::vector<double> values(arguments.begin() + 1, arguments.end());
    const double place = arguments[0] * (count_ - 1), fraction = place - std::floor(place);
    const auto below = values.begin() + static_cast<int64_t>(place);
    std::ranges::nth_element(values, below);
    results[0] = fraction == 0
                     ? *below
                     : std::lerp(*below, *std::min_element(below + 1, values.end()), fraction);
  }

 private:
  size_t count_;
};

Expr SumOfLaggedProducts(const std::vector<Expr>& values, int lag) {
  const Expr mean = SampleMean(values);
  Expr sum = 0;
  for (size_t i = lag; i < values.size(); ++i)
    sum = sum + (values[i] - mean) * (values[i - lag] - mean);
  return sum;
}

}  // namespace

Expr SampleMean(const std::vector<Expr>& values) { return Sum(values) / values.size(); }

Expr SampleSd(const std::vector<Expr>& values) {
  return Sqrt(SumOfLaggedProducts(values, 0) / (values.size() - 1.0));
}

Expr Autocorrelation(const std::vector<Expr>& values, int lag) {
  return SumOfLaggedProducts(values, lag) / SumOfLaggedProducts(values, 0);
}

Expr SampleQuantile(const std::vector<Expr>& values, Expr level) {
  std::vector<Expr> arguments = {level};
  arguments.insert(arguments.end(), values.begin(), values.end());
  return (*std::make_shared<QuantileRoutine>(values.size()))(arguments)[0];
}

}  // namespace motes
