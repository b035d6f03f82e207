// What the tests against extended precision share: the number type, random scales, and a way to run
// a method.
#ifndef TESTS_CORE_SMOOTH_PRECISION_H_
#define TESTS_CORE_SMOOTH_PRECISION_H_

#include <boost/multiprecision/cpp_bin_float.hpp>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/smooth/method.h"
#include "tests/core/filter/scenario.h"

namespace motes::precision {

// 100 digits, and exponents to beyond 10^(10^17).
using Wide = boost::multiprecision::number<
    boost::multiprecision::cpp_bin_float<100, boost::multiprecision::digit_base_10, void, int64_t>,
    boost::multiprecision::et_off>;

// Uniform in the logarithm, from 10^low to 10^high.
inline double RandomScale(RandomStream& random, double low, double high) {
  return std::pow(10, low + (high - low) * random.Uniform());
}

inline int RandomCount(RandomStream& random, int least, int most) {
  return least + static_cast<int>(random() % (most - least + 1));
}

// As a model's text, to the last bit.
inline std::string Spelt(double x) { return absl::StrFormat("(%.17g)", x); }

using Table = std::vector<std::vector<Summary>>;  // by row, and then by entry of Model::reported

struct Results {
  double log_likelihood = 0;
  Table filtered, smoothed;
  std::vector<std::vector<double>> paths;  // by row, as SmoothedRow has them
};

inline Results RunMethod(const std::shared_ptr<const BoundModel>& bound, const std::string& filter,
                         const std::string& smoother, int paths = 0) {
  const FilterKind& kind = *FindFilterKind(filter);
  const SmootherMethod method =
      SmootherMethod::Create(*std::ranges::find(SmootherKinds(), smoother, &SmootherKind::name),
                             bound, kind, kind.defaults)
          .value();
  SmoothOptions options;
  options.paths = paths;
  options.reported.resize(bound->model().reported.size());
  std::iota(options.reported.begin(), options.reported.end(), 0);
  Executor executor;
  Results results;
  // Each row is taken in by a new filter, from the snapshot of the last.
  FilterSnapshot snapshot;
  for (int64_t row = 0; row < bound->series().rows(); ++row) {
    const std::unique_ptr<Filter> resumed = method.filter().Make(1, executor);
    resumed->Start({});
    if (row > 0 && !resumed->Resume({}, snapshot).ok()) throw std::runtime_error("cannot resume");
    results.log_likelihood += resumed->Advance().value().log_likelihood_increment;
    if (resumed->collapse()) return results;
    results.filtered.push_back(resumed->Summarize(options.reported));
    snapshot = resumed->Save();
  }
  Chunk chunk = {.rows = bound->series().rows()};
  const absl::Status status =
      method.Make(options, executor)->Run({.group = 0}, chunk, [&](const SmoothedRow& row) {
        results.smoothed.push_back(row.summaries);
        results.paths.push_back(row.paths);
        return absl::OkStatus();
      });
  if (!status.ok()) throw std::runtime_error(status.ToString());
  return results;
}

}  // namespace motes::precision

#endif  // TESTS_CORE_SMOOTH_PRECISION_H_
