#include "core/engine/selection.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/engine/kernels/arithmetic.h"

namespace motes {
namespace {

using Operands = std::array<NodeId, 3>;

constexpr double kCheapWork = 0.08;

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
      if (Computed(id)) {
        pending.insert(pending.end(), graph_[id].args.begin(), graph_[id].args.end());
      } else {
        slots_[id] = Program::InputSlot(static_cast<int>(inputs.size()));
        inputs.push_back(id);
      }
    }
  }

  // Which argument's operation the node's kernel takes in. Products come first, since they fuse
  // into one machine instruction.
  std::optional<int> FusedArgument(const Node& node) const {
    if (!IsFusable(node.op)) return std::nullopt;
    for (const Op op : {Op::kMultiply, Op::kDivide, Op::kSubtract, Op::kAdd}) {
      for (const int side : {1, 0}) {
        if (IsPrivate(node.args[side], op)) return side;
      }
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

  Slot EmitNode(const Node& node, const Operands& operands) {
    Instruction instruction{
        .args = {SlotOf(operands[0]), SlotOf(operands[1]), SlotOf(operands[2])}};
    if (const std::optional<int> side = FusedArgument(node)) {
      const Op inner = graph_[node.args[*side]].op;
      instruction.kernel = FindFusedKernel(inner, node.op, *side == 1, MaskOf(operands));
      return EmitValue(instruction, std::max(Work(inner), Work(node.op)));
    }
    instruction.kernel = FindArithmeticKernel(node.op, MaskOf(operands));
    if (instruction.kernel != nullptr) return EmitValue(instruction, Work(node.op));
    for (int i = 0; i < 3; ++i) {
      if (Shared(operands[i])) instruction.args[i] = EmitCopy(operands[i]);
    }
    if (node.op == Op::kCall) {
      instruction.kind = Instruction::kCall;
      instruction.function = node.function;
    } else {
      instruction.kernel = IsDraw(node.op) ? FindSamplerKernel(node.op) : FindMathKernel(node.op);
    }
    selection_.program.draws |= IsDraw(node.op);
    return EmitValue(instruction, Work(node.op), !IsDraw(node.op));
  }

  Slot EmitCopy(NodeId input) {
    return EmitValue({.args = {slots_[input]}, .kernel = FindCopyKernel(Shared(input))},
                     kCheapWork);
  }

  Slot EmitValue(Instruction instruction, double work, bool overwrites_safely = true) {
    instruction.out = selection_.slots++;
    Emit(instruction, work, overwrites_safely);
    return instruction.out;
  }

  void Emit(const Instruction& instruction, double work, bool overwrites_safely = true) {
    selection_.program.instructions.push_back(instruction);
    selection_.program.work += work;
    selection_.overwrites_safely.push_back(overwrites_safely);
  }

  std::pair<Term, Operands> MatchTerm(NodeId value) const {
    for (const int side : {0, 1}) {
      const Operands& sum = graph_[value].args;
      if (!IsPrivate(value, Op::kAdd) || !IsPrivate(sum[side], Op::kMultiply)) continue;
      const NodeId a = graph_[sum[side]].args[0], b = graph_[sum[side]].args[1];
      const bool square = IsPrivate(a, Op::kMultiply) && graph_[a].args[0] == graph_[a].args[1];
      if (square && Shared(b)) return {Term::kSquare, {graph_[a].args[0], b, sum[1 - side]}};
      return {Term::kProduct, {a, b, sum[1 - side]}};
    }
    return {Term::kPlain, {value, kNoNode, kNoNode}};
  }

  void EmitAction(const Action& action) {
    Instruction instruction{
        .guard = SlotOf(action.guard), .site = action.site, .low = action.low, .high = action.high};
    if (action.kind == Action::kWeigh) {
      const auto [term, operands] = MatchTerm(action.value);
      instruction.kind = Instruction::kWeigh;
      instruction.weigh = FindWeighKernel(term, MaskOf(operands));
      for (int i = 0; i < 3; ++i) instruction.args[i] = Compute(operands[i]);
    } else {
      instruction.kind = Shared(action.value) ? Instruction::kRequireShared : Instruction::kRequire;
      instruction.args[0] = Compute(action.value);
    }
    Emit(instruction, instruction.kind == Instruction::kRequireShared ? 0 : kCheapWork);
  }

  const Graph& graph_;
  const ProgramSpec& spec_;
  std::vector<int> uses_;    // for each node
  std::vector<Slot> slots_;  // for each node; 0 until it is computed
  Selection selection_;
};

}  // namespace

Selection SelectInstructions(const Graph& graph, const ProgramSpec& spec) {
  return Selector(graph, spec).Run();
}

}  // namespace motes
