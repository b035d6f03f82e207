#include "core/engine/evaluator.h"

#include <algorithm>
#include <array>

#include "core/engine/kernels/kernel.h"

namespace motes {
namespace {

double DrawOne(Op op, double a, double b, RandomLanes* random) {
  alignas(64) std::array<double, kMaxLanes> first, second, draws;
  first.fill(a);
  second.fill(b);
  FindSamplerKernel(op)(first.data(), second.data(), nullptr, draws.data(), kMaxLanes, random);
  return draws[0];
}

}  // namespace

Evaluator::Evaluator(const Graph& graph, std::span<const NodeId> roots) : results_(roots.size()) {
  const std::vector<NodeId> needed = graph.Reachable(roots);
  // One spare value at the end stands for the arguments that an operation lacks.
  const auto place = [&](NodeId id) {
    const auto found = id == kNoNode ? needed.end() : std::ranges::lower_bound(needed, id);
    return static_cast<int>(found - needed.begin());
  };
  for (const NodeId id : needed) {
    Node& node = nodes_.emplace_back(graph[id]);
    for (NodeId& arg : node.args) arg = place(arg);
    if (node.op != Op::kRoutine) continue;
    std::vector<int> arguments = graph.ArgumentsOf(graph[id]);
    for (int& argument : arguments) argument = place(argument);
    node.index = static_cast<int>(calls_.size());
    calls_.emplace_back(
        RoutinePlan::Of(graph.RoutineOf(graph[id]), static_cast<int>(arguments.size())), arguments);
  }
  for (const NodeId root : roots) roots_.push_back(place(root));
  values_.resize(needed.size() + 1);
}

std::span<const double> Evaluator::Evaluate(absl::FunctionRef<double(const Node&)> leaf,
                                            RandomLanes* random) {
  const auto value_of = [&](const Node& node) {
    if (node.op == Op::kConstant) return node.value;
    if (IsLeaf(node.op)) return leaf(node);
    if (node.op == Op::kRoutine) Run(calls_[node.index]);
    if (node.op == Op::kRoutine || node.op == Op::kList) return 0.0;
    if (node.op == Op::kResult)
      return *calls_[nodes_[node.args[0]].index].runner->result(node.index);
    const double a = values_[node.args[0]], b = values_[node.args[1]], c = values_[node.args[2]];
    if (node.op == Op::kCall) return node.function->evaluate(a, b, c);
    return IsDraw(node.op) ? DrawOne(node.op, a, b, random) : Apply(node.op, a, b, c);
  };
  for (size_t i = 0; i < nodes_.size(); ++i) values_[i] = value_of(nodes_[i]);
  for (size_t i = 0; i < roots_.size(); ++i) results_[i] = values_[roots_[i]];
  return results_;
}

void Evaluator::Run(Call& call) {
  if (call.runner == nullptr) call.runner = call.plan->MakeRunner(kMaxLanes);
  for (int i = 0; i < call.arguments.size(); ++i)
    *call.runner->argument(i) = values_[call.arguments[i]];
  call.runner->Run(1);
}

}  // namespace motes
