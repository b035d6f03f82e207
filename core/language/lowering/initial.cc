// `initial`, which names the states by setting them.
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/options.h"
#include "core/language/lowering/parts.h"
#include "core/language/lowering/statements.h"

namespace motes {
namespace {

class InitialScope : public Scope {
 public:
  using Scope::Scope;

  void Set(const Definition& definition) override {
    const Name& name = definition.target.name;
    const Symbol* known = Find(name.text);
    if (known != nullptr && known->kind != Symbol::kState) {
      Fail(name.span, known->Introduce() + "; a state needs a name of its own");
    }
    const Symbol fresh = {.kind = Symbol::kState, .name = name};
    Reference reference =
        Resolve(*this, known != nullptr ? *known : fresh, name, definition.target.subscripts, true);
    const bool open = known == nullptr && reference.shape.empty();
    const Value value =
        IsSpecial(definition)
            ? StandIns(definition, reference)
            : EvaluateDefinition(*this, definition,
                                 open ? std::nullopt : std::optional(reference.shape));
    if (value.size() == 0 && known == nullptr) return;
    if (open) Widen(reference, value.shape);
    RequireNumbers(*this, definition, value);
    Symbol& state =
        known != nullptr ? *unit().Find(name.text) : unit().Declare(Symbol::kState, name);
    Scatter(*this, state, reference, value, [&](const Element& element) {
      unit().AddSlot(state, element.index);
      return Expr(0);
    });
    if (!IsSpecial(definition) || definition.law->call.text != "stationary") return;
    for (int i = 0; const Element& element : FixedElements(*this, state, reference, name.span))
      unit().stationary[SlotOf(element)] = {value[i++], definition.law->call.span};
  }

  Block Finish() {
    std::map<int, const Symbol*> states;
    for (const auto& [name, symbol] : unit().symbols) {
      if (symbol.kind != Symbol::kState) continue;
      states[symbol.id] = &symbol;
      unit().Attempt(symbol.name.span, [&] { CheckComplete(symbol); });
    }
    for (const auto& [key, cell] : store().cells()) {
      if (!states.contains(key.symbol)) continue;
      code().Assign(states[key.symbol]->slots.at(key.index), cell.value, key.lag);
    }
    return code().Finish();
  }

 private:
  bool IsSpecial(const Definition& definition) {
    if (!definition.law) return false;
    const std::string& name = definition.law->call.text;
    return (name == "diffuse" || name == "stationary") &&
           unit().FindFunction(name, /*distribution=*/true) == nullptr;
  }

  // Normal draws. The Kalman filter gives those of diffuse() an infinite variance, and
  // LowerStationaryStart replaces those of stationary().
  Value StandIns(const Definition& definition, const Reference& reference) {
    const Expression& call = definition.law->call;
    const bool diffuse = call.text == "diffuse";
    if (!call.operands.empty())
      Fail(call.span,
           call.text + "() takes no arguments; for a vector, write x[1:n] ~ " + call.text + "()");
    if (!diffuse && (!code().guard().Is(1) || reference.lag > 0))
      Fail(call.span,
           "stationary() cannot stand under an 'if', or be given to a lag; it draws the lags that "
           "the model reads");
    Value draws(reference.shape, std::vector<Expr>(reference.indices.size()));
    for (Expr& draw : draws.elements) {
      draw = Draws(unit().workspace).Normal();
      if (diffuse) unit().model.diffuse_draws.push_back(draw.In(unit().workspace));
    }
    if (diffuse && unit().model.diffuse_line == 0) unit().model.diffuse_line = call.span.line;
    return draws;
  }

  Expr ReadState(const Element& element) override {
    if (const Store::Cell* cell = store().Find(element.key())) return cell->value;
    if (element.lag > 0) return 0;
    unit().diagnostics.FailAbout(element.symbol.name.text, element.span,
                                 Quoted(element.name()) + " is read before it is set");
  }

  void CheckComplete(const Symbol& state) {
    const std::string& x = state.name.text;
    const Shape& shape = state.value.shape;
    for (int i = 0, size = unit().Allot(shape, state.name.span); i < size; ++i) {
      const Index index = IndexOf(shape, i);
      const Store::Cell* cell = store().Find({state.id, index});
      if (cell != nullptr && cell->always) continue;
      std::string message = "'initial' does not set " + Quoted(ElementName(x, index));
      if (cell != nullptr) {
        message += " on both sides of an 'if'; add an 'else', or set it before the 'if'";
      } else if (!index.empty()) {
        absl::StrAppend(&message, "; set every element, as in 'for i in 1:n { ", x,
                        "[i] = 0 }' or ", x, "[1:n] = 0");
      }
      unit().diagnostics.FailAbout(x, state.name.span, message);
    }
  }
};

void SetStart(Unit& unit, const Expression& at) {
  Clock& clock = unit.model.clock;
  if (at.kind == Expression::kName && at.text == "first") {
    clock.start = Clock::kFirstRow;
    return;
  }
  Scope scope(unit);
  clock.start = Clock::kGivenTime;
  clock.start_time = EvaluateConstant(scope, at, "the initial time");
  if (!std::isfinite(clock.start_time)) scope.Fail(at.span, "the initial time must be finite");
}

}  // namespace

void LowerInitial(Unit& unit, const BlockSyntax& block) {
  CheckOptions(unit, block, {"at"});
  if (const Expression* at = FindOption(block, "at"))
    unit.Attempt(at->span, [&] { SetStart(unit, *at); });
  InitialScope scope(unit);
  if (unit.open_draws) scope.code().LeaveDrawsOpen();
  LowerStatements(scope, block.body);
  unit.NoteWholeDraw(scope.code().whole_draw_line());
  unit.model.initial = scope.Finish();
}

}  // namespace motes
