// Datasets as the store holds them: the bytes of a file as they came, or a serialised table behind
// a mark that no text file starts with.
#ifndef SERVER_SERVICE_DATASET_H_
#define SERVER_SERVICE_DATASET_H_

#include <cstddef>
#include <string>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "motes/v1/service.pb.h"
#include "server/store/store.h"

namespace motes::server {

inline constexpr size_t kMaxDatasetBytes = size_t{1} << 30;

// Gathers the parts of an upload. How the data was cut into parts leaves no trace.
class Upload {
 public:
  absl::Status Add(const v1::UploadDatasetRequest& part);
  absl::StatusOr<std::string> TakeContent();

 private:
  absl::Status AddRows(const v1::Table& rows);

  v1::UploadDatasetRequest whole_;
  size_t bytes_ = 0;
};

// The content that `data` holds, or names in the store.
absl::StatusOr<std::string> FetchContent(const v1::Data& data, Store& store);

// Reads the content with the options in `data`.
absl::StatusOr<Reading> ReadContent(const std::string& content, const SeriesRequest& request,
                                    const v1::Data& data);

}  // namespace motes::server

#endif  // SERVER_SERVICE_DATASET_H_
