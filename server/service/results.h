// GetResult: serves the pages that the job saved at its end, and then the rows in its log. The
// whole result is never in memory at once.
#ifndef SERVER_SERVICE_RESULTS_H_
#define SERVER_SERVICE_RESULTS_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "motes/v1/service.pb.h"
#include "server/store/store.h"

namespace motes::server {

absl::StatusOr<v1::GetResultResponse> ReadResult(const v1::GetResultRequest& request, Store& store);

// The first page of the result with only the rows that follow an event, up to the job's next end.
absl::StatusOr<v1::GetResultResponse> ReadResultAfter(const std::string& job_id, int64_t event,
                                                      Store& store);

}  // namespace motes::server

#endif  // SERVER_SERVICE_RESULTS_H_
