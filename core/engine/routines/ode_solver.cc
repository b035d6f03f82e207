#include "core/engine/routines/ode_solver.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <optional>

#include "core/engine/interpreter.h"
#include "core/engine/routines/ode_methods.h"
#include "core/language/algebra/derivatives.h"
#include "core/supervisor.h"

namespace motes {
namespace {

constexpr int kFirstAttempts = 64, kTrialAttempts = 16;
constexpr int kMostAttempts = 1 << 17;  // in the last round
constexpr int kMostStretches = 100'000;
// About the cost of a stiff step over that of an explicit one.
constexpr double kStiffCost = 2;

class SolverPlan final : public RoutinePlan {
 public:
  SolverPlan(std::shared_ptr<const OdeSystem> system, int arguments)
      : system_(std::move(system)),
        arguments_(arguments),
        start_(*system_, OdeMethod::kStart),
        explicit_(*system_, OdeMethod::kExplicit) {}

  std::unique_ptr<RoutineRunner> MakeRunner(int lanes) const override;

  // Null if the system has no Jacobian, or too large a one.
  const OdeProgram* Find(OdeMethod method) const {
    if (method != OdeMethod::kStiff) return method == OdeMethod::kStart ? &start_ : &explicit_;
    const std::lock_guard lock(mutex_);
    // A pause under the lock would hold up other threads.
    const Unsupervised unsupervised;
    try {
      if (!stiff_tried_) stiff_.emplace(*system_, method);
    } catch (const BudgetSpent&) {
      stiff_.reset();
    } catch (const NoDerivative&) {
      stiff_.reset();
    }
    stiff_tried_ = true;
    return stiff_ ? &*stiff_ : nullptr;
  }

 private:
  class Unsupervised final : Supervisor {
    bool IsAbandoned() override { return false; }
  };

  std::shared_ptr<const OdeSystem> system_;
  int arguments_;
  OdeProgram start_, explicit_;
  mutable std::mutex mutex_;
  mutable bool stiff_tried_ = false;
  mutable std::optional<OdeProgram> stiff_;
};

// The lanes at work lie at the front of the columns.
class Solver final : public RoutineRunner {
 public:
  Solver(const SolverPlan& plan, const OdeSystem& system, int arguments, int lanes)
      : RoutineRunner(arguments, system.results(), lanes),
        plan_(plan),
        system_(system),
        column_count_(kFirstOdeState + 2 * result_count_ + arguments - system.first_coefficient()),
        columns_(column_count_, lanes),
        done_(lanes) {}

 private:
  struct Lane {
    int source = 0;
    double end = 0;            // of the stretch, after the start
    double explicit_step = 0;  // that it last proposed
    bool stiff = false;
  };

  void RunLanes(std::span<const int> lanes) override {
    pending_.assign(lanes.begin(), lanes.end());
    for (const int lane : lanes) {
      done_[lane] = 0;
      for (int i = 0; i < result_count_; ++i)
        results_[i][lane] = arguments_[system_.first_state() + i][lane];
    }
    for (int stretch = 0; stretch < kMostStretches; ++stretch) {
      std::erase_if(pending_, [&](int lane) { return !(done_[lane] < arguments_[1][lane]); });
      if (pending_.empty()) return;
      Load();
      Integrate();
    }
    for (const int lane : pending_) Fail(lane);
  }

  void Load() {
    lanes_.clear();
    for (const int source : pending_) {
      const size_t lane = lanes_.size();
      const auto argument = [&](int place) { return arguments_[place][source]; };
      lanes_.push_back({source, EndOfStretch(system_, argument, done_[source])});
      columns_[kElapsed][lane] = 0;
      columns_[kLength][lane] = lanes_[lane].end - done_[source];
      columns_[kStartTime][lane] = arguments_[0][source] + done_[source];
    }
    const auto gather = [&](const double* from, int column) {
      for (size_t lane = 0; lane < pending_.size(); ++lane)
        columns_[column][lane] = from[pending_[lane]];
    };
    for (int i = 0; i < result_count_; ++i) gather(results_[i], kFirstOdeState + i);
    for (int i = system_.first_coefficient(); i < argument_count_; ++i)
      gather(arguments_[i], column_count_ - (argument_count_ - i));
  }

  void Integrate() {
    Pad();
    Bound(OdeMethod::kStart)->Run(Padded(std::ssize(lanes_)));
    Attempt(OdeMethod::kExplicit, kFirstAttempts);
    for (int attempts = kFirstAttempts; !lanes_.empty() && attempts <= kMostAttempts;
         attempts *= 2) {
      for (size_t lane = 0; lane < lanes_.size(); ++lane)
        lanes_[lane].explicit_step = columns_[kTrialStep][lane];
      if (Bound(OdeMethod::kStiff) != nullptr) {
        Attempt(OdeMethod::kStiff, kTrialAttempts);
        for (size_t lane = 0; lane < lanes_.size(); ++lane)
          lanes_[lane].stiff = columns_[kTrialStep][lane] > kStiffCost * lanes_[lane].explicit_step;
        AttemptSome(OdeMethod::kStiff, attempts);
      }
      AttemptSome(OdeMethod::kExplicit, attempts);
      Attempt(OdeMethod::kExplicit, kTrialAttempts);
    }
    for (const Lane& lane : lanes_) Fail(lane.source);
  }

