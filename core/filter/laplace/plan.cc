#include "core/filter/laplace/plan.h"

#include <algorithm>
#include <utility>

#include "core/engine/cloud.h"
#include "core/engine/plan.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

constexpr double kUsualIterations = 5;

// The nodes that read the data alone, and that something else reads.
std::vector<NodeId> DataUnder(const Graph& graph, std::span<const NodeId> results) {
  std::vector<NodeId> found(results.begin(), results.end());
  for (const NodeId id : graph.Reachable(results)) {
    if (graph[id].dependence == kOnData) continue;
    if (graph[id].op == Op::kRoutine)
      std::ranges::copy(graph.ArgumentsOf(graph[id]), std::back_inserter(found));
    found.insert(found.end(), graph[id].args.begin(), graph[id].args.end());
  }
  std::erase_if(found, [&](NodeId id) {
    return id == kNoNode || graph[id].dependence != kOnData || graph[id].op == Op::kList ||
           graph[id].op == Op::kRoutine;
  });
  std::ranges::sort(found);
  found.erase(std::ranges::unique(found).begin(), found.end());
  return found;
}

LaplacePlan::Move MoveOf(Graph& graph, const Timeline& timeline, Sequence sequence,
                         std::vector<NodeId> states, const std::vector<NodeId>& values) {
  LaplacePlan::Move move = {sequence, std::move(states), DrawsUnder(graph, values)};
  std::vector<NodeId> variables = move.states, results = values;
  variables.insert(variables.end(), move.draws.begin(), move.draws.end());
  const Linearity linearity(graph, variables);
  move.affine = std::ranges::all_of(
      values, [&](NodeId id) { return linearity.FirstNonlinear(id) == kNoNode; });
  Workspace workspace(graph);
  Differentiator derivatives(workspace, variables);
  std::vector<std::pair<LaplacePlan::Move::Slope, NodeId>> slopes;
  for (int row = 0; row < values.size(); ++row) {
    for (const auto& [column, slope] : derivatives.Of(values[row])) {
      if (!slope.Is(0)) slopes.push_back({{row, column}, slope.In(workspace)});
    }
  }
  std::ranges::sort(slopes, {},
                    [](const auto& each) { return std::pair(each.first.column, each.first.row); });
  for (const auto& [place, node] : slopes) {
    move.slopes.push_back(place);
    results.push_back(node);
  }
  move.tangent = std::make_unique<MomentFormula>(graph, timeline, sequence, variables, results);
  if (!move.affine)
    move.value = std::make_unique<Formula>(graph, timeline, sequence, variables, values);
  return move;
}

}  // namespace

MomentFormula::MomentFormula(const Graph& graph, const Timeline& timeline, Sequence sequence,
                             std::vector<NodeId> variables, std::span<const NodeId> results) {
  const std::vector<NodeId> data = DataUnder(graph, results);
  variables.insert(variables.end(), data.begin(), data.end());
  formula_.emplace(graph, timeline, sequence, variables, results);
  data_count_ = data.size();
  for (int group = 0; group < timeline.size(Sequence::kStarts); ++group) {
    const int64_t begin = places_.empty() ? 0 : Padded(places_.back().end);
    places_.push_back({begin, begin + timeline.OfGroup(sequence, group).size()});
  }
  if (data.empty()) return;
  data_ = Columns(std::ssize(data), Padded(places_.back().end));
  const Program program = DataValues::Compile(graph, data);
  DataValues values(graph, program, timeline);
  for (int group = 0; group < places_.size(); ++group) {
    const Range moments = timeline.OfGroup(sequence, group);
    for (int64_t begin = moments.begin; begin < moments.end; begin += kBlockSize)
      values.Compute(sequence, {begin, std::min(begin + kBlockSize, moments.end)}, data_,
                     places_[group].begin + begin - moments.begin);
  }
}

int64_t MomentFormula::AddData(int group, std::vector<double*>& columns) const {
  for (int64_t i = 0; i < data_count_; ++i)
    columns.push_back(const_cast<double*>(data_[i]) + places_[group].begin);
  return places_[group].size();
}

LaplacePlan::LaplacePlan(const BoundModel& bound, Model normal)
    : bound(bound), model(std::move(normal)), states(bound.plan().columns) {
  Graph& graph = model.graph;
  const Timeline& timeline = bound.plan().timeline;
  const std::vector<Ring>& rings = bound.plan().rings;
  const std::vector<NodeId> at_row = LeavesOf(graph, model, rings, 0);
  // Effects that are not given are the last states. `initial` reads them, and leaves them as they
  // are.
  std::vector<NodeId> drawn(states, graph.Constant(0));
  for (const Assignment& effect : model.draw_effects.assignments)
    drawn[rings[model.states.size() + effect.index].first_column] = effect.value;
  std::vector<NodeId> started =
      ValuesOf(StartOf(graph, model, std::span(rings).first(model.states.size())));
  started.insert(started.end(), at_row.begin() + std::ssize(started), at_row.end());
  moves = {MoveOf(graph, timeline, Sequence::kStarts, at_row, drawn),
           MoveOf(graph, timeline, Sequence::kStarts, at_row, started),
           MoveOf(graph, timeline, Sequence::kSteps, LeavesOf(graph, model, rings, 1),
                  ValuesOf(StepOf(graph, model, rings)))};

  Workspace workspace(graph);
  std::vector<NodeId> results = {LogWeightOf(workspace, model.observe.actions).In(workspace)},
                      variables;
  const std::vector<NodeId> read = graph.Reachable(results);
  for (int state = 0; state < states; ++state) {
    if (!std::ranges::binary_search(read, at_row[state])) continue;
    observed.push_back(state);
    variables.push_back(at_row[state]);
  }
  Differentiator derivatives(workspace, variables);
  const auto slope = [&](NodeId id, int by) {
    const Gradient& gradient = derivatives.Of(id);
    return gradient.contains(by) ? gradient.at(by) : Expr(0);
  };
  for (int i = 0; i < observed.size(); ++i) results.push_back(slope(results[0], i).In(workspace));
  for (int i = 0; i < observed.size(); ++i) {
    for (int j = 0; j <= i; ++j) results.push_back((-slope(results[1 + i], j)).In(workspace));
  }
  observe = std::make_unique<MomentFormula>(graph, timeline, Sequence::kRows, variables, results);
}

double LaplacePlan::work() const {
  const Timeline& timeline = bound.plan().timeline;
  double work = timeline.size(Sequence::kRows) *
                (observe->formula().work() + 3.0 * observed.size() * observed.size());
  for (const Move& move : moves) {
    const double size = states + move.draws.size();
    const double each =
        (size > 2 ? 40 : 15) +
        1.5 * size * (move.slopes.size() + states * (1 + move.draws.size())) +
        (move.affine ? 0 : 100 + move.tangent->formula().work() + 30 * move.value->work());
    work += timeline.size(move.sequence) * each;
  }
  return kUsualIterations * work;
}

int64_t LaplacePlan::bytes() const {
  const Timeline& timeline = bound.plan().timeline;
  const int64_t size = states + std::ssize(moves[2].draws);
  return 3 * static_cast<int64_t>(sizeof(double)) *
         (timeline.size(Sequence::kSteps) + timeline.size(Sequence::kRows) + 100) * (size + 2) *
         (size + 2);
}

}  // namespace motes
