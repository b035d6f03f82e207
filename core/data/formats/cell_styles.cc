#include "core/data/formats/cell_styles.h"

#include <cmath>
#include <map>

#include "absl/strings/str_format.h"
#include "core/data/cells/date.h"
#include "core/data/cells/text.h"
#include "core/data/formats/package.h"
#include "core/data/series.h"

namespace motes::data {
namespace {

// ECMA-376, part 1, 18.8.30. Those from 27 to 36 and 50 to 58 are East Asian.
CellStyle BuiltInStyle(int id) {
  if (id == 46) return CellStyle::kDuration;
  if ((id >= 18 && id <= 21) || id == 32 || id == 33 || id == 45 || id == 47) {
    return CellStyle::kTimeOfDay;
  }
  const bool date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return date ? CellStyle::kDate : CellStyle::kNumber;
}

// Letters count unless quoted, escaped, or in brackets as colours and locales are.
CellStyle StyleOfCode(const std::string& code) {
  std::string letters;
  for (size_t i = 0; i < code.size(); ++i) {
    if (code[i] == '"' || code[i] == '[') {
      const size_t end = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
      if (code[i] == '[' && end > i + 1 && code.find_first_not_of("hms", i + 1) == end) {
        return CellStyle::kDuration;
      }
      i = end;
    } else if (code[i] == '\\' || code[i] == '_' || code[i] == '*') {
      ++i;
    } else {
      letters += code[i];
    }
  }
  const auto has = [&](const char* any) { return letters.find_first_of(any) != std::string::npos; };
  if (has("yd")) return CellStyle::kDate;
  if (has("hs")) return CellStyle::kTimeOfDay;
  return has("m") ? CellStyle::kDate : CellStyle::kNumber;
}

}  // namespace

std::vector<CellStyle> ReadCellStyles(pugi::xml_node style_sheet) {
  std::map<int, CellStyle> custom;
  for (pugi::xml_node format : Child(style_sheet, "numFmts")) {
    custom[format.attribute("numFmtId").as_int()] =
        StyleOfCode(FoldCase(format.attribute("formatCode").value()));
  }
  std::vector<CellStyle> styles;
  for (pugi::xml_node format : Child(style_sheet, "cellXfs")) {
    if (!IsNamed(format, "xf")) continue;
    const int id = format.attribute("numFmtId").as_int();
    styles.push_back(custom.contains(id) ? custom[id] : BuiltInStyle(id));
  }
  return styles;
}

std::optional<std::string> FormatSerial(double serial, CellStyle style, bool from_1904) {
  constexpr double kDaysTo1970From1904 = 24107;
  constexpr double kDaysTo1970From1900 = 25569;
  // The 1900 system counts a 29 February 1900, which never was.
  constexpr double kFalseLeapDay = 60;
  if (!IsInCalendar(serial * kSecondsPerDay / 2)) return std::nullopt;
  if (style == CellStyle::kDuration || (style == CellStyle::kTimeOfDay && serial < kFalseLeapDay)) {
    const int64_t seconds = std::llround(serial * kSecondsPerDay);
    return absl::StrFormat("%02d:%02d:%02d", seconds / 3600, seconds / 60 % 60, seconds % 60);
  }
  if (!from_1904 && std::floor(serial) == kFalseLeapDay) return std::nullopt;
  if (!from_1904 && serial > 0 && serial < kFalseLeapDay) ++serial;
  const double seconds =
      (serial - (from_1904 ? kDaysTo1970From1904 : kDaysTo1970From1900)) * kSecondsPerDay;
  if (!IsInCalendar(seconds)) return std::nullopt;
  // Times that were filled in by adding 1/24 again and again drift off the second.
  const double whole = std::round(seconds);
  return FormatInstant(std::abs(seconds - whole) < 0.0055 ? whole : seconds, false);
}

}  // namespace motes::data
