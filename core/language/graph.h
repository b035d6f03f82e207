// The expressions of a model as one graph of scalar operations. Vectors, loops, branches and
// distributions are gone by the time that they get here.
//
// Adding a node folds constants, applies a few identities and returns an existing node if there is
// an equal one. A node's arguments always have smaller ids than the node.
#ifndef CORE_LANGUAGE_GRAPH_H_
#define CORE_LANGUAGE_GRAPH_H_

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/language/op.h"

namespace motes {

using NodeId = int32_t;
inline constexpr NodeId kNoNode = -1;

// What a node's value can depend on, as bits.
enum Dependence : uint8_t {
  kOnParameters = 1,
  kOnEffects = 2,
  kOnData = 4,  // columns, the time or the step size
  kOnStates = 8,
  kOnDraws = 16,
};

struct Node {
  Op op = Op::kConstant;
  uint8_t dependence = 0;
  std::array<NodeId, 3> args = {kNoNode, kNoNode, kNoNode};
  int32_t index = 0;
  int32_t lag = 0;
  int32_t line = 0;     // of the statement that first needed it
  double value = 0;     // of a kConstant
  double log_odds = 0;  // of a kConstant that knows them, and otherwise 0; see Expr::Probability
  const ScalarFunction* function = nullptr;  // of a kCall
};

class Routine;

class Graph {
 public:
  NodeId Constant(double value, double log_odds = 0);
  NodeId Leaf(Op op, int index = 0, int lag = 0);
  NodeId Apply(Op op, NodeId a, NodeId b = kNoNode, NodeId c = kNoNode);
  NodeId Call(const ScalarFunction& function, NodeId a, NodeId b = kNoNode, NodeId c = kNoNode);
  // A new draw, independent of all others.
  NodeId Draw(Op op, NodeId a = kNoNode, NodeId b = kNoNode);
  // A kRoutine, and one of its results.
  NodeId Run(const std::shared_ptr<const Routine>& routine, std::span<const NodeId> arguments);
  NodeId Result(NodeId run, int index);
  // A node like one of `from`, which may be this graph, with other arguments. A draw is a new one.
  NodeId Copy(const Graph& from, Node node, std::array<NodeId, 3> args);

  // Of a kRoutine.
  const std::shared_ptr<const Routine>& RoutineOf(const Node& run) const {
    return routines_[run.index];
  }
  std::vector<NodeId> ArgumentsOf(const Node& run) const;

  // Sets the line of the nodes that are added from now on, and returns the one before.
  int SetLine(int line) { return std::exchange(line_, line); }

  // The reference lasts until the next node is added.
  const Node& operator[](NodeId id) const { return nodes_[id]; }
  int size() const { return static_cast<int>(nodes_.size()); }
  std::optional<double> ConstantValue(NodeId id) const;

  // The nodes needed to compute `roots`, themselves included, in increasing order.
  std::vector<NodeId> Reachable(std::span<const NodeId> roots) const;

 private:
  NodeId Intern(Node node);
  NodeId Append(const Node& node);
  void GrowTable();
  NodeId RunOnList(std::shared_ptr<const Routine> routine, NodeId list);
  // The place in `table_` of an equal node, or else the vacant place where it would go.
  // `is_new` spares the comparisons.
  size_t PlaceOf(const Node& node, bool is_new) const;

  std::vector<Node> nodes_;
  // For each node, the first whose newest argument it is.
  std::vector<NodeId> first_readers_;
  // The other nodes: a hash table with linear probing, at most half full. It holds only ids, so
  // that copying a graph is copying memory.
  std::vector<NodeId> table_ = std::vector<NodeId>(64, kNoNode);
  std::vector<std::shared_ptr<const Routine>> routines_;
  size_t tabled_ = 0;
  int draws_ = 0;
  int line_ = 0;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_GRAPH_H_
