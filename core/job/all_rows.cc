#include "core/job/all_rows.h"

#include <algorithm>
#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/data/clock.h"
#include "core/engine/window.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Joins the files, each of which is on the calendar of those before.
class RowJoiner {
 public:
  const Series& last() const { return files_.back(); }

  absl::Status Add(Series file, bool replaces) {
    if (!files_.empty()) RETURN_IF_ERROR(FollowCalendar(last(), file));
    const double earliest = std::ranges::min(file.times);
    if (files_.empty()) start_ = earliest;
    if (replaces && earliest < start_)
      return absl::InvalidArgumentError(absl::StrCat(
          "a row at ", file.FormatTime(earliest),
          " is before the job's first, which sets its clock; run a new job on all the rows"));
    const Series& kept = files_.emplace_back(std::move(file));
    for (const Series::Group& group : kept.groups) {
      const auto [entry, is_new] = groups_.try_emplace(group.label);
      if (is_new) order_.push_back(group.label);
      AddGroup(kept, group, replaces, entry->second);
    }
    return absl::OkStatus();
  }

  Series Join() const {
    Series all = EmptyLike(last());
    all.time_name = files_[0].time_name;
    all.group_name = files_[0].group_name;
    for (const std::string& label : order_) {
      all.groups.push_back({label, all.rows()});
      for (const Row& row : groups_.at(label)) {
        CopyRows(*row.file, row.place, row.place + 1, all);
        all.times.back() = row.time;
      }
    }
    all.file_rows.clear();
    return all;
  }

 private:
  struct Row {
    double time = 0;
    const Series* file = nullptr;
    int64_t place = 0;
  };

  static void AddGroup(const Series& file, const Series::Group& group, bool replaces,
                       std::vector<Row>& rows) {
    const double offset = file.time_name.empty() && !rows.empty() ? rows.back().time : 0;
    const auto first = file.times.begin() + group.begin, end = file.times.begin() + group.end;
    if (replaces)
      std::erase_if(rows, [&](const Row& row) { return std::binary_search(first, end, row.time); });
    const int64_t before = std::ssize(rows);
    for (int64_t row = group.begin; row < group.end; ++row)
      rows.push_back({offset + file.times[row], &file, row});
    if (before > 0 && rows[before].time < rows[before - 1].time)
      std::ranges::inplace_merge(rows, rows.begin() + before, {}, &Row::time);
  }

  std::deque<Series> files_;
  std::map<std::string, std::vector<Row>> groups_;
  std::vector<std::string> order_;
  double start_ = 0;
};

}  // namespace

v1::JobSpec ReadingOf(const v1::JobSpec& spec, const v1::Event& appended) {
  v1::JobSpec reading = spec;
  *reading.mutable_data() = appended.appended();
  reading.clear_files();
  for (const v1::NamedData& file : appended.appended_files())
    (*reading.mutable_files())[file.name()] = file.data();
  return reading;
}

absl::StatusOr<Problem> LoadAllRows(const v1::JobSpec& spec, std::span<const v1::Event> appended,
                                    InputFetcher fetch, const InputLimits& limits,
                                    int64_t memory_limit) {
  ASSIGN_OR_RETURN(JobInputs inputs, fetch(spec));
  ASSIGN_OR_RETURN(Problem problem, LoadProblem(spec, inputs, limits, memory_limit));
  if (appended.empty()) return problem;
  RowJoiner joiner;
  RETURN_IF_ERROR(joiner.Add(*problem.series, /*replaces=*/false));
  for (const v1::Event& event : appended) {
    if (event.replaces() && !problem.model->time_column)
      return absl::FailedPreconditionError(
          "rows are replaced by their times, and the model has no time column");
    const Problem part = {.spec = ReadingOf(spec, event), .model = problem.model};
    ASSIGN_OR_RETURN(inputs, fetch(part.spec));
    ASSIGN_OR_RETURN(Reading reading, ReadInputs(part, inputs, limits, &joiner.last()));
    if (const absl::Status added = joiner.Add(std::move(reading.series), event.replaces());
        !added.ok())
      return InDataFile(part.spec.data(), added);
    problem.warnings = std::move(reading.warnings);
  }
  RETURN_IF_ERROR(SetSeries(problem, joiner.Join()));
  return problem;
}

}  // namespace motes