  // Only in the lanes that have chosen the method.
  void AttemptSome(OdeMethod method, int attempts) {
    std::vector<Lane> others;
    std::vector<double> numbers;
    for (size_t lane = lanes_.size(); lane-- > 0;) {
      if (lanes_[lane].stiff == (method == OdeMethod::kStiff)) continue;
      others.push_back(lanes_[lane]);
      for (int c = 0; c < column_count_; ++c) numbers.push_back(columns_[c][lane]);
      Remove(lane);
    }
    Attempt(method, attempts);
    const double* next = numbers.data();
    for (const Lane& other : others) {
      for (int c = 0; c < column_count_; ++c) columns_[c][lanes_.size()] = *next++;
      lanes_.push_back(other);
    }
  }

  void Attempt(OdeMethod method, int attempts) {
    Interpreter& interpreter = *Bound(method);
    Pad();
    for (int made = 1; made <= attempts && !lanes_.empty(); ++made) {
      if (made % kFirstAttempts == 0) Supervisor::Poll();
      interpreter.Run(Padded(std::ssize(lanes_)));
      size_t running = 0;
      for (size_t lane = 0; lane < lanes_.size(); ++lane) running += IsRunning(lane);
      if (2 * running <= lanes_.size() || made == attempts) Retire();
    }
  }

  bool IsRunning(size_t lane) const { return columns_[kElapsed][lane] < columns_[kLength][lane]; }

  void Retire() {
    for (size_t lane = lanes_.size(); lane-- > 0;) {
      if (IsRunning(lane)) continue;
      std::isnan(columns_[kElapsed][lane]) ? Fail(lanes_[lane].source) : Finish(lane);
      Remove(lane);
    }
  }

  void Finish(size_t lane) {
    const int source = lanes_[lane].source;
    done_[source] = lanes_[lane].end;
    double largest = 0;
    for (int i = 0; i < result_count_; ++i)
      largest = std::max(largest, std::abs(columns_[kFirstOdeState + i][lane]));
    for (int i = 0; i < result_count_; ++i)
      results_[i][source] =
          Settled(columns_[kFirstOdeState + i][lane], largest, results_[i][source]);
  }

  void Fail(int source) {
    done_[source] = kNan;
    for (int i = 0; i < result_count_; ++i) results_[i][source] = kNan;
  }

  void Remove(size_t lane) {
    const size_t last = lanes_.size() - 1;
    for (int c = 0; c < column_count_ && lane != last; ++c) columns_[c][lane] = columns_[c][last];
    lanes_[lane] = lanes_[last];
    lanes_.pop_back();
  }

  // Spare lanes copy the first, since arbitrary numbers can be slow.
  void Pad() {
    for (int c = 0; c < column_count_; ++c)
      std::fill(columns_[c] + lanes_.size(), columns_[c] + Padded(std::ssize(lanes_)),
                columns_[c][0]);
  }

  // Null if the plan lacks the method.
  Interpreter* Bound(OdeMethod method) {
    std::optional<Interpreter>& interpreter = interpreters_[static_cast<int>(method)];
    if (interpreter) return &*interpreter;
    const OdeProgram* ode = plan_.Find(method);
    if (ode == nullptr) return nullptr;
    interpreter.emplace(ode->program);
    for (int port = 0; port < ode->program.inputs.size(); ++port) {
      const Node& input = ode->graph[ode->program.inputs[port]];
      interpreter->BindInput(port,
                             input.op == Op::kConstant ? &input.value : columns_[input.index]);
    }
    for (int port = 0; port < ode->outputs.size(); ++port)
      interpreter->BindOutput(port, columns_[ode->outputs[port]]);
    return &*interpreter;
  }

  const SolverPlan& plan_;
  const OdeSystem& system_;
  const int column_count_;
  Columns columns_;
  std::vector<Lane> lanes_;
  std::vector<int> pending_;  // the sources that have time left
  std::vector<double> done_;  // for each source, the time that it has come through
  std::array<std::optional<Interpreter>, 3> interpreters_;
};

std::unique_ptr<RoutineRunner> SolverPlan::MakeRunner(int lanes) const {
  return std::make_unique<Solver>(*this, *system_, arguments_, lanes);
}

}  // namespace

std::shared_ptr<const RoutinePlan> PlanSolver(std::shared_ptr<const OdeSystem> system,
                                              int arguments) {
  return std::make_shared<SolverPlan>(std::move(system), arguments);
}

}  // namespace motes
