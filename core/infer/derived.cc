#include "core/infer/derived.h"

#include <algorithm>
#include <cmath>

namespace motes {

DerivedValues::DerivedValues(const Posterior& posterior) : free_(posterior.parameters.free()) {
  const Model& model = *posterior.model;
  for (const std::optional<double>& fixed : posterior.parameters.fixed())
    parameters_.push_back(fixed.value_or(NAN));
  std::vector<bool> varies(model.derived.empty() ? 0 : model.graph.size());
  for (NodeId id = 0; id < varies.size(); ++id) {
    const Node& node = model.graph[id];
    varies[id] = node.op == Op::kParameter && !posterior.parameters.fixed()[node.index].has_value();
    for (const NodeId argument : node.args)
      varies[id] = varies[id] || (argument != kNoNode && varies[argument]);
  }
  std::vector<NodeId> roots;
  for (const Reported& derived : model.derived) {
    if (!varies[derived.value] || roots.size() == kMost) continue;
    names_.push_back(derived.name);
    roots.push_back(derived.value);
  }
  if (!roots.empty()) evaluator_.emplace(model.graph, roots);
}

std::vector<double> DerivedValues::At(std::span<const double> draws) {
  std::vector<double> values;
  for (size_t first = 0; evaluator_ && first < draws.size(); first += free_.size()) {
    for (size_t i = 0; i < free_.size(); ++i) parameters_[free_[i]] = draws[first + i];
    const std::span<const double> at =
        evaluator_->Evaluate([&](const Node& leaf) { return parameters_[leaf.index]; });
    values.insert(values.end(), at.begin(), at.end());
  }
  return values;
}

DrawSummary SummarizeIfFinite(std::span<const double> draws, int chains,
                              std::span<const double> levels) {
  if (std::ranges::all_of(draws, [](double x) { return std::isfinite(x); }))
    return SummarizeDraws(draws, chains, levels);
  DrawSummary undefined = {NAN, NAN, {NAN, NAN, NAN, NAN, NAN}, NAN, NAN, NAN, NAN};
  for (const double level : levels) undefined.chosen.emplace_back(level, NAN);
  return undefined;
}

}  // namespace motes
