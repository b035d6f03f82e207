#include "core/language/lowering/functions.h"

#include <array>

#include "absl/strings/str_cat.h"
#include "core/language/algebra/elementary.h"
#include "core/language/lowering/dates.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/operators.h"
#include "core/language/lowering/user_functions.h"
#include "core/language/lowering/vector_functions.h"

namespace motes {
namespace {

// Names from Stan, BUGS, R and Python.
struct ForeignFunction {
  std::string_view names;
  std::string_view advice;
};
constexpr auto kForeignFunctions = std::to_array<ForeignFunction>({
    {" ln ", "log(x)"},
    {" expit logistic sigmoid plogis ilogit invlogit ", "inv_logit(x)"},
    {" qlogis ", "logit(p)"},
    {" softplus ", "log1p_exp(x)"},
    {" ifelse if_else where step ", "if c then a else b"},
    {" fmin pmin minimum ", "min(a, b)"},
    {" fmax pmax maximum ", "max(a, b)"},
    {" clamp clip ", "min(max(x, low), high)"},
    {" mod fmod ", "a % b"},
    {" ceiling ", "ceil(x)"},
    {" int nearbyint rint ", "round(x) or floor(x)"},
    {" c vector ", "[a, b]"},
    {" matrix ", "[[a, b], [c, d]]"},
    {" zeros ones rep_vector ", "rep(value, n)"},
    {" eye identity diag_matrix ", "diag(v), as in diag(rep(1, n))"},
    {" t ", "transpose(m)"},
    {" size len ", "length(v)"},
    {" dot_product inprod ", "dot(a, b)"},
    {" Phi pnorm ", "cdf(normal(0, 1), x)"},
    {" inv_Phi qnorm probit ", "quantile(normal(0, 1), p)"},
    {" dnorm pdf pmf ", "density(normal(0, 1), x)"},
    {" rnorm randn runif rand ", "a statement such as 'let e ~ normal(0, 1)'"},
    {" lag ", "x[t-1]"},
    {" inv ", "inverse(m)"},
    {" expm ", "matrix_exp(m)"},
    {" chol cholesky_decompose ", "cholesky(m)"},
    {" append_row cat ", "concat(a, b)"},
    {" isnan is_nan is_na missing ", "is_missing(x)"},
});

std::string AdviseOnFunction(const Unit& unit, const std::string& name) {
  for (const auto& [names, advice] : kForeignFunctions) {
    if (names.find(" " + name + " ") != std::string_view::npos)
      return "; write " + std::string(advice);
  }
  std::vector<std::string> names = {"density",     "log_density", "cdf",
                                    "log_cdf",     "log_ccdf",    "quantile",
                                    "day_of_week", "day_of_year", "month_of_year"};
  for (const FunctionSyntax& function : unit.tree.functions) names.push_back(function.name.text);
  for (const auto& function : ElementaryFunctions()) names.emplace_back(function.name);
  for (const auto functions : {VectorFunctions(), MatrixFunctions(), SplineFunctions()}) {
    for (const auto& function : functions) names.emplace_back(function.name);
  }
  return DidYouMean(name, names);
}

[[noreturn]] void FailUnknownFunction(Scope& scope, const Expression& call) {
  const std::string& name = call.text;
  if (const Symbol* symbol = scope.Find(name)) {
    scope.Fail(call.span, symbol->Introduce() + ", not a function; write " + name +
                              " * (...) for a product, or " + name + "[...] for an index");
  }
  if (FindFamily(name) != nullptr || name == "mixture" ||
      scope.unit().FindFunction(name, /*distribution=*/true) != nullptr) {
    scope.Fail(call.span, Quoted(name) + " is a distribution; draw from it with '~' in a " +
                              "statement of its own, as in 'let e ~ " + name + "(...)'");
  }
  scope.unit().diagnostics.FailAbout(
      name, call.span, "unknown function " + Quoted(name) + AdviseOnFunction(scope.unit(), name));
}

std::vector<Value> EvaluateArguments(Scope& scope, const Expression& call, int fewest, int most) {
  for (const Expression& operand : call.operands) {
    if (operand.label.text.empty()) continue;
    scope.Fail(operand.label.span, "the arguments of " + call.text + " have no names");
  }
  const int count = call.operands.size();
  if (count < fewest || count > most) {
    scope.Fail(call.span,
               absl::StrCat(call.text, " takes ", most > fewest ? "at least " : "", fewest,
                            fewest == 1 ? " argument" : " arguments", ", but has ", count));
  }
  return EvaluateEach(scope, call.operands);
}

Value ApplyElementary(Scope& scope, const ElementaryFunction& function, const Expression& call) {
  const int count = function.unary != nullptr ? 1 : 2;
  const std::vector<Value> arguments = EvaluateArguments(scope, call, count, count);
  return Combine(scope, arguments[0], arguments.back(), call.span, [&](Expr a, Expr b) {
    const Expr result = function.unary != nullptr ? function.unary(a) : function.binary(a, b);
    // The log or the root of an exponential is safe, and need not be computed at all.
    if (function.partial && (a.op() != Op::kExp || (call.text != "log" && call.text != "sqrt"))) {
      scope.code().Require(
          {.value = result, .cause = "an argument of " + call.text + " is out of its range"},
          call.span);
    }
    return result;
  });
}

}  // namespace

Value EvaluateCall(Scope& scope, const Expression& call) {
  if (const FunctionSyntax* own = scope.unit().FindFunction(call.text, /*distribution=*/false))
    return CallFunction(scope, *own, call);
  if (IsCalendarFunction(call.text))
    return ApplyCalendarFunction(scope, call, EvaluateArguments(scope, call, 1, 1)[0]);
  if (IsLawFunction(call.text)) return EvaluateLawFunction(scope, call);
  for (const ElementaryFunction& function : ElementaryFunctions()) {
    if (function.name == call.text) return ApplyElementary(scope, function, call);
  }
  for (const auto functions : {VectorFunctions(), MatrixFunctions(), SplineFunctions()}) {
    for (const VectorFunction& function : functions) {
      if (function.name != call.text) continue;
      return function.apply(
          {scope, call, EvaluateArguments(scope, call, function.fewest, function.most)});
    }
  }
  FailUnknownFunction(scope, call);
}

}  // namespace motes
