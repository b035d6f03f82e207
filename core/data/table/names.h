// Finds the columns that a model asks for among those that a file has.
#ifndef CORE_DATA_TABLE_NAMES_H_
#define CORE_DATA_TABLE_NAMES_H_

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
  std::vector<int64_t> texts;   // for each of its time_parts, and then of its indices
  int64_t time = kNoColumn;
  int64_t group = kNoColumn;
};

// A name fits exactly or, failing that, in another letter case or, failing that, with spaces,
// dots and hyphens in place of underscores. "@4" is the fourth column, unless one has that name.
class WantedNames {
 public:
  struct Name {
    std::string in_model;
    std::string in_file;
    bool required = true;
    int64_t position = kNoColumn;  // from 0, if the column is wanted by its position
  };

  // Refuses to rename a column that the request does not have. An optional column stays so, since
  // the rows to forecast inherit their job's renamings but have no observations.
  static absl::StatusOr<WantedNames> Create(const SeriesRequest& request,
                                            const ReadOptions& options);

  // The values, then the texts, then the time if any, then the group if any.
  const std::vector<Name>& names() const { return names_; }
  // The columns that are wanted by position, and whether no other is required.
  std::vector<int64_t> Positions() const;
  bool AllByPosition() const;
  // The same names, for a header that need have none of them but the group's.
  WantedNames RequiringOnlyGroup() const;

  bool Includes(std::string_view name) const;
  // How many different wanted names are among `names`.
  int CountIn(const std::vector<std::string>& names) const;

  // Refuses a required column that is absent, and any that two of `names` fit equally well.
  // `width` counts the columns, of which the last may have no names.
  absl::StatusOr<ColumnPlaces> Locate(const std::vector<std::string>& names, int64_t width) const;

 private:
  absl::Status Rename(const std::string& from, const std::string& to);
  absl::Status PlaceByPosition(int64_t width, std::vector<int64_t>& places) const;
  absl::Status DescribeAbsent(const std::vector<int64_t>& places,
                              const std::vector<std::string>& names) const;

  std::vector<Name> names_;
  size_t texts_ = 0;
  bool has_time_ = false;
  bool has_group_ = false;
  absl::flat_hash_set<std::string> keys_;
};

// The form in which loosely equal names are equal.
std::string LooseKey(std::string_view name);

enum class Likeness { kNone, kLoose, kButForCase, kExact };
Likeness LikenessOf(std::string_view one, std::string_view other);

// The flag that gives the file's name for a column, as it can be pasted into a shell.
std::string RenameFlag(const std::string& from, const std::string& to);

// A sentence that offers the likeliest of `candidates` for a name that was not found.
std::string AdviseRenaming(const WantedNames::Name& name,
                           const std::vector<std::string>& candidates);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_NAMES_H_
