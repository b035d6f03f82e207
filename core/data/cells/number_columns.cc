#include "core/data/cells/number_columns.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/data/cells/date.h"
#include "core/data/cells/number.h"
#include "core/data/cells/text.h"
#include "core/status_macros.h"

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

Evidence GatherEvidence(const Column& column) {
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
    const Evidence evidence = GatherEvidence(other);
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

// Whether the text could be a code such as "***" or "M", and not a number with something added.
bool CouldBeCode(std::string_view text) {
  constexpr size_t kLongestCode = 20;
  // The digits of East Asian text are not ASCII's.
  const bool has_full_width = text.find("\xEF\xBC") != std::string_view::npos;
  return text.size() <= kLongestCode && !has_full_width &&
         text.find_first_of("0123456789,") == std::string_view::npos;
}

std::string Complaint(const Column& column, const Cell& cell, char mark, bool given) {
  const bool offer_code =
      column.may_be_missing &&
      (cell.kind == Cell::kFault ? cell.text.starts_with('#') : CouldBeCode(cell.text));
  const std::string offer =
      offer_code ? "; if it means missing, give " + MissingFlag(cell.text) : "";
  if (cell.kind == Cell::kFault) return "is not a number" + offer;
  if (Parse(cell, mark == '.' ? ',' : '.')) {
    return absl::StrCat("is not a number with a decimal ", mark == '.' ? "point" : "comma",
                        given ? ", which --decimal asks for" : ", which other cells have");
  }
  const std::string folded = FoldCase(cell.text);
  if (folded.ends_with("inf") || folded.ends_with("infinity")) return "is not a finite number";
  if (ParseDate(cell.text)) return "is a date, not a number";
  if (folded.ends_with('%')) return "is not a number; write a percentage without the % sign";
  if (folded == "-" || folded == "\u2013" || folded == "\u2014") {
    return "could mean zero or a missing value. If it means zero, write 0" + offer;
  }
  return "is not a number" + offer;
}

std::vector<double> Convert(const Column& column, char mark, bool given, const MissingCodes& codes,
                            BadCells& bad, Remarks& remarks) {
  std::vector<double> values(column.rows(), kMissingValue);
  int64_t coded = 0;
  for (int64_t row = 0; row < column.rows(); ++row) {
    const Cell cell = column[row];
    if (IsMissing(cell.text)) continue;
    const std::optional<double> value = Parse(cell, mark);
    if (column.may_be_missing && (cell.kind == Cell::kCode || (value && codes.Includes(*value)))) {
      ++coded;
    } else if (!value) {
      bad.Add(column, row, Complaint(column, cell, mark, given));
    } else if (column.may_be_missing && codes.HasHalvesOf(cell.text)) {
      bad.Add(column, row,
              "was given to --missing as two codes, since commas separate them; write it as " +
                  MissingFlag(FormatNumber(*value)));
    } else {
      values[row] = *value;
    }
  }
  if (coded > 0) {
    remarks.notes.push_back(absl::StrCat("Taken as missing by --missing: ", Count(coded, "cell"),
                                         " in column ", Quote(column.name), "."));
  }
  return values;
}

// Whether the value is written with nines alone, as -99.99 and 9999.9 are.
bool IsAllNines(double value) {
  return FormatNumber(std::abs(value)).find_first_not_of("9.") == std::string::npos;
}

// Instruments and older archives write -999 or 9999.9 for a missing value. Such a number is
// suspect if no ordinary value comes near it.
void WarnOfSentinel(const Column& column, const std::vector<double>& values, Remarks& remarks) {
  for (const double sign : {-1.0, 1.0}) {
    const double least = sign < 0 ? 90 : 900;
    int64_t found = -1;
    double furthest_ordinary = 0;
    for (int64_t row = 0; row < values.size() && furthest_ordinary <= least; ++row) {
      const double size = sign * values[row];
      if (size > least && IsAllNines(size)) {
        if (found < 0) found = row;
      } else if (size > furthest_ordinary) {
        furthest_ordinary = size;
      }
    }
    if (found < 0 || furthest_ordinary > (sign < 0 ? least : least / 3)) continue;
    const std::string code = FormatNumber(values[found]);
    remarks.warnings.push_back(absl::StrCat("In ", column.Place(found), ", ", code,
                                            " is taken as a number. If it means missing, give ",
                                            MissingFlag(code), "."));
  }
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
    const std::vector<Column>& columns, char mark, const MissingCodes& codes, Remarks& remarks) {
  std::vector<Evidence> evidence;
  bool any_points = false, any_commas = false;
  for (const Column& column : columns) {
    evidence.push_back(GatherEvidence(column));
    any_points |= evidence.back().Verdict() == '.';
    any_commas |= evidence.back().Verdict() == ',';
  }
  const char shared = any_points == any_commas ? 0 : any_points ? '.' : ',';
  std::vector<std::vector<double>> values;
  BadCells bad;
  for (size_t i = 0; i < columns.size(); ++i) {
    ASSIGN_OR_RETURN(const char chosen,
                     mark != 0 ? mark : ChooseMark(columns[i], evidence[i], shared));
    values.push_back(Convert(columns[i], chosen, mark != 0, codes, bad, remarks));
    NoteMark(columns[i], evidence[i], chosen, remarks);
    if (columns[i].may_be_missing) WarnOfSentinel(columns[i], values.back(), remarks);
  }
  RETURN_IF_ERROR(bad.status());
  return values;
}

}  // namespace motes::data
