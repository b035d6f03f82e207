// What a forecast or a comparison takes from the jobs that it goes on from: its Problem::origin.
#ifndef CORE_JOB_ORIGIN_H_
#define CORE_JOB_ORIGIN_H_

#include <string>

#include "absl/status/status.h"
#include "motes/v1/spec.pb.h"

namespace motes {

// Gives the spec its origin's model, and for a forecast the ways to read its data.
absl::Status InheritFromOrigin(const std::string& origin, v1::JobSpec& spec);

}  // namespace motes

#endif  // CORE_JOB_ORIGIN_H_
