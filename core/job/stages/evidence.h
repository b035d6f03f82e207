// The stage that adds the log evidence to the result of Markov chains, by importance sampling from
// a proposal that is fitted to their draws. Unreliable weights leave the result without it.
#ifndef CORE_JOB_STAGES_EVIDENCE_H_
#define CORE_JOB_STAGES_EVIDENCE_H_

#include <memory>

#include "core/job/stages/stage.h"

namespace motes {

std::shared_ptr<const FitStage> MakeEvidenceStage(FitProblem problem);

}  // namespace motes

#endif  // CORE_JOB_STAGES_EVIDENCE_H_
