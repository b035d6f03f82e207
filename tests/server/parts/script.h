// A method that does what a test tells it to, so that the test decides how tasks interleave.
//
// Task i of round r, both from 0, logs one draw of chain i + 1. Its value is 1 + i + the sum of the
// draws of all earlier rounds, so a task that is lost or repeated changes all that follows. The
// result's log_likelihood is the sum of the draws in the log. An extension adds `iterations`
// rounds.
#ifndef TESTS_SERVER_PARTS_SCRIPT_H_
#define TESTS_SERVER_PARTS_SCRIPT_H_

#include <cstdint>
#include <functional>
#include <memory>

#include "core/job/job.h"

namespace motes::server {

struct Script {
  struct Task {
    int round = 0;
    int index = 0;
    Executor& executor;
  };

  int rounds = 1;
  int tasks = 1;
  // Runs at the start of each task. An error fails the task.
  std::function<absl::Status(const Task&)> act;
  // How often each event repeats its draw.
  int copies = 1;
  int64_t task_bytes = 0;
  int state_version = 1;
};

std::unique_ptr<Job> MakeScripted(const Script& script);

// Holds a task until its job is cancelled or its pool stops.
absl::Status AwaitCancellation(const Script::Task& task);

}  // namespace motes::server

#endif  // TESTS_SERVER_PARTS_SCRIPT_H_
