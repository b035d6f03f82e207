// Builds a table from the values of a JsonTree.
#ifndef CORE_DATA_FORMATS_JSON_TABLE_H_
#define CORE_DATA_FORMATS_JSON_TABLE_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "core/data/formats/json_tree.h"
#include "core/data/table/table.h"

namespace motes::data {

// Columns come into being as they are named. After an error, further calls do nothing.
class JsonTableBuilder {
 public:
  explicit JsonTableBuilder(const JsonTree& tree) : tree_(tree) {}

  // Puts a value into the current row. An array y fills the columns y[1], y[2] and so on, and an
  // object y the columns y.a, y.b.
  void Add(std::string_view name, int64_t node);
  void AddText(std::string_view name, std::string_view text);
  // Adds each member of an object under its key.
  void AddMembers(int64_t object);
  void EndRow(int64_t line = 0);
  // Fails the table for a reason that concerns the current row.
  void Refuse(const std::string& complaint);

  absl::StatusOr<Table> Finish() &&;

 private:
  int64_t ColumnOf(std::string_view name);

  const JsonTree& tree_;
  Table table_{Table::kJson};
  std::vector<std::string> names_;
  absl::flat_hash_map<std::string, int64_t> columns_;
  absl::Status status_;
};

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_JSON_TABLE_H_
