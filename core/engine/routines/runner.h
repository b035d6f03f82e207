// Runs a Routine on the lanes of a block.

#ifndef CORE_ENGINE_ROUTINES_RUNNER_H_
#define CORE_ENGINE_ROUTINES_RUNNER_H_

#include <memory>
#include <span>
#include <vector>

#include "core/engine/columns.h"
#include "core/language/routines/routine.h"

namespace motes {

// Not thread-safe.
class RoutineRunner {
 public:
  RoutineRunner(int arguments, int results, int lanes)
      : arguments_(arguments, lanes),
        results_(results, lanes),
        argument_count_(arguments),
        result_count_(results) {}
  virtual ~RoutineRunner() = default;

  double* argument(int place) { return arguments_[place]; }
  const double* result(int place) const { return results_[place]; }

  // On the first `count` lanes. A run of lanes with equal arguments costs no more than one.
  void Run(int count);

 protected:
  Columns arguments_, results_;
  const int argument_count_, result_count_;

 private:
  virtual void RunLanes(std::span<const int> lanes) = 0;
  bool Repeats(int lane) const;

  std::vector<int> distinct_;
};

// A routine made ready for the engine. Safe to share between threads.
class RoutinePlan {
 public:
  static std::shared_ptr<const RoutinePlan> Of(std::shared_ptr<const Routine> routine,
                                               int arguments);
  virtual ~RoutinePlan() = default;

  // The plan must outlive the runner. `lanes` is at most kBlockSize.
  virtual std::unique_ptr<RoutineRunner> MakeRunner(int lanes) const = 0;
};

}  // namespace motes

#endif  // CORE_ENGINE_ROUTINES_RUNNER_H_
