// What every driver adds to the result of a job's last round.
#ifndef CORE_JOB_RESULT_H_
#define CORE_JOB_RESULT_H_

#include <span>

#include "absl/status/status.h"
#include "core/job/job.h"

namespace motes {

// Adds the warnings in the log and in the last round's `events`, each once, and the provenance.
// `spec` has the defaults that the job resolved.
absl::Status CompleteResult(const EventLog& log, std::span<const v1::Event> events,
                            const v1::JobSpec& spec, v1::Result& result);

// The release, as results record it.
const char* Version();

}  // namespace motes

#endif  // CORE_JOB_RESULT_H_
