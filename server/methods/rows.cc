#include "server/methods/rows.h"

#include <algorithm>
#include <set>
#include <utility>

#include "core/data/text.h"
#include "server/jobs/method.h"

namespace motes::server {
namespace {

// Enough for a row's time and date, and the framing of its label.
constexpr size_t kRowBytes = 48;

// Whether `name` is `element`, or the vector or matrix that it belongs to.
bool Covers(const std::string& name, const std::string& element) {
  return element.starts_with(name) &&
         (element.size() == name.size() || element[name.size()] == '[');
}

absl::Status UnknownName(const Model& model, const std::string& name) {
  std::vector<std::string> known;
  for (const Reported& reported : model.reported) {
    const bool element = Covers(name.substr(0, name.find('[')), reported.name);
    std::string shown = element ? reported.name : reported.name.substr(0, reported.name.find('['));
    if (known.empty() || known.back() != shown) known.push_back(std::move(shown));
  }
  return absl::InvalidArgumentError("keep: unknown state or output " + data::Quote(name) +
                                    "; the model has " +
                                    (known.empty() ? "none" : data::QuoteAll(known)));
}

const std::string& LabelOf(const Series& series, int64_t row) {
  return std::ranges::upper_bound(series.groups, row, {}, &Series::Group::end)->label;
}

// Adds the times and labels of as many rows as fit in an event, and returns the row after them.
int64_t LabelRows(const Series& series, int64_t row, int64_t end, size_t numbers_per_row,
                  v1::Result& columns) {
  size_t bytes = 0;
  do {
    const std::string& label = LabelOf(series, row);
    columns.add_times(series.times[row]);
    if (series.date_origin.has_value()) columns.add_dates(series.TimeLabel(row));
    if (!series.group_name.empty()) columns.add_groups(label);
    bytes += kRowBytes + label.size() + numbers_per_row * sizeof(double);
  } while (++row < end && bytes < kEventBytes);
  return row;
}

v1::Result& AddEvent(int64_t first_row, std::vector<v1::Event>& events) {
  v1::Rows& rows = *events.emplace_back().mutable_rows();
  rows.set_first_row(first_row + 1);
  return *rows.mutable_columns();
}

// Shares out the quantities of a run of rows among events. Taken in the order of their names, they
// fall the same way in every process, as the order within a protobuf map does not.
template <typename MapOf>
void ShareOut(MapOf map_of, int64_t first_row, v1::Result& wide, std::vector<v1::Event>& events) {
  std::set<std::string> names;
  for (const auto& [name, column] : *map_of(wide)) names.insert(name);
  v1::Result* part = nullptr;
  size_t bytes = kEventBytes;
  for (const std::string& name : names) {
    if (bytes >= kEventBytes) {
      part = &AddEvent(first_row, events);
      bytes = 0;
    }
    auto& column = (*map_of(*part))[name] = std::move((*map_of(wide))[name]);
    bytes += kRowBytes + name.size() + column.ByteSizeLong();
  }
  map_of(wide)->clear();
}

}  // namespace

absl::StatusOr<std::vector<int>> KeptEntries(const Problem& problem) {
  const std::vector<Reported>& reported = problem.model->reported;
  std::vector<bool> keep(reported.size(), problem.spec.keep().empty());
  for (const std::string& name : problem.spec.keep()) {
    bool found = false;
    for (size_t i = 0; i < reported.size(); ++i) {
      if (Covers(name, reported[i].name)) keep[i] = found = true;
    }
    if (!found) return UnknownName(*problem.model, name);
  }
  std::vector<int> kept;
  for (size_t i = 0; i < keep.size(); ++i) {
    if (keep[i]) kept.push_back(i);
  }
  return kept;
}

v1::Names NameRows(const BoundModel& bound, std::span<const int> kept) {
  const Model& model = bound.model();
  v1::Names names;
  for (const int entry : kept) names.add_states(model.reported[entry].name);
  if (model.time_column.has_value()) names.set_time_column(*model.time_column);
  if (!model.group_column.has_value()) return names;
  names.set_group_column(*model.group_column);
  for (const Series::Group& group : bound.series().groups) names.add_groups(group.label);
  return names;
}

std::vector<v1::Event> RowEvents(const Series& series, int64_t begin, int64_t end,
                                 size_t numbers_per_row,
                                 absl::FunctionRef<void(int64_t, int64_t, v1::Result&)> fill) {
  std::vector<v1::Event> events;
  while (begin < end) {
    v1::Result& columns = AddEvent(begin, events);
    const int64_t next = LabelRows(series, begin, end, numbers_per_row, columns);
    fill(begin, next, columns);
    if (columns.ByteSizeLong() > 2 * kEventBytes) {
      ShareOut([](v1::Result& r) { return r.mutable_states(); }, begin, columns, events);
      ShareOut([](v1::Result& r) { return r.mutable_observations(); }, begin, columns, events);
      ShareOut([](v1::Result& r) { return r.mutable_inputs(); }, begin, columns, events);
    }
    begin = next;
  }
  return events;
}

}  // namespace motes::server
