#include "core/language/lowering/laws.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/algebra/log_domain.h"
#include "core/language/lowering/arguments.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/law_form.h"
#include "core/language/lowering/operators.h"

namespace motes {
namespace {

// Formulas on constants add no nodes, but still take time.
constexpr int kWorkPerPart = 40;
constexpr int kWorkPerTail = 400;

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
    if (call.text != "quantile") {
      const Expr tail =
          one->TailProbability(at, call.text == "log_ccdf" ? Tail::kUpper : Tail::kLower);
      result.elements.push_back(call.text == "cdf" ? tail : LogOf(tail));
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

JointLaw EvaluateLaw(Scope& scope, const Expression& syntax, const std::optional<Shape>& target) {
  const LawForm form = EvaluateLawForm(scope, syntax, target);
  JointLaw law = {target.value_or(form.shape)};
  if (form.of_vector ? law.shape.empty() || law.shape.back() != form.shape[0]
                     : !form.shape.empty() && form.shape != law.shape) {
    scope.Fail(syntax.span, absl::StrCat("this ", form.name, " is for ", Describe(form.shape),
                                         ", but is applied to ", Describe(law.shape)));
  }
  const int length = form.of_vector ? form.shape[0] : 1;
  for (int i = 0, size = scope.unit().Allot(law.shape, syntax.span); i < size; i += length) {
    scope.unit().workspace.Charge(int64_t{kWorkPerPart} * length + form.work);
    law.parts.push_back(form.of_vector ? form.of_vector() : form.of_element(i));
  }
  return law;
}

Shape GuessShape(Scope& scope, const Expression& law) {
  Shape shape;
  if (scope.unit().Attempt(law.span,
                           [&] { shape = EvaluateLawForm(scope, law, std::nullopt).shape; }))
    return shape;
  const Expression& call = Unmodified(law);
  const Family* family = FindFamily(call.text);
  if (family == nullptr || (family->univariate != nullptr && family->forms[0].rank > 0)) return {};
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
  const JointLaw law = EvaluateLaw(scope, definition.law->call, shape);

  Value drawn(law.shape, {});
  for (const auto& part : law.parts) {
    scope.code().Require(part->Requires(Use::kDraw), definition.law->call.span);
    for (const Expr element : scope.code().Draw(*part, definition.law->call.span))
      drawn.elements.push_back(element);
  }
  return drawn;
}

bool IsLawFunction(const std::string& name) {
  return name == "density" || name == "log_density" || name == "cdf" || name == "log_cdf" ||
         name == "log_ccdf" || name == "quantile";
}

Value EvaluateLawFunction(Scope& scope, const Expression& call) {
  if (call.operands.size() != 2 || Unmodified(call.operands[0]).kind != Expression::kCall) {
    scope.Fail(call.span, absl::StrCat(call.text, " takes a distribution and a value, as in ",
                                       call.text, "(normal(0, 1), x)"));
  }
  const Value x = Evaluate(scope, call.operands[1]);
  const JointLaw law =
      EvaluateLaw(scope, call.operands[0], x.rank() > 0 ? std::optional(x.shape) : std::nullopt);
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
