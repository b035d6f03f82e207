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
constexpr double kUsualAttempts = 8;
constexpr int kFirstBreak = 2;  // among the arguments
constexpr int kLastStage = Tsitouras::kStages - 1;

// Its inputs are the time, the states and the coefficients.
Tape SlopesTape(const OdeSystem& system, int coefficients) {
  Graph graph;
  TapeSpec spec;
  for (int input = 0; input < 1 + system.results() + coefficients; ++input)
    spec.inputs.push_back(graph.Leaf(Op::kState, input));
  spec.outputs = WriteSlopes(system, graph, [&](const Node& leaf) {
    if (leaf.op == Op::kTime) return spec.inputs[0];
    return spec.inputs[1 + leaf.index + (leaf.op == Op::kState ? 0 : system.results())];
  });
  Workspace workspace(graph, std::numeric_limits<int32_t>::max());
  return {workspace, spec};
}

struct OdePlan final : AdjointPlan {
  OdePlan(std::shared_ptr<const OdeSystem> ode, int arguments)
      : system(std::move(ode)),
        slopes(SlopesTape(*system, arguments - system->first_coefficient())),
        differences(ByDifferences(system, arguments)) {}

  std::unique_ptr<RoutineAdjoint> Make() const override;
  double work() const override {
    return kUsualAttempts * kLastStage * (1.4 * slopes.work + 5 * system->results());
  }

  std::shared_ptr<const OdeSystem> system;
  Tape slopes;
  std::shared_ptr<const AdjointPlan> differences;
};

// A step within a stretch of time, over which the slopes do not jump.
struct OdeStep {
  static constexpr size_t kNumbers = 4;

  // It stays just inside the stretch.
  double TimeAt(double fraction) const {
    const double margin = std::min((std::abs(start) + length) * 1e-14, length / 2);
    return start + std::min(std::max(elapsed + size * fraction, margin), length - margin);
  }

  double start = 0, length = 0;  // of the stretch
  double elapsed = 0, size = 0;
};

// The record holds each step that was taken and the states before it. A break is a step of size 0,
// with the slopes before it less those after. The record is empty if the solver had to take over.
class OdeAdjoint final : public RoutineAdjoint {
 public:
  explicit OdeAdjoint(const OdePlan& plan)
      : system_(*plan.system),
        size_(system_.results()),
        differences_(plan.differences->Make()),
        states_(size_),
        errors_(size_) {
    stages_.reserve(Tsitouras::kStages);
    for (std::vector<double>& slopes : slopes_) {
      stages_.emplace_back(plan.slopes);
      slopes.resize(size_);
    }
  }

  void Forward(std::span<const double> arguments, std::span<double> results,
               std::vector<double>& record) override {
    record.clear();
    if (Solve(arguments, results, record)) return;
    record.clear();
    differences_->Forward(arguments, results, record);
  }

  void Reverse(const Pass& pass, std::span<double> gains) override {
    Pass by_differences = pass;
    if (!pass.record.empty())
      by_differences.varying = {pass.varying.begin(),
                                std::ranges::lower_bound(pass.varying, kFirstBreak)};
    differences_->Reverse(by_differences, gains);
    if (pass.record.empty()) return;
    SetCoefficients(pass.arguments);
    const std::span<double> adjoints = gains.subspan(system_.first_state());
    std::ranges::copy(pass.weights, adjoints.begin());
    for (std::span<const double> left = pass.record; !left.empty();) {
      const std::span<const double> entry = left.last(OdeStep::kNumbers + size_);
      left = left.first(left.size() - entry.size());
      const OdeStep step = {entry[0], entry[1], entry[2], entry[3]};
      if (step.size > 0) {
        ReverseStep(step, entry.last(size_), adjoints);
      } else {
        ReverseBreak(pass, step.start,
                     kernels_.dot(adjoints.data(), entry.last(size_).data(), size_), gains);
      }
    }
  }

 private:
  void SetCoefficients(std::span<const double> arguments) {
    for (TapeRunner& stage : stages_)
      std::ranges::copy(arguments.subspan(system_.first_coefficient()),
                        stage.inputs().begin() + 1 + size_);
  }

  void AddScaled(double* sum, double scale, const double* term) const {
    kernels_.add_scaled(sum, scale, term, sum, size_);
  }

  // Finds the slopes at the stages from `first` to `last`, from the states before the step.
  void RunStages(const OdeStep& step, std::span<const double> states, int first, int last) {
    for (int stage = first; stage <= last; ++stage) {
      const std::span<double> inputs = stages_[stage].inputs();
      inputs[0] = step.TimeAt(Tsitouras::kFractions[stage]);
      std::ranges::copy(states, inputs.begin() + 1);
      for (int k = 0; k < stage; ++k)
        AddScaled(&inputs[1], step.size * Tsitouras::kWeights[stage][k], slopes_[k].data());
      stages_[stage].Forward();
      for (int i = 0; i < size_; ++i) slopes_[stage][i] = stages_[stage].output(i);
    }
  }

  static void Record(const OdeStep& step, std::span<const double> values,
                     std::vector<double>& record) {
    record.insert(record.end(), {step.start, step.length, step.elapsed, step.size});
    record.insert(record.end(), values.begin(), values.end());
  }

