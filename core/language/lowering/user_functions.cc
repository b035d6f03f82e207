#include "core/language/lowering/user_functions.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/statements.h"

namespace motes {
namespace {

constexpr int kWorkPerCall = 20;

std::string Usage(const FunctionSyntax& function) {
  const auto format = [](std::string* text, const Name& name) { *text += name.text; };
  return absl::StrCat("; write ", function.name.text, "(",
                      absl::StrJoin(function.parameters, ", ", format), ")");
}

}  // namespace

FunctionScope::FunctionScope(Scope& caller, const FunctionSyntax& function,
                             const std::vector<Value>& arguments, bool may_draw)
    : Scope(caller.unit()), caller_(caller), may_draw_(may_draw) {
  unit().workspace.Charge(kWorkPerCall + std::ssize(function.body));
  if (std::ranges::count(unit().calls, &function) > 0)
    Fail(function.name.span,
         Quoted(function.name.text) + " calls itself, which a function cannot; write a loop");
  for (size_t i = 0; i < arguments.size(); ++i)
    AddLocal(Symbol::kLocal, function.parameters[i], arguments[i]);
  unit().calls.push_back(&function);
}

void FunctionScope::Run(const std::vector<Statement>& body) {
  const Span place = unit().place;
  const bool lowered = LowerInFrame(*this, body);
  unit().place = place;
  if (!lowered) throw AbandonStatement();
}

void FunctionScope::Return() {
  for (const DraftAction& action : code().actions()) caller_.code().Add(action);
}

Value FunctionScope::Define(const Definition& definition, const std::optional<Shape>& shape) {
  if (definition.law && !may_draw_)
    Fail(definition.target.name.span,
         "a function or a density draws nothing; draw the value first, and pass it as an argument");
  return Scope::Define(definition, shape);
}

Expr FunctionScope::ReadState(const Element& element) {
  Fail(element.span,
       element.symbol.Introduce() + ", which a function cannot read; pass it as an argument");
}

std::vector<Value> EvaluateArgumentsOf(Scope& scope, const FunctionSyntax& function,
                                       const Expression& call) {
  const std::vector<Name>& parameters = function.parameters;
  if (call.operands.size() != parameters.size()) {
    scope.Fail(call.span, absl::StrCat(call.text, " takes ", parameters.size(),
                                       parameters.size() == 1 ? " argument" : " arguments",
                                       ", but has ", call.operands.size(), Usage(function)));
  }
  std::vector<Value> given = EvaluateEach(scope, call.operands), arguments(given.size());
  std::vector<bool> taken(given.size());
  for (const bool named : {true, false}) {
    for (size_t i = 0; i < given.size(); ++i) {
      const Name& label = call.operands[i].label;
      if (label.text.empty() == named) continue;
      const auto place =
          named ? std::ranges::find(parameters, label.text, &Name::text) - parameters.begin()
                : std::find(taken.begin(), taken.end(), false) - taken.begin();
      if (place == given.size() || taken[place])
        scope.Fail(label.span, Quoted(label.text) + " is no further argument of " + call.text +
                                   Usage(function));
      taken[place] = true;
      arguments[place] = std::move(given[i]);
    }
  }
  return arguments;
}

Value CallFunction(Scope& scope, const FunctionSyntax& function, const Expression& call) {
  FunctionScope body(scope, function, EvaluateArgumentsOf(scope, function, call));
  body.Run(function.body);
  Value result = Evaluate(body, function.result);
  body.Return();
  return result;
}

void CheckFunctions(Unit& unit) {
  for (const FunctionSyntax& function : unit.tree.functions) {
    unit.workspace.Charge(std::ssize(unit.tree.functions) / 16);
    const FunctionSyntax* first =
        unit.FindFunction(function.name.text, function.variable.has_value());
    if (first != &function) {
      unit.diagnostics.Report(function.name.span,
                              absl::StrCat(Quoted(function.name.text),
                                           " is already defined on line ", first->name.span.line));
    }
    std::set<std::string> names;
    if (function.variable) names.insert(function.variable->text);
    for (const Name& parameter : function.parameters) {
      if (!names.insert(parameter.text).second)
        unit.diagnostics.Report(parameter.span, Quoted(parameter.text) + " names two arguments");
    }
  }
}

}  // namespace motes
