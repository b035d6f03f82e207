// Runs Markov chains, with the transition that the posterior names.

#ifndef SERVER_METHODS_CHAIN_FITTER_H_
#define SERVER_METHODS_CHAIN_FITTER_H_

#include <memory>
#include <set>
#include <string>

#include "server/methods/fitter.h"

namespace motes::server {

// The fields of FitSettings that any such sampler takes.
std::set<std::string> ChainSettings();

// Writes the number of chains to the spec.
std::unique_ptr<Fitter> MakeChainFitter(FitProblem problem, v1::JobSpec& spec);

}  // namespace motes::server

#endif  // SERVER_METHODS_CHAIN_FITTER_H_