  bool Solve(std::span<const double> arguments, std::span<double> results,
             std::vector<double>& record) {
    Supervisor::Poll();
    SetCoefficients(arguments);
    std::ranges::copy(arguments.subspan(system_.first_state(), size_), states_.begin());
    attempts_ = 0;
    for (double done = 0; done < arguments[1];) {
      const double end = EndOfStretch(
          system_, [&](int place) { return arguments[place]; }, done);
      const OdeStep stretch = {arguments[0] + done, end - done};
      errors_ = slopes_[0];
      RunStages(stretch, states_, 0, 0);
      AddScaled(errors_.data(), -1, slopes_[0].data());
      if (done > 0) Record(stretch, errors_, record);
      if (!Integrate(stretch, record)) return false;
      done = end;
    }
    double largest = 0;
    for (const double state : states_) largest = std::max(largest, std::abs(state));
    for (int i = 0; i < size_; ++i)
      results[i] = Settled(states_[i], largest, arguments[system_.first_state() + i]);
    return true;
  }

  // Chooses its steps as the vector program of OdeMethod::kExplicit does.
  bool Integrate(OdeStep step, std::vector<double>& record) {
    double rate = 0;
    for (int i = 0; i < size_; ++i)
      rate = states_[i] == 0 ? rate : std::max(rate, std::abs(slopes_[0][i] / states_[i]));
    double trial =
        std::clamp(3 * std::pow(system_.tolerance, 0.2) / rate, step.length * 1e-2, step.length);
    while (step.elapsed < step.length) {
      if (++attempts_ > kMostAttempts) return false;
      const double left = step.length - step.elapsed;
      step.size = left / std::max(std::ceil(left / trial * 0.95), 1.0);
      RunStages(step, states_, 1, kLastStage);
      const std::span<const double> next = stages_[kLastStage].inputs().subspan(1, size_);
      const double error = ErrorOf(step.size, next), fourth = std::sqrt(std::sqrt(error));
      trial = step.size * std::clamp(0.9 / std::sqrt(fourth * std::sqrt(fourth)), 0.1, 8.0);
      if (error > 1) continue;
      Record(step, states_, record);
      std::ranges::copy(next, states_.begin());
      std::swap(slopes_[0], slopes_[kLastStage]);
      step.elapsed = step.size < left ? step.elapsed + step.size : step.length;
    }
    return true;
  }

  // As a multiple of what the tolerance allows. It is infinite where anything is not finite.
  double ErrorOf(double step, std::span<const double> next) {
    std::ranges::fill(errors_, 0);
    for (int k = 0; k <= kLastStage; ++k)
      AddScaled(errors_.data(), step * Tsitouras::kErrors[k], slopes_[k].data());
    if (!std::isfinite(kernels_.dot(errors_.data(), next.data(), size_))) return HUGE_VAL;
    const auto magnitude = [&](int i) { return std::max(std::abs(states_[i]), std::abs(next[i])); };
    double largest = 0, error = 0;
    for (int i = 0; i < size_; ++i) largest = std::max(largest, magnitude(i));
    for (int i = 0; i < size_; ++i)
      error = std::max(error, std::abs(errors_[i]) / (magnitude(i) * system_.tolerance +
                                                      largest * kNegligibleError + 1e-290));
    return error;
  }

  // To delay a break is to follow the slopes before it for longer, in place of those after it.
  void ReverseBreak(const Pass& pass, double now, double gain, std::span<double> gains) const {
    for (int place = kFirstBreak; place < system_.first_state(); place += 2) {
      const double first = pass.arguments[place], period = pass.arguments[place + 1];
      const double repeats = std::isfinite(period) ? std::round((now - first) / period) : 0;
      const double time = repeats == 0 ? first : first + repeats * period;
      if (!(std::abs(time - now) <= 1e-13 * (1 + std::abs(now)))) continue;
      gains[place] += gain;
      gains[place + 1] += repeats * gain;
      return;
    }
  }

  // `adjoints` are of the states and then the coefficients. The size of the step counts as a
  // constant.
  void ReverseStep(const OdeStep& step, std::span<const double> states,
                   std::span<double> adjoints) {
    RunStages(step, states, 0, kLastStage - 1);
    // From here on, these hold the adjoints of the slopes.
    for (int k = 0; k < kLastStage; ++k) {
      std::ranges::fill(slopes_[k], 0);
      AddScaled(slopes_[k].data(), step.size * Tsitouras::kWeights[kLastStage][k], adjoints.data());
    }
    for (int stage = kLastStage; stage-- > 0;) {
      const double* gains = stages_[stage].Reverse({}, slopes_[stage]).data() + 1;
      kernels_.add_scaled(adjoints.data(), 1, gains, adjoints.data(), adjoints.size());
      for (int k = 0; k < stage; ++k)
        AddScaled(slopes_[k].data(), step.size * Tsitouras::kWeights[stage][k], gains);
    }
  }

  const OdeSystem& system_;
  const int size_;
  const SweepKernels kernels_ = FindSweepKernels();
  std::unique_ptr<RoutineAdjoint> differences_;
  std::vector<TapeRunner> stages_;
  std::array<std::vector<double>, Tsitouras::kStages> slopes_;
  std::vector<double> states_, errors_;
  int attempts_ = 0;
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
