// A single path has no block of particles to fill, so this evaluates the model's graph directly.
#include "core/filter/simulate.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/engine/evaluator.h"
#include "core/engine/plan.h"
#include "core/filter/particle/population.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Evaluates a block's assignments, then `repeat_while`, then each action's guard and value.
struct ScalarBlock {
  ScalarBlock(const Graph& graph, const Block& block)
      : block(block), evaluator(graph, Roots(block)) {}

  static std::vector<NodeId> Roots(const Block& block) {
    std::vector<NodeId> roots(block.assignments.size());
    std::ranges::transform(block.assignments, roots.begin(), &Assignment::value);
    roots.push_back(block.repeat_while);
    for (const Action& action : block.actions)
      roots.insert(roots.end(), {action.guard, action.value});
    return roots;
  }

  bool Repeats() const { return values[block.assignments.size()] != 0; }

  // The first action that the path fails, if any.
  const Action* Failure() const {
    const double* next = &values[block.assignments.size()] + 1;
    for (const Action& action : block.actions) {
      const double guard = *next++, value = *next++;
      if (action.guard != kNoNode && guard == 0) continue;
      const bool within = value >= action.low && value <= action.high;
      if (action.kind == Action::kRequire ? !within : !std::isfinite(value)) return &action;
    }
    return nullptr;
  }

  const Block& block;
  Evaluator evaluator;
  std::span<const double> values;
};

Block ReportBlock(const Model& model) {
  Block block;
  for (int i = 0; i < model.reported.size(); ++i)
    block.assignments.push_back({i, model.reported[i].value});
  return block;
}

class Simulator {
 public:
  Simulator(const BoundModel& bound, std::span<const double> parameters, Executor& executor)
      : bound_(bound),
        model_(bound.model()),
        plan_(bound.plan()),
        parameters_(parameters),
        executor_(executor),
        report_block_(ReportBlock(model_)),
        draw_effects_(model_.graph, model_.draw_effects),
        initial_(model_.graph, model_.initial),
        step_(model_.graph, model_.step),
        simulate_(model_.graph, model_.simulate),
        report_(model_.graph, report_block_),
        history_(model_.states.size()) {
    path_.reported.assign(model_.reported.size(), std::vector<double>(bound.series().rows()));
    path_.effects.assign(model_.effects.size(), std::vector<double>(bound.series().groups.size()));
    for (const Series::Column& column : bound.series().columns)
      path_.columns.push_back(column.values);
    for (int state = 0; state < history_.size(); ++state) history_[state].resize(1);
    for (NodeId id = 0; id < model_.graph.size(); ++id) {
      const Node& node = model_.graph[id];
      if (node.op != Op::kState || history_[node.index].size() > node.lag) continue;
      history_[node.index].resize(node.lag + 1);
    }
  }

  absl::StatusOr<SimulatedPath> Run(const RandomKey& key) && {
    for (int group = 0; group < bound_.series().groups.size(); ++group) {
      random_ = RandomLanes(key.With(group));
      absl::Status status = StartGroup(group);
      const Range rows = plan_.timeline.OfGroup(Sequence::kRows, group);
      for (int64_t row = rows.begin; row < rows.end && status.ok(); ++row) {
        status = MoveTo(row);
        if (status.ok()) status = DrawRow(row);
      }
      if (!status.ok()) return status;
    }
    return std::move(path_);
  }

 private:
  double& StateAt(int state, int lag) {
    const auto depth = static_cast<int64_t>(history_[state].size());
    return history_[state][(steps_ - lag + depth) % depth];
  }

  double Leaf(const Node& node) {
    if (node.op == Op::kParameter) return parameters_[node.index];
    if (node.op == Op::kEffect) return path_.effects[node.index][moment_.group];
    if (node.op == Op::kState) return StateAt(node.index, node.lag);
    if (node.op != Op::kData || !model_.columns[node.index].observed) {
      return plan_.timeline.Read(node, moment_);
    }
    const int64_t row = plan_.timeline.SourceRow(node, moment_);
    if (row == Timeline::kBeforeFirstRow) return 0;
    const double value = row == Timeline::kNoRow ? NAN : path_.columns[node.index][row];
    if (node.lag == 0 || !std::isnan(value)) return value;
    if (path_.warnings.empty()) {
      path_.warnings.push_back(absl::StrFormat(
          "%s: a lag reads %s where the model draws none and no data gives it; 0 is used",
          bound_.series().DescribeRow(moment_.next_row), model_.columns[node.index].name));
    }
    return 0;
  }

