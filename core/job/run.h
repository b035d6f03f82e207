// Runs a job in memory, with no server and no store. For one seed it gives what a server gives.
#ifndef CORE_JOB_RUN_H_
#define CORE_JOB_RUN_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/engine/executor.h"
#include "core/job/content.h"
#include "core/job/job.h"
#include "core/job/problem.h"
#include "motes/v1/job.pb.h"

namespace motes {

struct FinishedJob {
  v1::Result result;
  // What a later job needs of it: its spec as given, its last state, its rows and its draws.
  v1::JobSpec spec;
  std::string state;
  StateParts parts;
  std::shared_ptr<const Series> series;
  std::vector<v1::Event> draws;
};

struct RunContext {
  InputLimits limits;
  int64_t memory_limit = int64_t{4} << 30;  // bytes that one task may use
  // In place of the ids in a spec: the job that it goes on from, or the fits to compare.
  std::vector<const FinishedJob*> origins;
};

// `data` is the bytes of the data file; if it is empty, the spec holds the data or has none. The
// tasks of a round share the executor's threads. `on_event` gets the job's events in order, one at
// a time.
absl::StatusOr<FinishedJob> Run(v1::JobSpec spec, const std::string& data, Executor& executor,
                                absl::FunctionRef<void(const v1::Event&)> on_event,
                                const RunContext& context = {});

// Runs a job as one step of another, and returns its whole result.
absl::StatusOr<v1::Result> RunWithin(Problem problem, Executor& executor);

}  // namespace motes

#endif  // CORE_JOB_RUN_H_
