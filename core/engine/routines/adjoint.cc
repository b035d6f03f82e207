#include "core/engine/routines/adjoint.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/kernels/kernel.h"
#include "core/engine/routines/ode_adjoint.h"
#include "core/engine/routines/runner.h"

namespace motes {
namespace {

// The cube root of the precision balances the errors of truncation and of rounding.
constexpr double kRelativeStep = 6e-6;

class Differences final : public RoutineAdjoint {
 public:
  explicit Differences(const RoutinePlan& plan) : runner_(plan.MakeRunner(kBlockSize)) {}

  void Forward(std::span<const double> arguments, std::span<double> results,
               std::vector<double>& /*record*/) override {
    for (int i = 0; i < arguments.size(); ++i) *runner_->argument(i) = arguments[i];
    runner_->Run(1);
    for (int i = 0; i < results.size(); ++i) results[i] = *runner_->result(i);
  }

  // Each argument has a pair of lanes.
  void Reverse(const Pass& pass, std::span<double> slopes) override {
    for (std::span<const int> left = pass.varying; !left.empty();) {
      const int count = std::min<int>(kBlockSize / 2, static_cast<int>(left.size()));
      for (int i = 0; i < pass.arguments.size(); ++i)
        std::fill_n(runner_->argument(i), 2 * count, pass.arguments[i]);
      for (int k = 0; k < count; ++k) {
        runner_->argument(left[k])[2 * k] -= StepAt(pass.arguments[left[k]]);
        runner_->argument(left[k])[2 * k + 1] += StepAt(pass.arguments[left[k]]);
      }
      runner_->Run(2 * count);
      for (int i = 0; i < pass.weights.size(); ++i) {
        const double* results = runner_->result(i);
        for (int k = 0; k < count && pass.weights[i] != 0; ++k)
          slopes[left[k]] += pass.weights[i] * (results[2 * k + 1] - results[2 * k]) /
                             (2 * StepAt(pass.arguments[left[k]]));
      }
      left = left.subspan(count);
    }
  }

 private:
  static double StepAt(double x) { return kRelativeStep * (x == 0 ? 1 : std::abs(x)); }

  std::unique_ptr<RoutineRunner> runner_;
};

class DifferencesPlan final : public AdjointPlan {
 public:
  DifferencesPlan(const std::shared_ptr<const Routine>& routine, int arguments)
      : plan_(RoutinePlan::Of(routine, arguments)), work_(routine->work() * (1 + 2 * arguments)) {}

  std::unique_ptr<RoutineAdjoint> Make() const override {
    return std::make_unique<Differences>(*plan_);
  }
  double work() const override { return work_; }

 private:
  std::shared_ptr<const RoutinePlan> plan_;
  double work_;
};

class Plain final : public RoutineAdjoint {
 public:
  explicit Plain(const PlainRoutine& routine) : routine_(routine) {}

  void Forward(std::span<const double> arguments, std::span<double> results,
               std::vector<double>& /*record*/) override {
    routine_.Evaluate(arguments, results);
  }
  void Reverse(const Pass& pass, std::span<double> slopes) override {
    routine_.Reverse(pass.arguments, pass.weights, slopes);
  }

 private:
  const PlainRoutine& routine_;
};

class PlainPlan final : public AdjointPlan {
 public:
  explicit PlainPlan(std::shared_ptr<const PlainRoutine> routine) : routine_(std::move(routine)) {}

  std::unique_ptr<RoutineAdjoint> Make() const override {
    return std::make_unique<Plain>(*routine_);
  }
  double work() const override { return 4 * routine_->work(); }

 private:
  std::shared_ptr<const PlainRoutine> routine_;
};

}  // namespace

std::shared_ptr<const AdjointPlan> AdjointPlan::Of(const std::shared_ptr<const Routine>& routine,
                                                   int arguments) {
  if (auto system = std::dynamic_pointer_cast<const OdeSystem>(routine))
    return PlanOdeAdjoint(std::move(system), arguments);
  auto plain = std::dynamic_pointer_cast<const PlainRoutine>(routine);
  if (plain->reverses()) return std::make_shared<PlainPlan>(std::move(plain));
  return ByDifferences(routine, arguments);
}

std::shared_ptr<const AdjointPlan> AdjointPlan::ByDifferences(
    const std::shared_ptr<const Routine>& routine, int arguments) {
  return std::make_shared<DifferencesPlan>(routine, arguments);
}

}  // namespace motes
