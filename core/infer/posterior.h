// The distribution that a fit draws from: a model's priors and the likelihood of its data.
// Immutable, and safe to share between threads; users copy the spaces.
#ifndef CORE_INFER_POSTERIOR_H_
#define CORE_INFER_POSTERIOR_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/infer/joint/joint_plan.h"
#include "core/infer/likelihood.h"
#include "core/infer/prior/parameters.h"
#include "core/infer/prior/prior_space.h"
#include "core/language/model.h"

namespace motes {

class Sampler;
class TargetDensity;
struct Tuning;

struct Posterior {
  // Refuses a model that leaves nothing to fit, or whose priors no sampler here can move in.
  static absl::StatusOr<Posterior> Create(std::shared_ptr<const Model> model,
                                          std::shared_ptr<const Series> series,
                                          const PartialValues& fixed,
                                          std::shared_ptr<const Estimator> marginal,
                                          std::shared_ptr<const Estimator> given_effects);

  // The same with a filter. `bound` is the model and series, for Purpose::kFilter. The filter need
  // only suit the model given its effects.
  static absl::StatusOr<Posterior> ByFilter(std::shared_ptr<const Model> model,
                                            std::shared_ptr<const Series> series,
                                            const std::shared_ptr<const BoundModel>& bound,
                                            const PartialValues& fixed, const FilterKind& kind,
                                            const FilterOptions& options);

  // The same with any effects integrated out by the filter, for the methods that hold none.
  static absl::StatusOr<Posterior> Marginal(std::shared_ptr<const Model> model,
                                            std::shared_ptr<const Series> series,
                                            const std::shared_ptr<const BoundModel>& bound,
                                            const PartialValues& fixed, const FilterKind& kind,
                                            const FilterOptions& options);

  // Whether its chains hold an estimate of the likelihood, whose noise needs tuning.
  bool noisy_chains() const { return !estimator().exact() && !gibbs; }

  int groups() const { return static_cast<int>(series->groups.size()); }
  // Whether chains hold effects and an estimate for each group, and update one group at a time.
  bool by_group() const { return given_effects != nullptr; }
  // The one that chains use.
  const Estimator& estimator() const { return by_group() ? *given_effects : *marginal; }

  std::shared_ptr<const Model> model;
  std::shared_ptr<const Series> series;
  PriorSpace parameters;
  PriorSpace effects;
  std::shared_ptr<const Estimator>
      marginal;  // integrates out any effects; by group, it serves the search alone
  std::shared_ptr<const Estimator> given_effects;  // null unless WorksByGroup

  // Coordinates of `parameters`. Given the effects, the likelihood depends on the `direct` ones
  // alone, and `population` are the rest. The priors of effects read those in `hierarchical`.
  std::vector<int> direct;
  std::vector<int> population;
  std::vector<int> hierarchical;

  // Makes the transition of chains that hold an estimate of the likelihood. Create chooses PMMH, by
  // group if need be.
  std::unique_ptr<Sampler> (*transition)(const Posterior&, const Tuning&, TargetDensity&) = nullptr;

  // If set, chains run particle Gibbs instead, and `marginal` serves the search and the states.
  std::shared_ptr<const JointPlan> gibbs;
  int64_t gibbs_particles = 0;
};

// True for a model with effects, and for one with so many groups that it pays to refresh their
// estimates one at a time (Tran, Kohn, Quiroz and Villani 2016).
bool WorksByGroup(const Model& model, const Series& series, const Estimator& marginal);

}  // namespace motes

#endif  // CORE_INFER_POSTERIOR_H_
