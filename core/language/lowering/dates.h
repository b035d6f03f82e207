// Dates in expressions, and the functions of the calendar.

#ifndef CORE_LANGUAGE_LOWERING_DATES_H_
#define CORE_LANGUAGE_LOWERING_DATES_H_

#include <string>

#include "core/language/lowering/scope.h"

namespace motes {

// The `t` of a kDate.
Value EvaluateDate(Scope& scope, const Expression& date);

// day_of_week, day_of_year or month_of_year.
bool IsCalendarFunction(const std::string& name);
Value ApplyCalendarFunction(Scope& scope, const Expression& call, Value time);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_DATES_H_
