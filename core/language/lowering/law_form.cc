#include "core/language/lowering/law_form.h"

#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/language/lowering/arguments.h"
#include "core/language/lowering/expressions.h"

namespace motes {
namespace {

// Checks the shapes of the arguments, and returns that of one draw for each of their elements.
Shape NaturalShape(Scope& scope, const Family& family, const Arguments& arguments,
                   const std::vector<Span>& spans) {
  Shape shape;
  int length = 0;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const Value& value = arguments[i].value;
    const int rank = family.forms[i].rank;
    if (rank == 0 && family.univariate != nullptr && shape.empty()) shape = value.shape;
    if (rank > 0 && length == 0 && value.rank() > 0) length = value.shape[0];
    const Shape wanted = rank > 0 ? Shape(rank, length) : shape;
    if (rank > 0 ? length > 0 && value.shape == wanted
                 : value.rank() == 0 || value.shape == wanted) {
      continue;
    }
    scope.Fail(spans[i], absl::StrCat("the ", arguments[i].name, " of ", family.name, " must be ",
                                      rank > 0 && length == 0 ? "a vector" : Describe(wanted),
                                      ", but is ", Describe(value.shape)));
  }
  return family.univariate != nullptr ? shape : Shape{length};
}

LawForm OfFamily(Scope& scope, const Expression& call) {
  Diagnostics& diagnostics = scope.unit().diagnostics;
  const Family& family = FamilyOf(call, diagnostics);
  const std::vector<int> places = MatchArguments(family, call, diagnostics);
  std::vector<Value> values = EvaluateEach(scope, call.operands);
  Arguments all;
  std::vector<Span> spans;
  for (size_t i = 0; i < places.size(); ++i) {
    const Expression& operand = call.operands[places[i]];
    const std::string& label = operand.label.text;
    all.push_back({std::move(values[places[i]]), label.empty() ? family.forms[i].names[0] : label});
    spans.push_back(operand.span);
  }
  LawForm form = {family.name, NaturalShape(scope, family, all, spans)};
  if (family.univariate == nullptr) {
    const int64_t length = form.shape[0];
    form.work = family.forms.back().rank == 2 ? length * length * length / 8 : 0;
    form.of_vector = [&family, all = std::move(all)] { return family.multivariate(all); };
    return form;
  }
  for (size_t i = 0; i < all.size(); ++i)
    form.work += family.forms[i].rank > 0 ? all[i].value.size() : 1;
  form.of_element = [&family, all = std::move(all)](int element) {
    Arguments arguments;
    for (size_t i = 0; i < all.size(); ++i)
      arguments.push_back(
          {family.forms[i].rank > 0 ? all[i].value : Value(all[i].value[element]), all[i].name});
    return family.univariate(arguments);
  };
  return form;
}

// Makes `form` fit something else that goes element by element with it.
void Widen(Scope& scope, LawForm& form, const Shape& other, const std::string& what, Span span) {
  if (form.shape.empty()) form.shape = other;
  if (other.empty() || other == form.shape) return;
  scope.Fail(span, absl::StrCat("the ", what, " of ", form.name, " must be ", Describe(form.shape),
                                ", but is ", Describe(other)));
}

LawForm Modify(Scope& scope, const Expression& law, const std::optional<Shape>& target) {
  // Formulas on constants add no nodes, but still take time.
  constexpr int kWorkPerTail = 400;
  LawForm form = EvaluateLawForm(scope, law.operands[0], target);
  if (form.of_vector)
    scope.Fail(law.operands[law.operands.size() > 1 ? 1 : 0].span,
               Quoted(law.text) + " needs a distribution of one number");
  std::vector<Value> bounds;
  for (const Expression& bound : std::span(law.operands).subspan(1))
    Widen(scope, form, bounds.emplace_back(Evaluate(scope, bound)).shape, "bound", bound.span);
  form.work = std::min<int64_t>(4 * form.work, int64_t{1} << 40) + kWorkPerTail;
  form.of_element = [base = std::move(form.of_element), bounds, &law](int element) {
    if (law.text == "rounded") return Round(base(element));
    return (law.text == "within" ? Truncate : Censor)(base(element), bounds[0][element],
                                                      bounds[1][element]);
  };
  return form;
}

LawForm OfMixture(Scope& scope, const Expression& call, const std::optional<Shape>& target) {
  const int count = static_cast<int>(call.operands.size()) - 1;
  if (count < 1)
    scope.Fail(
        call.span,
        "write mixture(weights, d1, d2, ...), as in mixture([p, 1 - p], point(0), poisson(mu))");
  const Value weights = Evaluate(scope, call.operands[0]);
  if (weights.rank() == 0 || weights.shape.back() != count) {
    scope.Fail(call.operands[0].span,
               absl::StrCat("the weights of this mixture must be a vector of ", count, ", but are ",
                            Describe(weights.shape)));
  }
  LawForm form = {"mixture", {weights.shape.begin(), weights.shape.end() - 1}};
  std::vector<LawForm> parts;
  for (const Expression& part : std::span(call.operands).subspan(1)) {
    const LawForm& own = parts.emplace_back(EvaluateLawForm(scope, part, target));
    if (own.of_vector)
      scope.Fail(part.span, "each part of a mixture must be a distribution of one number");
    Widen(scope, form, own.shape, "part", part.span);
    form.work = std::min<int64_t>(form.work + 4 * own.work + 100, int64_t{1} << 40);
  }
  form.of_element = [weights, parts = std::move(parts), count](int element) {
    const auto first = weights.elements.begin() + (weights.rank() > 1 ? element * count : 0);
    std::vector<std::unique_ptr<Univariate>> made;
    made.reserve(count);
    for (const LawForm& part : parts) made.push_back(part.of_element(element));
    return Mix({first, first + count}, std::move(made));
  };
  return form;
}

}  // namespace

LawForm EvaluateLawForm(Scope& scope, const Expression& law, const std::optional<Shape>& target) {
  if (law.kind == Expression::kModified) return Modify(scope, law, target);
  if (law.kind != Expression::kCall) return OfFamily(scope, law);
  if (const FunctionSyntax* own = scope.unit().FindFunction(law.text, /*distribution=*/true))
    return EvaluateUserLaw(scope, *own, law, target);
  if (law.text == "diffuse" || law.text == "stationary")
    scope.Fail(
        law.span,
        law.text +
            "() is the start of a state, with no modifier; it belongs in 'initial', as in x ~ " +
            law.text + "()");
  if (law.text == "lkj")
    scope.Fail(law.span, "lkj is a prior, with no modifier, as in param R ~ lkj(3, 2)");
  return law.text == "mixture" ? OfMixture(scope, law, target) : OfFamily(scope, law);
}

const Expression& Unmodified(const Expression& law) {
  return law.kind == Expression::kModified ? Unmodified(law.operands[0]) : law;
}

}  // namespace motes
