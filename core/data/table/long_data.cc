#include "core/data/table/long_data.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/data/cells/text.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

const std::string& SourceOf(const SeriesRequest::Column& column) {
  return column.source.empty() ? column.name : column.source;
}

// For each of the request's columns, its place in the flat request; -1 if it has none.
std::vector<int> PlaceSources(const SeriesRequest& request) {
  std::map<std::string, int> places;
  std::vector<int> sources;
  sources.reserve(request.columns.size());
  for (const SeriesRequest::Column& column : request.columns)
    sources.push_back(
        column.elsewhere ? -1 : places.try_emplace(SourceOf(column), places.size()).first->second);
  return sources;
}

class Pivoter {
 public:
  Pivoter(const SeriesRequest& request, Series flat)
      : request_(request), flat_(std::move(flat)), sources_(PlaceSources(request)) {}

  absl::StatusOr<Series> Run() && {
    RETURN_IF_ERROR(MatchLabels());
    PlaceRows();
    // Elements of one vector share a pass through the rows.
    std::map<int, std::map<std::vector<int>, int>> elements;
    for (int i = 0; i < request_.columns.size(); ++i) {
      wide_.columns.push_back({NameOf(i), std::vector<double>(wide_.rows(), NAN)});
      if (sources_[i] < 0) continue;
      const std::vector<int>& labels = request_.columns[i].labels;
      const auto [twin, is_new] = elements[sources_[i]].try_emplace(
          KeyOf(labels, [&](int index) { return labels[index]; }), i);
      twins_.push_back({i, twin->second});
    }
    for (const auto& [source, columns] : elements)
      RETURN_IF_ERROR(Spread(flat_.columns[source], columns));
    for (const auto& [column, twin] : twins_)
      wide_.columns[column].values = wide_.columns[twin].values;
    wide_.side = std::make_shared<const SideData>(std::move(side_));
    return std::move(wide_);
  }

 private:
  absl::Status MatchLabels() {
    auto codes = flat_.columns.end() - std::ssize(flat_.side->labels);
    for (const SeriesRequest::Index& index : request_.indices) {
      std::vector<int>& of_row = labels_.emplace_back();
      if (!index.labels.empty()) side_.labels[index.name] = index.labels;
      const auto found = flat_.side->labels.find(index.name);
      if (found == flat_.side->labels.end()) continue;
      ASSIGN_OR_RETURN(const std::vector<int> places, PlaceLabels(index, found->second));
      side_.labels.try_emplace(index.name, found->second);
      for (const double code : codes++->values) of_row.push_back(places[static_cast<size_t>(code)]);
    }
    return absl::OkStatus();
  }

  // The labels, by `label_of`, in the indices that the file has and that `over` does not rule out.
  template <typename LabelOf>
  std::vector<int> KeyOf(const std::vector<int>& over, const LabelOf& label_of) const {
    std::vector<int> key;
    for (int index = 0; index < over.size(); ++index) {
      if (over[index] >= 0 && !labels_[index].empty()) key.push_back(label_of(index));
    }
    return key;
  }

  std::vector<int> KeyOfRow(const std::vector<int>& over, int64_t row) const {
    return KeyOf(over, [&](int index) { return labels_[index][row]; });
  }

  // The k-th row that has some labels at some time goes to the k-th row of that time.
  void PlaceRows() {
    wide_ = {.time_name = flat_.time_name,
             .group_name = flat_.group_name,
             .calendar = flat_.calendar,
             .has_time_of_day = flat_.has_time_of_day,
             .time_zone = flat_.time_zone};
    const bool timed = request_.time.has_value();
    const std::vector<int> every_index(labels_.size());
    for (const Series::Group& group : flat_.groups) {
      wide_.groups.push_back({group.label, wide_.rows()});
      std::map<std::vector<int>, int64_t> seen;
      int64_t first = wide_.rows();
      for (int64_t row = group.begin; row < group.end; ++row) {
        if (timed && row > group.begin && flat_.times[row] != flat_.times[row - 1]) {
          seen.clear();
          first = wide_.rows();
        }
        places_.push_back(first + seen[KeyOfRow(every_index, row)]++);
        if (places_.back() < wide_.rows()) continue;
        wide_.times.push_back(timed ? flat_.times[row]
                                    : static_cast<double>(wide_.rows() - first + 1));
        wide_.file_rows.push_back(flat_.file_rows.empty() ? row + 1 : flat_.file_rows[row]);
      }
      wide_.groups.back().end = wide_.rows();
    }
  }

