// Finds the table in a JSON document: records, columns, rows under a list of names, or any of
// those inside an envelope, as web services and pandas write them.
#ifndef CORE_DATA_FORMATS_JSON_H_
#define CORE_DATA_FORMATS_JSON_H_

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/data/table/names.h"
#include "core/data/table/table.h"

namespace motes::data {

// Whether text starts as JSON does, and not as a title or a header in brackets.
bool LooksLikeJson(std::string_view text);

// Takes the table with the most wanted names. If there are several, `key` must name one.
absl::StatusOr<Table> ReadJson(std::string_view text, const WantedNames& wanted,
                               const std::string& key, Remarks& remarks);

// An array of arrays of numbers as comma-separated lines. Absent for any other text.
std::optional<std::string> MatrixAsLines(std::string_view text);

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_JSON_H_
