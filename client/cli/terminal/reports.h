// What `check` and `list` print for people.
#ifndef CLIENT_CLI_TERMINAL_REPORTS_H_
#define CLIENT_CLI_TERMINAL_REPORTS_H_

#include <string>

#include "motes/v1/service.pb.h"

namespace motes::cli {

// What the model declares and how the data was read. The warnings are left to the caller.
std::string DescribeCheck(const v1::CheckModelResponse& check);

std::string DescribeJobs(const v1::ListJobsResponse& list);

// "queued", "running", "succeeded", "failed" or "cancelled".
std::string StateName(v1::JobState state);

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_REPORTS_H_
