#include "core/data/rows.h"

#include <algorithm>
#include <map>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/data/margins.h"
#include "core/data/text.h"

namespace motes::data {
namespace {

// What became of a record that was not a plain row. From kUnits on, the user is warned.
enum Fate {
  kAboveHeader,
  kEmpty,
  kComment,
  kNote,
  kUnits,
  kRepeatedHeader,
  kLooksLikeData,
  kDoubtfulNote,
  kEmptyAndUntimed,
  kMissingRow,
  kShortRow,
  kSpansRows,
};

constexpr const char* kFateTexts[] = {
    "Left out above the header",
    "Left out as empty",
    "Left out as a comment",
    "Left out as a note below the data",
    "Left out as units or a rule below the header",
    "Left out as a repeat of the header",
    "Left out as a title, comment, total or note, though it holds numbers",
    "Left out as a note, though it follows the data with no gap",
    "Left out as empty, so the next row is one step after the last (write NA to keep a step)",
    "Empty, and taken as a step with no observation (delete it if it is only a gap)",
    "Taken as data, though it has fewer cells than the header",
    "Taken as one row, though a quoted cell in it holds what look like further rows",
};

// "lines 1-3, 7 and 9".
std::string ListPlaces(const Table& table, const std::vector<int64_t>& records) {
  constexpr int kMostRanges = 10;
  const bool has_lines = table.line(records[0]) > 0;
  const auto number = [&](size_t i) { return has_lines ? table.line(records[i]) : records[i]; };
  std::string list = table.source() == Table::kSheet ? "sheet row" : has_lines ? "line" : "record";
  list += records.size() > 1 ? "s " : " ";
  size_t i = 0;
  for (int ranges = 0; i < records.size() && ranges < kMostRanges; ++ranges, ++i) {
    const size_t first = i;
    while (i + 1 < records.size() && records[i + 1] == records[i] + 1) ++i;
    absl::StrAppend(&list, first > 0 ? ", " : "", number(first));
    if (i > first) absl::StrAppend(&list, "-", number(i));
  }
  return i < records.size() ? absl::StrCat(list, " and ", records.size() - i, " more") : list;
}

class Selector {
 public:
  Selector(const Table& table, const Header& header, const ColumnPlaces& places)
      : table_(table), header_(header), places_(places), margins_(table, header, places) {
    used_ = places.Numeric();
    if (places.group != kNoColumn) used_.push_back(places.group);
    std::ranges::sort(used_);
    used_.erase(std::unique(used_.begin(), used_.end()), used_.end());
  }

  absl::StatusOr<std::vector<int64_t>> Select(Remarks& remarks) && {
    if (table_.source() == Table::kJson || table_.source() == Table::kColumns) {
      SelectRecords();
    } else if (absl::Status status = SelectLines(); !status.ok()) {
      return status;
    }
    if (rows_.empty()) {
      return absl::InvalidArgumentError("the data has no rows: there are only the columns' names");
    }
    Report(remarks);
    return std::move(rows_);
  }

 private:
  bool untimed() const { return places_.time == kNoColumn && places_.group == kNoColumn; }

  void SelectRecords() {
    for (int64_t record = 1; record < table_.records(); ++record) {
      (table_.filled(record) > 0 || untimed() ? rows_ : fates_[kEmpty]).push_back(record);
    }
  }

  absl::Status SelectLines() {
    const int64_t begin = margins_.BodyBegin();
    int64_t end = margins_.BodyEnd(begin);
    hash_starts_labels_ = HashStartsLabels(begin, end);
    const bool empty_is_missing = EmptyIsMissing(begin, end);
    for (int64_t record = 0; record < header_.record; ++record) LeaveOut(record, kAboveHeader);
    for (int64_t record = header_.record + 1; record < begin; ++record) LeaveOut(record, kUnits);
    for (int64_t record = begin; record < end; ++record) {
      if (margins_.IsEmpty(record)) {
        SelectEmpty(record, empty_is_missing);
      } else if (IsComment(record)) {
        LeaveOut(record, kComment);
      } else if (RepeatsHeader(record)) {
        LeaveOut(record, kRepeatedHeader);
      } else if (absl::Status status = SelectRow(record); !status.ok()) {
        return status;
      }
    }
    for (int64_t record = end; record < table_.records(); ++record) LeaveOut(record, kNote);
    return absl::OkStatus();
  }

  void LeaveOut(int64_t record, Fate fate) {
    if (table_.filled(record) == 0) {
      fate = kEmpty;
    } else if (fate <= kNote && margins_.HoldsData(record) &&
               (fate != kAboveHeader || IsValue(table_.Filled(record, 0)))) {
      fate = kLooksLikeData;
    } else if (fate == kNote && table_.filled(header_.record) == 1 &&
               !margins_.IsEmpty(record - 1) && IsValue(table_.Filled(record - 1, 0))) {
      fate = kDoubtfulNote;
    }
    fates_[fate].push_back(record);
  }

  // Where rows are counted to tell the time and have nothing but observations, a row of missing
  // ones looks empty. An empty line after every row is only spacing.
  bool EmptyIsMissing(int64_t begin, int64_t end) const {
    if (!untimed() || table_.filled(header_.record) > used_.size()) return false;
    int64_t rows = 0;
    bool spaced = true;
    for (int64_t record = begin; record < end; ++record) {
      if (table_.filled(record) > used_.size()) return false;
      if (margins_.IsEmpty(record)) continue;
      spaced &= record + 1 == end || margins_.IsEmpty(record + 1);
      ++rows;
    }
    if (rows == 0) return header_.width > 1;
    return !(spaced && rows > 2 && margins_.IsEmpty(begin) && end - begin == 2 * rows);
  }

