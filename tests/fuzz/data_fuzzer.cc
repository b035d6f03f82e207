// Any bytes are read as a sound series, or refused in valid UTF-8. Bytes that start with "<row" are
// put in a workbook first, since a changed archive would only fail its checksum.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <vector>

#include "core/data/formats/encoding.h"
#include "core/data/read.h"
#include "tests/core/data/archive.h"

namespace motes {
namespace {

void Expect(bool holds) {
  if (!holds) std::abort();
}

void ExpectText(const std::string& text) { Expect(RepairUtf8(text) == text); }

void ExpectSound(const Series& series) {
  Expect(!series.groups.empty() && series.groups.back().end == series.rows());
  for (const Series::Group& group : series.groups) {
    Expect(group.begin < group.end);
    Expect(std::is_sorted(series.times.begin() + group.begin, series.times.begin() + group.end));
    ExpectText(group.label);
  }
  for (int64_t row = 0; row < series.rows(); ++row) {
    Expect(std::isfinite(series.times[row]));
    for (const Series::Column& column : series.columns) Expect(!std::isinf(column.values.at(row)));
  }
  ExpectText(series.DescribeRow(series.rows() - 1));
}

void Read(const std::string& bytes, const SeriesRequest& request) {
  const absl::StatusOr<Reading> reading = ReadSeries(bytes, request);
  if (!reading.ok()) return ExpectText(std::string(reading.status().message()));
  ExpectSound(reading->series);
  for (const std::string& note : reading->notes) ExpectText(note);
  for (const std::string& warning : reading->warnings) ExpectText(warning);
}

void ReadAsMatrix(const std::string& bytes, SeriesRequest::Index rows,
                  SeriesRequest::Index columns) {
  const absl::StatusOr<std::vector<double>> values = ReadMatrix(bytes, rows, columns);
  if (!values.ok()) return ExpectText(std::string(values.status().message()));
  Expect(std::ssize(*values) == int64_t{rows.size} * columns.size);
  Expect(std::ranges::all_of(*values, [](double value) { return std::isfinite(value); }));
  Expect(rows.labels.empty() || std::ssize(rows.labels) == rows.size);
}

// One unit for each input, so that a run stays short.
void ReadOnCalendar(const std::string& bytes) {
  const auto unit = static_cast<TimeUnit>(1 + bytes.size() % TimeUnitNames().size());
  Read(bytes, {.columns = {{"y"}}, .time = "t", .unit = unit});
  const bool is_part = unit >= TimeUnit::kWeeks && unit <= TimeUnit::kQuarters;
  Read(bytes,
       {.columns = {{"y"}},
        .time = "t",
        .time_parts = is_part ? std::vector<std::string>{"m"} : std::vector<std::string>{"m", "d"},
        .unit = unit,
        .part_unit = is_part ? unit : TimeUnit::kMonths});
}

}  // namespace
}  // namespace motes

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  std::string bytes(reinterpret_cast<const char*>(data), size);
  if (bytes.starts_with("<row")) bytes = motes::Zip(motes::WorkbookParts(bytes));
  motes::Read(bytes, {.columns = {{"y"}}});
  motes::Read(bytes, {.columns = {{"y"}, {"v[1]", false}}, .time = "t"});
  motes::Read(bytes, {.columns = {{"y"}}, .time = "t", .group = "g"});
  motes::Read(bytes, {.columns = {{.name = "y[1]", .source = "y", .labels = {0}},
                                  {.name = "y[2]", .source = "y", .labels = {1}},
                                  {.name = "v[1]", .required = false, .fill = 0}},
                      .time = "t",
                      .indices = {{"g", 2}}});
  motes::ReadOnCalendar(bytes);
  motes::ReadAsMatrix(bytes, {"g", 2, {"a", "b"}},
                      bytes.size() % 2 == 0 ? motes::SeriesRequest::Index{"h", 2}
                                            : motes::SeriesRequest::Index{.size = 3});
  return 0;
}
