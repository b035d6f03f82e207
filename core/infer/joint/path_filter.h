// The particle filter, made to resample at every step and to keep every point, so that it can give
// whole paths. Not thread-safe.

#ifndef CORE_INFER_JOINT_PATH_FILTER_H_
#define CORE_INFER_JOINT_PATH_FILTER_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/filter/particle/particle_filter.h"
#include "core/filter/picking.h"
#include "core/infer/joint/joint_plan.h"
#include "core/infer/likelihood.h"

namespace motes {

class PathFilter : private ParticleHooks {
 public:
  // Requires two particles. `plan` and `executor` must outlive the filter.
  PathFilter(const JointPlan& plan, int64_t particles, Executor& executor);

  static double Work(const JointPlan& plan, int64_t particles);
  static double Bytes(const BoundModel& bound, int64_t particles);

  // Returns the log-likelihood's estimate; -inf if every particle is lost, or if it is cancelled.
  // With a `held` path, it is the conditional filter with ancestor sampling (Lindsten, Jordan and
  // Schön 2014), and the last particle keeps to that path.
  double Run(std::span<const double> parameters, const RandomKey& key, const Path* held = nullptr);

  // Of all its runs. The sites are those of JointPlan::followed.
  const Effort& effort() const { return effort_; }

  // The rest require a run that kept some particles.

  // Follows the ancestors of one of the last particles.
  void Trace(RandomStream& random, Path& path) const;

  // Draws as many paths as there are particles, by the backward kernel of Dau and Chopin (2023).
  void SimulateBackward(RandomStream& random);
  void CopyPath(int64_t which, Path& path) const;

 private:
  bool stepwise() const override { return true; }
  std::span<const int32_t> BeforeStep(int64_t step) override;
  void Reached(Sequence sequence, int64_t moment) override;

  double* States(int64_t point, int state) { return states_[point * plan_.joint.states + state]; }
  std::span<const double> WeightsAt(int64_t point) const {
    return {normalized_[point], static_cast<size_t>(particles_)};
  }
  bool IsLast(int64_t point) const {
    return point + 1 == plan_.points() || plan_.start_flags[point + 1] != 0;
  }
  double Held(int64_t point, int state) const { return (*held_)[state * plan_.points() + point]; }
  int32_t SampleAncestor(int64_t step);
  void LogTransition(int64_t step, double* out);
  void Gather(int64_t point, const int32_t* places, int side);

  const JointPlan& plan_;
  const int64_t particles_;
  ParticleFilter filter_;
  Blocks blocks_;
  Weights ancestor_weights_;
  FormulaRunner transition_;
  Columns states_, normalized_, densities_;
  Columns pair_;  // the states after a step, and then those before it
  std::vector<double*> arguments_;
  ColumnsOf<int32_t> parents_, places_;
  AliasTable table_;
  Effort effort_;

  // Of the run under way.
  const Path* held_ = nullptr;
  int64_t point_ = 0;  // the last that the particles have reached
  RandomStream random_{RandomKey()};
};

}  // namespace motes

#endif  // CORE_INFER_JOINT_PATH_FILTER_H_
