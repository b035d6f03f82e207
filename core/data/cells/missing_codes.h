// The user's own codes for a missing value, such as -99.99 or "***".
#ifndef CORE_DATA_CELLS_MISSING_CODES_H_
#define CORE_DATA_CELLS_MISSING_CODES_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "core/data/table/table.h"

namespace motes::data {

class MissingCodes {
 public:
  MissingCodes() = default;
  explicit MissingCodes(const std::vector<std::string>& codes);

  // Gives the kind kCode to each cell of text that spells a code, in any letter case, so that the
  // search for the header and the rows takes it for a value.
  void Mark(Table& table) const;

  // Whether a code is this number, or was before it was stored in single precision.
  bool Includes(double value) const;

  // Whether two neighbouring codes are the halves of `text`, as when "-99,9" was given as a list.
  bool HasHalvesOf(std::string_view text) const;

 private:
  absl::flat_hash_set<std::string> texts_;  // in lower case
  size_t longest_ = 0;
  absl::flat_hash_set<double> numbers_;
  absl::flat_hash_set<std::string> joined_neighbours_;
};

// The flag that adds a code, as it can be pasted into a shell.
std::string MissingFlag(std::string_view code);

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_MISSING_CODES_H_
