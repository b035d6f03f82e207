// Counters: the states that `counter` declares, and those that name a flow.

#ifndef CORE_LANGUAGE_LOWERING_COUNTERS_H_
#define CORE_LANGUAGE_LOWERING_COUNTERS_H_

#include <string>

#include "core/language/lowering/unit.h"

namespace motes {

void DeclareCounters(Unit& unit);

// The counter of this name, which is declared here if no state has the name.
Symbol& FindOrAddCounter(Unit& unit, const Name& name);

// Returns the place of the element in Model::states.
int AddCounterSlot(Unit& unit, Symbol& counter, const Index& index);

bool IsCounter(const Unit& unit, const std::string& name);

// Once `observation` is lowered: finds the columns that observe each counter, and draws those of a
// window only at its end.
void FinishCounters(Unit& unit);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_COUNTERS_H_
