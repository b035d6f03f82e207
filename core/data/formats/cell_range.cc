#include "core/data/formats/cell_range.h"

#include <algorithm>
#include <charconv>

#include "absl/strings/ascii.h"

namespace motes::data {
namespace {

// From 0; negative if the reference has no row.
int64_t RowOfReference(std::string_view reference) {
  reference.remove_prefix(std::min(reference.find_first_of("0123456789"), reference.size()));
  int32_t number = 0;
  std::from_chars(reference.data(), reference.data() + reference.size(), number);
  return number - 1;
}

}  // namespace

int64_t ColumnOfReference(std::string_view reference, int64_t otherwise) {
  int64_t number = 0;
  for (size_t i = 0; i < std::min<size_t>(reference.size(), 4); ++i) {
    if (!absl::ascii_isalpha(reference[i])) break;
    number = number * 26 + (absl::ascii_toupper(reference[i]) - 'A' + 1);
  }
  return number > 0 ? number - 1 : otherwise;
}

std::optional<CellRange> ParseCellRange(std::string_view text) {
  const size_t colon = text.find(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const std::string_view first = text.substr(0, colon), last = text.substr(colon + 1);
  const CellRange range = {RowOfReference(first), RowOfReference(last),
                           ColumnOfReference(first, -1), ColumnOfReference(last, -1)};
  if (range.first_row < 0 || range.last_row < range.first_row || range.first_column < 0 ||
      range.last_column < range.first_column) {
    return std::nullopt;
  }
  return range;
}

}  // namespace motes::data
