#include <cmath>
#include <limits>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/data/cells/text.h"
#include "core/data/read.h"

namespace motes {
namespace {

// Three steps of 0.1 are shown as 0.3, as the user would have typed them.
double RoundOffError(double time) {
  if (time == std::floor(time)) return time;
  double rounded = time;
  return absl::SimpleAtod(absl::StrFormat("%.15g", time), &rounded) ? rounded : time;
}

}  // namespace

absl::StatusOr<Series> BlankSeries(const SeriesRequest& request, const TimeGrid& grid) {
  if (grid.rows < 1) {
    return absl::InvalidArgumentError(absl::StrCat("--rows must be at least 1, not ", grid.rows));
  }
  if (!(grid.step > 0) || !std::isfinite(grid.first + grid.step * grid.rows)) {
    return absl::InvalidArgumentError("the rows must be a finite, positive step apart");
  }
  Series series;
  for (const SeriesRequest::Column& column : request.columns) {
    if (column.required && !column.elsewhere && !column.fill) {
      return absl::InvalidArgumentError(absl::StrCat("the model reads ", data::Quote(column.name),
                                                     ", so it needs a data file with that column"));
    }
    series.columns.push_back(
        {column.name,
         std::vector<double>(grid.rows,
                             column.fill.value_or(std::numeric_limits<double>::quiet_NaN()))});
  }
  series.time_name = request.time.value_or("");
  series.group_name = request.group.value_or("");
  series.groups = {{request.group ? "1" : "", 0, grid.rows}};
  for (int64_t row = 0; row < grid.rows; ++row) {
    series.times.push_back(RoundOffError(grid.first + grid.step * row));
  }
  return series;
}

}  // namespace motes
