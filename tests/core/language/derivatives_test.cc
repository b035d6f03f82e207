// The first and second derivatives of every function of the language, against finite differences.
#include "core/language/algebra/derivatives.h"

#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/engine/evaluator.h"
#include "core/language/algebra/elementary.h"
#include "core/language/compile.h"
#include "gtest/gtest.h"

namespace motes {
namespace {

// Of an expression in the parameter x.
void ExpectDerivatives(const std::string& expression, double x) {
  SCOPED_TRACE(absl::StrCat(expression, " at ", x));
  const std::string text = "param x = 1\noutput f = " + expression;
  const Compilation compiled = CompileModel(text);
  ASSERT_NE(compiled.model, nullptr) << FormatErrors(compiled.errors, "model", text);
  Graph graph = compiled.model->graph;
  Workspace workspace(graph);
  Differentiator differentiator(workspace, std::array{graph.Leaf(Op::kParameter)});
  std::vector<NodeId> orders = {compiled.model->reported[0].value};
  while (orders.size() < 3) {
    const Gradient& gradient = differentiator.Of(orders.back());
    orders.push_back((gradient.empty() ? 0 : gradient.at(0)).In(workspace));
  }
  Evaluator evaluator(graph, orders);
  const auto at = [&](double value, int order) {
    return evaluator.Evaluate([&](const Node&) { return value; })[order];
  };
  const double h = 1e-4;
  for (const int order : {0, 1}) {
    const double slope = (8 * (at(x + h, order) - at(x - h, order)) -
                          (at(x + 2 * h, order) - at(x - 2 * h, order))) /
                         (12 * h);
    EXPECT_NEAR(at(x, order + 1), slope, (order == 0 ? 1e-8 : 1e-6) * (1 + std::abs(slope)))
        << "order " << order + 1;
  }
}

TEST(Derivatives, OfEveryElementaryFunction) {
  for (const ElementaryFunction& function : ElementaryFunctions()) {
    const std::string name(function.name);
    if (function.binary != nullptr) {
      ExpectDerivatives(name + "(x, 0.7 - x * x)", 0.3);
      ExpectDerivatives(name + "(x, 0.7 - x * x)", 1.3);
      continue;
    }
    ExpectDerivatives(name + (name == "acosh" ? "(1 + x)" : "(x)"), 0.3);
    if (!function.partial) ExpectDerivatives(name + "(x)", -1.3);
  }
  ExpectDerivatives("log1p_exp(x)", 0);
  ExpectDerivatives("log(1 + exp(x))", 0);
  ExpectDerivatives("log_sum_exp(x, 2 * x, 1) + softmax([x, 1])[1]", 0.3);
}

TEST(Derivatives, OfDistributionFunctionsAndQuantilesByEveryArgument) {
  for (const std::string law :
       {"normal(x, 2 * x)", "lognormal(x, x)", "student_t(3 * x, x, x)", "cauchy(x, x)",
        "laplace(x, x)", "uniform(-x, 3 * x)", "beta(2 * x, 3 + x)", "exponential(rate = x)",
        "gamma(shape = 3 * x, rate = x)", "inverse_gamma(shape = 3 * x, scale = x)"}) {
    ExpectDerivatives("cdf(" + law + ", 0.6 * x)", 0.8);
    ExpectDerivatives("log(1 - cdf(" + law + ", 0.6 * x))", 0.8);
    ExpectDerivatives("quantile(" + law + ", 0.9 * x)", 0.8);
    ExpectDerivatives("log_density(" + law + ", 0.6 * x)", 0.8);
  }
  for (const std::string law :
       {"poisson(3 * x)", "binomial(7, 0.5 * x)", "negative_binomial(mean = 3 * x, size = 2 * x)",
        "beta_binomial(7, x, 2 * x)"}) {
    ExpectDerivatives("cdf(" + law + ", 2)", 0.8);
    ExpectDerivatives("log_density(" + law + ", 2)", 0.8);
  }
}

TEST(Derivatives, HoldFarIntoTheTails) {
  ExpectDerivatives("log(cdf(normal(0, 1), x))", -45);
  ExpectDerivatives("log(1 - inv_logit(x))", 900);
  ExpectDerivatives("log(1 - cdf(gamma(shape = x, rate = 1), 300 * x))", 3);
}

}  // namespace
}  // namespace motes
