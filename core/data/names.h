// Finds the columns that a model asks for among those that a file has.
#ifndef CORE_DATA_NAMES_H_
#define CORE_DATA_NAMES_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/status/statusor.h"
#include "core/data/request.h"

namespace motes::data {

inline constexpr int64_t kNoColumn = -1;

// Where the requested columns stand in a table.
struct ColumnPlaces {
  // Those of `values` and `time` that the table has.
  std::vector<int64_t> Numeric() const;

  std::vector<int64_t> values;  // for each of SeriesRequest::columns
  int64_t time = kNoColumn;
  int64_t group = kNoColumn;
};

// A name fits exactly or, failing that, in another letter case or, failing that, with spaces,
// dots and hyphens in place of underscores.
class WantedNames {
 public:
  // Refuses to rename a column that the request does not have.
  static absl::StatusOr<WantedNames> Create(const SeriesRequest& request,
                                            const ReadOptions& options);

  bool Includes(std::string_view name) const;
  // How many different wanted names are among `names`.
  int CountIn(const std::vector<std::string>& names) const;

  // Refuses a required column that is absent, and any that two of `names` fit equally well.
  absl::StatusOr<ColumnPlaces> Locate(const std::vector<std::string>& names) const;

 private:
  struct Name {
    std::string in_model;
    std::string in_file;
    bool required = true;
  };

  absl::Status DescribeAbsent(const std::vector<int64_t>& places,
                              const std::vector<std::string>& names) const;

  std::vector<Name> names_;  // the values, then the time if any, then the group if any
  bool has_time_ = false;
  bool has_group_ = false;
  absl::flat_hash_set<std::string> keys_;
};

// The form in which loosely equal names are equal.
std::string LooseKey(std::string_view name);

}  // namespace motes::data

#endif  // CORE_DATA_NAMES_H_
