// Arithmetic on the nodes of a graph, so that the code which builds a formula reads like it.
#ifndef CORE_LANGUAGE_ALGEBRA_EXPR_H_
#define CORE_LANGUAGE_ALGEBRA_EXPR_H_

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/language/graph.h"
#include "core/language/limits.h"

namespace motes {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kLargest = std::numeric_limits<double>::max();
inline constexpr double kSmallest = std::numeric_limits<double>::min();

// Thrown when a Workspace has used up its budget.
struct BudgetSpent {};

// A graph, and a budget that bounds the time and memory spent on building it.
class Workspace {
 public:
  // `nodes` may be added to those that the graph has.
  explicit Workspace(Graph& graph, int64_t nodes = ModelLimits().operations)
      : graph_(graph), most_nodes_(graph.size() + nodes) {}

  Graph& graph() { return graph_; }
  // A unit is about the work of adding one node.
  void Charge(int64_t work);

 private:
  Graph& graph_;
  int64_t most_nodes_;
  int64_t work_ = 0;
  int64_t next_poll_ = 0;
};

// A number, or a node of a workspace's graph. Operations on numbers give numbers.
class Expr {
 public:
  Expr(double number = 0) : number_(number) {}  // NOLINT(google-explicit-constructor)
  Expr(Workspace& workspace, NodeId id);

  // The number `p`. If that is so near 0 or 1 that p or 1 - p has lost digits, it keeps its log
  // odds, from which log_domain.h recovers them.
  static Expr Probability(double p, double log_odds);

  std::optional<double> constant() const;
  std::optional<double> log_odds() const {
    return log_odds_ != 0 ? std::optional(log_odds_) : std::nullopt;
  }
  bool Is(double number) const { return workspace_ == nullptr && number_ == number; }
  bool SameAs(Expr other) const;

  Op op() const { return workspace_ == nullptr ? Op::kConstant : node().op; }
  uint8_t dependence() const { return workspace_ == nullptr ? 0 : node().dependence; }
  // Whether all particles have the same value, which the engine then computes once.
  bool shared() const { return (dependence() & (kOnStates | kOnDraws | kOnEffects)) == 0; }
  Expr arg(int i) const { return {*workspace_, node().args[i]}; }
  // Of a kCall.
  const ScalarFunction* function() const { return node().function; }

  // The node, which for a number is added to the graph of `workspace`.
  NodeId In(Workspace& workspace) const;
  // Null for a number.
  Workspace* workspace() const { return workspace_; }

 private:
  const Node& node() const { return workspace_->graph()[id_]; }

  Workspace* workspace_ = nullptr;
  NodeId id_ = kNoNode;
  double number_ = 0;
  double log_odds_ = 0;
};

std::vector<NodeId> NodesOf(Workspace& workspace, std::span<const Expr> all);
std::vector<Expr> ExprsOf(Workspace& workspace, std::span<const NodeId> all);

Expr Unary(Op op, Expr a);
Expr Binary(Op op, Expr a, Expr b);
Expr Call(const ScalarFunction& function, Expr a, Expr b = 0, Expr c = 0);
Expr Select(Expr condition, Expr a, Expr b);

inline Expr operator+(Expr a, Expr b) { return Binary(Op::kAdd, a, b); }
inline Expr operator-(Expr a, Expr b) { return Binary(Op::kSubtract, a, b); }
inline Expr operator*(Expr a, Expr b) { return Binary(Op::kMultiply, a, b); }
inline Expr operator/(Expr a, Expr b) { return Binary(Op::kDivide, a, b); }
inline Expr operator-(Expr a) { return a.constant() ? 0 - a : a * -1; }
inline Expr operator<(Expr a, Expr b) { return Binary(Op::kLess, a, b); }
inline Expr operator<=(Expr a, Expr b) { return Binary(Op::kLessEqual, a, b); }
inline Expr operator>(Expr a, Expr b) { return b < a; }
inline Expr operator>=(Expr a, Expr b) { return b <= a; }

inline Expr Abs(Expr a) { return Unary(Op::kAbs, a); }
inline Expr Floor(Expr a) { return Unary(Op::kFloor, a); }
inline Expr Ceil(Expr a) { return 0 - Floor(-a); }
inline Expr Sqrt(Expr a) { return Unary(Op::kSqrt, a); }
inline Expr Exp(Expr a) { return Unary(Op::kExp, a); }
inline Expr Expm1(Expr a) { return Unary(Op::kExpm1, a); }
inline Expr Log(Expr a) { return Unary(Op::kLog, a); }
inline Expr Log1p(Expr a) { return Unary(Op::kLog1p, a); }
inline Expr LogGamma(Expr a) { return Unary(Op::kLogGamma, a); }
inline Expr Min(Expr a, Expr b) { return Binary(Op::kMin, a, b); }
inline Expr Max(Expr a, Expr b) { return Binary(Op::kMax, a, b); }
inline Expr Equal(Expr a, Expr b) { return Binary(Op::kEqual, a, b); }
inline Expr Square(Expr a) { return a * a; }
inline Expr IsWhole(Expr a) { return Equal(Floor(a), a); }
// 0 for a NaN, which in data is a missing value.
inline Expr IsPresent(Expr a) { return Equal(a, a); }

// Logic on conditions, which are 0 or 1. The second matters only where the first does not decide.
Expr And(Expr a, Expr b);
Expr Or(Expr a, Expr b);
inline Expr Not(Expr a) { return Equal(a, 0); }

// Independent draws. See Op for their arguments.
class Draws {
 public:
  explicit Draws(Workspace& workspace) : workspace_(workspace) {}

  Expr Uniform() { return Add(Op::kUniform); }
  Expr Normal() { return Add(Op::kNormal); }
  Expr Gamma(Expr shape) { return Add(Op::kGamma, shape.In(workspace_)); }
  Expr Poisson(Expr mean) { return Add(Op::kPoisson, mean.In(workspace_)); }
  Expr Binomial(Expr trials, Expr probability);

 private:
  Expr Add(Op op, NodeId a = kNoNode, NodeId b = kNoNode);

  Workspace& workspace_;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_EXPR_H_
