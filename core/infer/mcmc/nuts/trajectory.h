// One transition of the no-U-turn sampler (Hoffman and Gelman 2014). A trajectory doubles, forwards
// or backwards in time, until it turns back on itself. The next point is drawn from it in
// proportion to the density, with a bias to the newer half (Betancourt 2017).
//
// A step of length h kicks the momentum by tan(h / 2) times the gradient, moves by sin(h) times the
// momentum, and kicks again. For a short step that is the leapfrog. But on a standard normal it is
// a rotation by h, with no error in the energy, so only what the metric has missed limits the step
// (compare Casas, Sanz-Serna and Shaw 2022).
//
// A step that changes the energy too much is split into 2, 4, 8 or more, so that a chain can enter
// the neck of a funnel and leave it again (Bou-Rabee, Carpenter, Kleppe and Liu 2025). It counts
// only if the way back would be split alike, which keeps the dynamics reversible.
#ifndef CORE_INFER_MCMC_NUTS_TRAJECTORY_H_
#define CORE_INFER_MCMC_NUTS_TRAJECTORY_H_

#include <memory>
#include <vector>

#include "core/engine/executor.h"
#include "core/infer/gradient/standardized.h"
#include "core/infer/mcmc/nuts/metric.h"

namespace motes {

// Not thread-safe. What it is made from must outlive it.
class Trajectory {
 public:
  static constexpr int kMostDoublings = 10;
  // Three such steps go just past half an orbit of the standard normal.
  static constexpr double kLongestStep = 1.15;

  // A point of phase space. The displacement from the start, the momentum and the gradient are all
  // in the metric's coordinates.
  struct Phase {
    Point q, displacement, momentum, gradient;
    double log_density = 0;
    double energy = 0;
    TargetDensity::Parts parts;
  };

  struct Outcome {
    double acceptance =
        0;  // the mean, over the steps, of the chance that Metropolis would take each whole
    int steps = 0;
    int gradients = 0;
    bool divergent = false;
    bool saturated = false;  // whether it was cut off before it turned
  };

  Trajectory(StandardizedDensity& density, const Metric& metric, const Executor& executor);

  // Returns whether the density is above zero there.
  bool MoveTo(const Point& q);
  const Phase& position() const { return *position_; }

  Outcome Transition(double step, int most_doublings, RandomStream& random);

  // Halves or doubles `step` until one leapfrog step from here is about as likely taken as not.
  double FindStep(double step, RandomStream& random);

 private:
  using Shared = std::shared_ptr<Phase>;
  // A stretch of the trajectory, in the order in which it was integrated.
  struct Subtree {
    Shared first, last, proposal;
    double log_weight = 0;
  };

  Shared NewPhase();
  void Refresh(RandomStream& random);
  Shared Leapfrog(const Phase& from, double step);
  // Null if 2^halvings equal parts of the step change the energy too much.
  Shared Integrate(const Shared& from, double step, int halvings);
  // Null if the step diverges, or is not reversible.
  Shared Advance(const Shared& from, double step);
  bool Build(const Shared& from, int depth, double step, RandomStream& random, Subtree& tree);
  bool Turns(const Phase& earlier, const Phase& later, double step) const;
  bool Turns(const Subtree& earlier, const Subtree& later, double step) const;
  double Dot(const Point& a, const Point& b) const {
    return kernels_.dot(a.data(), b.data(), a.size());
  }

  StandardizedDensity& density_;
  const Metric& metric_;
  const Executor& executor_;
  SweepKernels kernels_ = FindSweepKernels();
  std::vector<Shared> pool_;  // those that nothing else holds are spare
  Shared position_, start_;
  Point gradient_;
  Outcome outcome_;
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_NUTS_TRAJECTORY_H_
