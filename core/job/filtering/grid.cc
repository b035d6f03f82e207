#include "core/job/filtering/grid.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/data/cells/text.h"
#include "core/status_macros.h"

namespace motes {
namespace {

absl::Status Refuse(const v1::GridAxis& axis, const std::string& cause) {
  return absl::InvalidArgumentError(absl::StrCat("grid: ", axis.parameter(), " ", cause));
}

absl::Status Validate(const v1::GridAxis& axis) {
  if (!std::isfinite(axis.to() - axis.from())) return Refuse(axis, "must have finite ends");
  if (axis.points() < 1) {
    return Refuse(axis, absl::StrCat("has ", axis.points(), " points, but needs at least 1"));
  }
  if (axis.points() == 1 && axis.from() != axis.to()) {
    return Refuse(axis, "has two ends, so it needs at least 2 points");
  }
  return absl::OkStatus();
}

// Inner values are rounded to 15 digits of the larger end, so that 0.1 to 0.4 passes through the
// 0.3 that a user would type, and -0.1 to 0.2 through 0.
std::vector<double> Spread(const v1::GridAxis& axis) {
  const double largest = std::max(std::abs(axis.from()), std::abs(axis.to()));
  const int decimals = largest > 0 ? 14 - std::floor(std::log10(largest)) : 0;
  std::vector<double> values = {axis.from()};
  for (int i = 1; i < axis.points() - 1; ++i) {
    double value = std::lerp(axis.from(), axis.to(), i / (axis.points() - 1.0));
    double rounded = 0;
    if (absl::SimpleAtod(absl::StrFormat("%.*f", std::max(0, decimals), value), &rounded)) {
      value = rounded + 0.0;  // never -0
    }
    values.push_back(value);
  }
  if (axis.points() > 1) values.push_back(axis.to());
  return values;
}

}  // namespace

absl::StatusOr<ParameterGrid> ParameterGrid::Create(const Problem& problem) {
  ParameterGrid grid;
  ASSIGN_OR_RETURN(PartialValues given, GivenParameters(problem));
  for (const v1::GridAxis& axis : problem.spec.likelihood().grid()) {
    ASSIGN_OR_RETURN(const int parameter, FindParameter(*problem.model, axis.parameter(), "grid"));
    RETURN_IF_ERROR(Validate(axis));
    if (problem.spec.set().contains(axis.parameter())) {
      return Refuse(axis, "is also fixed by set; leave out one of the two");
    }
    if (std::ranges::count(grid.axes_, parameter, &Axis::parameter) > 0) {
      return Refuse(axis, "is given twice");
    }
    grid.points_ *= axis.points();
    if (grid.points_ > kMaxEstimates) {
      return absl::ResourceExhaustedError(
          absl::StrCat("grid: more than ", kMaxEstimates, " points; use fewer"));
    }
    given[parameter] = axis.from();
    grid.axes_.push_back({axis.parameter(), parameter, Spread(axis)});
  }
  ASSIGN_OR_RETURN(grid.fixed_, RequireParameters(*problem.model, given));
  return grid;
}

std::vector<double> ParameterGrid::At(int64_t point) const {
  std::vector<double> parameters = fixed_;
  for (auto axis = axes_.rbegin(); axis != axes_.rend(); ++axis) {
    parameters[axis->parameter] = axis->values[point % axis->values.size()];
    point /= axis->values.size();
  }
  return parameters;
}

std::string ParameterGrid::Describe(int64_t point) const {
  const std::vector<double> parameters = At(point);
  return absl::StrJoin(axes_, ", ", [&](std::string* text, const Axis& axis) {
    absl::StrAppend(text, axis.name, " = ", data::FormatNumber(parameters[axis.parameter]));
  });
}

void ParameterGrid::Tabulate(v1::Result& result) const {
  int64_t stride = points_;
  for (const Axis& axis : axes_) {
    stride /= axis.values.size();
    result.mutable_names()->add_parameters(axis.name);
    v1::Numbers& column = (*result.mutable_grid()->mutable_parameters())[axis.name];
    for (int64_t point = 0; point < points_; ++point) {
      column.add_values(axis.values[point / stride % axis.values.size()]);
    }
  }
}

}  // namespace motes
