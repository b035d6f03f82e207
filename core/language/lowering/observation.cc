// `observation`, which is lowered twice: to score a row, and to draw one. Also `lookahead`.
#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/language/distributions/family.h"
#include "core/language/lowering/data_declarations.h"
#include "core/language/lowering/law_form.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/parts.h"
#include "core/language/lowering/statements.h"

namespace motes {
namespace {

class ObservationScope : public Scope {
 public:
  using Scope::Scope;

  void Set(const Definition& definition) final {
    const Name& name = definition.target.name;
    const Symbol* column = Find(name.text);
    if (!definition.law) {
      if (column == nullptr || column->kind != Symbol::kObserved) return Scope::Set(definition);
      Fail(name.span, "write " + name.text + " ~ ... to score a column, or 'let " + name.text +
                          "' to name a value");
    }
    if (column == nullptr) FailUnknown(name);
    if (column->kind != Symbol::kObserved) {
      Fail(name.span, column->Introduce() +
                          ", but the left of '~' here is a column to score, which " +
                          "needs a name of its own");
    }
    Observe(*column, definition);
  }

 protected:
  virtual void Observe(const Symbol& column, const Definition& definition) = 0;

  Reference ResolveColumn(const Symbol& column, const Target& target) {
    Reference reference =
        Resolve(*this, column, target.name, target.subscripts, unit().first_pass != nullptr);
    if (reference.lag > 0)
      Fail(target.name.span, "an observation scores its own row; leave out the lag");
    return reference;
  }
};

// Finds the elements of each column, which must be known before anything can read its lags.
class ShapeScope : public ObservationScope {
 public:
  using ObservationScope::ObservationScope;

 private:
  void Observe(const Symbol& column, const Definition& definition) override {
    const Reference reference = ResolveColumn(column, definition.target);
    const Shape rest = reference.shape.empty() ? GuessShape(*this, definition.law->call) : Shape();
    std::set<Index>& found = (*unit().first_pass)[column.name.text];
    for (const Element& element : FixedElements(*this, column, reference, unit().place)) {
      for (int i = 0, size = unit().Allot(rest, unit().place); i < size; ++i) {
        Index index = element.index;
        std::ranges::copy(IndexOf(rest, i), std::back_inserter(index));
        if (found.empty() || found.begin()->size() == index.size()) found.insert(index);
      }
    }
  }
};

class ScoringScope : public ObservationScope {
 public:
  using ObservationScope::ObservationScope;

 private:
  void Observe(const Symbol& column, const Definition& definition) override {
    const Law& syntax = *definition.law;
    const Span span = definition.target.name.span;
    if (column.slots.empty()) ExplainMissingShape(column, definition);
    const Reference reference = ResolveColumn(column, definition.target);
    const std::vector<Element> elements = FixedElements(*this, column, reference, span);
    if (elements.empty()) return;
    const JointLaw law = [&] {
      const Code::Guarded where(code(), GuardOf(elements), SlotOf(elements[0]));
      return EvaluateLaw(*this, syntax.call, reference.shape);
    }();
    std::span<const Element> rest = elements;
    for (const auto& part : law.parts) {
      if (!part->can_draw() && unit().model.undrawable_line == 0)
        unit().model.undrawable_line = span.line;
      Score(*part, rest.first(part->size()),
            Unmodified(syntax.call).text +
                (syntax.text.find(" rounded") == std::string::npos ? "" : " rounded"));
      rest = rest.subspan(part->size());
    }
  }

  // The first pass passed over a fault in the subscripts; this reports it.
  [[noreturn]] void ExplainMissingShape(const Symbol& column, const Definition& definition) {
    const Target& target = definition.target;
    FixedElements(*this, column, Resolve(*this, column, target.name, target.subscripts, true),
                  target.name.span);
    unit().diagnostics.FailAbout(
        target.name.text, target.name.span,
        "this scores no element of " + Quoted(target.name.text) + " in its own row");
  }

  // Presence comes first, so that a condition on a missing observation is never looked at.
  Expr GuardOf(std::span<const Element> elements) {
    Expr any = 0;
    for (const Element& element : elements) any = Or(any, IsPresent(ReadColumn(element)));
    return And(any, code().guard());
  }

  void Score(const Distribution& law, std::span<const Element> elements,
             const std::string& family) {
    std::vector<Expr> x;
    std::vector<int> columns;
    std::vector<Expr> present;
    for (const Element& element : elements) {
      columns.push_back(SlotOf(element));
      MarkScored(element);
      x.push_back(ReadColumn(element));
      present.push_back(elements.size() == 1 ? 1 : IsPresent(x.back()));
      CheckKind(law.support(), element, family);
    }
    const Span span = elements[0].span;
    if (family == "normal") {
      const std::vector<Expr> variance = law.AsNormal(x).covariance;
      unit().model.observes_exactly |= variance.size() == 1 && variance[0].constant() == 0.0;
    }
    code().AddScore(law, std::move(columns), span);
    const Code::Guarded where(code(), GuardOf(elements), SlotOf(elements[0]));
    std::vector<std::string> causes;
    for (const Requirement& requirement : law.MarginalRequires(present)) {
      if (requirement.shows_in_density && !requirement.value.shared()) {
        causes.push_back(requirement.cause);
      } else {
        code().Require(requirement, span);
      }
    }
    if (causes.empty())
      causes.push_back("the density of " + family + " is infinite or not a number");
    Weigh(law.JointLogDensity(x, present), absl::StrJoin(causes, ", and "), span);
  }

