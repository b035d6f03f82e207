// A job's data as one string, its content: the bytes of a file as they came, or a serialised table
// behind a mark that no text file starts with.
#ifndef CORE_JOB_CONTENT_H_
#define CORE_JOB_CONTENT_H_

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/language/limits.h"
#include "motes/v1/data.pb.h"

namespace motes {

// A seed that is picked for the user is below this: short to type, and exact in any language's
// numbers.
inline constexpr uint64_t kPickedSeeds = 1'000'000'000;

// The most that a job's model and data may be.
struct InputLimits {
  int64_t model_kib = 512;
  ModelLimits model;
  int64_t upload_mib = 256;  // of the content
  DataLimits data;
};

using NamedFiles = google::protobuf::Map<std::string, v1::Data>;
// The content of each of a job's named files.
using FileContents = std::map<std::string, std::string>;

absl::Status CheckDatasetSize(int64_t bytes, const InputLimits& limits);

std::string EncodeTable(const v1::Table& table);

// The content that `data` itself holds.
absl::StatusOr<std::string> InlineContent(const v1::Data& data);

// Reads the content with the options in `data`.
absl::StatusOr<Reading> ReadContent(const std::string& content, const SeriesRequest& request,
                                    const v1::Data& data, const InputLimits& limits);

// Reads it as a matrix; see ReadMatrix.
absl::StatusOr<std::vector<double>> ReadMatrixContent(const std::string& content,
                                                      const v1::Data& data,
                                                      const InputLimits& limits,
                                                      SeriesRequest::Index& rows,
                                                      SeriesRequest::Index& columns);

// Fills in the ways to read the data that it leaves out with those of an earlier file.
void InheritReading(const v1::Data& earlier, v1::Data& data);
// The same for each named file that the earlier job had too.
void InheritReading(const NamedFiles& earlier, NamedFiles& files);

}  // namespace motes

#endif  // CORE_JOB_CONTENT_H_
