#include "core/language/lowering/references.h"

#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/operators.h"

namespace motes {
namespace {

// The name of the time in a subscript such as t, t - 1 or t - u + 1; null in any other.
const Expression* FindTime(Scope& scope, const Expression& subscript) {
  if (subscript.kind == Expression::kName) {
    const Symbol* symbol = scope.Find(subscript.text);
    const bool time = symbol == nullptr ? subscript.text == "t" : symbol->kind == Symbol::kTime;
    return time ? &subscript : nullptr;
  }
  if (subscript.kind != Expression::kChain) return nullptr;
  const std::string& op = subscript.operands[1].label.text;
  return op == "+" || op == "-" ? FindTime(scope, subscript.operands[0]) : nullptr;
}

// What a subscript that starts with the time adds to it.
Expr OffsetOf(Scope& scope, const Expression& subscript) {
  if (subscript.kind == Expression::kName) return 0;
  Expr offset = OffsetOf(scope, subscript.operands[0]);
  for (const Expression& term : std::span(subscript.operands).subspan(1)) {
    const double steps = EvaluateWhole(scope, term, "a lag");
    offset = term.label.text == "+" ? offset + steps : offset - steps;
  }
  return offset;
}

int LagOf(Scope& scope, const Expression& subscript, const std::string& name) {
  const double lag = -OffsetOf(scope, subscript).constant().value_or(0);
  if (lag < 0) {
    scope.Fail(subscript.span, absl::StrCat("this is a time in the future; a step sets ", name,
                                            "[t] from ", name, "[t-1] and earlier values"));
  }
  if (lag > kMaxElements)
    scope.Fail(subscript.span, absl::StrCat("the longest lag is ", kMaxElements));
  return static_cast<int>(lag);
}

void CheckIndex(Scope& scope, const Name& name, Expr index, int length, bool grows, Span span) {
  const std::optional<double> fixed = index.constant();
  if (!fixed && grows && length == 0) {
    scope.Fail(span, "this index must be a constant, but depends on " + DescribeSource(index));
  }
  const int last = fixed && grows ? kMaxElements : length;
  if (fixed && *fixed >= 1 && *fixed <= last && *fixed == std::floor(*fixed)) return;
  const std::string cause =
      absl::StrCat("an index of ", Quoted(name.text), " must be a whole number from 1 to ", last);
  if (!fixed)
    return scope.code().Require({Select(IsWhole(index), index, 0), 1, 1.0 * last, cause}, span);
  scope.unit().diagnostics.FailAbout(
      name.text, span,
      absl::StrCat(*fixed == 0 ? "indices start at 1" : cause, ", but this one is ", *fixed));
}

[[noreturn]] void FailTooManySubscripts(Scope& scope, const Symbol& symbol, const Name& name,
                                        const Expression& extra) {
  const std::string& x = name.text;
  std::string message =
      Quoted(x) + " is " + Describe(symbol.value.shape) + ", so it has no such index";
  if (symbol.has_lags()) {
    message += symbol.value.rank() == 0 ? "; a time is written " + x + "[t] or " + x + "[t-1]"
                                        : "; the time comes first, as in " + x + "[t-1, i]";
  } else if (FindTime(scope, extra) != nullptr) {
    message = symbol.Introduce() + ", which takes no time; only states and columns have lags";
  }
  scope.unit().diagnostics.FailAbout(x, extra.span, message);
}

Value Gather(Scope& scope, const Symbol& symbol, const Name& name,
             std::span<const Expression> subscripts) {
  const Reference reference = Resolve(scope, symbol, name, subscripts);
  Value gathered(reference.shape, {});
  for (const std::vector<Expr>& index : reference.indices) {
    std::optional<Expr> chosen;
    if (!scope.enforces()) chosen = kNan;
    ForEachCandidate(scope, symbol.value.shape, index, [&](const Index& candidate, Expr when) {
      const Expr value = scope.Read({symbol, candidate, reference.lag, name.span});
      chosen = chosen ? Select(when, value, *chosen) : value;
    });
    gathered.elements.push_back(chosen.value_or(kNan));
  }
  return gathered;
}

Value ReadName(Scope& scope, const Name& name, std::span<const Expression> subscripts) {
  if (std::optional<Value> own = scope.ReadOwn(name, subscripts)) return *std::move(own);
  const Symbol* symbol = scope.Find(name.text);
  if (symbol == nullptr) {
    Symbol builtin = {.name = name,
                      .value = Expr(name.text == "pi" ? std::numbers::pi : kInfinity)};
    if (name.text == "t") builtin.value = scope.unit().Leaf(Op::kTime);
    if (name.text != "t" && name.text != "pi" && name.text != "inf") scope.FailUnknown(name);
    if (!subscripts.empty()) scope.Fail(name.span, Quoted(name.text) + " takes no index");
    return builtin.value;
  }
  if (symbol->kind == Symbol::kGroup) {
    scope.Fail(name.span, symbol->Introduce() + ", which holds labels; for a value that differs " +
                              "between groups, declare an effect or an input");
  }
  if (symbol->kind == Symbol::kObserved && symbol->slots.empty()) {
    scope.unit().diagnostics.FailAbout(name.text, name.span,
                                       "no statement scores " + Quoted(name.text));
  }
  for (const DraftAction& requirement : symbol->requirements) scope.code().Add(requirement);
  return Gather(scope, *symbol, name, subscripts);
}

}  // namespace

Reference Resolve(Scope& scope, const Symbol& symbol, const Name& name,
                  std::span<const Expression> subscripts, bool grows) {
  Reference reference;
  if (symbol.has_lags() && !subscripts.empty() && FindTime(scope, subscripts[0]) != nullptr) {
    reference.lag = LagOf(scope, subscripts[0], name.text);
    subscripts = subscripts.subspan(1);
  }
  Shape shape = symbol.value.shape;
  if (grows && symbol.slots.empty()) shape.assign(subscripts.size(), 0);
  if (subscripts.size() > shape.size())
    FailTooManySubscripts(scope, symbol, name, subscripts.back());
  const std::vector<Value> given = EvaluateEach(scope, subscripts);
  for (size_t d = 0; d < given.size(); ++d) {
    const Span span = subscripts[d].span;
    if (given[d].rank() > 1) scope.Fail(span, "an index cannot be " + Describe(given[d].shape));
    for (const Expr index : given[d].elements)
      CheckIndex(scope, name, index, shape[d], grows, span);
    if (given[d].rank() == 1) reference.shape.push_back(given[d].size());
  }
  reference.shape.insert(reference.shape.end(), shape.begin() + given.size(), shape.end());
  reference.indices.resize(scope.unit().Allot(reference.shape, name.span));
  for (int i = 0; i < reference.indices.size(); ++i) {
    const Index place = IndexOf(reference.shape, i);
    auto next = place.begin();
    std::vector<Expr>& index = reference.indices[i];
    for (const Value& value : given) index.push_back(value[value.rank() == 0 ? 0 : *next++ - 1]);
    index.insert(index.end(), next, place.end());
  }
  return reference;
}

std::vector<Element> FixedElements(Scope& scope, const Symbol& symbol, const Reference& reference,
                                   Span span) {
  std::vector<Element> elements;
  for (const std::vector<Expr>& index : reference.indices) {
    Index& fixed = elements.emplace_back(Element{symbol, {}, reference.lag, span}).index;
    for (const Expr i : index) {
      const std::optional<double> place = i.constant();
      if (!place) {
        scope.Fail(span, "an index here must be a constant, but depends on " + DescribeSource(i) +
                             "; loop over all elements and choose with 'if'");
      }
      fixed.push_back(static_cast<int>(*place));
    }
  }
  return elements;
}

void ForEachCandidate(Scope& scope, const Shape& shape, const std::vector<Expr>& index,
                      absl::FunctionRef<void(const Index&, Expr)> visit) {
  Shape choices;
  for (size_t d = 0; d < index.size(); ++d) choices.push_back(index[d].constant() ? 1 : shape[d]);
  const int count = scope.unit().Allot(choices, scope.unit().place);
  scope.unit().workspace.Charge(2 * int64_t{count});
  for (int i = 0; i < count; ++i) {
    Index candidate = IndexOf(choices, i);
    Expr when = 1;
    for (size_t d = 0; d < index.size(); ++d) {
      candidate[d] = static_cast<int>(index[d].constant().value_or(candidate[d]));
      when = And(when, Equal(index[d], candidate[d]));
    }
    visit(candidate, when);
  }
}

Value EvaluateReference(Scope& scope, const Expression& expression) {
  if (expression.kind == Expression::kName) {
    return ReadName(scope, {expression.text, expression.span}, {});
  }
  const Expression& base = expression.operands[0];
  const auto subscripts = std::span(expression.operands).subspan(1);
  if (base.kind == Expression::kName) return ReadName(scope, {base.text, base.span}, subscripts);
  const Symbol unnamed = {.name = {"[ ]", base.span}, .value = Evaluate(scope, base)};
  return Gather(scope, unnamed, unnamed.name, subscripts);
}

void Widen(Reference& reference, const Shape& shape) {
  reference.indices.resize(SizeOf(shape), reference.indices[0]);
  for (int i = 0; i < reference.indices.size(); ++i) {
    for (const int place : IndexOf(shape, i)) reference.indices[i].emplace_back(place);
  }
}

}  // namespace motes
