// Rewrites that make an expression cheaper. None moves a result by more than rounding, and none
// makes a whole number inexact, so x / 10 does not become x * 0.1. Those through `exp` also remove
// an overflow: log(exp(x)) is x for every x.
#ifndef CORE_LANGUAGE_IDENTITIES_H_
#define CORE_LANGUAGE_IDENTITIES_H_

#include "core/language/graph.h"

namespace motes {

// A cheaper node that equals op(a, b, c), or kNoNode. A commutative operation must have its
// constant second.
NodeId ApplyIdentity(Graph& graph, Op op, NodeId a, NodeId b, NodeId c);

}  // namespace motes

#endif  // CORE_LANGUAGE_IDENTITIES_H_
