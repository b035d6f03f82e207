#include "core/engine/routines/ode_adjoint.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/engine/routines/ode_methods.h"
#include "core/engine/tape/runner.h"
#include "core/supervisor.h"

namespace motes {
namespace {

// In one call. A system that needs more is taken to be stiff.
constexpr int kMostAttempts = 2000;
constexpr double kUsualAttempts = 5;
constexpr int kFirstBreak = 2;  // among the arguments

// An attempt as a tape whose inputs are all the columns.
struct AttemptTape {
  AttemptTape(const OdeSystem& system, OdeMethod method, int columns)
      : tape(Compile(system, method, columns)) {}

  std::vector<int> updated;  // the column of each output
  Tape tape;

 private:
  Tape Compile(const OdeSystem& system, OdeMethod method, int columns) {
    Graph graph;
    TapeSpec spec;
    for (int column = 0; column < columns; ++column)
      spec.inputs.push_back(graph.Leaf(Op::kState, column));
    for (const auto& [column, value] : WriteAttempt(system, method, graph)) {
      updated.push_back(column);
      spec.outputs.push_back(value);
    }
    Workspace workspace(graph, std::numeric_limits<int32_t>::max());
    return {workspace, spec};
  }
};

struct OdePlan final : AdjointPlan {
  OdePlan(std::shared_ptr<const OdeSystem> ode, int arguments)
      : system(std::move(ode)),
        columns(kFirstOdeState + 2 * system->results() + arguments - system->first_coefficient()),
        start(*system, OdeMethod::kStart, columns),
        step(*system, OdeMethod::kExplicit, columns),
        differences(ByDifferences(system, arguments)) {}

  std::unique_ptr<RoutineAdjoint> Make() const override;
  double work() const override { return 1.4 * (start.tape.work + kUsualAttempts * step.tape.work); }

  std::shared_ptr<const OdeSystem> system;
  int columns;
  AttemptTape start, step;
  std::shared_ptr<const AdjointPlan> differences;
};

// The record holds the columns before each start and each step that was taken, but for the
// coefficients. A start has a trial step of 0. The record is empty if the solver had to take over.
class OdeAdjoint final : public RoutineAdjoint {
 public:
  explicit OdeAdjoint(const OdePlan& plan)
      : plan_(plan),
        system_(*plan.system),
        size_(system_.results()),
        moving_(kFirstOdeState + 2 * size_),
        start_(plan.start.tape),
        step_(plan.step.tape),
        differences_(plan.differences->Make()) {}

  void Forward(std::span<const double> arguments, std::span<double> results,
               std::vector<double>& record) override {
    record.clear();
    if (Solve(arguments, results, record)) return;
    record.clear();
    differences_->Forward(arguments, results, record);
  }

  void Reverse(const Pass& pass, std::span<double> slopes) override {
    Pass by_differences = pass;
    if (!pass.record.empty())
      by_differences.varying = {pass.varying.begin(),
                                std::ranges::lower_bound(pass.varying, kFirstBreak)};
    differences_->Reverse(by_differences, slopes);
    if (pass.record.empty()) return;
    SetCoefficients(pass.arguments);
    adjoints_.assign(plan_.columns, 0);
    std::ranges::copy(pass.weights, adjoints_.begin() + kFirstOdeState);
    for (size_t end = pass.record.size(); end > 0; end -= moving_) {
      const std::span<const double> before = pass.record.subspan(end - moving_, moving_);
      const bool starts = before[kTrialStep] == 0;
      ReverseAttempt(starts ? plan_.start : plan_.step, starts ? start_ : step_, before);
      if (starts && end > moving_ && end < pass.record.size())
        ReverseBreak(pass, before, pass.record.subspan(end, moving_), slopes);
    }
    std::copy_n(adjoints_.begin() + kFirstOdeState, size_, slopes.begin() + system_.first_state());
    std::copy(adjoints_.begin() + moving_, adjoints_.end(),
              slopes.begin() + system_.first_coefficient());
  }

 private:
  void SetCoefficients(std::span<const double> arguments) {
    for (TapeRunner* runner : {&start_, &step_})
      std::ranges::copy(arguments.subspan(system_.first_coefficient()),
                        runner->inputs().begin() + moving_);
  }

