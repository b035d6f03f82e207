// The distribution that a fit draws from: a model's priors and the likelihood of its data.
// Immutable, and safe to share between threads; users copy the spaces.
#ifndef CORE_INFER_POSTERIOR_H_
#define CORE_INFER_POSTERIOR_H_

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/infer/likelihood.h"
#include "core/infer/prior/parameters.h"
#include "core/infer/prior/prior_space.h"
#include "core/language/model.h"

namespace motes {

class McmcKernel;
struct Centring;
struct UnrolledDensity;

struct Posterior {
  // Refuses a model that leaves nothing to fit, or whose priors no sampler here can move in.
  static absl::StatusOr<Posterior> Create(std::shared_ptr<const Model> model,
                                          std::shared_ptr<const Series> series,
                                          const PartialValues& fixed,
                                          std::shared_ptr<const Estimator> marginal,
                                          std::shared_ptr<const Estimator> given_effects);

  // The same with a filter. `bound` is the model and series, for Purpose::kFilter. The filter need
  // only suit the model given its effects.
  static absl::StatusOr<Posterior> ByFilter(const std::shared_ptr<const BoundModel>& bound,
                                            const PartialValues& fixed, const FilterKind& kind,
                                            const FilterOptions& options);

  // The same with any effects integrated out by the filter, for the methods that hold none.
  static absl::StatusOr<Posterior> Marginal(const std::shared_ptr<const BoundModel>& bound,
                                            const PartialValues& fixed, const FilterKind& kind,
                                            const FilterOptions& options);

  // Sets `unrolled` and `centring`, or says why the posterior has no gradient.
  absl::Status Unroll(int64_t most_bytes);

  int groups() const { return static_cast<int>(series->groups.size()); }
  // Whether chains hold effects and an estimate for each group, and update one group at a time.
  bool by_group() const { return given_effects != nullptr; }
  // The one that chains use.
  const Estimator& estimator() const { return by_group() ? *given_effects : *marginal; }

  std::shared_ptr<const Model> model;
  std::shared_ptr<const Series> series;
  PriorSpace parameters;
  PriorSpace effects;
  // This integrates out any effects. By group, it serves the search alone.
  std::shared_ptr<const Estimator> marginal;
  std::shared_ptr<const Estimator> given_effects;  // null unless by group
  // What moves the chains. Create chooses PMMH, or by group the kernel for groups.
  std::shared_ptr<const McmcKernel> kernel;
  // Null unless the method uses gradients. The second is also null if no prior is hierarchical.
  std::shared_ptr<const UnrolledDensity> unrolled;
  std::shared_ptr<const Centring> centring;
  // A likelihood with no noise that is near enough for the search. Null unless the filter is
  // twisted.
  std::shared_ptr<const Estimator> approximation;
  std::vector<double> levels;  // see BoundModel::levels
};

}  // namespace motes

#endif  // CORE_INFER_POSTERIOR_H_
