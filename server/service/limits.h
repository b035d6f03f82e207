// The most that the server takes. Each refusal names the flag that sets its limit.
#ifndef SERVER_SERVICE_LIMITS_H_
#define SERVER_SERVICE_LIMITS_H_

#include <cstdint>

#include "absl/time/time.h"
#include "core/job/content.h"

namespace motes::server {

struct Limits : InputLimits {
  Limits() { model.raise = data.raise = {"the server's --max-"}; }

  absl::Duration job_age = absl::InfiniteDuration();  // since its end

  // For each owner.
  int64_t jobs = 10'000;   // queued or running
  int64_t stored_mib = 0;  // in the store; 0 is no limit
  int64_t streams = 500;
  int64_t requests_a_second = 5000;
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_LIMITS_H_
