// The prior of a posterior, p(θ) ∏ p(η_g | θ), for parameters θ and the effects η_g of each group,
// at one θ at a time. Densities are on the unconstrained scale. Not thread-safe.
#ifndef CORE_INFER_HIERARCHICAL_PRIOR_H_
#define CORE_INFER_HIERARCHICAL_PRIOR_H_

#include <span>
#include <vector>

#include "core/infer/posterior.h"
#include "core/infer/proposal/gaussian.h"

namespace motes {

class HierarchicalPrior {
 public:
  explicit HierarchicalPrior(const Posterior& posterior);

  // Sets the parameters for all that follows, and returns their log prior.
  double SetParameters(std::span<const double> position);

  // Sets them by their values, all of Model::parameters, as a stored draw has them.
  void SetValues(const std::vector<double>& values) { parameter_values_ = values; }
  // The log prior of one group's effects.
  double EffectsPrior(int group, std::span<const double> effects);
  // SetParameters, plus EffectsPrior of every group.
  double JointPrior(std::span<const double> position, std::span<const double> effects);
  // Draws the effects of one group from their prior. A coordinate may be NaN.
  Point DrawEffects(int group, const RandomKey& key);
  // The centre and spread of each effect's prior, judged from draws with fixed random numbers. For
  // a normal or lognormal prior they follow its location and scale exactly.
  struct Placement {
    Point centre;
    Point spread;
  };
  Placement PlaceEffects(int group);
  // Whether the placement can differ between groups.
  bool priors_read_data() const { return priors_read_data_; }

  // The part of all the effects' coordinates that belongs to one group.
  template <typename Values>
  auto Of(int group, Values& effects) const {
    return std::span(effects).subspan(group * effects_.dimension(), effects_.dimension());
  }

  // As of the last calls.
  const std::vector<double>& parameter_values() const { return parameter_values_; }
  const std::vector<double>& effect_values() const { return effect_values_; }
  const Timeline* timeline() const { return timeline_; }

 private:
  GroupContext Context(int group) const;

  const Series& series_;
  const Timeline* timeline_;
  PriorSpace parameters_;
  PriorSpace effects_;
  bool priors_read_data_ = false;
  std::vector<double> parameter_values_;
  std::vector<double> effect_values_;
};

}  // namespace motes

#endif  // CORE_INFER_HIERARCHICAL_PRIOR_H_
