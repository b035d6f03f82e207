#include "core/engine/routines/runner.h"

#include <algorithm>
#include <bit>
#include <vector>

#include "core/engine/routines/ode_solver.h"
#include "core/supervisor.h"

namespace motes {
namespace {

class PlainRunner final : public RoutineRunner {
 public:
  PlainRunner(const PlainRoutine& routine, int arguments, int lanes)
      : RoutineRunner(arguments, routine.results(), lanes),
        routine_(routine),
        in_(arguments),
        out_(routine.results()) {}

 private:
  // The last results are kept, since the steps of a series are mostly alike.
  void RunLanes(std::span<const int> lanes) override {
    for (const int lane : lanes) {
      for (int i = 0; i < argument_count_; ++i) {
        known_ &= std::bit_cast<uint64_t>(in_[i]) == std::bit_cast<uint64_t>(arguments_[i][lane]);
        in_[i] = arguments_[i][lane];
      }
      if (!known_) {
        Supervisor::Poll();
        routine_.Evaluate(in_, out_);
        known_ = true;
      }
      for (int i = 0; i < result_count_; ++i) results_[i][lane] = out_[i];
    }
  }

  const PlainRoutine& routine_;
  std::vector<double> in_, out_;
  bool known_ = false;
};

class PlainPlan final : public RoutinePlan {
 public:
  PlainPlan(std::shared_ptr<const PlainRoutine> routine, int arguments)
      : routine_(std::move(routine)), arguments_(arguments) {}

  std::unique_ptr<RoutineRunner> MakeRunner(int lanes) const override {
    return std::make_unique<PlainRunner>(*routine_, arguments_, lanes);
  }

 private:
  std::shared_ptr<const PlainRoutine> routine_;
  int arguments_;
};

}  // namespace

void RoutineRunner::Run(int count) {
  distinct_.clear();
  for (int lane = 0; lane < count; ++lane) {
    if (lane == 0 || !Repeats(lane)) distinct_.push_back(lane);
  }
  RunLanes(distinct_);
  for (size_t k = 0; k < distinct_.size() && distinct_.size() < count; ++k) {
    const int first = distinct_[k], end = k + 1 < distinct_.size() ? distinct_[k + 1] : count;
    for (int i = 0; i < result_count_; ++i)
      std::fill(results_[i] + first + 1, results_[i] + end, results_[i][first]);
  }
}

bool RoutineRunner::Repeats(int lane) const {
  for (int i = 0; i < argument_count_; ++i) {
    if (std::bit_cast<uint64_t>(arguments_[i][lane]) !=
        std::bit_cast<uint64_t>(arguments_[i][lane - 1]))
      return false;
  }
  return true;
}

std::shared_ptr<const RoutinePlan> RoutinePlan::Of(std::shared_ptr<const Routine> routine,
                                                   int arguments) {
  if (auto plain = std::dynamic_pointer_cast<const PlainRoutine>(routine))
    return std::make_shared<PlainPlan>(std::move(plain), arguments);
  return PlanSolver(std::dynamic_pointer_cast<const OdeSystem>(std::move(routine)), arguments);
}

}  // namespace motes