  void SelectEmpty(int64_t record, bool empty_is_missing) {
    const bool has_cells = table_.source() == Table::kSheet || header_.width == 1 ||
                           table_.width(record) >= header_.names.size();
    if (empty_is_missing && has_cells) {
      rows_.push_back(record);
      fates_[kMissingRow].push_back(record);
    } else {
      fates_[untimed() && has_cells ? kEmptyAndUntimed : kEmpty].push_back(record);
    }
  }

  bool StartsWithHash(int64_t record) const {
    const Cell first = table_.At(record, 0);
    return first.kind == Cell::kText && first.text.starts_with('#');
  }

  // Whether the first column holds labels such as "#1".
  bool HashStartsLabels(int64_t begin, int64_t end) const {
    int64_t balance = 0;
    for (int64_t record = begin; record < end; ++record) {
      if (table_.filled(record) > 0) balance += StartsWithHash(record) ? 1 : -1;
    }
    return balance > 0 && (used_.empty() || used_[0] != 0 || places_.group == 0);
  }

  bool IsComment(int64_t record) const {
    if (!StartsWithHash(record)) return false;
    const std::string_view text = table_.At(record, 0).text;
    // A spreadsheet's #N/A, #DIV/0!, #NAME?, and #### for a cell too narrow to show its number.
    const bool fault =
        text.size() > 3 && (absl::ascii_isupper(text[1]) || text[1] == '#') &&
        text.find_first_of(" abcdefghijklmnopqrstuvwxyz") == std::string_view::npos &&
        (text[1] != '#' || margins_.HoldsData(record)) &&
        (text == "#N/A" || text.find_last_of("!?#") == text.size() - 1);
    if (fault) return false;
    const bool label = hash_starts_labels_ || (places_.group == 0 && !text.starts_with("# "));
    return !label || !margins_.HoldsData(record);
  }

  bool RepeatsHeader(int64_t record) const {
    if (table_.filled(record) != table_.filled(header_.record)) return false;
    for (int64_t i = 0; i < table_.filled(record); ++i) {
      if (table_.Filled(record, i).text != table_.Filled(header_.record, i).text) return false;
    }
    return true;
  }

  absl::Status SelectRow(int64_t record) {
    rows_.push_back(record);
    if (SwallowsRows(record)) fates_[kSpansRows].push_back(record);
    if (header_.Fits(table_, record)) return absl::OkStatus();
    const bool is_long = table_.FilledWidth(record) > header_.width;
    const bool cells_may_shift = table_.delimiter() == ' ' || header_.has_row_names;
    if (!is_long && !cells_may_shift && (used_.empty() || used_.back() < table_.width(record))) {
      fates_[kShortRow].push_back(record);
      return absl::OkStatus();
    }
    std::string advice = "Write NA for a missing value";
    if (is_long) {
      advice = table_.delimiter() == ','
                   ? "Name every column, and put quotes around a number or text with a comma in it"
                   : "Name every column, and put quotes around text with a separator in it";
    } else if (!cells_may_shift) {
      const int64_t lost = *std::ranges::lower_bound(used_, table_.width(record));
      advice = absl::StrCat("It stops before column ", Quote(header_.names[lost]), ". ", advice);
    }
    return absl::InvalidArgumentError(absl::StrCat(
        "row ", rows_.size(), " (", table_.Place(record), ") has ",
        Count(table_.width(record), "cell"), ", but the header (", table_.Place(header_.record),
        ") has ", header_.names.size(), ": ", table_.Excerpt(record), ". ", advice));
  }

  // Two stray quotes make one cell of all the rows between them.
  bool SwallowsRows(int64_t record) const {
    for (int64_t i = 0; i < table_.filled(record); ++i) {
      const Cell cell = table_.Filled(record, i);
      if (cell.kind == Cell::kQuoted && cell.text.find('\n') != std::string_view::npos &&
          std::ranges::count(cell.text, table_.delimiter()) >= header_.width - 1) {
        return true;
      }
    }
    return false;
  }

  void Report(Remarks& remarks) const {
    for (const auto& [fate, records] : fates_) {
      std::string text = absl::StrCat(kFateTexts[fate], ": ", ListPlaces(table_, records));
      if (table_.filled(records[0]) > 0) {
        absl::StrAppend(&text, " (", table_.Excerpt(records[0]),
                        records.size() > 1 ? ", ...)" : ")");
      }
      (fate >= kUnits ? remarks.warnings : remarks.notes).push_back(text + ".");
    }
  }

  const Table& table_;
  const Header& header_;
  const ColumnPlaces& places_;
  const Margins margins_;
  std::vector<int64_t> used_;  // in increasing order
  bool hash_starts_labels_ = false;
  std::vector<int64_t> rows_;
  std::map<Fate, std::vector<int64_t>> fates_;
};

}  // namespace

absl::StatusOr<std::vector<int64_t>> SelectRows(const Table& table, const Header& header,
                                                const ColumnPlaces& places, Remarks& remarks) {
  return Selector(table, header, places).Select(remarks);
}

}  // namespace motes::data
