#include "core/data/table/arrange.h"

#include <algorithm>
#include <span>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "core/data/cells/number.h"
#include "core/data/cells/text.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

void WarnOfDoubtfulLabels(const Column& column, const Grouping& grouping, Remarks& remarks) {
  absl::flat_hash_map<std::string, const std::string*> spellings;
  bool warned_of_twins = false;
  for (const std::string& label : grouping.labels) {
    if (IsMissing(label) && FoldCase(label) != "none") {
      remarks.warnings.push_back(absl::StrCat("In column ", Quote(column.name), ", ", Quote(label),
                                              " is taken as the label of a group."));
    }
    const std::optional<double> number = ParsePlainNumber(label);
    const auto [twin, is_new] =
        spellings.try_emplace(number ? FormatNumber(*number) : FoldCase(label), &label);
    if (is_new || warned_of_twins) continue;
    warned_of_twins = true;
    remarks.warnings.push_back(absl::StrCat("In column ", Quote(column.name), ", ",
                                            Quote(*twin->second), " and ", Quote(label),
                                            " are taken as different groups."));
  }
}

// The rows of the first group, then those of the second, and so on.
std::vector<int64_t> OrderByGroup(const Grouping& grouping, Series& series) {
  for (const std::string& label : grouping.labels) series.groups.push_back({label});
  std::vector<int64_t> sizes(grouping.labels.size());
  for (int64_t group : grouping.of_row) ++sizes[group];
  for (size_t i = 1; i < sizes.size(); ++i) {
    series.groups[i].begin = series.groups[i].end = series.groups[i - 1].begin + sizes[i - 1];
  }
  std::vector<int64_t> order(grouping.of_row.size());
  for (int64_t row = 0; row < order.size(); ++row) {
    order[series.groups[grouping.of_row[row]].end++] = row;
  }
  return order;
}

enum Disorder { kNone, kNewestFirst, kShuffled };

// Rows that run newest first are turned round, ties and all, which undoes what was done to them.
Disorder SortByTime(const std::vector<double>& times, std::span<int64_t> rows) {
  const auto time = [&](int64_t row) { return times[row]; };
  if (std::ranges::is_sorted(rows, {}, time)) return kNone;
  if (std::ranges::is_sorted(rows, std::greater(), time)) {
    std::ranges::reverse(rows);
    return kNewestFirst;
  }
  std::stable_sort(rows.begin(), rows.end(),
                   [&](int64_t a, int64_t b) { return times[a] < times[b]; });
  return kShuffled;
}

void Permute(const std::vector<int64_t>& order, std::vector<double>& values) {
  std::vector<double> permuted(order.size());
  for (size_t i = 0; i < order.size(); ++i) permuted[i] = values[order[i]];
  values = std::move(permuted);
}

}  // namespace

absl::StatusOr<Grouping> ReadGroupColumn(const Column& column, Remarks& remarks,
                                         const std::string& noun) {
  Grouping grouping;
  grouping.of_row.reserve(column.rows());
  absl::flat_hash_map<std::string, int64_t> indices;
  BadCells bad;
  for (int64_t row = 0; row < column.rows(); ++row) {
    const Cell cell = column[row];
    if (cell.text.empty() || cell.kind == Cell::kFault) {
      bad.Add(column, row,
              noun == "group" ? "does not say which group the row is in"
                              : "is empty, and every row needs a " + noun);
      continue;
    }
    const std::string label = LabelOf(cell);
    const auto [entry, is_new] = indices.try_emplace(label, grouping.labels.size());
    if (is_new) grouping.labels.push_back(label);
    grouping.of_row.push_back(entry->second);
  }
  RETURN_IF_ERROR(bad.status());
  WarnOfDoubtfulLabels(column, grouping, remarks);
  return grouping;
}

void Arrange(const Grouping& grouping, Series& series, Remarks& remarks) {
  std::vector<int64_t> order = OrderByGroup(grouping, series);
  const bool timed = !series.times.empty();
  series.times.resize(order.size());
  Disorder disorder = kNone;
  for (const Series::Group& group : series.groups) {
    const std::span<int64_t> rows = std::span(order).subspan(group.begin, group.end - group.begin);
    if (timed) {
      disorder = std::max(disorder, SortByTime(series.times, rows));
    } else {
      for (size_t i = 0; i < rows.size(); ++i) series.times[rows[i]] = static_cast<double>(i + 1);
    }
  }
  if (disorder != kNone) {
    remarks.notes.push_back(disorder == kNewestFirst
                                ? "The rows run newest first, and were sorted by time."
                                : "The rows are out of order, and were sorted by time.");
  }
  if (!std::ranges::is_sorted(order)) {
    Permute(order, series.times);
    for (Series::Column& column : series.columns) Permute(order, column.values);
    for (int64_t& row : order) ++row;
    series.file_rows = std::move(order);
  }
}

void NoteRepeatedTimes(const Series& series, Remarks& remarks) {
  int64_t repeats = 0;
  int64_t first = 0;
  for (const Series::Group& group : series.groups) {
    for (int64_t row = group.begin + 1; row < group.end; ++row) {
      if (series.times[row] == series.times[row - 1] && repeats++ == 0) first = row;
    }
  }
  if (repeats == 0) return;
  remarks.notes.push_back(absl::StrCat(
      "Taken as repeated measurements, having the time of another row: ", series.DescribeRow(first),
      repeats > 1 ? absl::StrCat(" and ", repeats - 1, " more.") : "."));
}

// Whole numbers stay as written, being exact at any length.
std::string LabelOf(const Cell& cell) {
  if (cell.kind == Cell::kNumber && cell.text.find_first_of(".eE") != std::string_view::npos) {
    if (const std::optional<double> number = ParsePlainNumber(cell.text))
      return FormatNumber(*number);
  }
  return std::string(cell.text);
}

}  // namespace motes::data
