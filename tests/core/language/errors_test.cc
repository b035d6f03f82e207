// What the compiler says of a model that it refuses.
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/language/compile.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/files/files.h"

namespace motes {
namespace {

using testing::HasSubstr;

std::string Errors(const std::string& text) {
  return FormatErrors(CompileModel(text).errors, "m.ssm", text);
}

std::string Repeated(const std::string& text, int count) {
  std::string all;
  for (int i = 0; i < count; ++i) all += text;
  return all;
}

TEST(Errors, GiveThePlaceACaretAndASuggestion) {
  EXPECT_EQ(Errors("param sigma ~ uniform(0, 1)\nobservation {\n  y ~ normal(0, sigam)\n}\n"),
            "m.ssm:3:17: error: unknown name 'sigam'; did you mean 'sigma'?\n"
            "    y ~ normal(0, sigam)\n"
            "                  ^~~~~\n");
}

TEST(Errors, CountColumnsInCharactersUnderAnyLineEnding) {
  for (const std::string end : {"\n", "\r\n", "\r"}) {
    const Compilation compiled = CompileModel(absl::StrCat(
        "\xEF\xBB\xBF# café", end, "param σ = 1", end, "observation { y ~ normal(σ, oops) }", end));
    ASSERT_EQ(compiled.errors.size(), 1);
    EXPECT_EQ(compiled.errors[0].line, 3);
    EXPECT_EQ(compiled.errors[0].column, 29);
  }
}

TEST(Errors, ComeTogetherIfIndependentAndNotAtAllIfConsequences) {
  const Compilation compiled = CompileModel(R"(param a ~ gamma(2, 5)
    param b ~ normal(0, 1 +)
    initial { x ~ normal(a, b) }
    transition { x[t] ~ nromal(x[t-1], 1) }
    observation { for i in 1:3 { y[i] ~ normal(z, 1) } })");
  std::vector<int> lines;
  lines.reserve(compiled.errors.size());
  for (const Diagnostic& error : compiled.errors) lines.push_back(error.line);
  EXPECT_THAT(lines, testing::ElementsAre(1, 2, 4, 5));
  EXPECT_EQ(compiled.model, nullptr);
}

struct Mistake {
  std::string text;
  std::string advice;
};

void ExpectOneErrorEach(const std::string& before, const std::vector<Mistake>& mistakes,
                        const std::string& after) {
  for (const auto& [text, advice] : mistakes) {
    const std::string model = absl::StrCat(before, "\n", text, "\n", after);
    const Compilation compiled = CompileModel(model);
    EXPECT_EQ(compiled.errors.size(), 1) << text << "\n" << Errors(model);
    EXPECT_THAT(Errors(model), HasSubstr(advice)) << text;
  }
}

TEST(Errors, InDeclarationsSayWhatToWrite) {
  ExpectOneErrorEach(
      "param p ~ normal(0, 1)",
      {{"param a ~ gamma(2, 5)",
        "gamma(shape = ..., rate = ...) or gamma(shape = ..., scale = ...)"},
       {"param a ~ exponential(2)", "exponential(rate = ...) or exponential(mean = ...)"},
       {"param a ~ negative_binomial(2, 5)", "negative_binomial(mean = ..., size = ...)"},
       {"param a ~ inverse_gamma(2, 5)", "inverse_gamma(shape = ..., scale = ...)"},
       {"param a ~ gamma(shape = 1, rate = 1, scale = 1)", "repeats an earlier argument"},
       {"param a ~ normal(0)", "normal lacks its sd"},
       {"param a ~ normal(0, 1, 2)", "too many arguments"},
       {"param a ~ normal(0, precision = 1)", "normal has no 'precision'"},
       {"param a ~ half_normal(1)", "normal(0, sd) within (0, inf)"},
       {"param a ~ normal(0, -1)", "the sd of normal must be finite and above 0"},
       {"param a ~ uniform(1, 0)", "the width of uniform"},
       {"param a ~ normal(0, 1) within (2, 1)", "must enclose some probability"},
       {"param a ~ normal(0, 1) T(0, )", "within (low, high)"},
       {"param a ~ normal(t, 1)", "only constants and earlier parameters"},
       {"param a ~ normal(b, 1)\nparam b = 1", "not declared until line 3"},
       {"param a = p", "write 'let' for a derived value"},
       {"param p = 1", "line 1"},
       {"param a[0] ~ normal(0, 1)", "a size must be at least 1"},
       {"const c = p", "write 'let' in place of 'const'"},
       {"const c = [1, 2][0]", "indices start at 1"},
       {"const c = [1, 2][3]", "from 1 to 2"},
       {"const c = [1, 2] + [1, 2, 3]", "a vector of 2 and a vector of 3"},
       {"const c = [[1, 2], [3]]", "must be alike"},
       {"const c = 2p", "a product needs a '*'"},
       {"const c = 1 < 2 < 3", "comparisons do not chain"},
       {"const c = ln(2)", "write log(x)"},
       {"const c = log(-1)", "out of its range"},
       {"const c = exp(1, 2)", "takes 1 argument"},
       {"const c = normal(0, 1)", "is a distribution"},
       {"const c = 1e999", "write 'inf'"},
       {"c = 1", "put param, const, let, effect or output before 'c'"},
       {"parameter a ~ normal(0, 1)", "did you mean 'param'?"},
       {"time day\ntime hour", "already 'day'"},
       {"transtion { }", "did you mean 'transition'?"}},
      "observation { y ~ normal(p, 1) }");
}

TEST(Errors, InATransitionSayWhatToWrite) {
  ExpectOneErrorEach("param a = 1; initial { x = 0; v = [0, 0] }\ntransition {",
                     {{"x[t] = x + 1", "write x[t-1] for its last value"},
                      {"x = 1", "write x[t]"},
                      {"x[t+1] = 1", "in the future"},
                      {"x[t] = x[t] + 1", "is read before line"},
                      {"x[t] = x[t-a]", "a lag must be a constant"},
                      {"x[t] = y[t]", "write y[t-1]"},
                      {"x[t] <- 1", "write '='"},
                      {"x[t] = a[t-1]", "takes no time"},
                      {"x[t] = v[t-1]", "a vector of 2"},
                      {"x[t] ~ normal(0, 1) + 1", "nothing after the distribution"},
                      {"w[t] = 1", "is not a state"},
                      {"a = 2", "'a' is a parameter"},
                      {"for i in 1:a { }", "must be a constant"},
                      {"while x > 0 { }", "every loop needs a bound"},
                      {"d(x) = dt", "belongs in a 'dynamics' block"},
                      {"x[t] = 1\n + 2", "put the operator at the end"}},
                     "}\nobservation { y ~ normal(x, 1) }");
}

TEST(Errors, InDynamicsSayWhatToWrite) {
  ExpectOneErrorEach(
      "initial { S = 9; I = 1 }",
      {{"dynamics { S -> I at S }", "dynamics(step = 0.1)"},
       {"dynamics(step = 0) { S -> I at S }", "step"},
       {"dynamics(step = 1) { S -> I }", "'at' and the rate"},
       {"dynamics(step = 1) { S -> E at S }", "'E' is not a state"},
       {"dynamics(method = ode) { d(S) = dW }", "without noise"},
       {"dynamics(step = 1) { S + I -> 2 I at S }", "method = gillespie"},
       {"dynamics(step = 1) { d(S) = -S }", "each term needs a dt or a dW"},
       {"dynamics(method = exact) { d(S) = t * dt }", "use method = ode"},
       {"dynamics(step = 1, method = rk4) { d(S) = dW }", "without noise"},
       {"dynamics(step = 1, method = rk5) { d(S) = dt }", "euler, rk4, gillespie, ode or exact"},
       {"dynamics(method = gillespie) { S -> I at t }", "changes with t"},
       {"transition { }\ndynamics(step = 1) { }", "not both"}},
      "observation { y ~ poisson(I) }");
}

TEST(Errors, InAnObservationSayWhatToWrite) {
  ExpectOneErrorEach("initial { x = 0 }\nobservation {",
                     {{"y ~ normal(x, 1); y ~ normal(x, 2) }", "scored twice"},
                      {"x ~ normal(0, 1) }", "needs a name of its own"},
                      {"log(y) ~ normal(x, 1) }", "lognormal"},
                      {"y ~ normal(x[t-1], 1) }", "no earlier values"},
                      {"y ~ normal(x, 1)", "never closed"}},
                     "");
}

TEST(Errors, BoundTheWorkOfAnyText) {
  for (const std::string& text : std::vector<std::string>{
           "", std::string(100, '\0'), "\xFF\xFE\x80", "const c = " + Repeated("(", 100'000),
           "const c = " + Repeated("-", 100'000) + "1",
           "const c = " + Repeated("2^", 100'000) + "1", "initial {" + Repeated("if 1 {", 100'000),
           "const c = [1 for i in 1:1e9]", "param a[100000, 100000] = 1",
           Repeated("oops\n", 100'000), Repeated("#", 2'000'000),
           "initial { x = 0; for i in 1:9999 { for j in 1:9999 { for k in 1:9999 { } } } }"}) {
    const Compilation compiled = CompileModel(text);
    EXPECT_EQ(compiled.model, nullptr) << text.substr(0, 40);
    EXPECT_THAT(compiled.errors, testing::SizeIs(testing::AllOf(testing::Ge(1), testing::Le(200))));
  }
}

TEST(Errors, HaveAPlaceInTheTextWhereverAModelIsCutShort) {
  for (const char* name : {"regimes", "seir", "theophylline", "renewal", "lorenz96"}) {
    const std::string whole = ReadFile(ProjectPath(absl::StrCat("examples/", name, ".ssm")));
    ASSERT_EQ(Errors(whole), "");
    for (size_t cut = 0; cut < whole.size(); ++cut) {
      for (const std::string& text : {whole.substr(0, cut), std::string(whole).erase(cut, 1)}) {
        const Compilation compiled = CompileModel(text);
        ASSERT_NE(compiled.model == nullptr, compiled.errors.empty()) << text;
        for (const Diagnostic& error : compiled.errors) {
          ASSERT_GE(std::min(error.line, error.column), 1) << text;
          ASSERT_LE(error.line, std::ranges::count(text, '\n') + 1) << text;
        }
      }
    }
  }
}

}  // namespace
}  // namespace motes
