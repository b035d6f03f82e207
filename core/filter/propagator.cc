#include "core/filter/propagator.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/engine/plan.h"
#include "core/filter/particle/population.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

bool IsObserved(const Model& model, const Node& node) {
  return node.op == Op::kData && model.columns[node.index].observed;
}

// What each column is drawn as, without the data that stands in where no statement draws it.
std::vector<NodeId> DrawnColumns(Graph& graph, const Model& model) {
  Workspace workspace(graph);
  Substitution undrawn(workspace);
  std::vector<NodeId> values(model.columns.size(), graph.Constant(kNan));
  for (const Assignment& column : model.simulate.assignments) {
    undrawn.Replace({workspace, graph.Leaf(Op::kData, column.index)}, kNan);
  }
  // One draw may feed another, and the actions must see the same ones.
  for (const Assignment& column : model.simulate.assignments) {
    const bool reads_own_row =
        std::ranges::any_of(DrawsUnder(graph, {&column.value, 1}), [&](NodeId id) {
          return undrawn({workspace, id}).In(workspace) != id;
        });
    values[column.index] =
        reads_own_row ? column.value : undrawn({workspace, column.value}).In(workspace);
  }
  return values;
}

Expr LogDensityOf(Workspace& workspace, const Model& model, int column) {
  const auto scores_it = [&](const Score& score) {
    return std::ranges::count(score.columns, column) > 0;
  };
  if (std::ranges::none_of(model.observe.scores, [&](const Score& score) {
        return scores_it(score) && score.columns.size() > 1;
      })) {
    std::vector<Action> own = model.observe.actions;
    std::erase_if(own,
                  [&](const Action& action) { return model.sites[action.site].column != column; });
    return LogWeightOf(workspace, own);
  }
  const Expr y(workspace, workspace.graph().Leaf(Op::kData, column));
  Expr density = kNan;
  for (const Score& score : model.observe.scores) {
    if (!scores_it(score) || !score.normal()) continue;
    const size_t i = std::ranges::find(score.columns, column) - score.columns.begin();
    const Expr variance(workspace, score.covariance[i * score.columns.size() + i]);
    const Expr twice = Square(y - Expr(workspace, score.means[i])) / variance +
                       Log(variance * (2 * std::numbers::pi));
    density = Select({workspace, score.guard}, twice * -0.5, density);
  }
  return density;
}

}  // namespace

PropagatorPlan::PropagatorPlan(const BoundModel& bound, const Options& options)
    : bound_(bound), graph_(bound.model().graph) {
  const Model& model = bound.model();
  const std::vector<Ring>& rings = bound.plan().rings;
  if (options.own_parameters) parameters_ = static_cast<int>(model.parameters.size());
  for (NodeId id = 0; id < graph_.size() && options.own_observations; ++id) {
    if (IsObserved(model, graph_[id]) && graph_[id].lag > 0) lagged_.push_back(id);
  }
  const Block start = StartOf(graph_, model, rings);
  std::vector<NodeId> values;
  values.reserve(start.assignments.size());
  for (const Assignment& column : start.assignments) values.push_back(column.value);
  start_ = Compile(Sequence::kStarts, values, start.actions);
  values = AfterStep(graph_, model, rings, model.step.assignments);
  if (model.step.repeat_while != kNoNode) values.push_back(model.step.repeat_while);
  step_ = Compile(Sequence::kSteps, values, model.step.actions);
  score_ = Compile(Sequence::kRows, {}, model.observe.actions);
  draw_ = Compile(Sequence::kRows, DrawnColumns(graph_, model), model.simulate.actions);
  values.clear();
  for (const Reported& reported : model.reported) values.push_back(reported.value);
  measure_ = Compile(Sequence::kRows, options.measures.value_or(values), {});
  if (!options.densities) return;
  Workspace workspace(graph_);
  std::vector<NodeId> arguments = ArgumentsOf(Sequence::kRows);
  values.clear();
  for (int column = 0; column < model.columns.size(); ++column) {
    arguments.push_back(graph_.Leaf(Op::kData, column));
    values.push_back(LogDensityOf(workspace, model, column).In(workspace));
  }
  densities_ =
      std::make_unique<Formula>(graph_, bound.plan().timeline, Sequence::kRows, arguments, values);
}

