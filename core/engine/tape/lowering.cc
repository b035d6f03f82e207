#include "core/engine/tape/lowering.h"

#include <algorithm>
#include <cmath>
#include <queue>
#include <unordered_map>
#include <utility>

#include "core/language/algebra/derivatives.h"

namespace motes {
namespace {

using enum TapeOperation::Code;
using Instruction = LoweredGraph::Instruction;

constexpr double kEarlyGain = 1.5;

TapeOperation::Code CodeOf(const Node& node) {
  // clang-format off
  switch (node.op) {
    case Op::kAdd: return kAdd;
    case Op::kSubtract: return kSubtract;
    case Op::kMultiply: return node.args[0] == node.args[1] ? kSquare : kMultiply;
    case Op::kDivide: return kDivide;
    case Op::kSqrt: return kSqrt;
    case Op::kAbs: return kAbs;
    case Op::kMin: return kMin;
    case Op::kMax: return kMax;
    case Op::kSelect: return kSelect;
    case Op::kExp: return kExp;
    case Op::kLog: return kLog;
    case Op::kLog1p: return kLog1p;
    case Op::kFloor: return kFloor;
    case Op::kLess: return kLess;
    case Op::kLessEqual: return kLessEqual;
    case Op::kEqual: return kEqual;
    default: return kCodes;
  }
  // clang-format on
}

bool IsPartOfCall(Op op) { return op == Op::kList || op == Op::kRoutine || op == Op::kResult; }

// Multiplies out the sums and constant factors at the top of the terms, as far as nothing else
// reads them. The adjoints below are then known beforehand, and a term that many rows share is
// computed once.
class Flattener {
 public:
  Flattener(const Graph& graph, const TapeSpec& spec)
      : graph_(graph), kept_(graph.size()), weights_(graph.size()) {
    std::vector<bool> reached(graph.size());
    for (const NodeId output : spec.outputs) kept_[output] = true;
    for (const std::vector<NodeId>& terms : spec.sums) {
      for (const NodeId term : terms) reached[term] = true;
    }
    for (NodeId id = graph.size(); id-- > 0;) {
      if (reached[id] && !IsLinear(graph[id])) kept_[id] = true;
      for (const NodeId arg : graph[id].args) {
        if (arg != kNoNode && (kept_[id] || reached[id])) (kept_[id] ? kept_ : reached)[arg] = true;
      }
    }
  }

  std::vector<LoweredGraph::Term> operator()(const std::vector<NodeId>& terms) {
    std::vector<LoweredGraph::Term> flat;
    for (const NodeId term : terms) Add(term, 1);
    while (!pending_.empty()) {
      const NodeId id = pending_.top();
      pending_.pop();
      const double weight = std::exchange(weights_[id], 0);
      const Node& node = graph_[id];
      if (weight == 0) continue;
      if (kept_[id]) {
        flat.push_back({id, weight});
      } else if (node.op == Op::kMultiply) {
        Add(node.args[0], weight * graph_[node.args[1]].value);
      } else {
        Add(node.args[0], weight);
        Add(node.args[1], node.op == Op::kAdd ? weight : -weight);
      }
    }
    return flat;
  }

 private:
  bool IsLinear(const Node& node) const {
    return node.op == Op::kAdd || node.op == Op::kSubtract ||
           (node.op == Op::kMultiply &&
            std::isnormal(graph_.ConstantValue(node.args[1]).value_or(0)));
  }

  void Add(NodeId id, double weight) {
    if (weights_[id] == 0) pending_.push(id);
    weights_[id] += weight;
  }

  const Graph& graph_;
  std::vector<bool> kept_;  // whether a node is computed
  std::vector<double> weights_;
  std::priority_queue<NodeId> pending_;
};

class Lowering {
 public:
  Lowering(Workspace& workspace, const TapeSpec& spec)
      : workspace_(workspace), graph_(workspace.graph()), roots_(spec.outputs) {
    Flattener flatten(graph_, spec);
    for (const std::vector<NodeId>& terms : spec.sums) {
      for (const auto& term : lowered_.sums.emplace_back(flatten(terms)))
        roots_.push_back(term.node);
    }
    if (spec.differentiated) FindActive();
    AddBounds(spec.bounds);
  }

  LoweredGraph Run() && {
    const std::vector<NodeId> needed = graph_.Reachable(roots_);
    active_.resize(graph_.size());
    lowered_.readers.resize(graph_.size());
    for (const NodeId root : roots_) ++lowered_.readers[root];
    for (const NodeId id : needed) {
      for (const NodeId arg : graph_[id].args) {
        if (arg != kNoNode) ++lowered_.readers[arg];
      }
    }
    std::vector<bool> fused(graph_.size());
    for (size_t i = needed.size(); i-- > 0;) {
      const Op op = graph_[needed[i]].op;
      if (IsLeaf(op) || op == Op::kList || op == Op::kResult || fused[needed[i]]) continue;
      lowered_.instructions.push_back(Lower(needed[i], fused));
    }
    std::ranges::reverse(lowered_.instructions);
    AssignLevels();
    return std::move(lowered_);
  }

