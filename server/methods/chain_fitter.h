// The samplers that run Markov chains: PMMH, and particle Gibbs if the posterior has its plan.

#ifndef SERVER_METHODS_CHAIN_FITTER_H_
#define SERVER_METHODS_CHAIN_FITTER_H_

#include <memory>

#include "server/methods/fitter.h"

namespace motes::server {

std::unique_ptr<Fitter> MakeChainFitter(FitProblem problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_CHAIN_FITTER_H_