std::unique_ptr<const Formula> PropagatorPlan::Compile(Sequence sequence,
                                                       std::vector<NodeId> values,
                                                       std::span<const Action> actions) {
  Workspace workspace(graph_);
  values.push_back(LogWeightOf(workspace, actions).In(workspace));
  values.push_back(FailureOf(workspace, actions).In(workspace));
  return std::make_unique<Formula>(graph_, bound_.plan().timeline, sequence, ArgumentsOf(sequence),
                                   values);
}

std::vector<NodeId> PropagatorPlan::ArgumentsOf(Sequence sequence) {
  std::vector<NodeId> arguments =
      LeavesOf(graph_, bound_.model(), bound_.plan().rings, sequence == Sequence::kSteps ? 1 : 0);
  for (int i = 0; i < parameters_; ++i) arguments.push_back(graph_.Leaf(Op::kParameter, i));
  arguments.insert(arguments.end(), lagged_.begin(), lagged_.end());
  return arguments;
}

double PropagatorPlan::work() const {
  constexpr double kWorkToAddUp = 1;
  const Timeline& timeline = bound_.plan().timeline;
  return bound_.work_per_particle() +
         timeline.size(Sequence::kSteps) * (step_->work() + kWorkToAddUp) +
         timeline.size(Sequence::kRows) * (measure_->work() + kWorkToAddUp);
}

Propagator::Propagator(const PropagatorPlan& plan, int64_t points, const Executor& executor)
    : plan_(plan),
      model_(plan.bound_.model()),
      timeline_(plan.bound_.plan().timeline),
      executor_(executor),
      cloud_(plan.bound_.plan().rings, points),
      start_(*plan.start_),
      step_(*plan.step_),
      score_(*plan.score_),
      draw_(*plan.draw_),
      measure_(*plan.measure_),
      parameters_(plan.parameters_, points),
      outcomes_(2, points),
      observed_(plan.lagged_.size(), points) {
  const int results =
      std::max({plan.step_->results(), plan.draw_->results(), plan.measure_->results()});
  scratch_ = Columns(results, points);
  results_ = PointersTo(scratch_, results);
  if (!plan.densities_) return;
  densities_.emplace(*plan.densities_);
  row_ = Columns(std::ssize(model_.columns), points);
}

void Propagator::Start(const FilterRun& run) {
  for (FormulaRunner* runner : {&start_, &step_, &score_, &draw_, &measure_})
    runner->Start(run.parameters, run.effects, run.group);
  if (densities_) densities_->Start(run.parameters, run.effects, run.group);
}

void Propagator::Reset(const RandomKey& key) {
  for (const int column : {0, 1}) std::fill_n(outcomes_[column], cloud_.size(), 0.0);
  drawn_.clear();
  Reseed(key);
}

void Propagator::Run(FormulaRunner& runner, const Formula& formula, Sequence sequence,
                     int64_t moment) {
  BindArguments(sequence, moment);
  const int count = formula.results();
  runner.Run(moment, arguments_, std::span(results_).first(count), cloud_.size(), &random_);
  const double *gains = results_[count - 2], *failed = results_[count - 1];
  double *log_weights = outcomes_[0], *failures = outcomes_[1];
  for (int64_t i = 0, size = cloud_.size(); i < size; ++i) {
    log_weights[i] += gains[i];
    failures[i] = failures[i] != 0 ? failures[i] : failed[i];
  }
}

void Propagator::BindArguments(Sequence sequence, int64_t moment) {
  arguments_ = cloud_.columns();
  for (int i = 0; i < plan_.parameters_; ++i) arguments_.push_back(parameters_[i]);
  BindPastObservations(sequence, moment);
}

