#include "core/language/lowering/priors.h"

#include <cmath>
#include <utility>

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

Expr AllActionsHold(const Code& code) {
  Expr all = 1;
  for (const DraftAction& action : code.actions()) {
    all = And(all, Select(action.guard, AllHold({{action.value, action.low, action.high}}), 1));
  }
  return all;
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
    for (const Expr draw : part->DrawAll(draws)) {
      prior.elements.push_back({first + next++, support.lower.In(workspace),
                                support.upper.In(workspace), draw.In(workspace)});
    }
    priors.push_back(std::move(prior));
  }
  RejectBroken(scope.unit(), scope.code());
  return priors;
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
  for (const DraftAction& action : code.actions()) {
    if (action.guard.Is(1) && action.value.constant())
      unit.diagnostics.Fail(action.span, action.cause);
  }
}

void DeclareParameter(Unit& unit, const Definition& definition) {
  Scope scope(unit);
  if (!definition.law) return DeclareWithDefault(scope, definition);
  const Name& name = definition.target.name;
  const Law& syntax = *definition.law;
  const JointLaw law =
      EvaluateLaw(scope, syntax.call, syntax.within, DeclaredShape(scope, definition.target));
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
  const JointLaw law =
      EvaluateLaw(scope, syntax.call, syntax.within, DeclaredShape(scope, definition.target));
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
