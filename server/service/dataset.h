// How data reaches the store, and is fetched from it.
#ifndef SERVER_SERVICE_DATASET_H_
#define SERVER_SERVICE_DATASET_H_

#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "core/job/load.h"
#include "motes/v1/service.pb.h"
#include "server/service/quotas.h"
#include "server/store/datasets.h"

namespace motes::server {

// Gathers the parts of an upload. How the data was cut into parts leaves no trace.
class Upload {
 public:
  Upload(std::string owner, std::unique_ptr<Quotas::Stream> quota)
      : owner_(std::move(owner)), quota_(std::move(quota)) {}

  const std::string& owner() const { return owner_; }
  absl::Status Add(const v1::UploadDatasetRequest& part);
  absl::StatusOr<std::string> TakeContent();

 private:
  absl::Status AddRows(const v1::Table& rows);

  std::string owner_;
  std::unique_ptr<Quotas::Stream> quota_;
  v1::UploadDatasetRequest whole_;
};

// The content that `data` holds, or names in the store.
absl::StatusOr<std::string> FetchContent(const v1::Data& data, const Datasets& datasets);

// The content of the spec's data and files. Together they may be as large as one upload.
absl::StatusOr<JobInputs> FetchInputs(const v1::JobSpec& spec, const Datasets& datasets,
                                      const InputLimits& limits);

// Puts the ids of the inputs in place of any content that the spec holds.
void NameByHash(const JobInputs& inputs, v1::JobSpec& spec);

// Stores the inputs under those ids.
absl::Status StoreInputs(const v1::JobSpec& spec, const JobInputs& inputs,
                         const Datasets& datasets);

}  // namespace motes::server

#endif  // SERVER_SERVICE_DATASET_H_
