// A mixture of multivariate Student t distributions. Their tails are heavier than those of most
// posteriors on the unconstrained scale, which keeps an independence sampler from sticking.
#ifndef CORE_INFER_PROPOSAL_MIXTURE_H_
#define CORE_INFER_PROPOSAL_MIXTURE_H_

#include <span>
#include <vector>

#include "core/engine/random.h"
#include "core/infer/proposal/gaussian.h"
#include "core/saved_field.h"

namespace motes {

struct Component {
  SAVED(1, double, weight) = 1;
  SAVED(2, Gaussian, shape);
};

// The weights add up to 1.
using Mixture = std::vector<Component>;

// The log density, up to a constant that depends on the dimension alone. If given,
// `responsibilities` gets the probability that `x` came from each component.
double LogDensity(const Mixture& mixture, std::span<const double> x,
                  std::vector<double>* responsibilities = nullptr);

// The constant that LogDensity leaves out.
double LogNormalizer(int dimension);

Point DrawFrom(const Mixture& mixture, RandomStream& random);

// An autoregressive step from `x` within one component, picked by its `responsibilities` there,
// that is reversible with respect to the mixture (Tran, Pitt and Kohn 2016). `step` is in (0, 1].
Point StepWithin(const Mixture& mixture, std::span<const double> x,
                 std::span<const double> responsibilities, double step, RandomStream& random);

// The mixture of some coordinates alone.
Mixture Marginal(Mixture mixture, std::span<const int> coordinates);

// Makes `mixture` into (1 - weight) mixture + weight extra.
void Blend(Mixture& mixture, const Mixture& extra, double weight);

// The mean of the centres and of the covariances: the shape near a typical point.
Gaussian LocalShape(const Mixture& mixture);

// An index, with probability in proportion to its weight.
int PickByWeight(std::span<const double> weights, RandomStream& random);

}  // namespace motes

#endif  // CORE_INFER_PROPOSAL_MIXTURE_H_
