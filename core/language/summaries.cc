#include "core/language/summaries.h"

#include "core/language/forms/form.h"
#include "core/language/lowering/lower.h"
#include "core/language/syntax/parser.h"

namespace motes {

absl::StatusOr<SummaryForm> CompileSummaries(const Model& model, const PresentRows& present) {
  Diagnostics diagnostics;
  try {
    SummaryForm form =
        LowerSummaries(Parse(model.text, model.limits, diagnostics),
                       {.limits = model.limits, .context = model.context}, present, diagnostics);
    if (diagnostics.empty()) return form;
  } catch (const AbandonModel&) {
    // The last error says why.
  }
  const Diagnostic first = diagnostics.Sorted().front();
  return RuledOut(first.line, first.message);
}

}  // namespace motes