// As in a simulation, a lag that finds nothing reads 0.
void Propagator::BindPastObservations(Sequence sequence, int64_t moment) {
  if (plan_.lagged_.empty()) return;
  const Moment now = timeline_.At(sequence, moment);
  for (size_t i = 0; i < plan_.lagged_.size(); ++i) {
    const Node& leaf = plan_.graph_[plan_.lagged_[i]];
    if (const auto drawn = drawn_.find(timeline_.SourceRow(leaf, now)); drawn != drawn_.end()) {
      arguments_.push_back(drawn->second[leaf.index]);
      continue;
    }
    const double value = timeline_.Read(leaf, now);
    std::fill_n(observed_[i], cloud_.size(), std::isnan(value) ? 0 : value);
    arguments_.push_back(observed_[i]);
  }
}

void Propagator::Initialize(int group) {
  Run(start_, *plan_.start_, Sequence::kStarts, group);
  std::ranges::swap_ranges(cloud_.columns(), results_);
}

absl::Status Propagator::MoveTo(int64_t row, absl::FunctionRef<void(int64_t step)> before_step) {
  const Range gap = timeline_.StepsTo(row);
  if (timeline_.Advances(row)) Zero(State::kAfterEachRowTime);
  for (int64_t step = gap.begin; step < gap.end; ++step) {
    before_step(step);
    RETURN_IF_ERROR(Step(step, row));
  }
  return absl::OkStatus();
}

absl::Status Propagator::Step(int64_t step, int64_t row) {
  Zero(State::kBeforeEachStep);
  for (int64_t runs = 0; runs <= plan_.bound_.model().limits.events; ++runs) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    Run(step_, *plan_.step_, Sequence::kSteps, step);
    std::ranges::swap_ranges(cloud_.columns(), results_);
    if (model_.step.repeat_while == kNoNode) return absl::OkStatus();
    const double* repeats = results_[cloud_.columns().size()];
    int64_t i = 0;
    while (i < cloud_.size() && (repeats[i] == 0 || failures()[i] != 0)) ++i;
    if (i == cloud_.size()) return absl::OkStatus();
  }
  return TooManyEvents(plan_.bound_, row);
}

void Propagator::Zero(State::Reset when) {
  for (int state = 0; state < model_.states.size(); ++state) {
    if (model_.states[state].reset == when)
      std::fill_n(cloud_.Column(state, 0), cloud_.size(), 0.0);
  }
}

void Propagator::Score(int64_t row) { Run(score_, *plan_.score_, Sequence::kRows, row); }

void Propagator::Draw(int64_t row) {
  Run(draw_, *plan_.draw_, Sequence::kRows, row);
  if (!plan_.lagged_.empty()) Remember(row);
}

void Propagator::DrawIfPossible(int64_t row) {
  const int64_t size = cloud_.size();
  const std::vector<double> log_weights(outcomes_[0], outcomes_[0] + size),
      failures(outcomes_[1], outcomes_[1] + size);
  Draw(row);
  if (std::count(outcomes_[1], outcomes_[1] + size, 0) > 0) return;
  std::ranges::copy(log_weights, outcomes_[0]);
  std::ranges::copy(failures, outcomes_[1]);
  for (int column = 0; column < model_.columns.size(); ++column)
    std::fill_n(results_[column], size, kNan);
}

void Propagator::Remember(int64_t row) {
  Columns& kept = drawn_[row] = Columns(model_.columns.size(), cloud_.size());
  for (int column = 0; column < model_.columns.size(); ++column) {
    std::ranges::replace_copy_if(
        std::span(results_[column], cloud_.size()), kept[column],
        [](double x) { return std::isnan(x); }, 0.0);
  }
  int longest = 0;
  for (const NodeId leaf : plan_.lagged_) longest = std::max(longest, plan_.graph_[leaf].lag);
  std::erase_if(drawn_, [&](const auto& entry) {
    return timeline_.TickOf(entry.first) + longest < timeline_.TickOf(row);
  });
}

void Propagator::Densities(int64_t row, std::span<const double> values) {
  BindArguments(Sequence::kRows, row);
  for (int column = 0; column < values.size(); ++column)
    std::fill_n(arguments_.emplace_back(row_[column]), Padded(cloud_.size()), values[column]);
  if (densities_)
    densities_->Run(row, arguments_, std::span(results_).first(values.size()), cloud_.size(),
                    &random_);
}

void Propagator::Measure(int64_t row) { Run(measure_, *plan_.measure_, Sequence::kRows, row); }

}  // namespace motes
