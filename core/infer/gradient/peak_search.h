// Finds the posterior by its gradient, where a Searcher would take many more likelihoods: the peak
// in the parameters, with any effects and draws at the centres of their priors.
#ifndef CORE_INFER_GRADIENT_PEAK_SEARCH_H_
#define CORE_INFER_GRADIENT_PEAK_SEARCH_H_

#include "core/infer/search.h"
#include "core/infer/target.h"

namespace motes {

// Each does a whole search, unless no draw from the prior has a gradient.

// By Posterior::unrolled.
void SearchByGradient(const Posterior& posterior, const PartialValues& start, const RandomKey& key,
                      Executor& executor, Search& search);

// By differences of Posterior::approximation. It takes no more than about `most_work`.
void SearchByApproximation(const Posterior& posterior, const PartialValues& start,
                           const RandomKey& key, double most_work, Executor& executor,
                           Search& search);

}  // namespace motes

#endif  // CORE_INFER_GRADIENT_PEAK_SEARCH_H_
