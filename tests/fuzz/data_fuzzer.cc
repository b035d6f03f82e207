// Any bytes are read as a sound series, or refused in valid UTF-8. Bytes that start with "<row" are
// put in a workbook first, since a changed archive would only fail its checksum.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <string>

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

}  // namespace
}  // namespace motes

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  std::string bytes(reinterpret_cast<const char*>(data), size);
  if (bytes.starts_with("<row")) bytes = motes::Zip(motes::WorkbookParts(bytes));
  motes::Read(bytes, {.columns = {{"y"}}});
  motes::Read(bytes, {.columns = {{"y"}, {"v[1]", false}}, .time = "t"});
  motes::Read(bytes, {.columns = {{"y"}}, .time = "t", .group = "g"});
  return 0;
}
