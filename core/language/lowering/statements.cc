#include "core/language/lowering/statements.h"

#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/laws.h"

namespace motes {
namespace {

void CheckLocalName(Scope& scope, const Target& target) {
  const Name& name = target.name;
  if (name.text == "t") scope.Fail(name.span, "'t' is the time; choose another name");
  const Symbol* symbol = scope.Find(name.text);
  // A function cannot read states or observations, so there their names are free.
  if (symbol != nullptr && scope.unit().calls.empty() &&
      (symbol->kind == Symbol::kState || symbol->kind == Symbol::kObserved)) {
    scope.Fail(name.span, symbol->Introduce() + "; leave out 'let', or choose another name");
  }
  for (const Expression& size : target.subscripts) {
    const Symbol* index = size.kind == Expression::kName ? scope.Find(size.text) : nullptr;
    if (size.text != "t" && (index == nullptr || index->kind != Symbol::kLoopVariable)) continue;
    scope.Fail(size.span, "'let' takes a size, not an index; write 'let " + name.text +
                              " = ...', or declare 'let " + name.text + "[n] = 0' before a loop");
  }
}

void LowerLet(Scope& scope, const Definition& definition) {
  const Target& target = definition.target;
  CheckLocalName(scope, target);
  Value value = scope.Define(definition, DeclaredShape(scope, target));
  // Any other NaN shows where it arises or where it is used, and checking here would cost time.
  for (const Expr x : value.elements) {
    if (definition.law || x.op() != Op::kDivide || x.arg(1).shared()) continue;
    scope.code().RequireNumber(x, Quoted(target.name.text), target.name.span);
  }
  scope.AddLocal(Symbol::kLocal, target.name, std::move(value));
}

void LowerSet(Scope& scope, const Definition& definition) {
  const Target& target = definition.target;
  const Symbol* local = scope.FindLocal(target.name.text);
  if (local == nullptr) return scope.Set(definition);
  if (local->kind != Symbol::kLocal)
    scope.Fail(target.name.span, local->Introduce() + "; it cannot be set");
  const Reference reference = Resolve(scope, *local, target.name, target.subscripts);
  Scatter(scope, *local, reference, scope.Define(definition, reference.shape),
          [&](const Element& element) { return local->value.At(element.index); });
}

void LowerIf(Scope& scope, const Statement& statement) {
  Unit& unit = scope.unit();
  Expr condition;
  // After an error in the condition, both sides are still checked.
  if (!unit.Attempt(statement.span,
                    [&] { condition = EvaluateCondition(scope, statement.expression); })) {
    condition = unit.Leaf(Op::kTime) > 0;
  }
  if (condition.constant()) {
    return LowerStatements(scope, condition.Is(1) ? statement.body : statement.otherwise);
  }
  const auto lower = [&](Expr when, const std::vector<Statement>& side) {
    const Code::Guarded where(scope.code(), And(scope.code().guard(), when));
    LowerStatements(scope, side);
  };
  scope.store().Branch(
      condition, [&] { lower(condition, statement.body); },
      [&] { lower(Not(condition), statement.otherwise); });
}

void LowerStatement(Scope& scope, const Statement& statement) {
  // clang-format off
  switch (statement.kind) {
    case Statement::kLet: return LowerLet(scope, statement.definition);
    case Statement::kSet: return LowerSet(scope, statement.definition);
    case Statement::kDifferential: return scope.AddDifferential(statement);
    case Statement::kFlow: return scope.AddFlow(statement);
    case Statement::kIf: return LowerIf(scope, statement);
    case Statement::kFor:
      return Iterate(scope, statement.definition.target.name, statement.expression,
                     [&] { LowerStatements(scope, statement.body); });
  }
  // clang-format on
}

// A fault on the left of a statement, perhaps a mere consequence, must not hide one on its right.
void CheckRightSide(Scope& scope, const Statement& abandoned) {
  const Definition& definition = abandoned.definition;
  if (scope.unit().first_pass != nullptr || abandoned.kind != Statement::kSet) return;
  scope.unit().Attempt(abandoned.span,
                       [&] { EvaluateDefinition(scope, definition, std::nullopt); });
}

// Keeps quiet about what an abandoned statement would have defined.
void Poison(Scope& scope, const Statement& abandoned) {
  const auto poison = [&](const Statement& statement) {
    scope.unit().workspace.Charge(2);
    scope.unit().diagnostics.Poison(statement.flow.counter ? statement.flow.counter->name.text
                                                           : statement.definition.target.name.text);
  };
  poison(abandoned);
  ForEachStatement(abandoned.body, poison);
}

}  // namespace

void LowerStatements(Scope& scope, const std::vector<Statement>& body) {
  const Scope::Frame frame(scope);
  LowerInFrame(scope, body);
}

bool LowerInFrame(Scope& scope, const std::vector<Statement>& body) {
  const int failures = scope.unit().failures;
  const absl::Cleanup leave = [&] { --scope.unit().depth; };
  ++scope.unit().depth;
  for (const Statement& statement : body) {
    if (scope.unit().Attempt(statement.span, [&] { LowerStatement(scope, statement); })) continue;
    ++scope.unit().failures;
    // The statement that has made the call is abandoned in its place.
    if (!scope.unit().calls.empty()) break;
    Poison(scope, statement);
    CheckRightSide(scope, statement);
  }
  return scope.unit().failures == failures;
}

void Scatter(Scope& scope, const Symbol& symbol, const Reference& reference, const Value& value,
             absl::FunctionRef<Expr(const Element&)> unset) {
  constexpr int kWorkPerStore = 8;
  for (int i = 0; i < reference.indices.size(); ++i) {
    ForEachCandidate(
        scope, symbol.value.shape, reference.indices[i], [&](const Index& index, Expr when) {
          scope.unit().workspace.Charge(kWorkPerStore);
          const Element element = {symbol, index, reference.lag, scope.unit().place};
          const Expr before = unset(element);
          const Store::Cell* found = scope.store().Find(element.key());
          const Store::Cell old = found != nullptr ? *found : Store::Cell{before, before};
          scope.store().Set(element.key(),
                            {Select(when, value[i], old.value), before, when.Is(1) || old.always});
        });
  }
}

void RequireNumbers(Scope& scope, const Definition& definition, const Value& value) {
  if (definition.law) return;
  const Name& name = definition.target.name;
  for (const Expr x : value.elements) {
    scope.code().RequireNumber(x, "the value given to " + Quoted(name.text), name.span);
  }
}

}  // namespace motes
