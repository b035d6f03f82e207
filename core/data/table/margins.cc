#include "core/data/table/margins.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "core/data/cells/text.h"
#include "core/data/table/comments.h"
#include "core/data/table/metadata.h"

namespace motes::data {
namespace {

constexpr int64_t kMostUnitRows = 3;
// How far above a line its context is sought.
constexpr int64_t kContext = 100;

constexpr std::string_view kNoteOpenings[] = {
    "source",    "sources",   "note",         "notes",    "copyright",   "©",
    "(c)",       "total",     "totals",       "subtotal", "grand total", "sum",
    "mean",      "average",   "median",       "overall",  "generated",   "downloaded",
    "exported",  "retrieved", "last updated", "quelle",   "summe",       "gesamt",
    "insgesamt", "fuente",    "fonte",        "totale",   "totaal",      "bron"};

// "Total", "Source: ...", "# ...", "Station id:".
bool OpensAsNote(std::string_view text) {
  if (text.starts_with("//") || text.starts_with("# ") || text == "#") return true;
  const size_t colon = text.find(':');
  if (colon != std::string_view::npos && colon > 0 && IsLetter(text[colon - 1])) return true;
  const std::string folded = FoldCase(text.substr(0, 16));
  return std::ranges::any_of(kNoteOpenings, [&](std::string_view opening) {
    return folded.starts_with(opening) && !IsLetter(folded[opening.size()]);
  });
}

// Runs of two letters or more.
int CountWords(std::string_view text) {
  int words = 0;
  int run = 0;
  for (char c : text) {
    run = IsLetter(c) ? run + 1 : 0;
    if (run == 2) ++words;
  }
  return words;
}

// "-----", or "|---|:--:|".
bool IsRule(const Table& table, int64_t record) {
  for (int64_t i = 0; i < table.filled(record); ++i) {
    const std::string_view text = table.Filled(record, i).text;
    if (text.size() < 3 || text.find_first_not_of("-=_+:| ") != std::string_view::npos)
      return false;
  }
  return true;
}

bool IsBracketed(std::string_view text) {
  return CountWords(text) + (text.size() == 3 && !absl::ascii_isdigit(text[1])) > 0 &&
         ((text.starts_with('(') && text.ends_with(')')) ||
          (text.starts_with('[') && text.ends_with(']')));
}

}  // namespace

bool IsBracketedOrRule(const Table& table, int64_t record) {
  for (int64_t i = 0; i < table.filled(record); ++i) {
    std::string_view text = table.Filled(record, i).text;
    text = Trim(text.substr(CommentMarks(text)));
    if (!IsBracketed(text) && text.find_first_not_of("-=_+:| ") != std::string_view::npos) {
      return false;
    }
  }
  return true;
}

Margins::Margins(const Table& table, const Header& header, const ColumnPlaces& places)
    : table_(table),
      header_(header),
      numeric_(places.Numeric()),
      metadata_end_(table.source() == Table::kText || table.source() == Table::kSheet
                        ? EndOfMetadata(table, header, places)
                        : header.record + 1) {
  if (table.source() == Table::kSheet && !header.absent) {
    const auto named = std::ranges::find_if_not(header.names, &std::string::empty);
    first_column_ = named - header.names.begin();
  }
  for (int64_t record = metadata_end_; record < table.records(); ++record) {
    if (!HoldsData(record) && (!numeric_.empty() || IsEmpty(record))) continue;
    // A row that is commented out shows the kinds of the columns less well than a plain one.
    const bool commented = IsCommented(table, record);
    if (first_row_ < 0 || !commented) first_row_ = record;
    if (!commented) break;
  }
}

bool Margins::IsEmpty(int64_t record) const {
  if (table_.source() != Table::kSheet) return table_.filled(record) == 0;
  for (int64_t i = 0; i < table_.filled(record); ++i) {
    const int64_t column = table_.Filled(record, i).column;
    if (column + 1 >= first_column_ && column < header_.names.size()) return false;
  }
  return true;
}

bool Margins::HoldsData(int64_t record) const {
  return header_.Fits(table_, record) && std::ranges::any_of(numeric_, [&](int64_t column) {
           const Cell cell = table_.At(record, column);
           return (!cell.text.empty() || cell.kind == Cell::kQuoted) && IsValue(cell);
         });
}

bool Margins::ColumnHoldsValues(int64_t column) const {
  if (first_row_ < 0) return true;
  const Cell cell = table_.At(first_row_, column);
  return !cell.text.empty() && IsValue(cell);
}

// One word where a number belongs is a bad cell. It takes brackets, or a word where the time
// belongs too, or words in several columns, to make a line of units.
bool Margins::IsUnits(int64_t record) const {
  if (IsRule(table_, record)) return true;
  bool bracketed = true;
  for (int64_t i = 0; i < table_.filled(record); ++i) {
    const Cell cell = table_.Filled(record, i);
    if (IsValue(cell) || cell.kind == Cell::kFault) return false;
    bracketed &= IsBracketed(cell.text);
  }
  int columns = 0;
  for (int64_t column = 0; column < header_.names.size(); ++column) {
    if (!ColumnHoldsValues(column)) continue;
    const std::string_view text = table_.At(record, column).text;
    // Digits with no letter after them are a mistyped value, unlike "1/h" or the "10n" of USGS.
    if (StartsWithDigit(text) && !IsLetter(text.back())) return false;
    ++columns;
  }
  return bracketed || columns >= 2;
}

int64_t Margins::BodyBegin() const {
  int64_t begin = metadata_end_;
  const int64_t end = std::min(first_row_, begin + kMostUnitRows);
  for (int64_t record = begin; record < end; ++record) {
    if (IsEmpty(record)) continue;
    if (!IsUnits(record)) break;
    begin = record + 1;
  }
  return begin;
}

// Whether an empty line stands between the record and the last that starts with a value.
bool Margins::IsSetApart(int64_t record, int64_t begin) const {
  for (int64_t above = record - 1; above >= std::max(begin, record - kContext); --above) {
    if (IsEmpty(above)) return true;
    if (IsValue(table_.Filled(above, 0))) return false;
  }
  return false;
}

// Whether the record starts as a row above it does, as the rows of one group do.
bool Margins::RecursAbove(int64_t record, int64_t begin) const {
  const Cell first = table_.Filled(record, 0);
  for (int64_t above = record - 1; above >= std::max(begin, record - kContext); --above) {
    if (table_.At(above, first.column).text == first.text && HoldsData(above)) return true;
  }
  return false;
}

bool Margins::IsNote(int64_t record, int64_t begin) const {
  if (IsEmpty(record) || IsRule(table_, record)) return true;
  const Cell first = table_.Filled(record, 0);
  if (first.kind == Cell::kFault) return false;
  const bool fits = header_.Fits(table_, record);
  int words = 0;
  for (int64_t i = 0; i < table_.filled(record); ++i) {
    words += CountWords(table_.Filled(record, i).text);
  }
  // "1 Figures for May are provisional", cut up at its spaces.
  if (IsValue(first)) return table_.delimiter() == ' ' && !fits && words >= header_.width + 1;

  const bool among_values = ColumnHoldsValues(first.column);
  if (!among_values && RecursAbove(record, begin)) return false;
  const bool set_apart = words > 0 && IsSetApart(record, begin);
  if (HoldsData(record)) {
    if (among_values) {
      return OpensAsNote(first.text) || (set_apart && !absl::ascii_isdigit(first.text[0]));
    }
    // In a column of labels, "Mean Creek" and "chr:1" are labels like the rest.
    return OpensAsNote(first.text) && !OpensAsNote(table_.At(first_row_, first.column).text) &&
           (CountWords(first.text) == 1 || FoldCase(first.text) == "grand total");
  }
  if (OpensAsNote(first.text) || set_apart || words >= 3) return true;
  if (words == 0 || absl::ascii_isdigit(first.text[0])) return false;
  // A word or two, alone on the line, where rows have several cells.
  const bool alone = table_.filled(record) == 1 || table_.delimiter() == ' ';
  return alone && header_.CountColumns() > 1 && (among_values || !fits);
}

int64_t Margins::TitleAbove(int64_t record) const {
  constexpr int64_t kMostTitleLines = 6;
  int64_t title = record;
  for (int64_t above = record - 1; above > std::max(header_.record, record - kMostTitleLines);
       --above) {
    if (IsEmpty(above)) continue;
    if (HoldsData(above) || IsValue(table_.Filled(above, 0))) break;
    if (IsEmpty(above - 1) && !IsCommented(table_, above)) title = above;
  }
  return title;
}

int64_t Margins::BodyEnd(int64_t begin) const {
  int64_t end = table_.records();
  while (end > begin && IsNote(end - 1, begin)) --end;
  // With no row left, the lines are bad rows and not notes.
  return end > begin ? end : table_.records();
}

}  // namespace motes::data
