// Whether doubles can hold a posterior. A value that would round to its bound stands at the edge of
// its Interval, which is right only if the likelihood has settled by there.
#ifndef CORE_INFER_RESOLUTION_H_
#define CORE_INFER_RESOLUTION_H_

#include <optional>
#include <span>
#include <string>

#include "core/infer/posterior.h"
#include "core/smooth/paths.h"

namespace motes {

// A warning if some of the draws stand at an edge where the likelihood is still changing.
std::optional<std::string> DiagnoseLostResolution(const Posterior& posterior,
                                                  std::span<const Replay> draws,
                                                  Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_RESOLUTION_H_
