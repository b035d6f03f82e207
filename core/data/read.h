// The ways to make a Series: from a file's bytes, from typed columns, or from nothing.
//
// Bad data is an InvalidArgument that names the row and column, or the flag that settles the
// matter; the caller adds the file's name. All text that comes out is valid UTF-8. Time and memory
// are linear in the size of the data, apart from sorting rows that are out of order.
#ifndef CORE_DATA_READ_H_
#define CORE_DATA_READ_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/data/series.h"

namespace motes {

// Reads CSV, TSV, whitespace-separated text, JSON, JSON Lines or xlsx, told apart by content,
// and any of them compressed with gzip or zstd.
absl::StatusOr<Reading> ReadSeries(std::string_view bytes, const SeriesRequest& request,
                                   const ReadOptions& options = {});

// NaN and the empty string are missing values. Text is read as a file's cells are.
struct TypedColumn {
  std::string name;
  std::variant<std::vector<double>, std::vector<std::string>> values;
};

absl::StatusOr<Reading> SeriesFromColumns(const std::vector<TypedColumn>& columns,
                                          const SeriesRequest& request,
                                          const ReadOptions& options = {});

// A matrix, row by row; see InterpretGrid. `options` must rename no column.
absl::StatusOr<std::vector<double>> ReadMatrix(std::string_view bytes, SeriesRequest::Index& rows,
                                               SeriesRequest::Index& columns,
                                               const ReadOptions& options = {});
absl::StatusOr<std::vector<double>> MatrixFromColumns(const std::vector<TypedColumn>& typed,
                                                      SeriesRequest::Index& rows,
                                                      SeriesRequest::Index& columns,
                                                      const ReadOptions& options = {});

// The times `first`, `first + step`, and so on.
struct TimeGrid {
  int64_t rows = 0;
  double first = 1;
  double step = 1;
};

// One group of rows in which every value is missing, to simulate without data. Refuses a request
// with a required column.
absl::StatusOr<Series> BlankSeries(const SeriesRequest& request, const TimeGrid& grid);

}  // namespace motes

#endif  // CORE_DATA_READ_H_
