#include "core/engine/selection.h"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "core/engine/routines/runner.h"

namespace motes {
namespace {

using Operands = std::array<NodeId, 3>;

constexpr double kCheapWork = 0.05;
constexpr double kVectorCallWork = 2.5;
// Each takes a column for the length of the chain.
constexpr int kMostDrawsBeforeAChain = 2;

// About the nanoseconds that an operation takes for one lane.
double Work(Op op) {
  // clang-format off
  switch (op) {
    case Op::kDivide: case Op::kSqrt: case Op::kUniform: return 0.3;
    case Op::kExp: case Op::kLog: case Op::kExpm1: case Op::kLog1p: case Op::kModulo: return 0.5;
    case Op::kNormal: case Op::kSin: case Op::kCos: case Op::kTanh: return 0.8;
    case Op::kLogGamma: case Op::kPower: return 2;
    case Op::kGamma: case Op::kPoisson: case Op::kBinomial: return 4;
    case Op::kCall: return 100;
    default: return kCheapWork;
  }
  // clang-format on
}

Kernel KernelOf(const Node& node) {
  if (node.op == Op::kCall) return FindFunctionKernel(node.function->vector_code);
  return IsDraw(node.op) ? FindSamplerKernel(node.op) : FindMathKernel(node.op);
}

class Selector {
 public:
  Selector(const Graph& graph, const ProgramSpec& spec)
      : graph_(graph), spec_(spec), uses_(graph.size()), slots_(graph.size()) {}

  Selection Run() && {
    CountUses();
    selection_.slots = Program::InputSlot(static_cast<int>(selection_.program.inputs.size()));
    // An output that is an input is copied first, since another output may replace that input.
    for (const ProgramSpec::Output& output : spec_.outputs) {
      selection_.results.push_back(Computed(output.value) ? 0 : EmitCopy(output.value));
      selection_.replaced.push_back(SlotOf(output.replaces));
    }
    for (const Action& action : spec_.actions) EmitAction(action);
    for (size_t i = 0; i < spec_.outputs.size(); ++i) {
      if (selection_.results[i] == 0) selection_.results[i] = Compute(spec_.outputs[i].value);
    }
    return std::move(selection_);
  }

 private:
  bool Computed(NodeId id) const { return id != kNoNode && spec_.role(id) == Role::kComputed; }
  bool Shared(NodeId id) const { return id != kNoNode && spec_.role(id) == Role::kShared; }
  Slot SlotOf(NodeId id) const { return id == kNoNode ? 0 : slots_[id]; }
  // Whether the node's one reader may compute it on the way, with no store.
  bool Private(NodeId id) const { return Computed(id) && uses_[id] == 1; }
  bool IsPrivate(NodeId id, Op op) const { return Private(id) && graph_[id].op == op; }

  SharedMask MaskOf(const Operands& operands) const {
    SharedMask mask = 0;
    for (int i = 0; i < 3; ++i) mask |= Shared(operands[i]) ? 1U << i : 0;
    return mask;
  }

  // Also finds the inputs.
  void CountUses() {
    std::vector<NodeId> pending;
    for (const Action& action : spec_.actions) {
      pending.insert(pending.end(), {action.value, action.guard});
    }
    for (const ProgramSpec::Output& output : spec_.outputs) pending.push_back(output.value);
    std::vector<NodeId>& inputs = selection_.program.inputs;
    while (!pending.empty()) {
      const NodeId id = pending.back();
      pending.pop_back();
      if (id == kNoNode || uses_[id]++ > 0) continue;
      if (graph_[id].op == Op::kRoutine) {
        for (const NodeId argument : graph_.ArgumentsOf(graph_[id])) pending.push_back(argument);
      } else if (Computed(id)) {
        pending.insert(pending.end(), graph_[id].args.begin(), graph_[id].args.end());
      } else {
        slots_[id] = Program::InputSlot(static_cast<int>(inputs.size()));
        inputs.push_back(id);
      }
    }
  }

  // Which argument of a sum or difference is a product that fuses with it.
  std::optional<int> FusedArgument(const Node& node) const {
    if (node.op != Op::kAdd && node.op != Op::kSubtract) return std::nullopt;
    for (const int side : {1, 0}) {
      const Node& product = graph_[node.args[side]];
      // A square has a link of its own, which needs no operand in memory.
      if (IsPrivate(node.args[side], Op::kMultiply) && product.args[0] != product.args[1])
        return side;
    }
    return std::nullopt;
  }

  Operands OperandsOf(const Node& node) const {
    const std::optional<int> side = FusedArgument(node);
    if (!side) return node.args;
    const Node& inner = graph_[node.args[*side]];
    return {inner.args[0], inner.args[1], node.args[1 - *side]};
  }

