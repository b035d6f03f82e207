#include "core/engine/formula.h"

#include <algorithm>
#include <unordered_map>

#include "core/language/algebra/derivatives.h"

namespace motes {

Formula::Formula(const Graph& graph, const Timeline& timeline, Sequence sequence,
                 std::span<const NodeId> arguments, std::span<const NodeId> results)
    : timeline_(timeline), sequence_(sequence) {
  std::unordered_map<NodeId, int> places;
  for (int i = 0; i < arguments.size(); ++i) places[arguments[i]] = i;
  const Linearity linearity(graph, arguments);
  ProgramSpec spec{.role = [&](NodeId id) {
    if (places.contains(id)) return Role::kColumn;
    return linearity.Varies(id) || (graph[id].dependence & kOnDraws) != 0 ? Role::kComputed
                                                                          : Role::kShared;
  }};
  for (const NodeId result : results) spec.outputs.push_back({result});
  program_ = CompileProgram(graph, spec);
  std::vector<NodeId> shared;
  for (int port = 0; port < program_.inputs.size(); ++port) {
    const NodeId id = program_.inputs[port];
    if (places.contains(id)) {
      arguments_.push_back({port, places[id]});
    } else {
      shared_inputs_.push_back({port, static_cast<int>(shared.size())});
      shared.push_back(id);
    }
  }
  shared_ = std::make_unique<SharedPlan>(graph, timeline, sequence, shared);
}

FormulaRunner::FormulaRunner(const Formula& formula)
    : formula_(formula), shared_(*formula.shared_), interpreter_(formula.program_) {}

void FormulaRunner::Start(std::span<const double> parameters, std::span<const double> effects,
                          std::optional<int> group) {
  shared_.Start(parameters, effects);
  moments_ = MomentsOf(formula_.timeline_, formula_.sequence_, group);
}

void FormulaRunner::Run(int64_t moment, std::span<double* const> arguments,
                        std::span<double* const> results, int64_t lanes, RandomLanes* random) {
  shared_.Seek(moment, moments_);
  for (const auto [port, node] : formula_.shared_inputs_)
    interpreter_.BindInput(port, shared_.At(node, moment));
  for (int64_t offset = 0; offset < lanes; offset += kBlockSize) {
    for (const auto [port, argument] : formula_.arguments_)
      interpreter_.BindInput(port, arguments[argument] + offset);
    for (int i = 0; i < results.size(); ++i) interpreter_.BindOutput(i, results[i] + offset);
    interpreter_.Run(std::min<int64_t>(kBlockSize, Padded(lanes) - offset), random);
  }
}

Range MomentsOf(const Timeline& timeline, Sequence sequence, std::optional<int> group) {
  return group ? timeline.OfGroup(sequence, *group) : Range{0, timeline.size(sequence)};
}

std::vector<double*> PointersTo(Columns& columns, size_t count) {
  std::vector<double*> pointers(count);
  for (size_t i = 0; i < count; ++i) pointers[i] = columns[i];
  return pointers;
}

}  // namespace motes
