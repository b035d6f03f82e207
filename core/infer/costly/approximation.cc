#include "core/infer/costly/approximation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/cloud.h"
#include "core/engine/plan.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

// The work of a step grows as the square of the states and their lags, or faster.
constexpr size_t kMostColumns = 32;
constexpr double kDifferenceStep = 1e-6;

}  // namespace

std::unique_ptr<const ApproximationPlan> ApproximationPlan::Create(const BoundModel& bound) {
  const Model& model = bound.model();
  if (model.step.repeat_while != kNoNode || model.undrawable_line != 0 ||
      bound.plan().columns > kMostColumns)
    return nullptr;
  auto plan = WithinBudget([&]() -> absl::StatusOr<std::unique_ptr<const ApproximationPlan>> {
    Graph graph = model.graph;
    const std::vector<Ring> rings = RingsOf(model, /*effects_given=*/false);
    const Block start = StartOf(graph, model, rings), step = StepOf(graph, model, rings);
    const std::vector<NodeId> before_step = LeavesOf(graph, model, rings, 1),
                              at_row = LeavesOf(graph, model, rings, 0);
    return std::make_unique<const ApproximationPlan>(
        bound, DeriveLinearNoise(model, std::move(graph), start, step, before_step, at_row));
  });
  return plan.ok() ? *std::move(plan) : nullptr;
}

ApproximationPlan::ApproximationPlan(const BoundModel& bound, LinearNoiseForm derived)
    : timeline(bound.plan().timeline),
      form(std::move(derived)),
      parameters(static_cast<int>(bound.model().parameters.size())) {
  std::vector<NodeId> leaves(parameters);
  for (int i = 0; i < parameters; ++i) leaves[i] = form.graph.Leaf(Op::kParameter, i);
  invariants.emplace(form.graph, timeline, Sequence::kStarts, leaves, form.invariants);
  const auto compile = [&](std::optional<Formula>& formula, Sequence sequence,
                           const LinearNoiseForm::Update& update) {
    std::vector<NodeId> arguments = form.invariant_leaves;
    arguments.insert(arguments.end(), update.before.begin(), update.before.end());
    formula.emplace(form.graph, timeline, sequence, arguments, update.after);
  };
  compile(start, Sequence::kStarts, form.start);
  compile(step, Sequence::kSteps, form.step);
  compile(row, Sequence::kRows, form.row);
}

Approximation::Approximation(const ApproximationPlan& plan, const Posterior& posterior,
                             const Executor& executor)
    : plan_(plan),
      posterior_(posterior),
      executor_(executor),
      space_(posterior.parameters),
      invariants_(*plan.invariants),
      start_(*plan.start),
      step_(*plan.step),
      row_(*plan.row),
      parameters_(plan.parameters, kBlockSize) {
  const size_t arguments = plan.form.invariants.size() + plan.form.row.before.size(),
               all = arguments + plan.form.row.after.size();
  storage_ = Columns(static_cast<int64_t>(all), kBlockSize);
  arguments_ = PointersTo(storage_, all);
  results_.assign(arguments_.begin() + static_cast<int64_t>(arguments), arguments_.end());
  arguments_.resize(arguments);
  const std::vector<double> unread(plan.parameters);
  for (FormulaRunner* runner : {&invariants_, &start_, &step_, &row_})
    runner->Start(unread, {}, std::nullopt);
}

void Approximation::Update(FormulaRunner& runner, const LinearNoiseForm::Update& update,
                           int64_t moment, int64_t lanes) {
  runner.Run(moment, arguments_, std::span(results_).first(update.after.size()), lanes);
  std::ranges::swap_ranges(std::span(arguments_).subspan(plan_.form.invariants.size()), results_);
}

std::vector<double> Approximation::LogDensities(std::span<const Point> positions) {
  const int64_t lanes = std::ssize(positions);
  std::vector<double> values(plan_.parameters), logs(lanes);
  for (int64_t lane = 0; lane < Padded(lanes); ++lane) {
    if (lane < lanes) logs[lane] = space_.Constrain(positions[lane], values);
    for (int i = 0; i < plan_.parameters; ++i) parameters_[i][lane] = values[i];
  }
  invariants_.Run(0, PointersTo(parameters_, plan_.parameters),
                  std::span(arguments_).first(plan_.form.invariants.size()), lanes);
  for (int group = 0; group < posterior_.groups(); ++group) {
    Update(start_, plan_.form.start, group, lanes);
    const Range rows = plan_.timeline.OfGroup(Sequence::kRows, group);
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      const Range gap = plan_.timeline.StepsTo(row);
      for (int64_t step = gap.begin; step < gap.end && !executor_.Cancelled(); ++step)
        Update(step_, plan_.form.step, step, lanes);
      if (executor_.Cancelled()) return std::vector<double>(lanes, -HUGE_VAL);
      Update(row_, plan_.form.row, row, lanes);
      for (int64_t lane = 0; lane < lanes; ++lane) logs[lane] += results_.back()[lane];
    }
  }
  std::ranges::replace_if(
      logs, [](double log) { return !std::isfinite(log); }, -HUGE_VAL);
  return logs;
}

double Approximation::operator()(std::span<const double> position, std::span<double> gradient) {
  std::vector<Point> points(position.size() + 1, Point(position.begin(), position.end()));
  for (size_t i = 0; i < position.size(); ++i) points[i + 1][i] += kDifferenceStep;
  const std::vector<double> logs = LogDensities(points);
  for (size_t i = 0; i < position.size(); ++i)
    gradient[i] = (logs[i + 1] - logs[0]) / kDifferenceStep;
  return std::isfinite(SquaredNorm(gradient)) ? logs[0] : -HUGE_VAL;
}

}  // namespace motes
