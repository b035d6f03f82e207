// The parts of a model, in the order in which they are lowered. Each reports its own errors.
#ifndef CORE_LANGUAGE_LOWERING_PARTS_H_
#define CORE_LANGUAGE_LOWERING_PARTS_H_

#include <map>
#include <vector>

#include "core/language/lowering/unit.h"

namespace motes {

// All but the outputs.
void LowerDeclarations(Unit& unit);

// `elements` is what a first pass has found, and is empty in that pass.
void DeclareObserved(Unit& unit, const ObservedElements& elements);

void LowerInitial(Unit& unit, const BlockSyntax& block);

void LowerTransition(Unit& unit, const BlockSyntax& block);

struct Dynamics {
  // The requirements that can wait for a row, and so cost nothing at each step.
  std::vector<DraftAction> at_rows;
  Expr finishes = 1;                  // 1 in the run that ends a step
  std::map<int, Expr> differentials;  // of the states that nothing else changes
};
Dynamics LowerDynamics(Unit& unit, const BlockSyntax& block);

// Gives the states that `initial` has marked as stationary their draws.
void LowerStationaryStart(Unit& unit, const Dynamics& dynamics);

// Also reports the states.
void LowerOutputs(Unit& unit);

// `block` may be null. `requirements` come before its statements.
void LowerObservation(Unit& unit, const BlockSyntax* block,
                      const std::vector<DraftAction>& requirements);

void LowerProposal(Unit& unit, const BlockSyntax& block);
void LowerLookahead(Unit& unit, const BlockSyntax& block);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_PARTS_H_
