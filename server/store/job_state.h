// A job's state and progress follow from its log. This is the one place where they change.
#ifndef SERVER_STORE_JOB_STATE_H_
#define SERVER_STORE_JOB_STATE_H_

#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "motes/v1/job.pb.h"

namespace motes::server {

bool HasEnded(const v1::Job& job);

// "job 5f0c2e9a41d7 is still running", "job 5f0c2e9a41d7 failed: ..." and so on.
std::string DescribeState(const v1::Job& job);

// The error with which a reopened job goes back to its result, now that it is stopped.
std::string DescribeUndoing(const v1::Job& job);

v1::Event StateEvent(v1::JobState state);

// Brings `job` up to date with the next event of its log, whose number becomes job.last_event.
// Aborted if the job cannot enter the event's state from the one that it is in.
absl::Status ApplyEvent(const v1::Event& event, absl::Time now, v1::Job& job);

}  // namespace motes::server

#endif  // SERVER_STORE_JOB_STATE_H_
