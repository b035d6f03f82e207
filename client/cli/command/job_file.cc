#include "client/cli/command/job_file.h"

#include "absl/status/status.h"
#include "client/cli/text.h"
#include "proto/json_reader.h"

namespace motes::cli {

absl::StatusOr<v1::JobSpec> ParseJobFile(const std::string& bytes) {
  absl::StatusOr<nlohmann::json> document = ParseDocument(Decode(bytes));
  if (!document.ok()) return document.status();
  for (const char* key : {"model", "data"}) {
    if (document->contains(key) && document->at(key).is_string()) {
      document->at(key) = nlohmann::json{{"file_name", document->at(key)}};
    }
  }
  v1::JobSpec spec;
  if (absl::Status status = FromJson(*document, spec); !status.ok()) return status;
  return spec;
}

}  // namespace motes::cli
