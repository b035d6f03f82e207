// Finds the weighted sums of one state's past values in a program's expressions, such as
// sum(w[u] * x[t-u] for u in 1:30), or x[t-52] by itself. Such a sum can be taken before its terms
// have followed the resampling, and only the result made to follow; see StateStore.
#ifndef CORE_ENGINE_LAGGED_SUMS_H_
#define CORE_ENGINE_LAGGED_SUMS_H_

#include <span>
#include <vector>

#include "core/language/graph.h"

namespace motes {

struct LaggedSum {
  struct Term {
    int lag = 0;
    NodeId factor = kNoNode;  // shared between particles; kNoNode is 1
  };

  NodeId node = kNoNode;
  int state = 0;
};

// The largest sums under `roots` that reach past `newest_lag`. Between them they hold every state
// leaf that does. A node is shared if it has none of the Dependence bits `varying`.
std::vector<LaggedSum> FindLaggedSums(const Graph& graph, std::span<const NodeId> roots,
                                      int newest_lag, uint8_t varying);

std::vector<LaggedSum::Term> TermsOf(const Graph& graph, const LaggedSum& sum);

}  // namespace motes

#endif  // CORE_ENGINE_LAGGED_SUMS_H_
