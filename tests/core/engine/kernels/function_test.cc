// The vector code of scalar functions, against the standard library in extended precision.
#include <gtest/gtest.h>

#include <cmath>
#include <functional>

#include "core/engine/kernels/kernel.h"
#include "tests/core/engine/kernels/targets.h"

namespace motes {
namespace {

// Both arguments are spread over plus and minus `reach`, and over every smaller power of 10 down to
// a millionth of that.
void ExpectAccurate(VectorCode code, double reach,
                    const std::function<long double(long double, long double)>& exact) {
  constexpr double kRelativeError = 4e-15;
  ForEachTarget([&] {
    RandomStream random(RandomKey(1));
    for (int block = 0; block < 140; ++block) {
      alignas(64) double a[kBlockSize], b[kBlockSize], out[kBlockSize];
      for (size_t i = 0; i < kBlockSize; ++i) {
        a[i] = (2 * random.Uniform() - 1) * reach * std::pow(10, -(block % 7));
        b[i] = (2 * random.Uniform() - 1) * reach * std::pow(10, -(block % 5));
      }
      FindFunctionKernel(code)(a, b, nullptr, out, kBlockSize, nullptr);
      for (size_t i = 0; i < kBlockSize; ++i) {
        const auto expected = static_cast<double>(exact(a[i], b[i]));
        ASSERT_NEAR(out[i], expected, kRelativeError * std::abs(expected)) << a[i] << ", " << b[i];
      }
    }
  });
}

long double Cdf(long double x) { return std::erfc(-x / std::sqrt(2.0L)) / 2; }

long double LogCdf(long double x) { return x < 0 ? std::log(Cdf(x)) : std::log1p(-Cdf(-x)); }

TEST(VectorCode, NormalTails) {
  ExpectAccurate(VectorCode::kNormalCdf, 37, [](auto x, auto /*unused*/) { return Cdf(x); });
  ExpectAccurate(VectorCode::kNormalCcdf, 37, [](auto x, auto /*unused*/) { return Cdf(-x); });
  ExpectAccurate(VectorCode::kNormalLogCdf, 37, [](auto x, auto /*unused*/) { return LogCdf(x); });
  ExpectAccurate(VectorCode::kNormalLogCcdf, 37,
                 [](auto x, auto /*unused*/) { return LogCdf(-x); });
}

TEST(VectorCode, Erf) {
  ExpectAccurate(VectorCode::kErf, 8, [](auto x, auto /*unused*/) { return std::erf(x); });
}

TEST(VectorCode, Atan2) {
  ExpectAccurate(VectorCode::kAtan2, 100, [](auto y, auto x) { return std::atan2(y, x); });
}

}  // namespace
}  // namespace motes