  void Attempt(const AttemptTape& attempt, TapeRunner& runner, std::vector<double>& record) {
    record.insert(record.end(), columns_.begin(), columns_.end());
    std::ranges::copy(columns_, runner.inputs().begin());
    runner.Forward();
    for (int i = 0; i < attempt.updated.size(); ++i)
      columns_[attempt.updated[i]] = runner.output(i);
  }

  bool Solve(std::span<const double> arguments, std::span<double> results,
             std::vector<double>& record) {
    Supervisor::Poll();
    SetCoefficients(arguments);
    columns_.assign(moving_, 0);
    const std::span<double> states = std::span(columns_).subspan(kFirstOdeState, size_);
    std::ranges::copy(arguments.subspan(system_.first_state(), size_), states.begin());
    int attempts = 0;
    for (double done = 0; done < arguments[1];) {
      const double end = EndOfStretch(
          system_, [&](int place) { return arguments[place]; }, done);
      columns_[kElapsed] = columns_[kTrialStep] = 0;
      columns_[kLength] = end - done;
      columns_[kStartTime] = arguments[0] + done;
      Attempt(plan_.start, start_, record);
      while (columns_[kElapsed] < columns_[kLength]) {
        if (++attempts > kMostAttempts) return false;
        const double elapsed = columns_[kElapsed];
        Attempt(plan_.step, step_, record);
        if (columns_[kElapsed] == elapsed) record.resize(record.size() - moving_);
      }
      if (std::isnan(columns_[kElapsed]) || ++attempts > kMostAttempts) return false;
      done = end;
    }
    double largest = 0;
    for (const double state : states) largest = std::max(largest, std::abs(state));
    for (int i = 0; i < size_; ++i)
      results[i] = Settled(states[i], largest, arguments[system_.first_state() + i]);
    return true;
  }

  // To delay a break is to follow the slopes before it for longer, in place of those after it.
  void ReverseBreak(const Pass& pass, std::span<const double> before, std::span<const double> after,
                    std::span<double> slopes) const {
    double gain = 0;
    for (int i = kFirstOdeState; i < kFirstOdeState + size_; ++i)
      gain += adjoints_[i] * (before[i + size_] - after[i + size_]);
    const double now = before[kStartTime];
    for (int place = kFirstBreak; place < system_.first_state(); place += 2) {
      const double first = pass.arguments[place], period = pass.arguments[place + 1];
      const double repeats = std::isfinite(period) ? std::round((now - first) / period) : 0;
      const double time = repeats == 0 ? first : first + repeats * period;
      if (!(std::abs(time - now) <= 1e-13 * (1 + std::abs(now)))) continue;
      slopes[place] += gain;
      slopes[place + 1] += repeats * gain;
      return;
    }
  }

  // The lengths of the steps count as constants.
  void ReverseAttempt(const AttemptTape& attempt, TapeRunner& runner,
                      std::span<const double> before) {
    std::ranges::copy(before, runner.inputs().begin());
    runner.Forward();
    weights_.clear();
    for (const int column : attempt.updated)
      weights_.push_back(std::exchange(adjoints_[column], 0));
    const std::span<const double> gains = runner.Reverse({}, weights_);
    for (int column = kFirstOdeState; column < plan_.columns; ++column)
      adjoints_[column] += gains[column];
  }

  const OdePlan& plan_;
  const OdeSystem& system_;
  const int size_, moving_;  // the states, and the columns that are no coefficients
  TapeRunner start_, step_;
  std::unique_ptr<RoutineAdjoint> differences_;
  std::vector<double> columns_, adjoints_, weights_;
};

std::unique_ptr<RoutineAdjoint> OdePlan::Make() const {
  return std::make_unique<OdeAdjoint>(*this);
}

}  // namespace

std::shared_ptr<const AdjointPlan> PlanOdeAdjoint(std::shared_ptr<const OdeSystem> system,
                                                  int arguments) {
  return std::make_shared<OdePlan>(std::move(system), arguments);
}

}  // namespace motes
