#include "core/language/lowering/laws.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/lowering/arguments.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/operators.h"

namespace motes {
namespace {

// Formulas on constants add no nodes, but still take time.
constexpr int kWorkPerPart = 40;
constexpr int kWorkPerTail = 400;

// Checks the shapes of the arguments, and returns that of one draw for each of their elements.
Shape NaturalShape(Scope& scope, const Family& family, const Arguments& arguments,
                   const std::vector<Span>& spans) {
  Shape shape;
  int length = 0;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const Value& value = arguments[i].value;
    const int rank = i < family.forms.size() ? family.forms[i].rank : 0;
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

// The arguments end with the bounds of `within`, if there are any.
std::unique_ptr<Univariate> MakeElement(Scope& scope, const Family& family, const Arguments& all,
                                        int element) {
  Arguments arguments;
  const size_t count = family.forms.size();
  for (size_t i = 0; i < count; ++i) {
    const bool whole = family.forms[i].rank > 0;
    arguments.push_back({whole ? all[i].value : Value(all[i].value[element]), all[i].name});
    scope.unit().workspace.Charge(arguments.back().value.size());
  }
  std::unique_ptr<Univariate> law = family.univariate(arguments);
  if (all.size() == count) return law;
  scope.unit().workspace.Charge(kWorkPerTail);
  return Truncate(std::move(law), all[count].value[element], all[count + 1].value[element]);
}

JointLaw MakeLaw(Scope& scope, const Family& family, const Arguments& arguments,
                 const Shape& natural, const Shape& shape, Span span) {
  const bool by_rows = family.univariate == nullptr;
  if (by_rows ? shape.empty() || shape.back() != natural[0]
              : !natural.empty() && natural != shape) {
    scope.Fail(span, absl::StrCat("this ", family.name, " is for ", Describe(natural),
                                  ", but is applied to ", Describe(shape)));
  }
  JointLaw law = {shape};
  const int64_t length = by_rows ? natural[0] : 1;
  const int64_t factorising = family.forms.back().rank == 2 ? length * length * length / 8 : 0;
  const int size = scope.unit().Allot(shape, span);
  for (int i = 0; i < size; i += static_cast<int>(length)) {
    scope.unit().workspace.Charge(kWorkPerPart * length + factorising);
    law.parts.push_back(by_rows ? family.multivariate(arguments)
                                : MakeElement(scope, family, arguments, i));
  }
  return law;
}

Value LogDensityOf(Scope& scope, const JointLaw& law, const Value& x, Span span) {
  Value result;
  result.shape = law.shape;
  if (!law.parts.empty() && dynamic_cast<const Univariate*>(law.parts[0].get()) == nullptr) {
    result.shape.pop_back();
  }
  const Value all = Fit(scope, x, law.shape, {"", span});
  std::span<const Expr> rest = all.elements;
  for (const auto& part : law.parts) {
    const std::vector<Expr> present(part->size(), 1);
    result.elements.push_back(part->JointLogDensity(rest.first(part->size()), present));
    rest = rest.subspan(part->size());
  }
  return result;
}

Value TailsOf(Scope& scope, const Expression& call, const JointLaw& law, const Value& x) {
  Value result(law.shape, {});
  for (const auto& part : law.parts) {
    const auto* one = dynamic_cast<const Univariate*>(part.get());
    if (one == nullptr) scope.Fail(call.span, call.text + " needs a distribution of one number");
    scope.unit().workspace.Charge(kWorkPerTail);
    const Expr at = x[result.size()];
    if (call.text == "cdf") {
      result.elements.push_back(one->TailProbability(at, Tail::kLower));
      continue;
    }
    scope.code().Require(Probability(at, "the p of quantile"), call.span);
    const Support support = one->support();
    const Expr inside = one->Quantile(at, Tail::kLower);
    result.elements.push_back(
        Select(at, Select(Equal(at, 1), support.upper, inside), support.lower));
  }
  return result;
}

}  // namespace

JointLaw EvaluateLaw(Scope& scope, const Expression& call, std::span<const Expression> within,
                     const std::optional<Shape>& shape) {
  Diagnostics& diagnostics = scope.unit().diagnostics;
  const Family& family = FamilyOf(call, diagnostics);
  const std::vector<int> places = MatchArguments(family, call, diagnostics);
  std::vector<Value> values = EvaluateEach(scope, call.operands);
  Arguments arguments;
  std::vector<Span> spans;
  for (size_t i = 0; i < places.size(); ++i) {
    const Expression& operand = call.operands[places[i]];
    const std::string& label = operand.label.text;
    arguments.push_back(
        {std::move(values[places[i]]), label.empty() ? family.forms[i].names[0] : label});
    spans.push_back(operand.span);
  }
  for (const Expression& bound : within) {
    if (family.univariate == nullptr)
      scope.Fail(bound.span, "'within' needs a distribution of one number");
    arguments.push_back({Evaluate(scope, bound), "bound"});
    spans.push_back(bound.span);
  }
  const Shape natural = NaturalShape(scope, family, arguments, spans);
  return MakeLaw(scope, family, arguments, natural, shape.value_or(natural), call.span);
}

Shape GuessShape(Scope& scope, const Expression& call) {
  const Family* family = FindFamily(call.text);
  if (family == nullptr || (family->univariate != nullptr && family->forms[0].rank > 0)) return {};
  Shape shape;
  for (const Expression& operand : call.operands) {
    scope.unit().Attempt(call.span, [&] {
      const Value value = Evaluate(scope, operand);
      if (!shape.empty() || value.rank() == 0) return;
      shape = family->univariate != nullptr ? value.shape : Shape{value.shape[0]};
    });
  }
  return shape;
}

Value EvaluateDefinition(Scope& scope, const Definition& definition,
                         const std::optional<Shape>& shape) {
  if (!definition.law) {
    Value value = Evaluate(scope, *definition.value);
    return shape ? Fit(scope, std::move(value), *shape, definition.target.name) : value;
  }
  const JointLaw law = EvaluateLaw(scope, definition.law->call, definition.law->within, shape);

  Value drawn(law.shape, {});
  for (const auto& part : law.parts) {
    scope.code().Require(part->Requires(Use::kDraw), definition.law->call.span);
    for (const Expr element : scope.code().Draw(*part, definition.law->call.span))
      drawn.elements.push_back(element);
  }
  return drawn;
}

bool IsLawFunction(const std::string& name) {
  return name == "density" || name == "log_density" || name == "cdf" || name == "quantile";
}

Value EvaluateLawFunction(Scope& scope, const Expression& call) {
  if (call.operands.size() != 2 || call.operands[0].kind != Expression::kCall) {
    scope.Fail(call.span, absl::StrCat(call.text, " takes a distribution and a value, as in ",
                                       call.text, "(normal(0, 1), x)"));
  }
  const Value x = Evaluate(scope, call.operands[1]);
  const JointLaw law = EvaluateLaw(scope, call.operands[0], {},
                                   x.rank() > 0 ? std::optional(x.shape) : std::nullopt);
  for (const Expr at : x.elements)
    scope.code().RequireNumber(at, "the argument of " + call.text, call.span);
  Value result = call.text.ends_with("density") ? LogDensityOf(scope, law, x, call.span)
                                                : TailsOf(scope, call, law, x);
  for (int i = 0; i < result.size(); ++i) {
    const Requirements requirements = law.parts[i]->Requires(Use::kDensity);
    scope.code().Require(requirements, call.span);
    Expr& element = result.elements[i];
    if (call.text == "density") element = Exp(element);
    if (!scope.enforces()) element = Select(AllHold(requirements), element, kNan);
  }
  return result;
}

}  // namespace motes
