// The stage that runs Markov chains, with the transition that the posterior names. It searches for
// their starts, warms them up, and samples until the stopping rule is met.
#ifndef CORE_JOB_STAGES_CHAINS_H_
#define CORE_JOB_STAGES_CHAINS_H_

#include <memory>
#include <set>
#include <string>

#include "core/job/stages/stage.h"

namespace motes {

// Returns the fields of FitSettings that the stage reads.
std::set<std::string> ChainSettings();

// Writes the number of chains to the spec. The problem must outlive the stage.
std::shared_ptr<const FitStage> MakeChainStage(const FitProblem& problem, v1::JobSpec& spec);

// Returns what chains that have ended in this state hand to the later stages.
StageOutput OutputOfChains(const FitState& state);

}  // namespace motes

#endif  // CORE_JOB_STAGES_CHAINS_H_
