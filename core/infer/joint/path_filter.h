// A particle filter that keeps every point, and so can give whole paths. Not thread-safe.

#ifndef CORE_INFER_JOINT_PATH_FILTER_H_
#define CORE_INFER_JOINT_PATH_FILTER_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/filter/particle/weights.h"
#include "core/filter/picking.h"
#include "core/infer/joint/joint_plan.h"
#include "core/infer/likelihood.h"

namespace motes {

class PathFilter {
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
  double* States(int64_t point, int state) { return states_[point * plan_.joint.states + state]; }
  std::span<const double> WeightsAt(int64_t point) const {
    return {normalized_[point], static_cast<size_t>(particles_)};
  }
  bool IsLast(int64_t point) const {
    return point + 1 == plan_.points() || plan_.start_flags[point + 1] != 0;
  }

  double RunGroup(int group, const RandomKey& key, const Path* held);
  void Hold(const Path* held, int64_t point);

  double Close(int64_t point);
  void PickParents(int64_t step, int64_t point, const Path* held, RandomStream& random);
  void LogTransition(int64_t step, std::span<double* const> before, double* out);
  void Gather(int64_t point, const int32_t* places, std::span<double* const> to);

  const JointPlan& plan_;
  const Timeline& timeline_;
  const int64_t particles_;
  Blocks blocks_;
  Weights weights_;
  Propagator propagator_;
  FormulaRunner transition_;
  Columns states_, normalized_, densities_;
  Cloud after_;
  ColumnsOf<int32_t> parents_, places_;
  std::vector<double> log_weights_;
  std::vector<double*> arguments_;
  AliasTable table_;
  Effort effort_;
};

}  // namespace motes

#endif  // CORE_INFER_JOINT_PATH_FILTER_H_
