// What a job file holds of a job, and the checks that make it safe to go on from. It has no chains
// or tuning, whose many sizes must agree. Its rows are read again from its data, and the rest is
// plain numbers.
#ifndef CORE_JOB_ARCHIVE_CONTENTS_H_
#define CORE_JOB_ARCHIVE_CONTENTS_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/job/content.h"
#include "core/job/origin.h"
#include "motes/v1/archive.pb.h"

namespace motes {

// JobArchive.state. It is empty for a job that nothing can go on from.
absl::StatusOr<std::string> PortableState(const EndedJob& job);

// Checks all of the archive but the ids of its datasets, and drops what refers to another server.
// Returns the state in which the job is to be stored.
absl::StatusOr<std::string> AdoptArchive(v1::JobArchive& archive, const InputLimits& limits,
                                         int64_t memory_limit);

// The job's model with all its rows. Requires that its spec has data.
absl::StatusOr<Problem> LoadArchived(const v1::JobArchive& archive, const InputLimits& limits,
                                     int64_t memory_limit);

}  // namespace motes

#endif  // CORE_JOB_ARCHIVE_CONTENTS_H_
