#include "core/language/algebra/expansion.h"

#include <array>
#include <cmath>
#include <unordered_map>
#include <utility>
#include <vector>

#include "core/language/algebra/derivatives.h"

namespace motes {
namespace {

constexpr size_t kMostTerms = 2000;
constexpr int kMostDepth = 3000;

struct NoExpansion {};

void AddTerm(Monomial monomial, Expr coefficient, Expansion& sum) {
  std::erase_if(monomial, [](const auto& factor) { return factor.second == Basis(); });
  Expr& total = sum[monomial];
  total = total + coefficient;
  if (total.Is(0)) sum.erase(monomial);
  if (sum.size() > kMostTerms) throw NoExpansion();
}

Expansion Plus(Expansion a, const Expansion& b, double sign = 1) {
  for (const auto& [monomial, coefficient] : b) AddTerm(monomial, coefficient * sign, a);
  return a;
}

Expansion Times(const Expansion& a, const Expansion& b) {
  Expansion product;
  for (const auto& [left, x] : a) {
    for (const auto& [right, y] : b) {
      Monomial both = left;
      for (const auto& [parameter, basis] : right) {
        Basis& sum = both[parameter];
        sum = {sum.half_powers + basis.half_powers, sum.logs + basis.logs,
               sum.log_complements + basis.log_complements};
      }
      AddTerm(std::move(both), x * y, product);
    }
  }
  return product;
}

std::pair<Monomial, Expr> SolePower(const Expansion& x) {
  if (x.empty()) return {{}, 0};
  if (x.size() > 1) throw NoExpansion();
  for (const auto& [parameter, basis] : x.begin()->first) {
    if (basis.logs + basis.log_complements > 0) throw NoExpansion();
  }
  return *x.begin();
}

Expansion Raise(const Expansion& x, double power) {
  auto [monomial, coefficient] = SolePower(x);
  for (auto& [parameter, basis] : monomial) {
    const double raised = basis.half_powers * power;
    if (raised != std::round(raised) || std::abs(raised) > 100) throw NoExpansion();
    basis.half_powers = static_cast<int>(raised);
  }
  return {{monomial, Binary(Op::kPower, coefficient, power)}};
}

Expansion LogOf(const Expansion& x) {
  if (x.size() == 2 && x.begin()->first.empty() && x.begin()->second.Is(1) &&
      x.rbegin()->second.Is(-1)) {
    const Monomial& other = x.rbegin()->first;
    if (other.size() == 1 && other.begin()->second == Basis{.half_powers = 2})
      return {{{{other.begin()->first, {.log_complements = 1}}}, 1}};
  }
  const auto [monomial, coefficient] = SolePower(x);
  Expansion sum = {{{}, Log(coefficient)}};
  for (const auto& [parameter, basis] : monomial)
    sum[{{parameter, {.logs = 1}}}] = basis.half_powers / 2.0;
  return sum;
}

class Expander {
 public:
  Expander(Workspace& workspace, std::span<const NodeId> leaves)
      : workspace_(workspace), linearity_(workspace.graph(), leaves) {}

  const Expansion& Of(Expr x) {
    const NodeId id = x.In(workspace_);
    if (const auto found = known_.find(id); found != known_.end()) return found->second;
    if (++depth_ > kMostDepth) throw NoExpansion();
    Expansion expansion = Varies(x) ? Derive(x) : Plus({}, {{{}, x}});
    --depth_;
    return known_[id] = std::move(expansion);
  }

 private:
  bool Varies(Expr x) { return !x.constant() && linearity_.Varies(x.In(workspace_)); }

  // Distributes the function over a selection: f(c ? a : b) is c ? f(a) : f(b).
  template <typename Function>
  Expansion Through(Expr x, const Function& function) {
    if (x.op() != Op::kSelect || !Varies(x) || Varies(x.arg(0))) return function(Of(x));
    workspace_.Charge(1);
    return SelectTerms(x.arg(0), Through(x.arg(1), function), Through(x.arg(2), function));
  }

  Expansion Power(Expr x, double power) {
    return Through(x, [&](const Expansion& base) { return Raise(base, power); });
  }

  Expansion Derive(Expr x) {
    switch (x.op()) {
      case Op::kParameter:
        return {{{{workspace_.graph()[x.In(workspace_)].index, {.half_powers = 2}}}, 1}};
      case Op::kAdd:
      case Op::kSubtract:
        return Plus(Of(x.arg(0)), Of(x.arg(1)), x.op() == Op::kAdd ? 1 : -1);
      case Op::kMultiply:
        return Times(Of(x.arg(0)), Of(x.arg(1)));
      case Op::kDivide:
        return Times(Of(x.arg(0)), Power(x.arg(1), -1));
      case Op::kSqrt:
        return Power(x.arg(0), 0.5);
      case Op::kLog:
        return Through(x.arg(0), LogOf);
      case Op::kLog1p:
        return LogOf(Plus({{{}, 1}}, Of(x.arg(0))));
      case Op::kSelect:
        return Varies(x.arg(0)) ? Inside(x) : SelectTerms(x.arg(0), Of(x.arg(1)), Of(x.arg(2)));
      default:
        throw NoExpansion();
    }
  }

  // Of a selection between a log density and -inf.
  Expansion Inside(Expr x) {
    if (!x.arg(2).Is(-kInfinity)) throw NoExpansion();
    RequireFixedEdges(x.arg(0));
    return Of(x.arg(1));
  }

  void RequireFixedEdges(Expr condition) {
    if (!Varies(condition)) return;
    workspace_.Charge(1);
    if (condition.op() >= Op::kLess && condition.op() <= Op::kEqual) {
      if (!condition.arg(0).constant() && !condition.arg(1).constant()) throw NoExpansion();
      return;
    }
    const std::array<NodeId, 3> args = workspace_.graph()[condition.In(workspace_)].args;
    for (const NodeId arg : args) {
      if (arg != kNoNode) RequireFixedEdges({workspace_, arg});
    }
  }

  Workspace& workspace_;
  const Linearity linearity_;
  std::unordered_map<NodeId, Expansion> known_;
  int depth_ = 0;
};

}  // namespace

Expr Basis::At(Expr p) const {
  return Binary(Op::kPower, p, half_powers / 2.0) * Binary(Op::kPower, Log(p), logs) *
         Binary(Op::kPower, Log1p(-p), log_complements);
}

std::vector<Expansion> Expand(Workspace& workspace, std::span<const NodeId> log_densities,
                              std::span<const int> parameters) {
  std::vector<NodeId> leaves(parameters.size());
  for (size_t i = 0; i < leaves.size(); ++i)
    leaves[i] = workspace.graph().Leaf(Op::kParameter, parameters[i]);
  Expander expander(workspace, leaves);
  std::vector<Expansion> expansions;
  try {
    for (const NodeId id : log_densities) expansions.push_back(expander.Of({workspace, id}));
  } catch (const NoExpansion&) {
    // The caller sees how far they go.
  }
  return expansions;
}

}  // namespace motes
