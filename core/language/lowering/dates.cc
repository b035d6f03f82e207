#include "core/language/lowering/dates.h"

#include <cmath>
#include <optional>

namespace motes {
namespace {

// A time is seldom exact, and midnight must not fall on the day before.
constexpr double kNudge = 1e-8;

const Calendar& CalendarOf(Scope& scope, Span span) {
  static const auto* const stand_in = new Calendar{.origin = 0};
  Model& model = scope.unit().model;
  if (!model.time_column)
    scope.Fail(span, "this needs dates; declare their column above, as in 'time date'");
  model.needs_context = true;
  if (model.context == nullptr) return *stand_in;
  if (!model.context->calendar.origin) {
    scope.Fail(span,
               "this needs dates, but the job has no data with dates in its time column; give such "
               "data, or write a plain number");
  }
  return model.context->calendar;
}

// The k of t - k.
std::optional<int> LagOf(Unit& unit, Expr time) {
  const Expr now = unit.Leaf(Op::kTime);
  if (time.SameAs(now)) return 0;
  if ((time.op() != Op::kAdd && time.op() != Op::kSubtract) || !time.arg(0).SameAs(now))
    return std::nullopt;
  const double steps = time.arg(1).constant().value_or(0.5);
  if (steps != std::floor(steps) || std::abs(steps) > kMaxElements) return std::nullopt;
  return static_cast<int>(time.op() == Op::kAdd ? -steps : steps);
}

Expr DayOf(Scope& scope, const Calendar& calendar, Expr time, Span span) {
  if (time.constant()) return Floor(calendar.InstantOf(*time.constant()) / kSecondsPerDay + kNudge);
  if (!calendar.named.empty()) {
    if (const std::optional<int> lag = LagOf(scope.unit(), time))
      return scope.unit().Leaf(Signal::kDay, *lag);
    scope.Fail(
        span, "in this unit of time, the argument must be t, or t and a whole number, as in t - 1");
  }
  if (calendar.unit != TimeUnit::kWeekdays)
    return Floor((time - 1) * (SecondsIn(calendar.unit) / kSecondsPerDay) +
                 (*calendar.origin / kSecondsPerDay + kNudge));
  const Expr count = Floor(time + (CountWeekdays(*calendar.origin) - 1 + kNudge));
  return count + Floor(count / 5) * 2 - 3;
}

double MonthOfYear(double day, double /*unused*/, double /*unused*/) {
  return std::isfinite(day) ? CivilDate::OfDay(day).month : kNan;
}

double DayOfYear(double day, double /*unused*/, double /*unused*/) {
  return day - CivilDate{CivilDate::OfDay(day).year}.Day().value_or(kNan) + 1;
}

Expr NoSlope(Expr /*call*/, int /*place*/) { return 0; }

constexpr ScalarFunction kMonthOfYear = {"month_of_year", MonthOfYear, NoSlope};
constexpr ScalarFunction kDayOfYear = {"day_of_year", DayOfYear, NoSlope};

}  // namespace

Value EvaluateDate(Scope& scope, const Expression& date) {
  return Expr(CalendarOf(scope, date.span).TimeOf(date.number));
}

bool IsCalendarFunction(const std::string& name) {
  return name == "day_of_week" || name == "day_of_year" || name == "month_of_year";
}

Value ApplyCalendarFunction(Scope& scope, const Expression& call, Value time) {
  const Calendar& calendar = CalendarOf(scope, call.span);
  for (Expr& x : time.elements) {
    const Expr day = DayOf(scope, calendar, x, call.span);
    x = call.text == "day_of_week"
            ? Binary(Op::kModulo, day + 3, 7) + 1
            : Call(call.text == "day_of_year" ? kDayOfYear : kMonthOfYear, day);
  }
  return time;
}

}  // namespace motes
