// Advances a Surface, a pair of estimates at a time.
#ifndef CORE_INFER_COSTLY_SURFACE_FITTER_H_
#define CORE_INFER_COSTLY_SURFACE_FITTER_H_

#include <optional>

#include "core/infer/optimize/optimizer.h"
#include "core/infer/target.h"

namespace motes {

// Not thread-safe. The problem and the executor must outlive it.
class SurfaceFitter {
 public:
  enum Goal {
    kPosterior,  // the normal distribution nearest to it
    kMaximum,    // of the likelihood
    kCurvature,  // of the likelihood, with a centre that stays where it is
  };

  SurfaceFitter(const FitProblem& problem, Goal goal, Executor& executor);

  // The most pairs that a surface takes, and about the estimates that it needs once it is at the
  // top.
  static int64_t MostPairs(int dimension);
  static double UsualEstimates(int dimension);
  static double Progress(const Surface& surface);

  // A new surface begins at the frame's origin, with its axes as the shape. Returns whether a round
  // has ended.
  bool Advance(const Frame& frame, const RandomKey& key, Surface& surface);
  const Effort& effort() const { return target_.effort(); }

 private:
  void Estimate(const Frame& frame, const Point& z, const RandomKey& key, Surface& surface);
  void EndRound(const Frame& frame, Surface& surface);
  void ChooseParticles(bool travelling, Surface& surface) const;

  const FitProblem& problem_;
  const Goal goal_;
  TargetDensity target_;
};

}  // namespace motes

#endif  // CORE_INFER_COSTLY_SURFACE_FITTER_H_
