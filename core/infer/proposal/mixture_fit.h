// Fits shapes and mixtures to the correlated draws of a warm-up.
#ifndef CORE_INFER_PROPOSAL_MIXTURE_FIT_H_
#define CORE_INFER_PROPOSAL_MIXTURE_FIT_H_

#include <vector>

#include "core/infer/proposal/gaussian.h"
#include "core/infer/proposal/mixture.h"

namespace motes {

struct WeightedPoints {
  // A repeat of the last point adds to its weight.
  void Add(Point point);

  std::vector<Point> points;
  std::vector<double> weights;
  double effective_size = 0;  // how many independent draws they are worth
};

// The mean and covariance. The fewer the effective draws for the dimension, the more the covariance
// leans on `guess`, so that it never loses a direction. Requires a point.
Gaussian FitShape(const WeightedPoints& sample, const Gaussian& guess);

// By EM, splitting components for as long as Akaike's criterion improves. It starts from a single
// component, and also from `modes` if there are several.
Mixture FitMixture(const WeightedPoints& sample, const Gaussian& guess, const Mixture& modes);

// Makes a defensive mixture (Hesterberg 1995) of one that was fitted to `sample`. It adds a
// component that is wider than all the draws, and the modes, which the draws may have left.
void AddDefensiveComponents(const WeightedPoints& sample, const Gaussian& guess,
                            const Mixture& modes, Mixture& mixture);

}  // namespace motes

#endif  // CORE_INFER_PROPOSAL_MIXTURE_FIT_H_
