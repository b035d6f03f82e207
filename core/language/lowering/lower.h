// Syntax tree to checked model: names are resolved, vectors spread, loops written out, and
// distributions replaced by their formulas.
#ifndef CORE_LANGUAGE_LOWERING_LOWER_H_
#define CORE_LANGUAGE_LOWERING_LOWER_H_

#include "core/language/diagnostics.h"
#include "core/language/model.h"
#include "core/language/summaries.h"
#include "core/language/syntax/tree.h"

namespace motes {

// `blank` has the limits and the context. The model is of no use unless `diagnostics` stays empty.
Model LowerModel(const SyntaxTree& tree, const Model& blank, bool open_draws,
                 Diagnostics& diagnostics);

// For a model that has no errors.
SummaryForm LowerSummaries(const SyntaxTree& tree, const Model& blank, const PresentRows& present,
                           Diagnostics& diagnostics);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_LOWER_H_
