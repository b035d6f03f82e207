// Lets a test state a file and what it should be read as, each in a line.
//
//   EXPECT_EQ(Rows("day,y\n2,5\n1,NA\n", Timed("day")), "1 NA | 2 5");
#ifndef TESTS_CORE_DATA_READING_H_
#define TESTS_CORE_DATA_READING_H_

#include <cmath>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/data/read.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace motes {

// Requests for the column y.
inline SeriesRequest Untimed() { return {.columns = {{"y"}}}; }
inline SeriesRequest Timed(const std::string& time) { return {.columns = {{"y"}}, .time = time}; }
inline SeriesRequest Grouped() { return {.columns = {{"y"}}, .time = "t", .group = "id"}; }

// Each row's group, time and values; or "refused: " and the reason.
inline std::string Rows(const absl::StatusOr<Reading>& reading) {
  if (!reading.ok()) {
    EXPECT_EQ(reading.status().code(), absl::StatusCode::kInvalidArgument);
    return absl::StrCat("refused: ", reading.status().message());
  }
  const Series& series = reading->series;
  std::string text;
  for (const Series::Group& group : series.groups) {
    for (int64_t row = group.begin; row < group.end; ++row) {
      absl::StrAppend(&text, row > 0 ? " | " : "", group.label, group.label.empty() ? "" : " ",
                      series.TimeLabel(row));
      for (const Series::Column& column : series.columns) {
        const double value = column.values[row];
        text += std::isnan(value) ? " NA" : absl::StrFormat(" %.15g", value);
      }
    }
  }
  return text;
}

inline std::string Rows(const std::string& file, const SeriesRequest& request = Untimed(),
                        const ReadOptions& options = {}) {
  return Rows(ReadSeries(file, request, options));
}

inline std::string Notes(const std::string& file, const SeriesRequest& request = Untimed()) {
  const absl::StatusOr<Reading> reading = ReadSeries(file, request);
  return reading.ok() ? absl::StrJoin(reading->notes, "\n") : Rows(reading);
}

inline std::string Warnings(const std::string& file, const SeriesRequest& request = Untimed(),
                            const ReadOptions& options = {}) {
  const absl::StatusOr<Reading> reading = ReadSeries(file, request, options);
  return reading.ok() ? absl::StrJoin(reading->warnings, "\n") : Rows(reading);
}

template <typename... Texts>
testing::Matcher<std::string> Says(const Texts&... texts) {
  return testing::AllOfArray<testing::Matcher<std::string>>({testing::HasSubstr(texts)...});
}

template <typename... Texts>
testing::Matcher<std::string> Refused(const Texts&... texts) {
  return Says("refused: ", texts...);
}

}  // namespace motes

#endif  // TESTS_CORE_DATA_READING_H_
