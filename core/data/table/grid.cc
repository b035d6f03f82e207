#include "core/data/table/grid.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "absl/strings/str_cat.h"
#include "core/data/cells/number.h"
#include "core/data/cells/number_columns.h"
#include "core/data/cells/text.h"
#include "core/data/table/arrange.h"
#include "core/data/table/long_data.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

// Whether these are the names that a program gives where the user gave none: 0, 1, ... or V1, V2,
// ...
bool AreDefaultNames(const std::vector<std::string>& names) {
  const auto counts = [&](const std::string& prefix, size_t first) {
    return std::ranges::all_of(
        names, [&](const std::string& name) { return name == absl::StrCat(prefix, first++); });
  };
  return counts("", 0) || counts("", 1) || counts("V", 1) || counts("X", 1);
}

// For each row or column of the file, its place in the matrix. Empty if the names do not say.
absl::StatusOr<std::vector<int>> PlaceNames(const std::vector<std::string>& names,
                                            SeriesRequest::Index& index) {
  if (index.name.empty() || names.empty()) return std::vector<int>();
  absl::StatusOr<std::vector<int>> places = PlaceLabels(index, names);
  if (AreDefaultNames(names) && (!places.ok() || index.labels.empty())) return std::vector<int>();
  std::set<std::string> seen;
  for (const std::string& name : names) {
    if (!seen.insert(name).second)
      return absl::InvalidArgumentError("the label " + Quote(name) + " stands twice");
  }
  if (index.labels.empty()) index.labels = names;
  return places;
}

std::vector<int> InOrder(int size) {
  std::vector<int> places(size);
  std::iota(places.begin(), places.end(), 0);
  return places;
}

}  // namespace

std::vector<int64_t> GridRecords(const Table& table) {
  std::vector<int64_t> records;
  for (int64_t record = 0; record < table.records(); ++record) {
    if (table.filled(record) > 0 && !table.At(record, 0).text.starts_with('#'))
      records.push_back(record);
  }
  return records;
}

absl::StatusOr<std::vector<double>> InterpretGrid(const Table& table,
                                                  const ReadingConfiguration& config,
                                                  SeriesRequest::Index& rows,
                                                  SeriesRequest::Index& columns) {
  std::vector<int64_t> records = GridRecords(table);
  // A title is one cell of text.
  const auto is_title = [&](int64_t record) {
    return columns.size > 1 && table.FilledWidth(record) == 1 &&
           !ParsePlainNumber(table.At(record, 0).text);
  };
  records.erase(records.begin(), std::ranges::find_if_not(records, is_title));
  int64_t width = 0;
  for (const int64_t record : records) width = std::max(width, table.FilledWidth(record));
  const int64_t above = std::ssize(records) - rows.size, beside = width - columns.size;
  const auto refuse_shape = [&](const std::string& found) {
    return absl::InvalidArgumentError(
        absl::StrCat("the model needs ", rows.size, " by ", columns.size,
                     " numbers, with or without labels above and beside them, but ", found));
  };
  if (above < 0 || above > 1 || beside < 0 || beside > 1)
    return refuse_shape(absl::StrCat("the file has ", Count(std::ssize(records), "row"), " of ",
                                     Count(width, "cell")));
  std::vector<std::string> header, margin;
  for (int64_t i = 0; i < columns.size * above; ++i) {
    // R leaves out the corner.
    header.push_back(
        LabelOf(table.At(records[0], i + (table.FilledWidth(records[0]) > columns.size ? 1 : 0))));
  }
  records.erase(records.begin(), records.begin() + above);
  for (int64_t i = 0; i < rows.size * beside; ++i)
    margin.push_back(LabelOf(table.At(records[i], 0)));
  // Where no index checks the labels, a row or column too many must not pass for them.
  const auto is_data = [](const std::vector<std::string>& names,
                          const SeriesRequest::Index& index) {
    const auto is_number = [](const std::string& name) {
      return ParsePlainNumber(name).has_value();
    };
    return !names.empty() && index.labels.empty() && !AreDefaultNames(names) &&
           std::ranges::all_of(names, is_number);
  };
  if (is_data(header, columns)) return refuse_shape("the file has one more row of numbers");
  if (is_data(margin, rows)) return refuse_shape("the file has one more column of numbers");
  ASSIGN_OR_RETURN(std::vector<int> row_places, PlaceNames(margin, rows));
  if (rows.name == columns.name) columns.labels = rows.labels;
  ASSIGN_OR_RETURN(std::vector<int> column_places, PlaceNames(header, columns));
  // A square matrix that is labelled on one side has the same order on the other.
  if (rows.name == columns.name && row_places.empty()) row_places = column_places;
  if (rows.name == columns.name && column_places.empty()) column_places = row_places;
  if (row_places.empty()) row_places = InOrder(rows.size);
  if (column_places.empty()) column_places = InOrder(columns.size);

  std::vector<Column> cells;
  cells.reserve(columns.size);
  for (int j = 0; j < columns.size; ++j)
    cells.push_back({&table, records, beside + j,
                     header.empty() ? absl::StrCat("@", beside + j + 1) : header[j]});
  Remarks unused;
  ASSIGN_OR_RETURN(const auto values,
                   ReadNumberColumns(cells, config.decimal_mark, config.missing, unused));
  std::vector<double> matrix(size_t{1} * rows.size * columns.size);
  for (int i = 0; i < rows.size; ++i) {
    for (int j = 0; j < columns.size; ++j) {
      if (std::isnan(values[j][i]))
        return cells[j].Refuse(i, "is not a number, and a table needs every one");
      matrix[size_t{1} * row_places[i] * columns.size + column_places[j]] = values[j][i];
    }
  }
  return matrix;
}

}  // namespace motes::data
