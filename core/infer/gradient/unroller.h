// Writes a model's expressions out for one moment after another, into a graph of their own in which
// the data are constants. Only the branches that the data take are written.
#ifndef CORE_INFER_GRADIENT_UNROLLER_H_
#define CORE_INFER_GRADIENT_UNROLLER_H_

#include <functional>
#include <span>
#include <vector>

#include "core/engine/tape/tape.h"
#include "core/engine/timeline.h"
#include "core/infer/gradient/density.h"
#include "core/language/algebra/expr.h"
#include "core/language/model.h"

namespace motes {

// What the moments come to, for a TapeSpec.
struct Unrolled {
  explicit Unrolled(int64_t most_nodes) : workspace(graph, most_nodes) {}

  // A new input of the tape.
  Expr Input();
  void Add(int sum, Expr term);
  void Require(Expr value, double low, double high);

  Graph graph;
  Workspace workspace;
  TapeSpec spec;
  std::vector<DrawPlace> places;  // of the draws that a DrawWriter has been asked for
};

class Unroller {
 public:
  // Gives the value of a draw from that of its first argument.
  using DrawWriter = std::function<Expr(const Node& draw, Expr argument)>;

  // All three must outlive it. `source` may grow meanwhile.
  Unroller(const Graph& source, const Timeline& timeline, Unrolled& target)
      : source_(source), timeline_(timeline), target_(target) {}

  Unrolled& target() { return target_; }
  // Until this is called, every draw is 0.
  void WriteDrawsBy(DrawWriter writer) { draw_writer_ = std::move(writer); }

  // Forgets the values that read states, draws or data.
  void Seek(Sequence sequence, int64_t index);
  // Forgets those that read effects too.
  void BeginGroup() { group_stamp_ = ++stamps_; }

  // Gives a node of the source a value, as every leaf but the constants and the data needs before
  // it is read. It lasts as long as a value that was written would.
  void Set(NodeId id, Expr value);
  void Set(std::span<const NodeId> ids, std::span<const Expr> values);

  Expr operator()(NodeId root);
  std::vector<Expr> operator()(std::span<const NodeId> roots);

  // Adds the weights to a sum of the target, and the requirements to its bounds.
  void Act(std::span<const Action> actions, int sum);

 private:
  struct Copy {
    Expr value;
    int64_t stamp = 0;
  };

  int64_t StampOf(NodeId id) const;
  bool IsKnown(NodeId id) const { return id == kNoNode || copies_[id].stamp == StampOf(id); }
  // Pushes the arguments that the node still needs.
  void Demand(const Node& node);
  Expr Write(const Node& node);

  const Graph& source_;
  const Timeline& timeline_;
  Unrolled& target_;
  DrawWriter draw_writer_;
  Moment moment_;
  DrawPlace place_;
  std::vector<Copy> copies_;
  int64_t stamps_ = 3, group_stamp_ = 2, moment_stamp_ = 3;
  std::vector<NodeId> pending_;
};

}  // namespace motes

#endif  // CORE_INFER_GRADIENT_UNROLLER_H_
