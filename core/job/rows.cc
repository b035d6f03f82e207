#include "core/job/rows.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/job/job.h"

namespace motes {
namespace {

// Enough for a row's time and date, and the framing of its label.
constexpr size_t kRowBytes = 48;
constexpr size_t kMostHeldEvents = 16;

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

size_t RowBytes(const Series& series, int64_t row, size_t numbers) {
  return kRowBytes + LabelOf(series, row).size() + numbers * sizeof(double);
}

v1::Result& AddEvent(int64_t first_row, std::vector<v1::Event>& events) {
  v1::Rows& rows = *events.emplace_back().mutable_rows();
  rows.set_first_row(first_row + 1);
  return *rows.mutable_columns();
}

// Divides the columns of some rows among events. It takes them in the order of their names, since
// the order within a protobuf map differs between processes.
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

// Splits the last event by its columns, if it is too large.
void Narrow(std::vector<v1::Event>& events) {
  const int64_t first_row = events.back().rows().first_row() - 1;
  v1::Result& wide = *events.back().mutable_rows()->mutable_columns();
  if (wide.ByteSizeLong() <= 2 * kEventBytes) return;
  ShareOut([](v1::Result& r) { return r.mutable_states(); }, first_row, wide, events);
  ShareOut([](v1::Result& r) { return r.mutable_predicted_states(); }, first_row, wide, events);
  ShareOut([](v1::Result& r) { return r.mutable_observations(); }, first_row, wide, events);
  ShareOut([](v1::Result& r) { return r.mutable_inputs(); }, first_row, wide, events);
}

std::span<const double> Share(std::span<const double> all, size_t index, size_t shares) {
  return all.subspan(all.size() / shares * index, all.size() / shares);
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

std::string NameOfLevel(double level) {
  std::array<char, 400> digits = {};
  return {digits.data(),
          std::to_chars(digits.begin(), digits.end(), level, std::chars_format::fixed).ptr};
}

void AddSummary(const Summary& summary, v1::RowSummary& column) {
  column.add_mean(summary.mean);
  column.add_sd(summary.sd);
  column.add_lower_95(summary.quantiles[0]);
  column.add_lower_50(summary.quantiles[1]);
  column.add_median(summary.quantiles[2]);
  column.add_upper_50(summary.quantiles[3]);
  column.add_upper_95(summary.quantiles[4]);
  for (const auto& [level, quantile] : summary.chosen)
    (*column.mutable_quantiles())[NameOfLevel(level)].add_values(quantile);
}

void AddPaths(std::span<const double> values, v1::RowSummary& column) {
  for (size_t i = 0; i < values.size(); ++i)
    (*column.mutable_paths())[std::to_string(i + 1)].add_values(values[i]);
}

void AddStates(const Model& model, std::span<const int> kept, std::span<const Summary> summaries,
               std::span<const double> paths, RowColumns& columns) {
  for (size_t i = 0; i < kept.size(); ++i) {
    v1::RowSummary& column = columns[model.reported[kept[i]].name];
    if (!summaries.empty()) AddSummary(summaries[i], column);
    AddPaths(Share(paths, i, kept.size()), column);
  }
}

absl::Status CheckCovarianceSize(size_t kept) {
  constexpr size_t kMostStates = 100;
  if (kept <= kMostStates) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("covariance is for at most ", kMostStates,
                                                 " states and outputs, and there are ", kept,
                                                 "; choose some by --keep"));
}

void AddCovariance(const Model& model, std::span<const int> kept,
                   std::span<const double> covariance, RowColumns& columns) {
  for (size_t i = 0; i < kept.size() && !covariance.empty(); ++i) {
    auto& with = *columns[model.reported[kept[i]].name].mutable_covariance();
    for (size_t j = i; j < kept.size(); ++j)
      with[model.reported[kept[j]].name].add_values(covariance[i * kept.size() + j]);
  }
}

void AddObservations(const Model& model, const Prediction& prediction, RowColumns& columns) {
  for (size_t i = 0; i < model.columns.size(); ++i) {
    if (!model.columns[i].observed) continue;
    v1::RowSummary& column = columns[model.columns[i].name];
    AddSummary(prediction.columns[i], column);
    if (!prediction.pits.empty()) column.add_pit(prediction.pits[i]);
    AddPaths(Share(prediction.column_paths, i, model.columns.size()), column);
  }
}

void NameObservations(const Model& model, v1::Names& names) {
  for (const Column& column : model.columns) {
    if (column.observed) names.add_observations(column.name);
  }
}

std::vector<std::string> EmptyColumns(const Model& model, const Series& series) {
  std::vector<std::string> names;
  for (size_t i = 0; i < model.columns.size(); ++i) {
    const auto is_missing = [](double value) { return std::isnan(value); };
    if (model.columns[i].observed && std::ranges::all_of(series.columns[i].values, is_missing))
      names.push_back(series.columns[i].name);
  }
  return names;
}

void AddLabels(const Series& series, int64_t row, v1::Result& columns) {
  columns.add_times(series.times[row]);
  if (series.calendar.origin.has_value()) columns.add_dates(series.TimeLabel(row));
  if (!series.group_name.empty()) columns.add_groups(LabelOf(series, row));
}

v1::Progress ProgressOf(const std::string& phase, double fraction) {
  v1::Progress progress;
  progress.set_phase(phase);
  progress.set_fraction(fraction);
  return progress;
}

absl::Status RowStream::Add(int64_t row, absl::FunctionRef<void(v1::Result&)> fill) {
  if (bytes_ == 0) AddEvent(options_.taken, events_);
  v1::Result& columns = *events_.back().mutable_rows()->mutable_columns();
  AddLabels(series_, row, columns);
  fill(columns);
  ++options_.taken;
  bytes_ += RowBytes(series_, row, options_.numbers_per_row);
  if (bytes_ >= kEventBytes) CloseEvent();
  if (++held_rows_ < options_.stretch_rows && events_.size() < kMostHeldEvents)
    return absl::OkStatus();
  std::vector<v1::Event> events = TakeEvents();
  *events.emplace_back().mutable_progress() =
      ProgressOf(options_.phase, 1.0 * options_.taken / options_.total);
  return worker_.Publish(std::move(events));
}

std::vector<v1::Event> RowStream::TakeEvents() {
  CloseEvent();
  held_rows_ = 0;
  return std::exchange(events_, {});
}

void RowStream::CloseEvent() {
  if (std::exchange(bytes_, 0) > 0) Narrow(events_);
}

}  // namespace motes
