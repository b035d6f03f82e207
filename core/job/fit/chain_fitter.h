// Runs Markov chains, with the transition that the posterior names.

#ifndef CORE_JOB_FIT_CHAIN_FITTER_H_
#define CORE_JOB_FIT_CHAIN_FITTER_H_

#include <memory>
#include <set>
#include <string>

#include "core/job/fit/fitter.h"

namespace motes {

// The fields of FitSettings that any such sampler takes.
std::set<std::string> ChainSettings();

// Writes the number of chains to the spec.
std::unique_ptr<Fitter> MakeChainFitter(FitProblem problem, v1::JobSpec& spec);

}  // namespace motes

#endif  // CORE_JOB_FIT_CHAIN_FITTER_H_
