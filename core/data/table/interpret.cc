#include "core/data/table/interpret.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_cat.h"
#include "core/data/cells/column.h"
#include "core/data/cells/date_column.h"
#include "core/data/cells/number.h"
#include "core/data/cells/number_columns.h"
#include "core/data/cells/periods.h"
#include "core/data/cells/text.h"
#include "core/data/cells/time_of_day.h"
#include "core/data/clock.h"
#include "core/data/table/arrange.h"
#include "core/data/table/header_search.h"
#include "core/data/table/locate.h"
#include "core/data/table/rows.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

// A time column whose name has one of these counts something other than days.
constexpr const char* kOtherClocks[] = {"sec", "min", "hour", "step", "iter", "frame", "sample"};

class Interpreter {
 public:
  Interpreter(const Table& table, const Header& header, const ColumnPlaces& places,
              const std::vector<int64_t>& rows, const ReadingConfiguration& config,
              Remarks& remarks)
      : table_(table),
        header_(header),
        places_(places),
        rows_(rows),
        config_(config),
        remarks_(remarks) {}

  absl::StatusOr<Series> Run() && {
    const bool timed = places_.time != kNoColumn;
    const bool joined = !request_.time_parts.empty();
    const bool dated = timed && (joined || HoldsDates(ColumnAt(places_.time), request_.unit));
    if (timed) series_.time_name = header_.names[places_.time];
    if (joined) {
      RETURN_IF_ERROR(ReadJoinedDates());
    } else if (timed) {
      RETURN_IF_ERROR(RefuseMixedPeriods(ColumnAt(places_.time)));
      RETURN_IF_ERROR(dated ? ReadDates() : CheckTimesAreNumbers());
    }
    RETURN_IF_ERROR(ReadNumbers(timed && !dated));
    if (timed && !dated) RETURN_IF_ERROR(ReadPeriods());
    RETURN_IF_ERROR(ReadLabels());
    ASSIGN_OR_RETURN(const Grouping grouping, ReadGroups());
    if (!timed) {
      WarnIfNewestFirst();
      WarnIfMixedPeriods();
    }
    if (timed && !series_.calendar.origin && !request_.continues &&
        request_.unit != TimeUnit::kRows) {
      WarnIfSpelledPeriods();
      WarnIfSerialDates();
      WarnIfEpochTimes();
    }
    if (!request_.may_grow) WarnOfEmptyObservations();
    Arrange(grouping, series_, remarks_);
    if (series_.side->labels.empty()) NoteRepeatedTimes(series_, remarks_);
    if (timed && !request_.keeps_days) RETURN_IF_ERROR(CountInUnit(request_.unit, series_));
    return std::move(series_);
  }

 private:
  Column ColumnAt(int64_t index) const {
    return {&table_, rows_, index, header_.names[index], /*fills_merged=*/true};
  }

  absl::Status ReadDates() {
    ASSIGN_OR_RETURN(Instants instants, ReadDateColumn(ColumnAt(places_.time), config_.date_order,
                                                       remarks_, request_.unit));
    series_.time_zone = instants.time_zone;
    CountDays(std::move(instants.seconds));
    return absl::OkStatus();
  }

  absl::Status ReadJoinedDates() {
    std::vector<Column> columns = {ColumnAt(places_.time)};
    for (size_t i = 0; i < request_.time_parts.size(); ++i)
      columns.push_back(ColumnAt(places_.texts[i]));
    ASSIGN_OR_RETURN(std::vector<double> instants, JoinColumns(columns, request_.part_unit));
    CountDays(std::move(instants));
    return absl::OkStatus();
  }

  absl::Status ReadPeriods() {
    const Column column = ColumnAt(places_.time);
    ASSIGN_OR_RETURN(auto instants, ReadSpelledPeriods(column, series_.times, request_.unit));
    if (!instants) return absl::OkStatus();
    CountDays(*std::move(instants));
    remarks_.notes.push_back(absl::StrCat("The numbers in column ", Quote(column.name),
                                          " are taken as dates: ", Quote(column[0].text), " is ",
                                          series_.TimeLabel(0), "."));
    return absl::OkStatus();
  }

  void CountDays(std::vector<double> instants) {
    series_.calendar.origin = std::ranges::min(instants);
    series_.times = std::move(instants);
    for (double& time : series_.times) {
      series_.has_time_of_day |= std::floor(time / kSecondsPerDay) * kSecondsPerDay != time;
      time = series_.calendar.TimeOf(time);
    }
  }

