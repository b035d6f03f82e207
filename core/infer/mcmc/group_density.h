// The terms of a posterior that is a product over groups, for one value of the parameters at a
// time. Not thread-safe.
#ifndef CORE_INFER_MCMC_GROUP_DENSITY_H_
#define CORE_INFER_MCMC_GROUP_DENSITY_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/infer/likelihood.h"
#include "core/infer/posterior.h"
#include "core/infer/proposal/gaussian.h"

namespace motes {

class GroupDensity {
 public:
  explicit GroupDensity(const Posterior& posterior);

  // Sets the parameters for all that follows, and returns their log prior.
  double SetParameters(std::span<const double> position);
  // The log prior of one group's effects.
  double EffectsPrior(int group, std::span<const double> effects);
  // SetParameters, plus EffectsPrior of every group.
  double JointPrior(std::span<const double> position, std::span<const double> effects);
  // A function of its arguments and the parameters: `noise` names the filter's random numbers.
  double Estimate(Likelihood& likelihood, int group, std::span<const double> effects,
                  uint64_t seed);

  // From their prior. A coordinate may be NaN.
  Point DrawEffects(int group, const RandomKey& key);
  // The centre and spread of each effect's prior, judged from draws with fixed random numbers. For
  // a normal or lognormal prior they follow its location and scale exactly.
  struct Placement {
    Point centre;
    Point spread;
  };
  Placement PlaceEffects(int group);
  // Whether that can differ between groups.
  bool priors_read_data() const { return priors_read_data_; }

  // The part of all the effects' coordinates that belongs to one group.
  template <typename Values>
  auto Of(int group, Values& effects) const {
    return std::span(effects).subspan(group * effects_.dimension(), effects_.dimension());
  }

  // As of the last calls.
  const std::vector<double>& parameter_values() const { return parameter_values_; }
  const std::vector<double>& effect_values() const { return effect_values_; }

 private:
  GroupContext Context(int group) const;

  const Series& series_;
  PriorSpace parameters_;
  PriorSpace effects_;
  bool priors_read_data_ = false;
  std::vector<double> parameter_values_;
  std::vector<double> effect_values_;
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_GROUP_DENSITY_H_
