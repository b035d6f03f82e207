// The declarations outside the blocks.
#include <algorithm>
#include <utility>

#include "core/language/lowering/data_declarations.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/operators.h"
#include "core/language/lowering/parts.h"
#include "core/language/lowering/priors.h"

namespace motes {
namespace {

// An output changes no weight, so an invalid number in it shows as NaN.
class OutputScope : public Scope {
 public:
  using Scope::Scope;
  bool enforces() const override { return false; }
};

Value EvaluateDeclared(Scope& scope, const Declaration& declaration) {
  const Definition& definition = declaration.definition;
  if (definition.law) {
    scope.Fail(definition.law->call.span,
               Quoted(declaration.keyword.text) + " takes '=' outside the blocks; for a random " +
                   "quantity, declare a param or an effect, or draw a state in a block");
  }
  return EvaluateDefinition(scope, definition, DeclaredShape(scope, definition.target));
}

void DeclareValue(Unit& unit, const Declaration& declaration) {
  Scope scope(unit);
  const Name& name = declaration.definition.target.name;
  const bool constant = declaration.keyword.text == "const";
  Value value = EvaluateDeclared(scope, declaration);
  RejectBroken(unit, scope.code());
  for (const Expr x : value.elements) {
    if (!constant || x.constant()) continue;
    scope.Fail(name.span,
               "this depends on " + DescribeSource(x) + ", so write 'let' in place of 'const'");
  }
  Symbol& symbol =
      unit.Declare(constant ? Symbol::kConstant : Symbol::kDerived, name, std::move(value));
  symbol.requirements = scope.code().actions();
  const auto reads_more = [](Expr x) { return (x.dependence() & ~kOnParameters) != 0; };
  if (std::ranges::any_of(symbol.value.elements, reads_more)) return;
  for (int i = 0; i < symbol.value.size(); ++i) {
    if (symbol.value[i].constant()) continue;
    unit.model.derived.push_back({ElementName(name.text, IndexOf(symbol.value.shape, i)),
                                  symbol.value[i].In(unit.workspace)});
  }
}

void ReportStates(Unit& unit) {
  std::vector<const Symbol*> states;
  for (const auto& [name, symbol] : unit.symbols) {
    if (symbol.kind == Symbol::kState) states.push_back(&symbol);
  }
  std::ranges::sort(states, {}, &Symbol::id);
  for (const Symbol* state : states) {
    for (const auto& [index, slot] : state->slots) {
      unit.model.reported.push_back(
          {unit.model.states[slot].name, unit.model.graph.Leaf(Op::kState, slot)});
    }
  }
}

void DeclareOutput(Unit& unit, const Declaration& declaration, Code& report) {
  OutputScope scope(unit);
  const Target& target = declaration.definition.target;
  if (!target.subscripts.empty() && target.subscripts[0].text == "t") {
    scope.Fail(target.subscripts[0].span,
               "an output takes no time; write 'output " + target.name.text + " = ...'");
  }
  Symbol& output = unit.Declare(Symbol::kOutput, target.name, EvaluateDeclared(scope, declaration));
  output.requirements = scope.code().actions();
  for (int i = 0; i < output.value.size(); ++i) {
    report.Assign(0, output.value[i]);
    unit.model.reported.push_back({ElementName(target.name.text, IndexOf(output.value.shape, i)),
                                   output.value[i].In(unit.workspace)});
  }
}

void Attempt(Unit& unit, const Declaration& declaration, absl::FunctionRef<void()> declare) {
  if (unit.Attempt(declaration.keyword.span, declare)) return;
  unit.diagnostics.Poison(declaration.definition.target.name.text);
}

}  // namespace

void LowerDeclarations(Unit& unit) {
  Effects effects(unit);
  for (const Declaration& declaration : unit.tree.declarations) {
    const std::string& keyword = declaration.keyword.text;
    Attempt(unit, declaration, [&] {
      if (keyword == "param") DeclareParameter(unit, declaration.definition);
      if (keyword == "effect") effects.Declare(declaration.definition);
      if (keyword == "const" || keyword == "let") DeclareValue(unit, declaration);
      if (keyword == "input") DeclareInput(unit, declaration);
      if (keyword == "group") DeclareGroup(unit, declaration);
      if (keyword == "time") DeclareTime(unit, declaration);
      if (keyword == "index") DeclareIndex(unit, declaration);
      if (keyword == "table") DeclareTable(unit, declaration);
    });
  }
  unit.model.draw_effects = effects.Finish();
}

void LowerOutputs(Unit& unit) {
  Model& model = unit.model;
  ReportStates(unit);
  NoteDeclaredIndices(unit);
  Code report(unit);
  for (const Declaration& declaration : unit.tree.declarations) {
    if (declaration.keyword.text != "output") continue;
    Attempt(unit, declaration, [&] { DeclareOutput(unit, declaration, report); });
  }
  model.report.data_checks = report.Finish().data_checks;
  // A residual, say, is simply NaN where its observation is missing.
  std::erase_if(model.report.data_checks, [&](const DataCheck& check) {
    const Node& cell = model.graph[check.cell];
    return cell.lag == 0 && model.columns[cell.index].observed;
  });
}

}  // namespace motes
