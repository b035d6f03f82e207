#include "client/cli/columns.h"

#include <cmath>

#include "absl/strings/str_format.h"

namespace motes::cli {

std::string Labelled(const v1::Result& result, const std::string& name) {
  const auto found = result.names().labelled().find(name);
  return found == result.names().labelled().end() ? name : found->second;
}

std::string GroupColumn(const v1::Result& result) {
  return result.names().has_group_column() ? result.names().group_column() : "group";
}

Cells RowKeyNames(const v1::Result& result) {
  const v1::Names& names = result.names();
  Cells key;
  if (result.provenance().spec().has_backtest()) key.emplace_back("origin");
  if (!result.groups().empty()) key.push_back(GroupColumn(result));
  key.push_back(names.has_time_column() ? names.time_column() : "t");
  return key;
}

Cells RowKey(const v1::Result& result, int row) {
  Cells key;
  if (result.provenance().spec().has_backtest())
    key.push_back(row < result.origins_size() ? result.origins(row) : "");
  if (!result.groups().empty()) key.push_back(row < result.groups_size() ? result.groups(row) : "");
  // Fifteen digits give back what the user typed, and hide the rounding in 3 * 0.1.
  key.push_back(row < result.dates_size() ? result.dates(row)
                                          : absl::StrFormat("%.15g", At(result.times(), row)));
  return key;
}

double At(const google::protobuf::RepeatedField<double>& column, int index) {
  return index < column.size() ? column[index] : std::nan("");
}

}  // namespace motes::cli
