#include "core/infer/joint/path_sum.h"

#include <algorithm>
#include <set>

#include "core/engine/evaluator.h"

namespace motes {
namespace {

double Total(const double* values, int64_t count) {
  std::array<double, 4> sums = {};
  int64_t i = 0;
  for (; i + 4 <= count; i += 4) {
    for (int lane = 0; lane < 4; ++lane) sums[lane] += values[i + lane];
  }
  for (; i < count; ++i) sums[0] += values[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace

int64_t CountPoints(const Timeline& timeline) {
  return timeline.size(Sequence::kStarts) + timeline.size(Sequence::kSteps);
}

int64_t PointOf(const Timeline& timeline, Sequence sequence, int64_t moment) {
  if (sequence == Sequence::kStarts)
    return timeline.OfGroup(Sequence::kSteps, moment).begin + moment;
  if (sequence == Sequence::kRows) return timeline.StepsTo(moment).end + timeline.GroupOf(moment);
  return moment + 1 + timeline.At(sequence, moment).group;
}

PathSumPlan::PathSumPlan(const Graph& graph, const Timeline& timeline,
                         const std::array<std::vector<NodeId>, 3>& terms)
    : points_(CountPoints(timeline)), sums_(static_cast<int>(terms[0].size())) {
  for (const Sequence sequence : {Sequence::kStarts, Sequence::kSteps, Sequence::kRows}) {
    const std::vector<NodeId>& own = terms[static_cast<int>(sequence)];
    const bool all_zero =
        std::ranges::all_of(own, [&](NodeId id) { return graph.ConstantValue(id) == 0; });
    if (timeline.size(sequence) > 0 && !all_zero) Compile(graph, timeline, sequence, own);
  }
}

void PathSumPlan::Compile(const Graph& graph, const Timeline& timeline, Sequence sequence,
                          std::span<const NodeId> terms) {
  Part& part = *parts_.emplace_back(std::make_unique<Part>());
  std::vector<NodeId> arguments;
  std::set<NodeId> data;
  const auto note = [&](NodeId id) {
    if (id != kNoNode && graph[id].dependence == kOnData) data.insert(id);
  };
  std::ranges::for_each(terms, note);
  for (const NodeId id : graph.Reachable(terms)) {
    if (graph[id].dependence != kOnData) std::ranges::for_each(graph[id].args, note);
    if (graph[id].op != Op::kState) continue;
    arguments.push_back(id);
    part.states.push_back(graph[id]);
  }
  arguments.insert(arguments.end(), data.begin(), data.end());

  const int64_t moments = timeline.size(sequence);
  part.data_columns = static_cast<int>(data.size());
  part.data = Columns(part.data_columns, moments);
  Evaluator evaluator(graph, std::span(arguments).last(data.size()));
  for (int64_t index = 0; index < moments; ++index) {
    part.points.push_back(PointOf(timeline, sequence, index));
    const Moment moment = timeline.At(sequence, index);
    const std::span<const double> values =
        evaluator.Evaluate([&](const Node& leaf) { return timeline.Read(leaf, moment); });
    for (size_t column = 0; column < values.size(); ++column)
      part.data[column][index] = values[column];
  }
  part.formula.emplace(graph, timeline, Sequence::kStarts, arguments, terms);
  work_ += 300 + Padded(moments) * (part.formula->work() + part.states.size() + 0.3 * terms.size());
}

PathSum::Part::Part(const PathSumPlan::Part& plan, int sums)
    : plan(plan),
      runner(*plan.formula),
      storage(sums + plan.states.size(), plan.points.size()),
      results(PointersTo(storage, sums)) {
  for (size_t i = 0; i < plan.states.size(); ++i) arguments.push_back(storage[sums + i]);
  for (int i = 0; i < plan.data_columns; ++i) arguments.push_back(plan.data[i]);
}

PathSum::PathSum(const PathSumPlan& plan) : plan_(plan) {
  for (const auto& part : plan.parts_) parts_.push_back(std::make_unique<Part>(*part, plan.sums_));
}

void PathSum::Load(std::span<const double> path, std::span<const double> more) {
  for (const auto& part : parts_) {
    const std::vector<int64_t>& points = part->plan.points;
    for (size_t i = 0; i < part->plan.states.size(); ++i) {
      const Node& leaf = part->plan.states[i];
      const int64_t first = leaf.index * plan_.points_;
      const double* source = first < path.size() ? &path[first] : &more[first - path.size()];
      double* column = part->arguments[i];
      for (size_t lane = 0; lane < points.size(); ++lane)
        column[lane] = source[points[lane] - leaf.lag];
    }
  }
}

void PathSum::Start(std::span<const double> parameters, std::span<const double> effects) {
  for (const auto& part : parts_) part->runner.Start(parameters, effects, std::nullopt);
}

const std::vector<double>& PathSum::Compute() {
  sums_.assign(plan_.sums_, 0);
  for (const auto& part : parts_) {
    const int64_t lanes = std::ssize(part->plan.points);
    part->runner.Run(0, part->arguments, part->results, lanes);
    for (size_t i = 0; i < sums_.size(); ++i) sums_[i] += Total(part->results[i], lanes);
  }
  return sums_;
}

}  // namespace motes
