#include "core/data/cells/time_of_day.h"

#include "core/data/cells/text.h"

namespace motes::data {
namespace {

// One or two digits, or -1.
int ConsumeField(std::string_view& text) {
  if (!StartsWithDigit(text)) return -1;
  int value = 0;
  for (int i = 0; i < 2 && StartsWithDigit(text); ++i, text.remove_prefix(1)) {
    value = value * 10 + (text[0] - '0');
  }
  return value;
}

double ConsumeFraction(std::string_view& text) {
  if (!Consume(text, ".") && !Consume(text, ",")) return 0;
  double fraction = 0;
  for (double unit = 0.1; StartsWithDigit(text); unit /= 10, text.remove_prefix(1)) {
    fraction += unit * (text[0] - '0');
  }
  return fraction;
}

// Applies "am" or "pm" to the hour. Returns -1 if the two cannot go together.
int ConsumeHalfOfDay(std::string_view& text, int hour) {
  text = Trim(text);
  const bool morning = Consume(text, "am") || Consume(text, "a.m.");
  const bool afternoon = !morning && (Consume(text, "pm") || Consume(text, "p.m."));
  if (!morning && !afternoon) return hour;
  return hour > 12 ? -1 : hour % 12 + (afternoon ? 12 : 0);
}

bool ConsumeZone(std::string_view& text, TimeOfDay& time) {
  text = Trim(text);
  if (Consume(text, "z") || Consume(text, "utc") || Consume(text, "gmt")) time.utc_offset = 0;
  const int sign = Consume(text, "+") ? 1 : Consume(text, "-") ? -1 : 0;
  if (sign == 0) return true;
  const int hours = ConsumeField(text);
  const int minutes = Consume(text, ":") || StartsWithDigit(text) ? ConsumeField(text) : 0;
  time.utc_offset = sign * (hours * 60 + minutes);
  return hours >= 0 && hours <= 14 && minutes >= 0 && minutes < 60;
}

}  // namespace

std::optional<TimeOfDay> ConsumeTimeOfDay(std::string_view& text) {
  int hour = ConsumeField(text);
  if (hour < 0 || !Consume(text, ":")) return std::nullopt;
  const int minute = ConsumeField(text);
  double second = 0;
  if (Consume(text, ":")) {
    second = ConsumeField(text);
    second += ConsumeFraction(text);
  }
  if (StartsWithDigit(text)) return std::nullopt;
  hour = ConsumeHalfOfDay(text, hour);
  if (hour < 0 || minute < 0 || minute > 59 || second < 0 || second >= 61) return std::nullopt;
  TimeOfDay time{.seconds = hour * 3600 + minute * 60 + second};
  if (time.seconds > 86400 || !ConsumeZone(text, time)) return std::nullopt;
  return time;
}

}  // namespace motes::data