  absl::Status ReadLabels() {
    SideData side;
    for (size_t i = 0; i < request_.indices.size(); ++i) {
      const std::string& name = request_.indices[i].name;
      const int64_t place = places_.texts[request_.time_parts.size() + i];
      if (place == kNoColumn) continue;
      ASSIGN_OR_RETURN(Grouping labels, ReadGroupColumn(ColumnAt(place), remarks_, "label"));
      series_.columns.push_back({name, {labels.of_row.begin(), labels.of_row.end()}});
      side.labels[name] = std::move(labels.labels);
    }
    series_.side = std::make_shared<const SideData>(std::move(side));
    return absl::OkStatus();
  }

  absl::Status CheckTimesAreNumbers() const {
    const Column column = ColumnAt(places_.time);
    BadCells bad;
    for (int64_t row = 0; row < column.rows(); ++row) {
      const Cell cell = column[row];
      std::string_view text = cell.text;
      if (IsMissing(text)) {
        bad.Add(column, row, "is not a time, and every row needs one");
      } else if (!IsValue(cell)) {
        bad.Add(column, row,
                ConsumeTimeOfDay(text)
                    ? "is a time with no date; add the date, or write the time as a plain number"
                    : "is neither a number nor a date such as 2020-03-04");
      }
    }
    return bad.status();
  }

