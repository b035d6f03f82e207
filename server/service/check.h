// CheckModel: what a model declares, and how its data is read.
#ifndef SERVER_SERVICE_CHECK_H_
#define SERVER_SERVICE_CHECK_H_

#include "absl/status/statusor.h"
#include "motes/v1/service.pb.h"
#include "server/service/limits.h"
#include "server/store/datasets.h"

namespace motes::server {

// Lists that would not fit in one message are cut short, with a warning.
absl::StatusOr<v1::CheckModelResponse> Check(const v1::CheckModelRequest& request,
                                             const Datasets& datasets, const Limits& limits);

}  // namespace motes::server

#endif  // SERVER_SERVICE_CHECK_H_
