// The Kalman filter, written out for every step and row.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/cloud.h"
#include "core/engine/evaluator.h"
#include "core/engine/plan.h"
#include "core/filter/gaussian/readings.h"
#include "core/infer/gradient/writers.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/algebra/symbolic_belief.h"
#include "core/language/forms/form.h"
#include "core/language/forms/gaussian.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Some values of the source graph, with their slopes by the states and by the draws under them.
struct Tangent {
  Tangent(Graph& graph, std::vector<NodeId> states, std::vector<NodeId> values,
          std::vector<Action> actions)
      : states(std::move(states)),
        values(std::move(values)),
        draws(DrawsUnder(graph, this->values)),
        requirements(std::move(actions)) {
    std::erase_if(requirements, [](const Action& action) { return action.kind == Action::kWeigh; });
    std::vector<NodeId> variables = this->states;
    variables.insert(variables.end(), draws.begin(), draws.end());
    Workspace workspace(graph);
    Differentiator derivatives(workspace, variables);
    for (const NodeId value : this->values) {
      auto& row = slopes.emplace_back();
      for (const auto& [variable, slope] : derivatives.Of(value))
        row.emplace_back(variable, slope.In(workspace));
    }
  }

  std::vector<NodeId> states, values, draws;
  std::vector<Action> requirements;
  std::vector<std::vector<std::pair<int, NodeId>>> slopes;  // by the states and then the draws
};

class KalmanWriter final : public GroupWriter {
 public:
  explicit KalmanWriter(const WriterContext& context)
      : context_(context),
        unroller_(context.unroller),
        target_(unroller_.target()),
        rings_(RingsOf(context.model, /*effects_given=*/true)),
        readings_(context.source, context.model),
        start_(TangentOf(StartOf(context.source, context.model, rings_), {})),
        step_(TangentOf(StepOf(context.source, context.model, rings_),
                        LeavesOf(context.source, context.model, rings_, 1))),
        observe_(context.source, LeavesOf(context.source, context.model, rings_, 0),
                 readings_.means, AllowingNoNoise(context.model.observe.actions)),
        linear_(RequireLinearGaussian(context.model, /*effects_given=*/true).ok()) {}

