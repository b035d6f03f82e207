#include "core/language/forms/drawing.h"

#include <algorithm>

#include "absl/strings/str_format.h"

namespace motes {
namespace {

constexpr int kNoColumn = -1;

// For each node, an observed column whose value in the row at hand it needs.
std::vector<int> FindUndrawnReads(const Model& model) {
  const Graph& graph = model.graph;
  std::vector<int> reads(graph.size(), kNoColumn);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.op == Op::kData && node.lag == 0 && model.columns[node.index].observed)
      reads[id] = node.index;
    for (int place = 0; place < 3 && node.args[place] != kNoNode; ++place) {
      // A column that is drawn only under some condition otherwise keeps its data.
      const bool kept = node.op == Op::kSelect && place > 0 && IsLeaf(graph[node.args[place]].op);
      if (!kept && reads[id] == kNoColumn) reads[id] = reads[node.args[place]];
    }
  }
  return reads;
}

int LineOf(const Model& model, int column) {
  for (const Score& score : model.observe.scores) {
    if (std::ranges::count(score.columns, column) > 0) return model.sites[score.site].line;
  }
  return model.columns[column].line;
}

}  // namespace

std::vector<std::string> DrawingWarnings(const Model& model) {
  const std::vector<int> reads = FindUndrawnReads(model);
  for (const auto& [column, value, lag] : model.simulate.assignments) {
    const int read = reads[value];
    if (read == kNoColumn || IsLeaf(model.graph[value].op)) continue;
    const std::string& name = model.columns[column].name;
    return {absl::StrFormat(
        "line %d: %s, so the model can score '%s', but its draws and predictions of it mean "
        "nothing",
        LineOf(model, column),
        read == column ? "the column '" + name + "' is read to draw itself"
                       : "the column '" + model.columns[read].name + "' is read before it is drawn",
        name)};
  }
  return {};
}

}  // namespace motes