  // Evaluates the block, and hands each assignment's value to `assign`.
  template <typename Assign>
  absl::Status Execute(ScalarBlock& scalar, const Assign& assign) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    scalar.values =
        scalar.evaluator.Evaluate([&](const Node& node) { return Leaf(node); }, &random_);
    if (const Action* failure = scalar.Failure()) {
      const Site& site = model_.sites[failure->site];
      return absl::InvalidArgumentError(
          absl::StrFormat("%s: %s (line %d)", bound_.series().DescribeRow(moment_.next_row),
                          site.cause, site.line));
    }
    const double* value = scalar.values.data();
    for (const Assignment& assignment : scalar.block.assignments) assign(assignment, *value++);
    return absl::OkStatus();
  }

  absl::Status StartGroup(int group) {
    moment_ = plan_.timeline.At(Sequence::kStarts, group);
    steps_ = 0;
    for (std::vector<double>& values : history_) std::ranges::fill(values, 0);
    absl::Status status = Execute(draw_effects_, [&](const Assignment& effect, double value) {
      path_.effects[effect.index][group] = value;
    });
    if (!status.ok()) return status;
    return Execute(initial_, [&](const Assignment& state, double value) {
      if (state.lag < history_[state.index].size()) StateAt(state.index, state.lag) = value;
    });
  }

  absl::Status MoveTo(int64_t row) {
    const Range gap = plan_.timeline.StepsTo(row);
    if (plan_.timeline.Advances(row)) Zero(State::kAfterEachRowTime);
    for (int64_t step = gap.begin; step < gap.end; ++step) {
      moment_ = plan_.timeline.At(Sequence::kSteps, step);
      Zero(State::kBeforeEachStep);
      for (int64_t runs = 0; runs == 0 || step_.Repeats(); ++runs) {
        if (runs > bound_.model().limits.events) return TooManyEvents(bound_, row);
        RETURN_IF_ERROR(Step());
      }
    }
    return absl::OkStatus();
  }

  absl::Status Step() {
    ++steps_;
    for (int state = 0; state < history_.size(); ++state) StateAt(state, 0) = StateAt(state, 1);
    return Execute(step_,
                   [&](const Assignment& state, double value) { StateAt(state.index, 0) = value; });
  }

  void Zero(State::Reset when) {
    for (int state = 0; state < history_.size(); ++state) {
      if (model_.states[state].reset == when) StateAt(state, 0) = 0;
    }
  }

  absl::Status DrawRow(int64_t row) {
    moment_ = plan_.timeline.At(Sequence::kRows, row);
    for (int c = 0; c < model_.columns.size(); ++c) {
      if (plan_.timeline.tracks().Find(c, moment_.group) != nullptr)
        path_.columns[c][row] = plan_.timeline.Read({.op = Op::kData, .index = c}, moment_);
    }
    absl::Status status = Execute(simulate_, [&](const Assignment& column, double value) {
      path_.columns[column.index][row] = value;
    });
    if (!status.ok()) return status;
    return Execute(report_, [&](const Assignment& reported, double value) {
      path_.reported[reported.index][row] = value;
    });
  }

  const BoundModel& bound_;
  const Model& model_;
  const Plan& plan_;
  std::span<const double> parameters_;
  Executor& executor_;
  Block report_block_;
  ScalarBlock draw_effects_;
  ScalarBlock initial_;
  ScalarBlock step_;
  ScalarBlock simulate_;
  ScalarBlock report_;

  RandomLanes random_;
  Moment moment_;
  int64_t steps_ = 0;
  std::vector<std::vector<double>> history_;  // for each state, a ring
  SimulatedPath path_;
};

}  // namespace

absl::StatusOr<SimulatedPath> Simulate(const BoundModel& bound, std::span<const double> parameters,
                                       const RandomKey& key, Executor& executor) {
  return Simulator(bound, parameters, executor).Run(key);
}

}  // namespace motes
