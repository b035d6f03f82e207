#include "core/language/lowering/arguments.h"

#include <algorithm>
#include <array>
#include <string_view>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace motes {
namespace {

// Names from Stan, BUGS, R and Python, in lower case and without underscores.
struct ForeignFamily {
  std::string_view names;
  std::string_view advice;
};
constexpr auto kForeignFamilies = std::to_array<ForeignFamily>({
    {" n norm dnorm rnorm gaussian stdnormal ", "normal(mean, sd)"},
    {" halfnormal ", "normal(0, sd) within (0, inf)"},
    {" halfcauchy ", "cauchy(0, scale) within (0, inf)"},
    {" truncatednormal truncnormal truncnorm ", "normal(mean, sd) within (low, high)"},
    {" dlnorm lnorm ", "lognormal(meanlog, sdlog)"},
    {" t dt student ", "student_t(df, location, scale)"},
    {" doubleexponential ", "laplace(location, scale)"},
    {" u unif dunif ", "uniform(low, high)"},
    {" exp dexp ", "exponential(rate = ) or exponential(mean = )"},
    {" invgamma ", "inverse_gamma(shape = , scale = )"},
    {" pois dpois ", "poisson(mean)"},
    {" poissonlog ", "poisson(exp(x))"},
    {" bernoullilogit ", "bernoulli(inv_logit(x))"},
    {" binom dbin dbinom ", "binomial(n, p)"},
    {" negbinomial negbinomial2 negbin negbinom nbinom dnbinom nb ",
     "negative_binomial(mean = , size = )"},
    {" mvn mvnormal dmnorm multivariatenormal ", "multi_normal(mean, covariance)"},
});

std::string AdviseOnFamily(const std::string& name) {
  std::string plain = " " + absl::AsciiStrToLower(name) + " ";
  std::erase(plain, '_');
  for (const auto& [names, advice] : kForeignFamilies) {
    if (names.find(plain) != std::string_view::npos) return "; write " + std::string(advice);
  }
  std::vector<std::string> names;
  for (const Family& family : Families()) names.push_back(family.name);
  const std::string advice = DidYouMean(name, names);
  return advice.empty() ? "; the distributions are " + absl::StrJoin(names, ", ") : advice;
}

// "normal(mean, sd) or normal(mean, variance = ...)".
std::string Usage(const Family& family) {
  std::vector<std::string> usages;
  for (size_t choice = 0; choice < family.forms.back().names.size(); ++choice) {
    std::vector<std::string> arguments;
    for (const Family::Form& form : family.forms) {
      const size_t chosen = std::min(choice, form.names.size() - 1);
      arguments.push_back(form.names[chosen] + (family.needs_names || chosen > 0 ? " = ..." : ""));
    }
    usages.push_back(absl::StrCat(family.name, "(", absl::StrJoin(arguments, ", "), ")"));
  }
  return absl::StrJoin(usages, " or ");
}

}  // namespace

const Family& FamilyOf(const Expression& call, Diagnostics& diagnostics) {
  if (call.kind != Expression::kCall) {
    diagnostics.Fail(call.span, "expected a distribution, such as normal(0, 1)");
  }
  if (const Family* family = FindFamily(call.text)) return *family;
  diagnostics.FailAbout(call.text, call.span,
                        "unknown distribution " + Quoted(call.text) + AdviseOnFamily(call.text));
}

std::vector<int> MatchArguments(const Family& family, const Expression& call,
                                Diagnostics& diagnostics) {
  const auto fail = [&](Span span, const std::string& why) {
    diagnostics.Fail(span, why + "; write " + Usage(family));
  };
  std::vector<int> places(family.forms.size(), -1);
  for (int i = 0; i < call.operands.size(); ++i) {
    const Name& label = call.operands[i].label;
    if (label.text.empty()) continue;
    const auto form = std::ranges::find_if(family.forms, [&](const Family::Form& candidate) {
      return std::ranges::count(candidate.names, label.text) > 0;
    });
    if (form == family.forms.end()) fail(label.span, family.name + " has no " + Quoted(label.text));
    int& place = places[form - family.forms.begin()];
    if (place >= 0) fail(label.span, Quoted(label.text) + " repeats an earlier argument");
    place = i;
  }
  for (int i = 0; i < call.operands.size(); ++i) {
    if (!call.operands[i].label.text.empty()) continue;
    const Span span = call.operands[i].span;
    if (family.needs_names)
      fail(span, "conventions for " + family.name + " differ, so name its arguments");
    const auto vacant = std::ranges::find(places, -1);
    if (vacant == places.end()) fail(span, "too many arguments");
    *vacant = i;
  }
  if (const auto vacant = std::ranges::find(places, -1); vacant != places.end()) {
    fail(call.span, family.name + " lacks its " + family.forms[vacant - places.begin()].names[0]);
  }
  return places;
}

}  // namespace motes
