// `summary` declarations. They depend on the number of rows, so they are lowered only for the jobs
// that use them.
#ifndef CORE_LANGUAGE_LOWERING_SUMMARIES_H_
#define CORE_LANGUAGE_LOWERING_SUMMARIES_H_

#include "core/language/lowering/unit.h"
#include "core/language/summaries.h"

namespace motes {

bool DeclaresSummaries(const SyntaxTree& tree);

// After all the other parts. It makes each observed column stand for its values, which spoils the
// unit for anything else.
SummaryForm LowerSummaries(Unit& unit, const PresentRows& present);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_SUMMARIES_H_
