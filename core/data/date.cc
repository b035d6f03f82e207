#include "core/data/date.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/time/civil_time.h"

namespace motes::data {

bool IsInCalendar(double seconds) { return seconds >= -62135596800.0 && seconds < 253402300800.0; }

std::string FormatInstant(double seconds, bool with_time) {
  const int64_t total = std::llround(seconds * 1000);
  const int64_t milliseconds = (total % 1000 + 1000) % 1000;
  const absl::CivilSecond at = absl::CivilSecond(1970) + (total - milliseconds) / 1000;
  std::string text = absl::StrFormat("%04d-%02d-%02d", at.year(), at.month(), at.day());
  if (!with_time && total % 86400000 == 0) return text;
  absl::StrAppendFormat(&text, "T%02d:%02d:%02d", at.hour(), at.minute(), at.second());
  if (milliseconds != 0) absl::StrAppendFormat(&text, ".%03d", milliseconds);
  return text;
}

}  // namespace motes::data
