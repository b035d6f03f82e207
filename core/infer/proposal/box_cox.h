// A change of coordinates that takes the skew out of a posterior, one coordinate at a time: the Box
// and Cox (1964) transform of exp(x), y = c + (exp(λ (x - c)) - 1) / λ, with centre c and power λ.
// The logarithm of a scale often has a long, curved tail towards zero, which a short warm-up hardly
// visits. Once transformed, that tail is short and straight, and a proposal fitted to the bulk
// covers it.
#ifndef CORE_INFER_PROPOSAL_BOX_COX_H_
#define CORE_INFER_PROPOSAL_BOX_COX_H_

#include <span>

#include "core/infer/proposal/gaussian.h"
#include "core/infer/proposal/mixture_fit.h"
#include "core/saved_field.h"

namespace motes {

// Near its centre it changes nothing, and with no coordinates, nothing anywhere.
struct BoxCox {
  Point Apply(std::span<const double> x) const;
  // To first order about its centre.
  Gaussian Apply(Gaussian shape) const;
  // Some coordinate is not finite if `y` is the image of no point.
  Point Undo(Point y) const;
  // Of Apply.
  double LogJacobian(std::span<const double> x) const;

  SAVED(1, Point, centre);
  SAVED(2, Point, powers);
};

// Each power is the one that makes its coordinate most like a normal sample, drawn towards 0 if the
// sample is small. None is so strong as to crush one of `modes`. Requires a point.
BoxCox FitBoxCox(const WeightedPoints& sample, const Mixture& modes = {});

}  // namespace motes

#endif  // CORE_INFER_PROPOSAL_BOX_COX_H_
