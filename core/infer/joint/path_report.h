// The states and outputs along the paths that particle Gibbs has drawn.
#ifndef CORE_INFER_JOINT_PATH_REPORT_H_
#define CORE_INFER_JOINT_PATH_REPORT_H_

#include <span>

#include "core/engine/bound_model.h"
#include "core/engine/executor.h"
#include "core/smooth/paths.h"

namespace motes {

// As DrawPaths, for replays that all have their path. No filter runs.
ReplayedPaths ReportPaths(const BoundModel& bound, std::span<const Replay> replays,
                          std::span<const int> reported, const Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_JOINT_PATH_REPORT_H_
