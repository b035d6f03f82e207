// Finds a likelihood that grows without limit, and a posterior that is improper for that reason.
// Every prior is proper, so there is no other way for a posterior to be improper.
//
// A likelihood is unbounded where the model can reproduce some observations exactly, as its noise
// shrinks to nothing. A sampler or an optimiser then runs off until doubles give out, and piles up
// there as it would at a mode, so that no diagnostic of convergence can tell. What marks that place
// is the likelihood: it has risen to the limit of the arithmetic. A parameter near its bound is no
// sign by itself, since a prior may put much mass there while the likelihood stays level.
//
// A method that stops short of that place is followed by a search from its result.
#ifndef CORE_INFER_PROPRIETY_H_
#define CORE_INFER_PROPRIETY_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "core/engine/executor.h"
#include "core/infer/fit/state.h"

namespace motes {

// Stands for a draw at a position that no sampler has drawn. It has no effects.
Replay ReplayAt(const FitProblem& problem, const Point& position, int64_t particles);

// A warning, if the posterior that gave these draws is improper. `searched` says whether the
// sampler began with a fit's searches, which need not be repeated on a noisy likelihood.
std::optional<std::string> DiagnoseImproperPosterior(const FitProblem& problem,
                                                     std::span<const Replay> draws, bool searched,
                                                     Executor& executor);

// A warning, if the likelihood rises without limit from an optimiser's estimate.
std::optional<std::string> DiagnoseUnboundedLikelihood(const FitProblem& problem,
                                                       const Point& estimate, int64_t particles,
                                                       Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_PROPRIETY_H_
