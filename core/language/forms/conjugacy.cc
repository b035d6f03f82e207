#include "core/language/forms/conjugacy.h"

#include <algorithm>
#include <map>
#include <optional>

#include "absl/status/status.h"
#include "core/language/algebra/expansion.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

using Coefficients = std::map<Basis, Expr>;

constexpr Basis kLinear = {.half_powers = 2}, kSquare = {.half_powers = 4}, kLog = {.logs = 1},
                kLogComplement = {.log_complements = 1};

const Prior& PriorOf(const Joint& joint, int parameter) {
  return *std::ranges::find_if(joint.density.priors, [&](const Prior& prior) {
    return std::ranges::count(prior.elements, parameter, &Prior::Element::index) > 0;
  });
}

absl::Status NotConjugate(const Model& model, const Joint& joint, int parameter) {
  return RuledOut(PriorOf(joint, parameter).line,
                  "this prior is not conjugate to the way that the model uses '" +
                      model.parameters[parameter].name + "'");
}

// The log density as a function of one parameter.
Coefficients Conditional(Workspace& workspace, const Expansion& log_density, int parameter) {
  Coefficients coefficients;
  for (auto [monomial, coefficient] : log_density) {
    if (!monomial.contains(parameter)) continue;
    for (const auto& [other, basis] : monomial) {
      if (other != parameter)
        coefficient =
            coefficient * basis.At({workspace, workspace.graph().Leaf(Op::kParameter, other)});
    }
    Expr& total = coefficients[monomial.at(parameter)];
    total = total + coefficient;
  }
  return coefficients;
}

std::optional<Expr> DrawFrom(Coefficients left, std::optional<double> low,
                             std::optional<double> high, Draws draws) {
  const auto take = [&](const Basis& basis) {
    const Expr coefficient = left[basis];
    left.erase(basis);
    return coefficient;
  };
  if (low == -kInfinity && high == kInfinity) {
    const Expr variance = -0.5 / take(kSquare), mean = take(kLinear) * variance;
    return left.empty() ? std::optional(mean + Sqrt(variance) * draws.Normal()) : std::nullopt;
  }
  const Expr shape = take(kLog) + 1;
  if (low == 0 && high == 1) {
    const Expr a = draws.Gamma(shape), b = draws.Gamma(take(kLogComplement) + 1);
    return left.empty() ? std::optional(a / (a + b)) : std::nullopt;
  }
  if (low != 0 || high != kInfinity || left.size() != 1) return std::nullopt;
  const auto [basis, coefficient] = *left.begin();
  if (basis.logs + basis.log_complements > 0) return std::nullopt;
  const double power = basis.half_powers / 2.0;
  return Binary(Op::kPower, draws.Gamma(shape / power) / -coefficient, 1 / power);
}

absl::StatusOr<Conjugacy> Find(const Model& model, Joint& joint, std::span<const int> parameters) {
  Graph& graph = joint.density.graph;
  Workspace workspace(graph);
  std::vector<NodeId> sources(joint.terms.begin(), joint.terms.end());
  for (const Prior& prior : joint.density.priors) sources.push_back(prior.log_density);

  Conjugacy found = {.parameters = {parameters.begin(), parameters.end()}};
  std::map<Monomial, int> statistics;
  Expansion total;
  const std::vector<Expansion> expansions = Expand(workspace, sources, parameters);
  if (expansions.size() < sources.size()) {
    const auto culprit = std::ranges::find_if(parameters, [&](const int& one) {
      return Expand(workspace, {&sources[expansions.size()], 1}, {&one, 1}).empty();
    });
    return NotConjugate(model, joint, culprit == parameters.end() ? parameters[0] : *culprit);
  }
  for (size_t source = 0; source < sources.size(); ++source) {
    for (const auto& [monomial, coefficient] : expansions[source]) {
      if (monomial.empty()) continue;
      Expr& sum = total[monomial];
      if (source >= joint.terms.size()) {
        sum = sum + coefficient;
        continue;
      }
      const auto [statistic, is_new] = statistics.emplace(monomial, statistics.size());
      if (is_new) sum = {workspace, graph.Leaf(Op::kEffect, statistic->second)};
      for (std::vector<NodeId>& increments : found.increments)
        increments.resize(statistics.size(), graph.Constant(0));
      found.increments[source][statistic->second] = coefficient.In(workspace);
    }
  }
  for (const int parameter : parameters) {
    const Prior& prior = PriorOf(joint, parameter);
    const Prior::Element& element =
        *std::ranges::find(prior.elements, parameter, &Prior::Element::index);
    const std::optional<Expr> draw =
        DrawFrom(Conditional(workspace, total, parameter), graph.ConstantValue(element.lower),
                 graph.ConstantValue(element.upper), Draws(workspace));
    if (!draw || prior.support != Prior::kInterval) return NotConjugate(model, joint, parameter);
    found.draws.push_back(draw->In(workspace));
  }
  return found;
}

}  // namespace

absl::StatusOr<Conjugacy> FindConjugacy(const Model& model, Joint& joint,
                                        std::span<const int> parameters) {
  return WithinBudget([&] { return Find(model, joint, parameters); });
}

}  // namespace motes