  absl::Status Write(int group, std::span<const Expr> /*parameters*/,
                     std::span<const Expr> /*effects*/) override {
    unroller_.WriteDrawsBy(nullptr);
    belief_ = {};
    const Range rows = context_.timeline.OfGroup(Sequence::kRows, group);
    belief_.readings_are_centred = AreCentred(rows);
    Move(start_, Sequence::kStarts, group);
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      const Range gap = context_.timeline.StepsTo(row);
      for (int64_t step = gap.begin; step < gap.end; ++step) Move(step_, Sequence::kSteps, step);
      ASSIGN_OR_RETURN(const std::vector<SymbolicReading> readings, Read(row));
      belief_.Condition(
          readings, [&](Expr term) { target_.Add(UnrolledDensity::kLikelihood, term); },
          [&](Expr x) { return Probe(x); });
    }
    return absl::OkStatus();
  }

 private:
  Tangent TangentOf(const Block& block, std::vector<NodeId> states) const {
    return {context_.source, std::move(states), ValuesOf(block), block.actions};
  }

  bool AreCentred(Range rows) {
    constexpr double kMostRatio = 100;  // of the squares of a column to those of its changes
    const int size = readings_.size();
    if (!linear_ || size <= 2 * observe_.states.size()) return false;
    std::vector<double> last(size, kNan), excess(size);
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      unroller_.Seek(Sequence::kRows, row);
      for (int i = 0; i < size; ++i) {
        const double value = *unroller_(readings_.extras[size + i]).constant();
        if (std::isnan(value)) continue;
        const double change = std::isnan(last[i]) ? 0 : value - last[i];
        excess[i] += value * value - kMostRatio * change * change;
        last[i] = value;
      }
    }
    return std::ranges::max(excess) <= 0;
  }

  void Move(const Tangent& tangent, Sequence sequence, int64_t moment) {
    unroller_.Seek(sequence, moment);
    unroller_.Set(tangent.states, belief_.mean);
    unroller_.Act(tangent.requirements, UnrolledDensity::kLikelihood);
    const int size = static_cast<int>(tangent.values.size()),
              states = static_cast<int>(tangent.states.size());
    target_.workspace.Charge(int64_t{size} * size);
    std::vector<Gradient> slopes(size), noise(size), diffuse(size);
    for (int i = 0; i < size; ++i) {
      for (const auto& [variable, node] : tangent.slopes[i]) {
        const Expr slope = unroller_(node);
        if (slope.Is(0)) continue;
        const bool is_diffuse =
            variable >= states &&
            std::ranges::count(context_.model.diffuse_draws, tangent.draws[variable - states]) > 0;
        (variable < states ? slopes : is_diffuse ? diffuse : noise)[i][variable] = slope;
      }
    }
    belief_.mean = unroller_(tangent.values);
    belief_.covariance = belief_.covariance.Through(slopes);
    belief_.covariance.AddNoise(noise);
    if (sequence == Sequence::kStarts)
      belief_.diffuse_rank = static_cast<int>(context_.model.diffuse_draws.size());
    if (belief_.diffuse_rank == 0) return;
    belief_.diffuse = belief_.diffuse.Through(slopes);
    belief_.diffuse.AddNoise(diffuse);
  }

  // The row's observations, with independent noises. The offsets of a linear model are its means at
  // states of 0, so that they do not wait for the filter.
  absl::StatusOr<std::vector<SymbolicReading>> Read(int64_t row) {
    unroller_.Seek(Sequence::kRows, row);
    const std::vector<Expr> origin =
        linear_ ? std::vector<Expr>(belief_.mean.size()) : belief_.mean;
    unroller_.Set(observe_.states, origin);
    unroller_.Act(observe_.requirements, UnrolledDensity::kLikelihood);
    const int size = readings_.size();
    std::vector<SymbolicReading> readings;
    std::vector<int> numbers(size, -1);
    for (int i = 0; i < size; ++i) {
      const Expr guard = unroller_(readings_.extras[i]),
                 value = unroller_(readings_.extras[size + i]);
      if (guard.Is(0) || std::isnan(*value.constant())) continue;
      if (!guard.constant())
        return RuledOut(context_.model.sites[readings_.sites[i]].line,
                        "a parameter decides whether this observation is scored");
      numbers[i] = static_cast<int>(readings.size());
      SymbolicReading& reading =
          readings.emplace_back(SymbolicReading{value, unroller_(observe_.values[i])});
      for (const auto& [state, node] : observe_.slopes[i]) {
        if (!unroller_(node).Is(0)) reading.slopes[state] = unroller_(node);
      }
      reading.offset = reading.offset - Dot(reading.slopes, origin);
    }
    AddNoise(numbers, readings);
    return readings;
  }

  // `numbers` has the reading of each element, or -1.
  void AddNoise(std::span<const int> numbers, std::vector<SymbolicReading>& readings) {
    const bool correlated = readings_.places.size() > readings_.size();
    SymbolicCovariance noise(correlated ? static_cast<int>(readings.size()) : 0);
    for (size_t k = 0; k < readings_.places.size(); ++k) {
      const int i = numbers[readings_.places[k].first], j = numbers[readings_.places[k].second];
      if (i >= 0 && j >= 0)
        (correlated ? noise(i, j) : readings[i].noise) =
            unroller_(readings_.extras[2 * readings_.size() + k]);
    }
    if (correlated) Decorrelate(std::move(noise), readings);
    for (const SymbolicReading& reading : readings) target_.Require(reading.noise, 0, kInfinity);
  }

  // Which readings are diffuse is the same at almost all parameters, so any ordinary ones will do.
  double Probe(Expr x) {
    if (x.constant()) return *x.constant();
    const NodeId root = x.In(target_.workspace);
    target_.workspace.Charge(target_.graph.size() / 50);
    return Evaluator(target_.graph, {&root, 1}).Evaluate([](const Node& input) {
      return 0.3 + 0.1 * std::sin(input.index);
    })[0];
  }

  const WriterContext context_;
  Unroller& unroller_;
  Unrolled& target_;
  const std::vector<Ring> rings_;
  const ReadingsPlan readings_;
  const Tangent start_, step_, observe_;
  const bool linear_;
  SymbolicBelief belief_;
};

}  // namespace

std::unique_ptr<GroupWriter> MakeKalmanWriter(const WriterContext& context) {
  return std::make_unique<KalmanWriter>(context);
}

}  // namespace motes