  // Whether the data is in the support is often the same for all particles, and then costs nothing.
  void Weigh(Expr log_density, const std::string& cause, Span span) {
    if (log_density.op() != Op::kSelect || !log_density.arg(0).shared()) {
      return code().Weigh(log_density, cause, span);
    }
    const Expr inside = log_density.arg(0);
    for (const int side : {1, 2}) {
      const Code::Guarded where(code(),
                                And(code().guard(), side == 1 ? Not(Not(inside)) : Not(inside)));
      code().Weigh(log_density.arg(side), cause, span);
    }
  }

  void MarkScored(const Element& element) {
    const Store::Cell* cell = store().Find(element.key());
    if (cell != nullptr && cell->always) {
      Fail(element.span,
           Quoted(element.name()) + " is scored twice, which would count its data twice");
    }
    store().Set(element.key(), {.always = true});
  }

  void CheckKind(const Support& support, const Element& element, const std::string& family) {
    if (!support.whole()) return;
    const Expr x = ReadColumn(element);
    // A bound that varies is 0 or more, unless the distribution is of any whole numbers.
    const bool counts = FindFamily(family) != nullptr && family != "discrete_uniform";
    const double lower =
        support.lenient ? -kInfinity : support.lower.constant().value_or(counts ? 0 : -kInfinity);
    const double upper =
        support.kind == Support::kLabels ? support.upper.constant().value_or(kLargest) : kLargest;
    const Code::Guarded where(code(), GuardOf({&element, 1}), SlotOf(element));
    code().CheckData(
        And(IsWhole(x), And(x >= lower, x <= upper)), x,
        family + " needs a whole number" +
            (lower == -kInfinity
                 ? ""
                 : absl::StrCat(" from ", lower,
                                upper < kLargest ? absl::StrCat(" to ", upper) : " up")),
        element.span);
  }
};

class LookaheadScope : public ScoringScope {
 public:
  using ScoringScope::ScoringScope;

 private:
  Expr ReadState(const Element& element) override {
    if (element.lag.value_or(0) == 0) {
      Fail(element.span, "'lookahead' runs before the step; write " + element.At("t-1"));
    }
    return unit().Leaf(Op::kState, SlotOf(element), *element.lag - 1);
  }
};

class DrawingScope : public ObservationScope {
 public:
  using ObservationScope::ObservationScope;

  Block Finish() {
    for (const auto& [name, symbol] : unit().symbols) {
      if (symbol.kind != Symbol::kObserved) continue;
      for (const auto& [index, slot] : symbol.slots)
        code().Assign(slot, ReadObserved({symbol, index, 0, symbol.name.span}));
    }
    return code().Finish();
  }

 private:
  void Observe(const Symbol& column, const Definition& definition) override {
    const Reference reference = ResolveColumn(column, definition.target);
    Scatter(*this, column, reference, EvaluateDefinition(*this, definition, reference.shape),
            [&](const Element& element) { return ReadColumn(element); });
  }

  Expr ReadObserved(const Element& element) override {
    const Store::Cell* cell = store().Find(element.key());
    return cell != nullptr ? cell->value : ReadColumn(element);
  }
};

}  // namespace

void DeclareObserved(Unit& unit, const ObservedElements& elements) {
  const std::set<std::string> states = StateNames(unit);
  const BlockSyntax* block = unit.FindBlock("observation");
  if (block == nullptr) return;
  std::set<std::string> scored;
  ForEachStatement(block->body, [&](const Statement& statement) {
    if (statement.definition.law) scored.insert(statement.definition.target.name.text);
  });
  for (const Name& name : TargetNames(block)) {
    if (!scored.contains(name.text) || states.contains(name.text) ||
        unit.Find(name.text) != nullptr)
      continue;
    unit.Attempt(name.span, [&] {
      Symbol& column = unit.Declare(Symbol::kObserved, name);
      if (!elements.contains(name.text)) return;
      for (const Index& index : elements.at(name.text)) unit.AddSlot(column, index);
      LabelObserved(unit, column);
    });
  }
}

void LowerObservation(Unit& unit, const BlockSyntax* block,
                      const std::vector<DraftAction>& requirements) {
  const auto lower = [&](Scope& scope) {
    for (const DraftAction& requirement : requirements) scope.code().Add(requirement);
    if (block != nullptr) LowerStatements(scope, block->body);
  };
  if (unit.first_pass != nullptr) {
    ShapeScope shapes(unit);
    return lower(shapes);
  }
  ScoringScope scoring(unit);
  lower(scoring);
  unit.model.observe = scoring.code().Finish();
  if (!unit.diagnostics.empty() || unit.model.undrawable_line != 0) return;
  DrawingScope drawing(unit);
  lower(drawing);
  unit.model.simulate = drawing.Finish();
}

void LowerLookahead(Unit& unit, const BlockSyntax& block) {
  for (const Name& name : TargetNames(&block)) {
    const Symbol* symbol = unit.Find(name.text);
    if (symbol != nullptr && symbol->kind == Symbol::kObserved) continue;
    return unit.diagnostics.Report(name.span,
                                   "'lookahead' scores the columns that 'observation' does, and " +
                                       Quoted(name.text) + " is not one of them");
  }
  LookaheadScope scope(unit);
  LowerStatements(scope, block.body);
  unit.model.lookahead = scope.code().Finish();
}

}  // namespace motes