  absl::Status ReadNumbers(bool with_time) {
    std::vector<Column> columns;
    for (size_t i = 0; i < places_.values.size(); ++i) {
      if (places_.values[i] == kNoColumn) continue;
      Column& column = columns.emplace_back(ColumnAt(places_.values[i]));
      column.fills_merged = !request_.columns[i].observed;
      column.may_be_missing = true;
    }
    if (with_time) columns.push_back(ColumnAt(places_.time));
    ASSIGN_OR_RETURN(auto values,
                     ReadNumberColumns(columns, config_.decimal_mark, config_.missing, remarks_));
    if (with_time) series_.times = std::move(values.back());
    size_t next = 0;
    for (size_t i = 0; i < places_.values.size(); ++i) {
      if (places_.values[i] == kNoColumn) {
        series_.columns.push_back(
            {request_.columns[i].name,
             std::vector<double>(rows_.size(), std::numeric_limits<double>::quiet_NaN())});
      } else {
        series_.columns.push_back({columns[next].name, std::move(values[next])});
        ++next;
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Grouping> ReadGroups() {
    if (places_.group == kNoColumn) return Grouping{{""}, std::vector<int64_t>(rows_.size(), 0)};
    series_.group_name = header_.names[places_.group];
    return ReadGroupColumn(ColumnAt(places_.group), remarks_);
  }

  void WarnIfSpelledPeriods() {
    const std::string unit = SuggestUnit(series_.times);
    if (unit.empty()) return;
    remarks_.warnings.push_back(
        absl::StrCat("Column ", Quote(series_.time_name),
                     " holds plain numbers, so t jumps at each new year. If they are a year and "
                     "then a period, declare the time ",
                     unit, "."));
  }

  // A spreadsheet's dates turn into such numbers when they lose their format.
  void WarnIfSerialDates() {
    constexpr double kSerialOf1950 = 18264, kSerialOf2050 = 54789;
    const auto [first, last] = std::ranges::minmax(series_.times);
    if (first < kSerialOf1950 || last > kSerialOf2050) return;
    const std::string name = FoldCase(series_.time_name);
    const auto mentions = [&](const char* word) { return name.find(word) != std::string::npos; };
    const bool has_other_unit = std::ranges::any_of(kOtherClocks, mentions) || name.ends_with("ms");
    if (has_other_unit && !mentions("dat") && !mentions("day")) return;
    remarks_.warnings.push_back(absl::StrCat(
        "Column ", Quote(series_.time_name), " holds plain numbers, so t starts at ",
        FormatNumber(first),
        ". If they are a spreadsheet's dates, format them as dates, and t will start at 1."));
  }

  // Outside JSON's milliseconds, nothing but its size says that a number is an instant.
  void WarnIfEpochTimes() {
    constexpr double kSecondsTo2000 = 946684800, kSecondsTo2050 = 2524608000;
    const auto [first, last] = std::ranges::minmax(series_.times);
    double scale = 1;
    for (const char* unit : {"seconds", "milliseconds", "microseconds", "nanoseconds"}) {
      if (last >= kSecondsTo2000 * scale && last <= kSecondsTo2050 * scale && first > last / 5) {
        remarks_.warnings.push_back(absl::StrCat(
            "Column ", Quote(series_.time_name), " holds plain numbers, so t starts at ",
            FormatNumber(first), ". If they are ", unit,
            " since 1970, write them as dates, and t will count days."));
      }
      scale *= 1000;
    }
  }

  void WarnOfEmptyObservations() {
    std::vector<std::string> empty;
    for (size_t i = 0; i < request_.columns.size(); ++i) {
      const SeriesRequest::Column& wanted = request_.columns[i];
      const Series::Column& column = series_.columns[i];
      const auto is_missing = [](double value) { return std::isnan(value); };
      if (wanted.observed && wanted.required && std::ranges::all_of(column.values, is_missing)) {
        empty.push_back(column.name);
      }
    }
    if (!empty.empty()) remarks_.warnings.push_back(DescribeEmptyColumns(empty));
  }

  // A model with no time column would take years, quarters and months as equal steps.
  void WarnIfMixedPeriods() {
    if (header_.names.empty()) return;
    const Column first = ColumnAt(0);
    if (!ParsePlainNumber(first[0].text) && !ParseDate(first[0].text)) return;
    const absl::Status mixed = RefuseMixedPeriods(first);
    if (!mixed.ok()) remarks_.warnings.push_back(absl::StrCat("In ", mixed.message(), "."));
  }

  // A model with no time column takes the rows as they come, even if that is backwards.
  void WarnIfNewestFirst() {
    constexpr size_t kSample = 200;
    for (int64_t index = 0; index < header_.names.size() && rows_.size() > 2; ++index) {
      Column column = ColumnAt(index);
      column.records = column.records.first(std::min(rows_.size(), kSample));
      if (!ParseDate(column[0].text) || !HoldsDates(column)) continue;
      Remarks unused;
      const absl::StatusOr<Instants> instants = ReadDateColumn(column, config_.date_order, unused);
      if (!instants.ok() || instants->seconds.front() == instants->seconds.back() ||
          !std::ranges::is_sorted(instants->seconds, std::greater())) {
        continue;
      }
      remarks_.warnings.push_back(absl::StrCat(
          "The dates in column ", Quote(column.name),
          " run newest first, but the model has no time column, so the rows are taken in the "
          "file's order. Sort the file, or declare the column with 'time'."));
      return;
    }
  }

  const Table& table_;
  const Header& header_;
  const ColumnPlaces& places_;
  const std::vector<int64_t>& rows_;
  const ReadingConfiguration& config_;
  const SeriesRequest& request_ = config_.request;
  Remarks& remarks_;
  Series series_;
};

}  // namespace

absl::StatusOr<ReadingConfiguration> ReadingConfiguration::Create(const SeriesRequest& request,
                                                                  const ReadOptions& options) {
  ASSIGN_OR_RETURN(WantedNames wanted, WantedNames::Create(request, options));
  ReadingConfiguration config{request, std::move(wanted)};
  config.missing = MissingCodes(options.missing);
  config.limits = options.limits;
  const std::string order = FoldCase(options.date_order);
  if (order == "dmy") config.date_order = DateOrder::kDayFirst;
  if (order == "mdy") config.date_order = DateOrder::kMonthFirst;
  if (order == "ymd") config.date_order = DateOrder::kYearFirst;
  if (!order.empty() && !config.date_order) {
    return absl::InvalidArgumentError(
        absl::StrCat("--date-order must be dmy, mdy or ymd, not ", Quote(options.date_order)));
  }
  if (options.decimal == "." || options.decimal == ",") {
    config.decimal_mark = options.decimal[0];
  } else if (!options.decimal.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("--decimal must be '.' or ',', not ", Quote(options.decimal)));
  }
  return config;
}

int64_t MostRecords(const DataLimits& limits) { return limits.rows + kHeaderSearchRecords; }

absl::Status TooManyRows(const DataLimits& limits) {
  return absl::ResourceExhaustedError(absl::StrCat(
      "the data has more than ", Count(limits.rows, "row"), "; send fewer", limits.raise("rows")));
}

absl::StatusOr<Reading> Interpret(const Table& table, const ReadingConfiguration& config,
                                  Remarks remarks) {
  if (table.records() > MostRecords(config.limits)) return TooManyRows(config.limits);
  std::optional<Header> header = FindHeader(table, config.wanted);
  if (!header) return absl::InvalidArgumentError("the data is empty: it has no header and no rows");
  ASSIGN_OR_RETURN(const ColumnPlaces places,
                   LocateColumns(table, *header, config.wanted, remarks));
  ASSIGN_OR_RETURN(const std::vector<int64_t> rows, SelectRows(table, *header, places, remarks));
  if (std::ssize(rows) > config.limits.rows) return TooManyRows(config.limits);
  return InterpretRows(table, *header, places, rows, config, std::move(remarks));
}

absl::StatusOr<Reading> InterpretRows(const Table& table, const Header& header,
                                      const ColumnPlaces& places, const std::vector<int64_t>& rows,
                                      const ReadingConfiguration& config, Remarks remarks) {
  ASSIGN_OR_RETURN(Series series, Interpreter(table, header, places, rows, config, remarks).Run());
  return Reading{std::move(remarks), std::move(series)};
}

}  // namespace motes::data
