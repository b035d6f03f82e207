#include "core/language/lowering/options.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "core/language/lowering/expressions.h"

namespace motes {

void CheckOptions(Unit& unit, const BlockSyntax& block, const std::vector<std::string>& known) {
  const std::string& keyword = block.keyword.text;
  const std::string advice =
      known.empty() ? keyword + " takes none"
                    : "write " + keyword + "(" + absl::StrJoin(known, " = ..., ") + " = ...)";
  for (const Expression& option : block.options) {
    const Name& label = option.label;
    if (label.text.empty()) {
      unit.diagnostics.Report(option.span, "an option needs a name; " + advice);
    } else if (std::ranges::count(known, label.text) == 0) {
      unit.diagnostics.Report(label.span, "unknown option " + Quoted(label.text) + "; " + advice);
    } else if (FindOption(block, label.text) == &option) {
      continue;
    } else {
      unit.diagnostics.Report(label.span, Quoted(label.text) + " is given twice");
    }
    unit.diagnostics.Poison("step");
  }
}

const Expression* FindOption(const BlockSyntax& block, const std::string& name) {
  const auto found = std::ranges::find_if(
      block.options, [&](const Expression& option) { return option.label.text == name; });
  return found == block.options.end() ? nullptr : &*found;
}

std::optional<double> StepOf(Unit& unit, const BlockSyntax& block) {
  const Expression* option = FindOption(block, "step");
  if (option == nullptr) return std::nullopt;
  double step = 1;
  unit.Attempt(option->span, [&] {
    Scope scope(unit);
    step = EvaluateConstant(scope, *option, "the step");
    if (!(step >= kSmallest && step <= kLargest))
      scope.Fail(option->span, "the step must be finite and above 0");
  });
  return step;
}

}  // namespace motes
