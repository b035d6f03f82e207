// `transition`, one step in discrete time, and `proposal`, which stands in for it.
#include <map>

#include "absl/strings/str_cat.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/options.h"
#include "core/language/lowering/parts.h"
#include "core/language/lowering/statements.h"

namespace motes {
namespace {

class TransitionScope : public Scope {
 public:
  using Scope::Scope;

  void Set(const Definition& definition) override {
    const Name& name = definition.target.name;
    const Symbol& state = FindState(name);
    const Reference reference = Resolve(*this, state, name, definition.target.subscripts);
    if (reference.lag != 0) {
      const bool indexed = state.value.rank() > 0;
      Fail(name.span, absl::StrCat("a transition sets a state at time t; write ", name.text, "[t]",
                                   indexed ? " or " + name.text + "[t, i]" : ""));
    }
    const Value value = EvaluateDefinition(*this, definition, reference.shape);
    RequireNumbers(*this, definition, value);
    Scatter(*this, state, reference, value, [&](const Element& element) {
      RejectEarlyRead(element);
      return Previous(element);
    });
  }

  Block Finish() {
    for (const auto& [name, symbol] : unit().symbols) {
      if (symbol.kind != Symbol::kState) continue;
      for (const auto& [index, slot] : symbol.slots) {
        if (const Store::Cell* cell = store().Find({symbol.id, index}))
          code().Assign(slot, cell->value);
      }
    }
    return code().Finish();
  }

 protected:
  Expr Previous(const Element& element) { return unit().Leaf(Op::kState, SlotOf(element), 1); }

  Expr ReadState(const Element& element) override {
    if (!element.lag) {
      Fail(element.span, "in 'transition' a state needs a time: write " + element.At("t-1") +
                             " for its last value, or " + element.At("t") + " for its new one");
    }
    if (*element.lag > 0) return unit().Leaf(Op::kState, SlotOf(element), *element.lag);
    if (const Store::Cell* cell = store().Find(element.key())) return cell->value;
    early_reads_.try_emplace(element.key(), element.span);
    return Previous(element);
  }

  Expr ReadObserved(const Element& element) override {
    if (element.lag > 0) return ReadColumn(element);
    Fail(element.span, element.symbol.Introduce() + ", and comes after the step; write " +
                           element.At("t-1") + " for its last value");
  }

  // x[t] may be read before it is set only if the step never sets it.
  void RejectEarlyRead(const Element& element) {
    const auto read = early_reads_.find(element.key());
    if (read == early_reads_.end() ||
        !unit().diagnostics.Wants(element.symbol.name.text, read->second))
      return;
    unit().diagnostics.Report(
        read->second, absl::StrCat(element.At("t"), " is read before line ", element.span.line,
                                   " sets it; write ", element.At("t-1"), " for its last value"));
  }

  std::map<Store::Key, Span> early_reads_;
};

class ProposalScope : public TransitionScope {
 public:
  using TransitionScope::TransitionScope;

  void Set(const Definition& definition) override {
    const Name& name = definition.target.name;
    FindState(name);
    if (!definition.law) {
      Fail(name.span, "a proposal draws each state that it sets, so that it has a density; write " +
                          name.text + "[t] ~ ..., or leave " + Quoted(name.text) +
                          " to 'transition'");
    }
    TransitionScope::Set(definition);
  }

 private:
  Expr ReadState(const Element& element) override {
    if (element.lag == 0 && store().Find(element.key()) == nullptr) {
      Fail(element.span, "the proposal has not drawn " + element.At("t") + "; write " +
                             element.At("t-1") + " for its last value");
    }
    return TransitionScope::ReadState(element);
  }

  Expr ReadObserved(const Element& element) override { return ReadColumn(element); }
};

}  // namespace

void LowerTransition(Unit& unit, const BlockSyntax& block) {
  CheckOptions(unit, block, {"step"});
  unit.model.clock.step = PositiveOption(unit, block, "step").value_or(1);
  TransitionScope scope(unit);
  if (unit.open_draws) scope.code().LeaveDrawsOpen();
  LowerStatements(scope, block.body);
  unit.NoteWholeDraw(scope.code().whole_draw_line());
  unit.model.step = scope.Finish();
}

void LowerProposal(Unit& unit, const BlockSyntax& block) {
  ProposalScope scope(unit);
  scope.code().LeaveDrawsOpen();
  LowerStatements(scope, block.body);
  unit.model.proposal = scope.Finish();
  if (unit.diagnostics.empty() && unit.model.proposal->assignments.empty()) {
    unit.diagnostics.Report(block.keyword.span, "the proposal draws no state; write x[t] ~ ...");
  }
}

}  // namespace motes
