#include "server/store/job_state.h"

#include "google/protobuf/util/time_util.h"

namespace motes::server {
namespace {

bool CanEnter(v1::JobState next, const v1::Job& job) {
  switch (next) {
    case v1::JOB_STATE_QUEUED:
      return job.state() == v1::JOB_STATE_UNSPECIFIED;
    // A reopened job that is stopped goes back to its result, or runs to make that again.
    case v1::JOB_STATE_RUNNING:
      return job.state() == v1::JOB_STATE_QUEUED || HasEnded(job);
    case v1::JOB_STATE_SUCCEEDED:
      return job.state() == v1::JOB_STATE_RUNNING || job.state() == v1::JOB_STATE_FAILED ||
             job.state() == v1::JOB_STATE_CANCELLED;
    case v1::JOB_STATE_FAILED:
    case v1::JOB_STATE_CANCELLED:
      return !HasEnded(job);
    default:
      return false;
  }
}

void Enter(v1::JobState state, absl::Time now, v1::Job& job) {
  const google::protobuf::Timestamp stamp =
      google::protobuf::util::TimeUtil::NanosecondsToTimestamp(absl::ToUnixNanos(now));
  job.set_state(state);
  job.clear_end_time();
  if (job.progress().has_position()) job.mutable_progress()->clear_position();
  if (state == v1::JOB_STATE_QUEUED) {
    *job.mutable_create_time() = stamp;
  } else if (HasEnded(job)) {
    *job.mutable_end_time() = stamp;
  } else {
    job.clear_progress();
    if (!job.has_start_time()) *job.mutable_start_time() = stamp;
  }
}

}  // namespace

bool HasEnded(const v1::Job& job) {
  return job.state() == v1::JOB_STATE_SUCCEEDED || job.state() == v1::JOB_STATE_FAILED ||
         job.state() == v1::JOB_STATE_CANCELLED;
}

std::string DescribeState(const v1::Job& job) {
  const std::string subject = "job " + job.id();
  switch (job.state()) {
    case v1::JOB_STATE_RUNNING:
      return subject + " is still running";
    case v1::JOB_STATE_SUCCEEDED:
      return subject + " has succeeded";
    case v1::JOB_STATE_FAILED:
      return subject + " failed: " + job.error();
    case v1::JOB_STATE_CANCELLED:
      return subject + " was cancelled";
    default:
      return subject + " is still queued";
  }
}

std::string DescribeUndoing(const v1::Job& job) {
  const std::string subject =
      "the job keeps its earlier result, since its last extension or append";
  return subject +
         (job.state() == v1::JOB_STATE_FAILED ? " failed: " + job.error() : " was cancelled");
}

v1::Event StateEvent(v1::JobState state) {
  v1::Event event;
  event.set_state(state);
  return event;
}

absl::Status ApplyEvent(const v1::Event& event, absl::Time now, v1::Job& job) {
  if (event.has_state()) {
    if (!CanEnter(event.state(), job)) return absl::AbortedError(DescribeState(job));
    Enter(event.state(), now, job);
  }
  if (event.has_progress()) *job.mutable_progress() = event.progress();
  job.set_last_event(job.last_event() + 1);
  return absl::OkStatus();
}

}  // namespace motes::server
