// Dates and times of day, as people and programs write them.
#ifndef CORE_DATA_DATE_H_
#define CORE_DATA_DATE_H_

#include <string>

namespace motes::data {

// Whether an instant, in seconds since 1970-01-01, falls in the years 1 to 9999.
bool IsInCalendar(double seconds);

// ISO 8601, to the millisecond. Midnight is left out unless `with_time`.
std::string FormatInstant(double seconds, bool with_time);

}  // namespace motes::data

#endif  // CORE_DATA_DATE_H_
