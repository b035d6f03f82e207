#include "core/data/table/rows.h"

#include <algorithm>
#include <iterator>
#include <map>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/table/commented_rows.h"
#include "core/data/table/comments.h"
#include "core/data/table/margins.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

// What became of a record that was not a plain row. From kUnits on, the user is warned.
enum Fate {
  kAboveHeader,
  kAboveRows,
  kEmpty,
  kComment,
  kNote,
  kUnits,
  kRepeatedHeader,
  kCommentedRow,
  kOtherTable,
  kLooksLikeData,
  kDoubtfulNote,
  kEmptyAndUntimed,
  kMissingRow,
  kShortRow,
  kSpansRows,
  kHashLabel,
  kFlaggedRow,
};

constexpr const char* kFateTexts[] = {
    "Left out above the header",
    "Left out above the rows",
    "Left out as empty",
    "Left out as a comment",
    "Left out as a note below the data",
    "Left out as units, a rule or other text below the header",
    "Left out as a repeat of the header",
    "Left out as a row that is commented out",
    "Left out as another table, which has its own title and header",
    "Left out as a title, comment, total or note, though it holds numbers",
    "Left out as a note, though it follows the data with no gap",
    "Left out as empty, so the next row is one step after the last (write NA to keep a step)",
    "Empty, and taken as a step with no observation (delete it if it is only a gap)",
    "Taken as data, though it has fewer cells than the header",
    "Taken as one row, though a quoted cell in it holds what look like further rows",
    "Taken as data and not as a comment, since most rows start with '#' too",
    "Taken as data, though its column C marks it as a comment (a leading '#' leaves it out)",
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
    std::ranges::remove_copy(places.texts, std::back_inserter(used_), kNoColumn);
    std::ranges::sort(used_);
    used_.erase(std::unique(used_.begin(), used_.end()), used_.end());
  }

  absl::StatusOr<std::vector<int64_t>> Select(Remarks& remarks) && {
    if (table_.source() == Table::kJson || table_.source() == Table::kColumns) {
      SelectRecords();
    } else {
      RETURN_IF_ERROR(SelectLines());
    }
    if (rows_.empty()) {
      return absl::InvalidArgumentError("the data has no rows: there are only the columns' names");
    }
    Report(remarks);
    return std::move(rows_);
  }

 private:
  bool untimed() const {
    return places_.time == kNoColumn && places_.group == kNoColumn &&
           std::ranges::count(places_.texts, kNoColumn) == std::ssize(places_.texts);
  }

  void SelectRecords() {
    for (int64_t record = 1; record < table_.records(); ++record) {
      (table_.filled(record) > 0 || untimed() ? rows_ : fates_[kEmpty]).push_back(record);
    }
  }

  absl::Status SelectLines() {
    const int64_t begin = margins_.BodyBegin();
    const int64_t end = margins_.BodyEnd(begin);
    const bool first_is_numeric = std::ranges::count(places_.Numeric(), 0) > 0;
    const CommentedRows comments(table_, margins_, begin, end, first_is_numeric);
    const int64_t end_of_table = EndOfFirstTable(begin, end);
    const bool empty_is_missing = EmptyIsMissing(begin, end_of_table);
    LeaveOutTop(begin);
    for (int64_t record = begin; record < end_of_table; ++record) {
      if (margins_.IsEmpty(record)) {
        SelectEmpty(record, empty_is_missing);
      } else if (comments.IsComment(record)) {
        LeaveOutComment(record);
      } else if (RepeatsTop(record)) {
        LeaveOut(record, kRepeatedHeader);
      } else {
        RETURN_IF_ERROR(SelectRow(record));
        if (comments.IsDoubtfulLabel(record)) fates_[kHashLabel].push_back(record);
        if (IsFlaggedAsComment(record)) fates_[kFlaggedRow].push_back(record);
      }
    }
    for (int64_t record = end_of_table; record < end; ++record) LeaveOut(record, kOtherTable);
    for (int64_t record = end; record < table_.records(); ++record) LeaveOut(record, kNote);
    return absl::OkStatus();
  }

  void LeaveOutTop(int64_t begin) {
    for (int64_t record = 0; record < begin; ++record) {
      if (record == header_.record && !header_.absent) continue;
      if (IsCommented(table_, record) && (record > header_.record || header_.absent)) {
        LeaveOutComment(record);
      } else if (record > header_.record) {
        LeaveOut(record, kUnits);
      } else if (!header_.absent) {
        LeaveOut(record, kAboveHeader);
      } else {
        const bool opens_with_value =
            table_.filled(record) > 0 && IsValue(table_.Filled(record, 0));
        LeaveOut(record, opens_with_value ? kLooksLikeData : kAboveRows);
      }
    }
  }

  void LeaveOutComment(int64_t record) {
    LeaveOut(record, HidesRow(table_, record, header_.width) ? kCommentedRow : kComment);
  }

  // A new title above a repeat of the header starts another table, such as one of annual figures
  // below the monthly ones.
  int64_t EndOfFirstTable(int64_t begin, int64_t end) const {
    for (int64_t record = begin + 1; record < end && !header_.absent; ++record) {
      if (!AreAlike(record, header_.record)) continue;
      int64_t title = margins_.TitleAbove(record);
      if (title == record || RepeatsTop(title)) continue;
      while (title > begin && margins_.IsEmpty(title - 1)) --title;
      if (title > begin) return title;
    }
    return end;
  }

  void LeaveOut(int64_t record, Fate fate) {
    if (table_.filled(record) == 0) {
      fate = kEmpty;
    } else if (fate <= kNote && margins_.HoldsData(record) &&
               (fate > kAboveRows || IsValue(table_.Filled(record, 0)))) {
      fate = kLooksLikeData;
    } else if (fate == kNote && header_.CountColumns() == 1 && record > 0 &&
               !margins_.IsEmpty(record - 1) && IsValue(table_.Filled(record - 1, 0))) {
      fate = kDoubtfulNote;
    }
    fates_[fate].push_back(record);
  }

  // Where rows are counted to tell the time and have nothing but observations, a row of missing
  // ones looks empty. An empty line after every row is only spacing.
  bool EmptyIsMissing(int64_t begin, int64_t end) const {
    if (!untimed() || header_.CountColumns() > used_.size()) return false;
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

  // NONMEM's data sets often have a first column "C", with a C in the rows to be ignored.
  bool IsFlaggedAsComment(int64_t record) const {
    return !header_.names.empty() && header_.names[0] == "C" && places_.group != 0 &&
           table_.At(record, 0).text == "C";
  }

  bool AreAlike(int64_t record, int64_t other) const {
    if (table_.filled(record) != table_.filled(other)) return false;
    for (int64_t i = 0; i < table_.filled(record); ++i) {
      if (table_.Filled(record, i).text != table_.Filled(other, i).text) return false;
    }
    return true;
  }

  // Whether the record repeats the header or a title just above it, as each page of a listing does.
  bool RepeatsTop(int64_t record) const {
    constexpr int64_t kMostTitleLines = 6;
    if (header_.absent) return false;
    if (AreAlike(record, header_.record)) return true;
    for (int64_t above = std::max<int64_t>(0, header_.record - kMostTitleLines);
         above < header_.record; ++above) {
      if (AreAlike(record, above)) return !margins_.HoldsData(record);
    }
    return false;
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
    if (is_long && rows_.size() == 1) {
      advice += "; or give every column of the model by its position, as in --column NAME=@2";
    }
    const std::string standard = header_.absent
                                     ? "the other rows have "
                                     : "the header (" + table_.Place(header_.record) + ") has ";
    return absl::InvalidArgumentError(absl::StrCat("row ", rows_.size(), " (", table_.Place(record),
                                                   ") has ", Count(table_.width(record), "cell"),
                                                   ", but ", standard, header_.names.size(), ": ",
                                                   table_.Excerpt(record), ". ", advice));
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
  std::vector<int64_t> rows_;
  std::map<Fate, std::vector<int64_t>> fates_;
};

}  // namespace

absl::StatusOr<std::vector<int64_t>> SelectRows(const Table& table, const Header& header,
                                                const ColumnPlaces& places, Remarks& remarks) {
  return Selector(table, header, places).Select(remarks);
}

}  // namespace motes::data
