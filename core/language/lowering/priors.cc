#include "core/language/lowering/priors.h"

#include <cmath>
#include <utility>

#include "core/language/lowering/arguments.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/operators.h"

namespace motes {
namespace {

// Leaves numbered from `first`.
Value Leaves(Unit& unit, Op op, const Shape& shape, int first) {
  Value leaves(shape, {});
  for (int i = 0; i < SizeOf(shape); ++i) leaves.elements.push_back(unit.Leaf(op, first + i));
  return leaves;
}

// Of either sign, and of sizes from a hundredth to hundreds.
std::vector<Expr> WideDraws(int count, Draws& draws) {
  std::vector<Expr> values(count);
  for (Expr& value : values) {
    const Expr size = Exp(2 * draws.Normal());
    value = size * draws.Normal();
  }
  return values;
}

// The priors of `leaves`, which are numbered from `first`. `scope` holds what the arguments need.
std::vector<Prior> MakePriors(Scope& scope, const Law& syntax, const JointLaw& law,
                              const Value& leaves, int first) {
  Workspace& workspace = scope.unit().workspace;
  const Expr computable = AllActionsHold(scope.code());
  Draws draws(workspace);
  std::vector<Prior> priors;
  int next = 0;
  for (const auto& part : law.parts) {
    const Support support = part->support();
    if (support.atoms)
      scope.Fail(syntax.call.span,
                 "a prior cannot give mass to single values among real ones; multiply by a "
                 "parameter with a bernoulli prior, or clamp in a 'let'");
    const Requirements requirements = part->Requires(Use::kDensity);
    scope.code().Require(requirements, syntax.call.span);
    const Expr log_density = part->JointLogDensity(
        std::span(leaves.elements).subspan(next, part->size()), std::vector<Expr>(part->size(), 1));
    const Expr valid = And(computable, AllHold(requirements));
    Prior prior = {.support = support.kind == Support::kSimplex ? Prior::kSimplex
                              : support.whole()                 ? Prior::kIntegers
                                                                : Prior::kInterval,
                   .log_density = Select(valid, log_density, -kInfinity).In(workspace),
                   .text = syntax.text,
                   .line = syntax.call.span.line};
    workspace.Charge(static_cast<int64_t>(syntax.text.size()) / 8);
    prior.drawable = part->can_draw() || leaves[0].op() == Op::kEffect;
    for (const Expr draw : prior.drawable ? part->DrawAll(draws) : WideDraws(part->size(), draws)) {
      prior.elements.push_back({first + next++, support.lower.In(workspace),
                                support.upper.In(workspace), draw.In(workspace)});
    }
    priors.push_back(std::move(prior));
  }
  RejectBroken(scope.unit(), scope.code());
  return priors;
}

// The elements above the diagonal are the parameters. Given those before it, each has a beta
// distribution between the bounds that keep the matrix positive definite: its partial correlation
// in a canonical vine (Lewandowski, Kurowicka and Joe 2009).
void DeclareCorrelations(Scope& scope, const Definition& definition) {
  Unit& unit = scope.unit();
  const Name& name = definition.target.name;
  const Expression& call = definition.law->call;
  const std::vector<int> places =
      MatchArguments({"lkj", {{{"n"}}, {{"eta"}}}}, call, unit.diagnostics);
  const int n = EvaluateWhole(scope, call.operands[places[0]], "the n of lkj");
  const Expr eta = EvaluateScalar(scope, call.operands[places[1]], "the eta of lkj");
  if (n < 2) scope.Fail(call.span, "the n of lkj must be at least 2");
  if ((eta.dependence() & ~kOnParameters) != 0)
    scope.Fail(call.span, "a prior may use only constants and earlier parameters");
  Value matrix({n, n}, std::vector<Expr>(unit.Allot({n, n}, call.span), 1));
  Fit(scope, matrix, DeclaredShape(scope, definition.target).value_or(matrix.shape), name);
  const Requirement valid = Positive(eta, "the eta of lkj");
  scope.code().Require(valid, call.span);
  RejectBroken(unit, scope.code());
  std::vector<std::vector<Expr>> factor(n);  // Cholesky's, so far
  std::vector<Expr> unexplained(n, 1);
  Draws draws(unit.workspace);
  for (int j = 0; j < n; ++j) {
    for (int i = j + 1; i < n; ++i) {
      const int index = static_cast<int>(unit.model.parameters.size());
      const Expr value = unit.Leaf(Op::kParameter, index), shape = eta + (n - 2 - j) / 2.0;
      Expr centre = 0;
      for (int k = 0; k < j; ++k) centre = centre + factor[i][k] * factor[j][k];
      const Expr reach = Sqrt(unexplained[i] * unexplained[j]), partial = (value - centre) / reach;
      const auto share = FindFamily("beta")->univariate({{shape}, {shape}});
      const Expr at = (partial + 1) / 2, inside = And(AllHold({valid}), Abs(partial) < 1);
      unit.model.priors.push_back(
          {.elements = {{index, (centre - reach).In(unit.workspace),
                         (centre + reach).In(unit.workspace),
                         (centre + reach * (share->Draw(draws) * 2 - 1)).In(unit.workspace)}},
           .log_density = Select(inside, share->LogDensity(at) - Log(reach * 2), -kInfinity)
                              .In(unit.workspace),
           .text = definition.law->text,
           .line = call.span.line});
      unit.model.parameters.push_back(
          {ElementName(name.text, {j + 1, i + 1}), std::nullopt, name.span.line});
      matrix.elements[i * n + j] = matrix.elements[j * n + i] = value;
      factor[i].push_back(partial * Sqrt(unexplained[i]));
      unexplained[i] = unexplained[i] * (1 - partial * partial);
    }
  }
  unit.Declare(Symbol::kParameter, name, std::move(matrix));
}

void DeclareWithDefault(Scope& scope, const Definition& definition) {
  Unit& unit = scope.unit();
  const Name& name = definition.target.name;
  const Value defaults =
      EvaluateDefinition(scope, definition, DeclaredShape(scope, definition.target));
  for (const Expr x : defaults.elements) {
    if (!x.constant()) {
      scope.Fail(name.span, "a default must be a constant, but this one depends on " +
                                DescribeSource(x) + "; write 'let' for a derived value");
    }
    if (std::isnan(*x.constant())) scope.Fail(name.span, "this default is not a number");
  }
  std::vector<Parameter>& parameters = unit.model.parameters;
  unit.Declare(Symbol::kParameter, name,
               Leaves(unit, Op::kParameter, defaults.shape, parameters.size()));
  for (int i = 0; i < defaults.size(); ++i) {
    parameters.push_back({ElementName(name.text, IndexOf(defaults.shape, i)),
                          defaults[i].constant(), name.span.line});
  }
}

}  // namespace

void RejectBroken(Unit& unit, const Code& code) {
  if (unit.provisional()) return;
  for (const DraftAction& action : code.actions()) {
    if (action.guard.Is(1) && action.value.constant())
      unit.diagnostics.Fail(action.span, action.cause);
  }
}

void DeclareParameter(Unit& unit, const Definition& definition) {
  Scope scope(unit);
  if (!definition.law) return DeclareWithDefault(scope, definition);
  if (definition.law->call.text == "lkj" &&
      unit.FindFunction("lkj", /*distribution=*/true) == nullptr)
    return DeclareCorrelations(scope, definition);
  const Name& name = definition.target.name;
  const Law& syntax = *definition.law;
  const JointLaw law = EvaluateLaw(scope, syntax.call, DeclaredShape(scope, definition.target));
  Model& model = unit.model;
  const Value leaves = Leaves(unit, Op::kParameter, law.shape, model.parameters.size());
  std::vector<Prior> priors = MakePriors(scope, syntax, law, leaves, model.parameters.size());
  for (const Prior& prior : priors) {
    const Expr log_density(unit.workspace, prior.log_density);
    if ((log_density.dependence() & ~kOnParameters) == 0) continue;
    scope.Fail(syntax.call.span,
               "a prior may use only constants and earlier parameters, but this " +
                   ("one depends on " + DescribeSource(log_density)));
  }
  unit.Declare(Symbol::kParameter, name, leaves);
  for (int i = 0; i < leaves.size(); ++i) {
    model.parameters.push_back(
        {ElementName(name.text, IndexOf(law.shape, i)), std::nullopt, name.span.line});
  }
  std::ranges::move(priors, std::back_inserter(model.priors));
}

void Effects::Declare(const Definition& definition) {
  Scope scope(unit_);
  const Name& name = definition.target.name;
  if (!definition.law) {
    scope.Fail(name.span, "an effect is drawn with '~'; write 'let' for a value derived from one");
  }
  const Law& syntax = *definition.law;
  const JointLaw law = EvaluateLaw(scope, syntax.call, DeclaredShape(scope, definition.target));
  Model& model = unit_.model;
  const Value leaves = Leaves(unit_, Op::kEffect, law.shape, model.effects.size());
  std::vector<DraftAction> requirements = scope.code().actions();
  std::vector<Prior> priors = MakePriors(scope, syntax, law, leaves, model.effects.size());
  unit_.Declare(Symbol::kEffect, name, leaves);
  for (const auto& part : law.parts) {
    for (const Requirement& r : part->Requires(Use::kDraw)) {
      if (AllHold({r}).Is(1)) continue;
      requirements.push_back(
          {Action::kRequire, r.value, 1, r.low, r.high, r.cause, syntax.call.span});
    }
  }
  for (DraftAction& action : requirements) {
    action.value = drawn_(action.value);
    action.guard = drawn_(action.guard);
    code_.Add(action);
  }
  for (int i = 0; i < leaves.size(); ++i)
    model.effects.push_back(ElementName(name.text, IndexOf(law.shape, i)));
  for (Prior& prior : priors) {
    for (const Prior::Element& element : prior.elements) {
      const Expr draw = drawn_({unit_.workspace, element.draw});
      drawn_.Replace(unit_.Leaf(Op::kEffect, element.index), draw);
      code_.Assign(element.index, draw);
    }
    model.effect_priors.push_back(std::move(prior));
  }
}

}  // namespace motes