  std::string NameOf(int column) const {
    const SeriesRequest::Column& wanted = request_.columns[column];
    if (sources_[column] < 0) return wanted.name;
    std::vector<std::string> labels;
    for (size_t index = 0; index < wanted.labels.size(); ++index) {
      const auto known = side_.labels.find(request_.indices[index].name);
      if (wanted.labels[index] < 0) continue;
      if (known == side_.labels.end()) return wanted.name;
      labels.push_back(known->second[wanted.labels[index]]);
    }
    const std::string& name = flat_.columns[sources_[column]].name;
    return labels.empty() ? name : absl::StrCat(name, "[", absl::StrJoin(labels, ","), "]");
  }

  absl::Status Spread(const Series::Column& source,
                      const std::map<std::vector<int>, int>& columns) {
    const std::vector<int>& over = request_.columns[columns.begin()->second].labels;
    for (int64_t row = 0; row < flat_.rows(); ++row) {
      const double value = source.values[row];
      const auto found = columns.find(KeyOfRow(over, row));
      if (std::isnan(value) || found == columns.end()) continue;
      double& cell = wide_.columns[found->second].values[places_[row]];
      if (!std::isnan(cell) && cell != value) {
        return absl::InvalidArgumentError(
            absl::StrCat(flat_.DescribeRow(row), ": ", Quote(source.name), " is ",
                         FormatNumber(value), " here, and ", FormatNumber(cell),
                         " in another row of that time. The model reads one value for them all; "
                         "to read one for each label, give it the index as its size"));
      }
      cell = value;
    }
    return absl::OkStatus();
  }

  const SeriesRequest& request_;
  const Series flat_;
  const std::vector<int> sources_;
  std::vector<std::vector<int>> labels_;  // for each index and flat row; empty if the file lacks it
  std::vector<int64_t> places_;           // of each flat row
  std::vector<std::pair<int, int>> twins_;  // each column, and the first that has the same cells
  SideData side_;
  Series wide_;
};

}  // namespace

SeriesRequest FlatRequest(const SeriesRequest& request) {
  SeriesRequest flat = request;
  flat.columns.clear();
  const std::vector<int> sources = PlaceSources(request);
  for (size_t i = 0; i < sources.size(); ++i) {
    const SeriesRequest::Column& column = request.columns[i];
    if (sources[i] == flat.columns.size())
      flat.columns.push_back({SourceOf(column), column.required, column.observed});
  }
  return flat;
}

absl::Status Pivot(const SeriesRequest& request, Series& series) {
  if (!request.indices.empty() || series.columns.size() != request.columns.size()) {
    ASSIGN_OR_RETURN(series, Pivoter(request, std::move(series)).Run());
  }
  for (size_t i = 0; i < request.columns.size(); ++i) {
    const std::optional<double> fill = request.columns[i].fill;
    if (fill)
      std::ranges::replace_if(
          series.columns[i].values, [](double x) { return std::isnan(x); }, *fill);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<int>> PlaceLabels(const SeriesRequest::Index& index,
                                             const std::vector<std::string>& labels) {
  std::vector<int> places(labels.size());
  if (index.labels.empty()) {
    std::iota(places.begin(), places.end(), 0);
    if (labels.size() == index.size) return places;
    return absl::InvalidArgumentError(absl::StrCat(
        "the index ", Quote(index.name), " has the size ", index.size, ", but the file has ",
        Count(std::ssize(labels), "label"), ": ", QuoteAll(labels),
        ". Mend the labels, or write 'index ", index.name, "[", labels.size(), "]'"));
  }
  std::map<std::string_view, int> known;
  for (const std::string& label : index.labels) known.emplace(label, known.size());
  for (size_t i = 0; i < labels.size(); ++i) {
    const auto found = known.find(labels[i]);
    if (found == known.end()) {
      return absl::InvalidArgumentError(absl::StrCat(
          Quote(labels[i]), " is not a label of the index ", Quote(index.name), ", which has ",
          QuoteAll(index.labels), ". Spell each label alike in every file"));
    }
    places[i] = found->second;
  }
  return places;
}

}  // namespace motes::data
