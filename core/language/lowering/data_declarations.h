// The declarations that say what a model reads from its files.

#ifndef CORE_LANGUAGE_LOWERING_DATA_DECLARATIONS_H_
#define CORE_LANGUAGE_LOWERING_DATA_DECLARATIONS_H_

#include "core/language/lowering/unit.h"

namespace motes {

void DeclareTime(Unit& unit, const Declaration& declaration);
void DeclareGroup(Unit& unit, const Declaration& declaration);
void DeclareIndex(Unit& unit, const Declaration& declaration);
void DeclareInput(Unit& unit, const Declaration& declaration);
void DeclareTable(Unit& unit, const Declaration& declaration);

// Takes an observed column to be over the indices that have its sizes, if each size has one.
void LabelObserved(Unit& unit, const Symbol& column);

// Fills in Model::declared_indices.
void NoteDeclaredIndices(Unit& unit);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_DATA_DECLARATIONS_H_
