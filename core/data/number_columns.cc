#include "core/data/number_columns.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/data/date.h"
#include "core/data/number.h"
#include "core/data/text.h"

namespace motes::data {
namespace {

constexpr double kMissingValue = std::numeric_limits<double>::quiet_NaN();

bool Has(std::string_view text, char c) { return text.find(c) != std::string_view::npos; }

std::optional<double> Parse(const Cell& cell, char mark) {
  if (cell.kind == Cell::kNumber) return ParsePlainNumber(cell.text);
  if (cell.kind == Cell::kDate || cell.kind == Cell::kFault) return std::nullopt;
  if (mark == '.') {
    if (const std::optional<double> value = ParsePlainNumber(cell.text)) return value;
  }
  return ParseNumber(cell.text, mark);
}

// What a column's text says about its decimal mark.
struct Evidence {
  // The mark that most of the telling cells have, or 0.
  char Verdict() const { return points + commas == 0 ? 0 : points >= commas ? '.' : ','; }

  int64_t points = 0;           // cells that are numbers only with a decimal point
  int64_t commas = 0;           // and only with a decimal comma
  int64_t doubtful_points = 0;  // cells like 1.234
  int64_t doubtful_commas = 0;  // cells like 1,234
  int64_t first_doubtful_point = 0;
  int64_t first_doubtful_comma = 0;
  bool shows_thousands = false;  // a telling cell has them, as 1,234.5 does
  bool has_hundreds = false;     // a cell has three digits and nothing else
  bool has_words = false;
};

Evidence Weigh(const Column& column) {
  Evidence evidence;
  for (int64_t row = 0; row < column.rows(); ++row) {
    const Cell cell = column[row];
    if (cell.kind != Cell::kText && cell.kind != Cell::kQuoted) continue;
    const bool has_point = Has(cell.text, '.');
    const bool has_comma = Has(cell.text, ',');
    if (!has_point && !has_comma) {
      evidence.has_hundreds |= cell.text.size() == 3 && ParsePlainNumber(cell.text) >= 100.0;
      continue;
    }
    const bool by_point = Parse(cell, '.').has_value();
    const bool by_comma = Parse(cell, ',').has_value();
    if (by_point && by_comma) {
      if (has_point && evidence.doubtful_points++ == 0) evidence.first_doubtful_point = row;
      if (has_comma && evidence.doubtful_commas++ == 0) evidence.first_doubtful_comma = row;
    } else if (by_point || by_comma) {
      ++(by_point ? evidence.points : evidence.commas);
      evidence.shows_thousands |= by_point ? has_comma : has_point;
    } else {
      evidence.has_words |= !IsMissing(cell.text);
    }
  }
  return evidence;
}

// The mark that goes with the file's delimiter, if a column that the model does not use shows it.
char MarkOfOtherColumns(const Column& column) {
  const char delimiter = column.table->delimiter();
  if (delimiter != ',' && delimiter != ';') return 0;
  const char customary = delimiter == ',' ? '.' : ',';
  Column other = column;
  other.records = other.records.first(std::min<size_t>(other.records.size(), 1000));
  char mark = 0;
  for (other.index = 0; other.index < column.table->width(column.records[0]); ++other.index) {
    const Evidence evidence = Weigh(other);
    if (evidence.has_words || evidence.Verdict() == 0) continue;
    if (evidence.Verdict() != customary) return 0;
    mark = customary;
  }
  return mark;
}

absl::Status RefuseDoubtful(const Column& column, int64_t row) {
  const Cell cell = column[row];
  return column.Refuse(
      row, absl::StrCat("is ambiguous: it is ", FormatNumber(*Parse(cell, '.')),
                        " if the decimal mark is a point, and ", FormatNumber(*Parse(cell, ',')),
                        " if it is a comma. Say which with --decimal . or --decimal ,"));
}

// `shared` is the mark on which the used columns agree, or 0.
absl::StatusOr<char> ChooseMark(const Column& column, const Evidence& evidence, char shared) {
  const auto refuse = [&](char wrong) {
    return RefuseDoubtful(
        column, wrong == ',' ? evidence.first_doubtful_comma : evidence.first_doubtful_point);
  };
  if (const char own = evidence.Verdict()) {
    // One mistyped 1,5 must not turn a column of cells like 1.234 into thousands.
    const int64_t grouped = own == '.' ? evidence.doubtful_commas : evidence.doubtful_points;
    const int64_t telling = std::max(evidence.points, evidence.commas);
    if (grouped > telling && !evidence.shows_thousands) return refuse(own == '.' ? ',' : '.');
    return own;
  }
  if (evidence.doubtful_points + evidence.doubtful_commas == 0) return '.';
  if (evidence.doubtful_points > 0 && evidence.doubtful_commas > 0) return refuse(',');
  const char delimiter = column.table->delimiter();
  if (shared == ',' && delimiter == ',' && evidence.doubtful_points > 0) return refuse('.');
  if (shared != 0) return shared;
  // 1.234 is what it seems, unless semicolons or a neighbour like 987 suggest otherwise.
  const bool suspect = delimiter == ';' || (delimiter != ',' && evidence.has_hundreds);
  if (evidence.doubtful_commas == 0 && !suspect) return '.';
  if (const char others = MarkOfOtherColumns(column)) return others;
  return refuse(evidence.doubtful_commas > 0 ? ',' : '.');
}

std::string Complaint(const Cell& cell, char mark, bool given) {
  if (cell.kind == Cell::kFault) return "is not a number";
  if (Parse(cell, mark == '.' ? ',' : '.')) {
    return absl::StrCat("is not a number with a decimal ", mark == '.' ? "point" : "comma",
                        given ? ", which --decimal asks for" : ", which other cells have");
  }
  const std::string folded = FoldCase(cell.text);
  if (folded.ends_with("inf") || folded.ends_with("infinity")) return "is not a finite number";
  if (ParseDate(cell.text)) return "is a date, not a number";
  if (folded.ends_with('%')) return "is not a number; write a percentage without the % sign";
  if (folded == "-" || folded == "\u2013" || folded == "\u2014") {
    return "could mean zero or a missing value; write 0 or NA";
  }
  return "is not a number";
}

std::vector<double> Convert(const Column& column, char mark, bool given, BadCells& bad) {
  std::vector<double> values(column.rows(), kMissingValue);
  for (int64_t row = 0; row < column.rows(); ++row) {
    const Cell cell = column[row];
    if (IsMissing(cell.text)) continue;
    if (const std::optional<double> value = Parse(cell, mark)) {
      values[row] = *value;
    } else {
      bad.Add(column, row, Complaint(cell, mark, given));
    }
  }
  return values;
}

// Instruments and older archives write -999 for a missing value.
void WarnOfSentinel(const Column& column, const std::vector<double>& values, Remarks& remarks) {
  constexpr double kSentinels[] = {-99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999};
  int64_t found = -1;
  for (int64_t row = 0; row < values.size(); ++row) {
    if (!(values[row] < -90)) continue;
    if (std::ranges::count(kSentinels, values[row]) == 0) return;
    if (found < 0) found = row;
  }
  if (found < 0) return;
  remarks.warnings.push_back(absl::StrCat("In ", column.Place(found), ", ",
                                          FormatNumber(values[found]),
                                          " is taken as a number. If it means missing, write NA."));
}

void NoteMark(const Column& column, const Evidence& evidence, char mark, Remarks& remarks) {
  const bool grouped = evidence.shows_thousands ||
                       (mark == '.' ? evidence.doubtful_commas : evidence.doubtful_points) > 0;
  if (mark == '.' && !grouped) return;
  remarks.notes.push_back(absl::StrCat("In column ", Quote(column.name), " the decimal mark is a ",
                                       mark == '.' ? "point" : "comma",
                                       !grouped      ? ""
                                       : mark == '.' ? ", and commas separate thousands"
                                                     : ", and points separate thousands",
                                       "."));
}

}  // namespace

absl::StatusOr<std::vector<std::vector<double>>> ReadNumberColumns(
    const std::vector<Column>& columns, char mark, Remarks& remarks) {
  std::vector<Evidence> evidence;
  bool any_points = false, any_commas = false;
  for (const Column& column : columns) {
    evidence.push_back(Weigh(column));
    any_points |= evidence.back().Verdict() == '.';
    any_commas |= evidence.back().Verdict() == ',';
  }
  const char shared = any_points == any_commas ? 0 : any_points ? '.' : ',';
  std::vector<std::vector<double>> values;
  BadCells bad;
  for (size_t i = 0; i < columns.size(); ++i) {
    const absl::StatusOr<char> chosen =
        mark != 0 ? absl::StatusOr<char>(mark) : ChooseMark(columns[i], evidence[i], shared);
    if (!chosen.ok()) return chosen.status();
    values.push_back(Convert(columns[i], *chosen, mark != 0, bad));
    NoteMark(columns[i], evidence[i], *chosen, remarks);
    WarnOfSentinel(columns[i], values.back(), remarks);
  }
  if (absl::Status status = bad.status(); !status.ok()) return status;
  return values;
}

}  // namespace motes::data
