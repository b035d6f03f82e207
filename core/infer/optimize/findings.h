// What a maximisation reports, on the parameters' own scales, and what it warns of.

#ifndef CORE_INFER_OPTIMIZE_FINDINGS_H_
#define CORE_INFER_OPTIMIZE_FINDINGS_H_

#include <cstdint>
#include <vector>

#include "core/infer/optimize/state.h"

namespace motes {

// The points that are done, of one of the problem's profiles.
std::vector<ProfilePoint> PointsOf(const MaximizeState& state, int64_t profile);

Maximum ConcludeMaximum(const MaximizeProblem& problem, const MaximizeState& state);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_FINDINGS_H_
