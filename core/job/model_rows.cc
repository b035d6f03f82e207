#include "core/job/model_rows.h"

#include <algorithm>
#include <set>

#include "core/job/problem.h"

namespace motes {
namespace {

SeriesRequest WithoutLabels(SeriesRequest request) {
  request.indices.clear();
  for (SeriesRequest::Column& column : request.columns) {
    column.source.clear();
    column.labels.clear();
  }
  return request;
}

v1::Data WithOwnRenamings(const Model& model, const v1::Data& data) {
  std::set<std::string> elsewhere;
  for (const ConstantTable& table : model.tables) elsewhere.insert(table.name);
  for (const Column& column : model.columns) {
    if (!column.file.empty()) elsewhere.insert(VectorName(column.name));
  }
  v1::Data own;
  InheritReading(data, own);
  own.set_sheet(data.sheet());
  for (const auto& [from, to] : data.columns()) {
    if (elsewhere.contains(VectorName(from))) own.mutable_columns()->erase(from);
  }
  return own;
}

}  // namespace

SeriesRequest RequestOf(const Model& model, bool simulating) {
  SeriesRequest request{.time = model.time_column,
                        .group = model.group_column,
                        .time_parts = model.time_parts,
                        .unit = model.time_unit,
                        .part_unit = model.part_unit};
  for (const LabelledIndex& index : model.indices)
    request.indices.push_back({.name = index.name, .size = index.size, .required = false});
  for (const Column& column : model.columns) {
    const SeriesRequest::Column& wanted = request.columns.emplace_back(
        SeriesRequest::Column{.name = column.name,
                              .required = !(simulating && column.observed),
                              .observed = column.observed,
                              .source = column.labels.empty() ? "" : VectorName(column.name),
                              .labels = column.labels,
                              .fill = column.fill,
                              .elsewhere = !column.file.empty()});
    for (size_t i = 0; i < column.labels.size(); ++i)
      request.indices[i].required |= column.labels[i] >= 0 && wanted.required && !wanted.elsewhere;
  }
  return request;
}

absl::StatusOr<Reading> ReadRows(const Model& model, const v1::Data& data,
                                 const std::string& content, const SeriesRequest& request,
                                 const InputLimits& limits) {
  const v1::Data own = WithOwnRenamings(model, data);
  absl::StatusOr<Reading> reading = ReadContent(content, request, own, limits);
  if (reading.ok()) return reading;
  if (std::ranges::any_of(request.indices, &SeriesRequest::Index::required)) {
    if (absl::StatusOr<Reading> wide = ReadContent(content, WithoutLabels(request), own, limits);
        wide.ok())
      return wide;
  }
  return InDataFile(data, reading.status());
}

void ContinueFrom(const Series& earlier, SeriesRequest& request) {
  request.keeps_days = true;
  for (SeriesRequest::Index& index : request.indices) {
    if (const auto found = earlier.side->labels.find(index.name);
        found != earlier.side->labels.end())
      index.labels = found->second;
  }
}

}  // namespace motes
