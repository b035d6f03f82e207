// The distributions that a model defines.

#include <algorithm>
#include <set>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/law_form.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/operators.h"
#include "core/language/lowering/user_functions.h"
#include "core/language/syntax/slice.h"

namespace motes {
namespace {

std::vector<Statement> NeededFor(const FunctionSyntax& law, const std::set<std::string>& names) {
  return Slice(law.body, names, [](const Statement&) { return false; });
}

// The body of a distribution, for some arguments.
class Body {
 public:
  Body(Scope& caller, const FunctionSyntax& law, std::vector<Value> arguments)
      : caller_(caller), law_(law), arguments_(std::move(arguments)) {}

  // What the body requires shows in the value as NaN, so that it counts wherever the value does.
  Value LogDensity(Value x) const {
    FunctionScope scope(caller_, law_, arguments_);
    scope.AddLocal(Symbol::kLoopVariable, *law_.variable, std::move(x));
    std::set<std::string> names;
    CollectNames(law_.result, names);
    scope.Run(NeededFor(law_, names));
    Value result = Evaluate(scope, law_.result);
    for (Expr& element : result.elements)
      element = Select(AllActionsHold(scope.code()), element, kNan);
    return result;
  }

  // The shape of LogDensity for values of this shape. Absent if the body cannot take them.
  std::optional<Shape> Try(const Shape& shape) const {
    Unit& unit = caller_.unit();
    const absl::Cleanup restore = [&, silent = unit.diagnostics.SetSilent(true), place = unit.place,
                                   failures = unit.failures] {
      unit.diagnostics.SetSilent(silent);
      unit.place = place;
      unit.failures = failures;
    };
    std::optional<Shape> found;
    unit.Attempt(unit.place, [&] {
      found = LogDensity({shape, std::vector<Expr>(SizeOf(shape), unit.Leaf(Op::kTime))}).shape;
    });
    return found;
  }

  bool can_draw() const { return law_.draw.has_value(); }
  bool has_known_support() const { return law_.draw && law_.draw->law; }

  std::vector<Expr> Draw(const Shape& shape) const {
    if (!can_draw())
      throw NoTails{"this distribution has no 'draw'; add a line 'draw ~ ...' to it"};
    FunctionScope scope(caller_, law_, arguments_, /*may_draw=*/true);
    Prepare(scope);
    Value drawn = EvaluateDefinition(scope, *law_.draw, shape);
    for (const Expr x : drawn.elements)
      scope.code().RequireNumber(x, "the draw", law_.draw->target.name.span);
    scope.Return();
    return std::move(drawn.elements);
  }

  // That of its `draw ~`, less any bound that is itself drawn.
  Support FindSupport(const Shape& shape) const {
    if (!has_known_support()) return {};
    FunctionScope scope(caller_, law_, arguments_, /*may_draw=*/true);
    Prepare(scope);

    Support support = EvaluateLaw(scope, law_.draw->law->call, shape).parts[0]->support();
    if ((support.lower.dependence() & kOnDraws) != 0) support.lower = -kInfinity;
    if ((support.upper.dependence() & kOnDraws) != 0) support.upper = kInfinity;
    return support;
  }

 private:
  void Prepare(FunctionScope& scope) const {
    std::set<std::string> names;
    CollectNames(*law_.draw, names);
    scope.Run(NeededFor(law_, names));
  }

  Scope& caller_;
  const FunctionSyntax& law_;
  std::vector<Value> arguments_;
};

// `Base` is Univariate or Distribution.
template <typename Base>
class Defined : public Base {
 public:
  Defined(Body body, Shape shape, Span span, Scope& scope)
      : body_(std::move(body)),
        shape_(std::move(shape)),
        span_(span),
        scope_(scope),
        support_(body_.FindSupport(shape_)) {}

  Support support() const final { return support_; }
  Requirements Requires(Use /*use*/) const final { return {}; }
  bool can_draw() const final { return body_.can_draw(); }
  bool has_known_support() const final { return body_.has_known_support(); }
  Expr JointLogDensity(std::span<const Expr> x, std::span<const Expr> /*present*/) const final {
    const Value result = body_.LogDensity({shape_, {x.begin(), x.end()}});
    if (result.rank() > 0)
      scope_.Fail(span_,
                  "a log density must be a single number, but this is " + Describe(result.shape));
    return result[0];
  }

 protected:
  std::vector<Expr> DrawValues() const { return body_.Draw(shape_); }
  int length() const { return static_cast<int>(SizeOf(shape_)); }

 private:
  Body body_;
  Shape shape_;
  Span span_;
  Scope& scope_;
  Support support_;
};

class OfNumber final : public Defined<Univariate> {
 public:
  using Defined::Defined;
  Expr Draw(Draws& /*draws*/) const override { return DrawValues()[0]; }
  Expr LogDensity(Expr x) const override { return JointLogDensity({&x, 1}, {}); }
  Expr TailInside(Expr /*x*/, Tail /*tail*/) const override { RefuseTails(); }
  Expr Quantile(Expr /*p*/, Tail /*tail*/) const override { RefuseTails(); }

 private:
  [[noreturn]] static void RefuseTails() {
    throw NoTails{
        "a distribution of your own has no cdf or quantile, and takes no modifier; put that inside "
        "it"};
  }
};

class OfVector final : public Defined<Distribution> {
 public:
  using Defined::Defined;
  int size() const override { return length(); }
  std::vector<Expr> DrawAll(Draws& /*draws*/) const override { return DrawValues(); }
};

}  // namespace

// The body says by its shapes what it is for. One that makes a single number of a vector of values
// is their joint density. One that does so of its vector arguments takes those whole. Any other
// applies to each element, as a built-in distribution of one number does.
LawForm EvaluateUserLaw(Scope& scope, const FunctionSyntax& law, const Expression& call,
                        const std::optional<Shape>& target) {
  const std::vector<Value> arguments = EvaluateArgumentsOf(scope, law, call);
  const Body whole(scope, law, arguments);
  const Span span = law.result.span;
  const auto vector =
      std::ranges::find_if(arguments, [](const Value& value) { return value.rank() > 0; });
  Shape shape = target.value_or(Shape());
  if (vector != arguments.end() &&
      (shape.empty() || std::ranges::count(arguments, shape, &Value::shape) == 0))
    shape = vector->shape;
  const bool takes_number = shape.empty() || whole.Try({}) == Shape();
  LawForm form = {.name = call.text};
  if (shape.size() == 1 && shape[0] > 0 && (vector != arguments.end() || !takes_number) &&
      whole.Try(shape) == Shape()) {
    form.shape = shape;
    form.of_vector = [=, &scope] { return std::make_unique<OfVector>(whole, shape, span, scope); };
    return form;
  }
  if (!takes_number && vector != arguments.end()) form.shape = shape;
  form.of_element = [=, &scope, &law, sliced = form.shape](int element) {
    std::vector<Value> own;
    own.reserve(arguments.size());
    for (const Value& argument : arguments)
      own.push_back(argument.shape == sliced ? Value(argument[element]) : argument);
    return std::make_unique<OfNumber>(Body(scope, law, std::move(own)), Shape(), span, scope);
  };
  return form;
}

}  // namespace motes