  // Depth first, and the older operand first, which keeps few values alive in a long sum.
  Slot Compute(NodeId root) {
    std::vector<NodeId> pending = {root};
    while (!pending.empty()) {
      const NodeId id = pending.back();
      if (id == kNoNode || slots_[id] != 0) {
        pending.pop_back();
        continue;
      }
      if (graph_[id].op == Op::kResult) {
        TakeResult(id, pending);
        continue;
      }
      const Operands operands = OperandsOf(graph_[id]);
      NodeId next = id;
      for (const NodeId operand : operands) {
        if (operand != kNoNode && slots_[operand] == 0) next = std::min(next, operand);
      }
      if (next == id) {
        slots_[id] = EmitNode(graph_[id], operands);
      } else {
        pending.push_back(next);
      }
    }
    return SlotOf(root);
  }

  // Emits the result, or else adds to `pending` the arguments that must come first.
  void TakeResult(NodeId id, std::vector<NodeId>& pending) {
    const NodeId run = graph_[id].args[0];
    const Routine& routine = *graph_.RoutineOf(graph_[run]);
    if (!calls_.contains(run)) {
      const std::vector<NodeId> arguments = graph_.ArgumentsOf(graph_[run]);
      std::copy_if(arguments.rbegin(), arguments.rend(), std::back_inserter(pending),
                   [&](NodeId argument) { return slots_[argument] == 0; });
      if (pending.back() != id) return;
      auto& plans = selection_.program.routines;
      const int call = calls_[run] = static_cast<int>(plans.size());
      plans.push_back(
          RoutinePlan::Of(graph_.RoutineOf(graph_[run]), static_cast<int>(arguments.size())));
      for (int i = 0; i < arguments.size(); ++i) {
        Emit({.kind = Operation::kKernel,
              .args = {slots_[arguments[i]]},
              .routine = {Shared(arguments[i]) ? RoutineStep::kPutShared : RoutineStep::kPut, call,
                          i}},
             kCheapWork);
      }
      Emit({.kind = Operation::kKernel, .routine = {RoutineStep::kRun, call}}, routine.work());
    }
    slots_[id] = EmitValue(
        {.kind = Operation::kKernel, .routine = {RoutineStep::kGet, calls_[run], graph_[id].index}},
        kCheapWork);
  }

  Slot EmitNode(const Node& node, const Operands& operands) {
    Operation operation{.kind = Operation::kSimple,
                        .args = {SlotOf(operands[0]), SlotOf(operands[1]), SlotOf(operands[2])},
                        .shared = MaskOf(operands),
                        .op = node.op,
                        .kernel = KernelOf(node),
                        .function = node.op == Op::kCall ? node.function->evaluate : nullptr};
    if (const std::optional<int> side = FusedArgument(node)) {
      operation.kind = Operation::kFused;
      operation.product_second = *side == 1;
    } else if ((operation.kernel != nullptr && node.op != Op::kExp) || node.op == Op::kCall) {
      operation.kind = Operation::kKernel;
      for (int i = 0; i < 3; ++i) {
        if (Shared(operands[i])) operation.args[i] = EmitCopy(operands[i]);
      }
    }
    selection_.program.draws |= IsDraw(node.op);
    selection_.program.normal_draws += node.op == Op::kNormal;
    return EmitValue(operation, node.op == Op::kCall && operation.kernel != nullptr
                                    ? kVectorCallWork
                                    : Work(node.op));
  }

  Slot EmitCopy(NodeId input) {
    return EmitValue({.args = {slots_[input]}, .shared = Shared(input)}, kCheapWork);
  }

  Slot EmitValue(Operation operation, double work) {
    operation.out = selection_.slots++;
    Emit(operation, work);
    return operation.out;
  }

  // A draw that has no arguments goes before the chain at hand, which it would otherwise cut in
  // two.
  void Emit(const Operation& operation, double work) {
    std::vector<Operation>& all = selection_.operations;
    selection_.program.work += work;
    if (IsDraw(operation.op) && operation.args[0] == 0 &&
        draws_before_chain_++ < kMostDrawsBeforeAChain) {
      all.insert(all.begin() + chain_start_++, operation);
      return;
    }
    all.push_back(operation);
    if (operation.chained()) return;
    chain_start_ = all.size();
    draws_before_chain_ = operation.args[0] == 0 ? 1 : 0;
  }

  void EmitAction(const Action& action) {
    Emit({.kind = Operation::kAction,
          .args = {Compute(action.value), SlotOf(action.guard)},
          .shared = Shared(action.value),
          .action = action},
         Shared(action.value) ? 0 : kCheapWork);
  }

  const Graph& graph_;
  const ProgramSpec& spec_;
  std::vector<int> uses_;        // for each node
  std::vector<Slot> slots_;      // for each node; 0 until it is computed
  std::map<NodeId, int> calls_;  // for each kRoutine that has run
  Selection selection_;
  size_t chain_start_ = 0;  // in the operations
  int draws_before_chain_ = 0;
};

}  // namespace

Selection SelectInstructions(const Graph& graph, const ProgramSpec& spec) {
  return Selector(graph, spec).Run();
}

}  // namespace motes
