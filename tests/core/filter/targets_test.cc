// A seed names one filter, whichever vector instructions run it.
#include "tests/core/engine/kernels/targets.h"

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "tests/core/filter/scenario.h"

namespace motes {
namespace {

// Between them they use every sampler on both sides of its thresholds, the elementary functions,
// long lags, Gillespie events and invalid particles.
const std::vector<std::string> kModels = {
    R"(initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(0.9 * x[t-1], 0.4) }
observation { y ~ poisson(4 * exp(x)) })",
    R"(initial { x ~ uniform(-1, 1); n = 60; m = 150 }
transition {
  x[t] ~ student_t(5, tanh(x[t-1]) + sin(t * x[t-1]) / 3, 0.3)
  let small ~ gamma(shape = 0.3 + abs(x[t]), rate = 1)
  let p ~ beta(2, 3)
  n[t] ~ poisson(small + 55 + sum(n[t-u] for u in 1:20) / 150)
  m[t] ~ binomial(100 + 2 * n[t], p)
}
observation { y ~ negative_binomial(mean = (1 + m / 30) ^ 1.1 + log1p(n), size = 2 + cos(x)) })",
    R"(initial(at = 0) { S = 300; I = 4; R = 0 }
dynamics(step = 0.25) {
  S -> I at 0.6 * S * I / 304
  I -> R at 0.4 * I
}
observation { y ~ negative_binomial(mean = 0.3 * I + 1, size = 3) })",
    R"(initial(at = 0) { A = 6; B = 0 }
dynamics(method = gillespie) {
  A -> B at 0.5 * A
  B -> A at 0.7 * B
}
observation { y ~ poisson(A + 1) })",
    R"(initial { x ~ normal(2, 1) }
transition { x[t] ~ normal(sqrt(x[t-1]) + 1, 1) }
observation { y ~ normal(x, 2) })"};

const scenario::Data kData = {.columns = {{"y", {3, 5, 2, 7, 4, 4, 9, 6, 3, 1, 2, 5}}}};

void AddFilter(const BoundModel& bound, const FilterOptions& options, Digest& digest) {
  const scenario::Filtered filtered = scenario::RunFilter(bound, options, {.key = RandomKey(7)});
  EXPECT_EQ(filtered.collapse, "");
  for (const RowEstimate& row : filtered.rows) digest.Add({row.log_likelihood_increment, row.ess});
  for (const auto& [name, summaries] : filtered.reported) {
    for (const Summary& summary : summaries) {
      digest.Add({summary.mean, summary.sd});
      digest.Add(summary.quantiles.data(), summary.quantiles.size());
    }
  }
  for (const auto& [line, count] : filtered.invalid_by_line) digest.Add({1.0 * line, 1.0 * count});
}

TEST(Targets, WholeFiltersGiveTheSameBitsOnEach) {
  const std::vector<FilterOptions> filters = {
      {},
      {.resampling = Resampling::kStratified, .ess_threshold = 1},
      {.resampling = Resampling::kMultinomial, .ess_threshold = 1},
      {.resampling = Resampling::kResidual, .ess_threshold = 1},
      kLatticeFilter,
      kSequenceFilter};
  ExpectSameBitsOnEveryTarget([&] {
    Digests digests;
    for (size_t model = 0; model < kModels.size(); ++model) {
      const auto bound = scenario::Bind(kModels[model], kData);
      for (size_t filter = 0; filter < filters.size(); ++filter) {
        FilterOptions options = filters[filter];
        for (const int particles : {21, 64, 1003}) {
          options.particles = particles;
          AddFilter(
              *bound, options,
              digests["model " + std::to_string(model) + ", filter " + std::to_string(filter)]);
        }
      }
    }
    return digests;
  });
}

}  // namespace
}  // namespace motes
