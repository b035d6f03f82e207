#include "core/language/lowering/options.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "core/language/lowering/expressions.h"

namespace motes {

void CheckOptions(Unit& unit, const Options& options, const std::vector<std::string>& known) {
  const std::string& keyword = options.keyword.text;
  const std::string advice =
      known.empty() ? keyword + " takes none"
                    : "write " + keyword + "(" + absl::StrJoin(known, " = ..., ") + " = ...)";
  for (const Expression& option : options.given) {
    const Name& label = option.label;
    if (label.text.empty()) {
      unit.diagnostics.Report(option.span, "an option needs a name; " + advice);
    } else if (std::ranges::count(known, label.text) == 0) {
      unit.diagnostics.Report(label.span, "unknown option " + Quoted(label.text) + "; " + advice);
    } else if (FindOption(options, label.text) == &option) {
      continue;
    } else {
      unit.diagnostics.Report(label.span, Quoted(label.text) + " is given twice");
    }
    unit.diagnostics.Poison("step");
  }
}

const Expression* FindOption(const Options& options, const std::string& name) {
  const auto found = std::ranges::find_if(
      options.given, [&](const Expression& option) { return option.label.text == name; });
  return found == options.given.end() ? nullptr : &*found;
}

std::optional<double> PositiveOption(Unit& unit, const Options& options, const std::string& name) {
  const Expression* option = FindOption(options, name);
  if (option == nullptr) return std::nullopt;
  double value = 1;
  unit.Attempt(option->span, [&] {
    Scope scope(unit);
    const double given =
        EvaluateConstant(scope, *option, name == "every" ? "'every'" : "the " + name);
    if (!(given >= kSmallest && given <= kLargest))
      scope.Fail(option->span,
                 (name == "every" ? "'every'" : "the " + name) + " must be finite and above 0");
    value = given;
  });
  return value;
}

std::string NameOption(Unit& unit, const Options& options, const std::string& name) {
  const Expression* option = FindOption(options, name);
  if (option == nullptr) return "";
  if (option->kind != Expression::kName)
    unit.diagnostics.Fail(option->span, Quoted(name) + " takes a name, without quotes");
  return option->text;
}

}  // namespace motes
