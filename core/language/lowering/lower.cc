#include "core/language/lowering/lower.h"

#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/lowering/counters.h"
#include "core/language/lowering/options.h"
#include "core/language/lowering/parts.h"
#include "core/language/lowering/summaries.h"
#include "core/language/lowering/updates.h"
#include "core/language/lowering/user_functions.h"

namespace motes {
namespace {

void CheckBlocks(Unit& unit) {
  Diagnostics& diagnostics = unit.diagnostics;
  for (const BlockSyntax& block : unit.tree.blocks) {
    const auto& [keyword, span] = block.keyword;
    if (const BlockSyntax* first = unit.FindBlock(keyword); first != &block && keyword != "event") {
      diagnostics.Report(
          span, absl::StrCat("there is already ",
                             keyword == "initial" || keyword == "observation" ? "an " : "a ",
                             Quoted(keyword), " block on line ", first->keyword.span.line,
                             "; join the two"));
      for (const Name& name : TargetNames(&block)) diagnostics.Poison(name.text);
    } else if (keyword == "proposal" && unit.FindBlock("transition") == nullptr) {
      diagnostics.Report(span,
                         "a 'proposal' stands in for a 'transition' block, and the model has none");
    } else if (keyword == "dynamics" && unit.FindBlock("transition") != nullptr) {
      diagnostics.Report(span, "a model has either 'transition' or 'dynamics', not both");
    } else if (keyword == "observation" || keyword == "proposal" || keyword == "lookahead") {
      CheckOptions(unit, block, {});
    }
  }
}

void LowerParts(Unit& unit, const ObservedElements& observed) {
  const BlockSyntax* transition = unit.FindBlock("transition");
  const BlockSyntax* dynamics = unit.FindBlock("dynamics");
  if (transition != nullptr) {
    unit.model.clock = {.kind = Clock::kDiscrete,
                        .start = Clock::kStepBeforeFirstRow,
                        .line = transition->keyword.span.line};
  } else if (dynamics != nullptr) {
    unit.model.clock = {.kind = Clock::kContinuous, .line = dynamics->keyword.span.line};
  } else if (const BlockSyntax* event = unit.FindBlock("event")) {
    unit.model.clock = {
        .kind = Clock::kContinuous, .step = kInfinity, .line = event->keyword.span.line};
  }
  CheckBlocks(unit);
  CheckFunctions(unit);
  LowerDeclarations(unit);
  DeclareObserved(unit, observed);
  if (const BlockSyntax* initial = unit.FindBlock("initial")) LowerInitial(unit, *initial);
  DeclareCounters(unit);
  if (transition != nullptr && unit.first_pass == nullptr) LowerTransition(unit, *transition);
  const Dynamics lowered = dynamics != nullptr ? LowerDynamics(unit, *dynamics) : Dynamics();
  if (unit.first_pass == nullptr) {
    LowerStationaryStart(unit, lowered);
    LowerEvents(unit, lowered.finishes);
  }
  LowerOutputs(unit);
  LowerObservation(unit, unit.FindBlock("observation"), lowered.at_rows);
  if (unit.first_pass != nullptr) return;
  FinishCounters(unit);
  const BlockSyntax* proposal = unit.FindBlock("proposal");
  if (proposal != nullptr && transition != nullptr) LowerProposal(unit, *proposal);
  if (const BlockSyntax* lookahead = unit.FindBlock("lookahead")) LowerLookahead(unit, *lookahead);
}

void LowerWithinBudget(Unit& unit, const ObservedElements& observed, Diagnostics& diagnostics) {
  try {
    LowerParts(unit, observed);
  } catch (const BudgetSpent&) {
    diagnostics.Report(
        unit.place,
        absl::StrCat(
            "the model is too large once its loops and vectors are written out in full, past ",
            unit.model.limits.operations, " operations; make them shorter",
            unit.model.limits.raise("operations")));
    throw AbandonModel();
  }
}

// A model may read the lags of an observed column before the statements that give it its shape, so
// a first pass finds the shapes. It passes over whatever it cannot lower.
ObservedElements FindObservedElements(const SyntaxTree& tree, const Model& blank,
                                      Diagnostics& diagnostics) {
  ObservedElements observed;
  Diagnostics silent = Diagnostics::Silent();
  Unit unit(tree, blank, silent);
  unit.first_pass = &observed;
  LowerWithinBudget(unit, {}, diagnostics);
  return observed;
}

// A summary's other faults may rest on the number of rows, which is not yet known.
void CheckNamesInSummaries(const SyntaxTree& tree, const Model& blank, size_t columns,
                           Diagnostics& diagnostics) {
  constexpr int kSomeRows = 32;
  std::vector<int64_t> rows(kSomeRows);
  std::iota(rows.begin(), rows.end(), 0);
  Diagnostics found;
  try {
    LowerSummaries(tree, blank, PresentRows(columns, rows), found);
  } catch (const AbandonModel&) {
    // What it has found so far still holds.
  }
  for (const Diagnostic& error : found.Sorted()) {
    if (error.message.starts_with("unknown ") || error.message.starts_with("a summary "))
      diagnostics.Report({error.line, error.column, error.length}, error.message);
  }
}

}  // namespace

SummaryForm LowerSummaries(const SyntaxTree& tree, const Model& blank, const PresentRows& present,
                           Diagnostics& diagnostics) {
  Unit unit(tree, blank, diagnostics);
  LowerWithinBudget(unit, FindObservedElements(tree, blank, diagnostics), diagnostics);
  try {
    return LowerSummaries(unit, present);
  } catch (const BudgetSpent&) {
    diagnostics.Report(
        unit.place,
        absl::StrCat("the summaries take more than ", blank.limits.operations,
                     " operations on these rows; declare fewer", blank.limits.raise("operations")));
    throw AbandonModel();
  }
}

Model LowerModel(const SyntaxTree& tree, const Model& blank, bool open_draws,
                 Diagnostics& diagnostics) {
  Unit unit(tree, blank, diagnostics);
  unit.open_draws = open_draws;
  LowerWithinBudget(unit, FindObservedElements(tree, blank, diagnostics), diagnostics);
  const bool observes = std::ranges::any_of(unit.model.columns, &Column::observed);
  if (diagnostics.empty() && !observes && unit.model.reported.empty()) {
    diagnostics.Report({},
                       "the model has no states and observes nothing; add a block such as "
                       "observation { y ~ normal(mu, sigma) }");
  }
  if (diagnostics.empty() && !open_draws && DeclaresSummaries(tree))
    CheckNamesInSummaries(tree, blank, unit.model.columns.size(), diagnostics);
  return std::move(unit.model);
}

}  // namespace motes