 private:
  // Also writes out the derivatives of the active functions.
  void FindActive() {
    active_.resize(graph_.size());
    for (const NodeId root : roots_) active_[root] = true;
    for (auto id = static_cast<NodeId>(active_.size()); id-- > 0;) {
      if (!active_[id]) continue;
      const Node node = graph_[id];
      const TapeOperation::Code code = CodeOf(node);
      if (code >= kFloor && code != kCodes) continue;
      for (int place = code == kSelect ? 1 : 0; place < 3; ++place) {
        if (node.args[place] == kNoNode || graph_[node.args[place]].op == Op::kConstant) continue;
        active_[node.args[place]] = true;
        if (code != kCodes || IsPartOfCall(node.op)) continue;
        roots_.push_back(PartialDerivative({workspace_, id}, place).In(workspace_));
        partials_.try_emplace(id, Instruction().partials).first->second[place] = roots_.back();
      }
    }
  }

  // A value that is not finite shows in the results that read it, and an exponential needs no test
  // of its sign, so most bounds are left out.
  void AddBounds(const std::vector<TapeSpec::Bound>& bounds) {
    std::unordered_map<NodeId, size_t> known;
    for (const TapeSpec::Bound& bound : bounds) {
      const Op op = graph_[bound.value].op;
      const bool is_read =
          op != Op::kConstant && bound.value < active_.size() && active_[bound.value];
      if (is_read && bound.high >= kLargest && bound.low <= (op == Op::kExp ? 0 : -kLargest))
        continue;
      const auto [found, is_new] = known.try_emplace(bound.value, lowered_.bounds.size());
      if (is_new) {
        lowered_.bounds.push_back(bound);
        roots_.push_back(bound.value);
      }
      TapeSpec::Bound& kept = lowered_.bounds[found->second];
      kept = {bound.value, std::max(kept.low, bound.low), std::min(kept.high, bound.high)};
    }
  }

  Instruction Lower(NodeId id, std::vector<bool>& fused) {
    const Node& node = graph_[id];
    Instruction instruction = {id, CodeOf(node), active_[id], node.args};
    if (instruction.code == kSquare) instruction.operands[1] = kNoNode;
    if (const auto found = partials_.find(id); found != partials_.end())
      instruction.partials = found->second;
    if (instruction.code > kSubtract) return instruction;
    for (int place = 1; place >= (instruction.code == kAdd ? 0 : 1); --place) {
      const Node& product = graph_[node.args[place]];
      if (product.op != Op::kMultiply || lowered_.readers[node.args[place]] != 1) continue;
      fused[node.args[place]] = true;
      instruction.code = instruction.code == kAdd ? kAddProduct : kSubtractProduct;
      instruction.operands = {product.args[0], product.args[1], node.args[1 - place]};
      break;
    }
    return instruction;
  }

  template <typename Visit>
  void ForEachSource(const Instruction& instruction, const Visit& visit) const {
    const auto source = [&](NodeId id) {
      visit(graph_[id].op == Op::kResult ? graph_[id].args[0] : id);
    };
    if (graph_[instruction.node].op == Op::kRoutine) {
      std::ranges::for_each(graph_.ArgumentsOf(graph_[instruction.node]), source);
      return;
    }
    for (const NodeId operand : instruction.operands) {
      if (operand != kNoNode) source(operand);
    }
  }

  // An operation runs as late as it can, which aligns what comes after a recursion through the
  // rows. If it has more of its kind at the earliest level that it could have, as what comes before
  // the recursion does, it runs there, and so does all that it reads.
  void AssignLevels() {
    std::vector<Instruction>& all = lowered_.instructions;
    std::vector<int> depths(graph_.size()), heights(graph_.size());
    int deepest = 0;
    for (const Instruction& instruction : all) {
      int& depth = depths[instruction.node];
      ForEachSource(instruction,
                    [&](NodeId source) { depth = std::max(depth, depths[source] + 1); });
      deepest = std::max(deepest, depth);
    }
    std::vector<std::array<int, kCodes + 1>> at_depth(deepest + 1), at_height(deepest + 1);
    for (size_t i = all.size(); i-- > 0;) {
      const int height = heights[all[i].node];
      ForEachSource(
          all[i], [&](NodeId source) { heights[source] = std::max(heights[source], height + 1); });
      ++at_depth[depths[all[i].node]][all[i].code];
      ++at_height[height][all[i].code];
    }
    std::vector<bool> early(graph_.size());
    for (size_t i = all.size(); i-- > 0;) {
      const int depth = depths[all[i].node], height = heights[all[i].node];
      const bool is_early = early[all[i].node] || at_depth[depth][all[i].code] >
                                                      kEarlyGain * at_height[height][all[i].code];
      if (is_early) ForEachSource(all[i], [&](NodeId source) { early[source] = true; });
      all[i].level = is_early ? depth : deepest - height;
    }
    std::ranges::stable_sort(all, {}, &Instruction::level);
  }

  Workspace& workspace_;
  const Graph& graph_;
  std::vector<NodeId> roots_;
  std::vector<bool> active_;
  std::unordered_map<NodeId, std::array<NodeId, 3>> partials_;
  LoweredGraph lowered_;
};

}  // namespace

LoweredGraph LowerForTape(Workspace& workspace, const TapeSpec& spec) {
  return Lowering(workspace, spec).Run();
}

}  // namespace motes
