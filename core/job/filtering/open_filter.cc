#include "core/job/filtering/open_filter.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/engine/window.h"
#include "core/filter/method.h"
#include "core/job/filtering/shelf.h"
#include "core/job/job.h"
#include "core/job/rows.h"
#include "core/job/saved/path_state.pb.h"
#include "core/job/saved/saved_run.h"
#include "core/job/saved/saved_series.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Numbers the new rows by their place among all the job's rows, for later messages.
void Renumber(int64_t taken, Series& window) {
  for (const Series::Group& group : window.groups) {
    for (int64_t row = group.begin + group.past.kept; row < group.end; ++row)
      window.file_rows[row] += taken;
  }
}

absl::StatusOr<saved::FilterJob> ParseOpenFilter(const std::string& state) {
  ASSIGN_OR_RETURN(auto job, ParseState<saved::FilterJob>(state));
  if (std::ranges::any_of(job.ends(), &saved::FilterSnapshot::has_collapse)) {
    return absl::FailedPreconditionError(
        "the filter cannot go on, since its likelihood has fallen to zero; its result says where");
  }
  if (job.has_tail()) return job;
  return absl::FailedPreconditionError(
      "the filter's last state was too large to keep unasked; run it again with --open");
}

// The places among `labels` of those that the series has.
std::vector<int> NumbersOfGroups(const std::vector<std::string>& labels, const Series& series) {
  std::set<std::string_view> present;
  for (const Series::Group& group : series.groups) present.insert(group.label);
  std::vector<int> numbers;
  for (int number = 0; number < labels.size(); ++number) {
    if (present.contains(labels[number])) numbers.push_back(number);
  }
  return numbers;
}

void WarnOfRepeatedTime(const Series& window, std::vector<std::string>& warnings) {
  for (const Series::Group& group : window.groups) {
    const int64_t row = group.begin + group.past.kept;
    if (group.past.kept == 0 || window.times[row] != window.times[row - 1]) continue;
    const auto alike = [&](const Series::Column& column) {
      return column.values[row] == column.values[row - 1] ||
             (std::isnan(column.values[row]) && std::isnan(column.values[row - 1]));
    };
    warnings.push_back(
        "the appended " + window.DescribeRow(row) +
        (std::ranges::all_of(window.columns, alike) ? " is the same as" : " has the time of") +
        " the row before it, and is taken as a repeated measurement; to revise a row, use "
        "--replace");
    return;
  }
}

}  // namespace

absl::Status CheckKeptBytes(double bytes) {
  if (bytes <= kMaxSavedBytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("an open filter may keep %d MiB of particles, and this one would keep %.0f "
                      "MiB; use fewer particles or groups",
                      kMaxSavedBytes >> 20, std::ceil(bytes / (1 << 20))));
}

absl::StatusOr<saved::FilterJob> ReadOpenFilter(const std::string& state, PartReader read_part) {
  ASSIGN_OR_RETURN(saved::FilterJob job, ParseOpenFilter(state));
  std::vector<int> all(job.shelf().labels_size());
  std::iota(all.begin(), all.end(), 0);
  RETURN_IF_ERROR(Unshelve(all, read_part, job));
  job.clear_shelf();
  return job;
}

absl::StatusOr<Series> RowsSoFar(const v1::JobSpec& spec, const std::string& state) {
  if (IsSmc2(spec)) {
    ASSIGN_OR_RETURN(const auto fit, ParseState<saved::FitJob>(state));
    if (fit.imported())
      return absl::FailedPreconditionError(
          "an imported fit has no population to go on with; append with --replace, which runs it "
          "again");
    return EmptyLike(Restore(fit.series()));
  }
  ASSIGN_OR_RETURN(const saved::FilterJob job, ParseOpenFilter(state));
  return EmptyLike(Restore(job.tail()));
}

absl::StatusOr<std::string> AppendToFilter(const std::string& state, PartReader read_part,
                                           Problem& problem) {
  if (const FilterKind* kind = FindFilterKind(problem.spec.method());
      kind != nullptr && kind->reads_ahead)
    return absl::FailedPreconditionError("rows cannot be appended to the filter " + kind->name +
                                         ", which needs them all before it starts; run it again on "
                                         "all the rows, or use another, such as bootstrap or ekf");
  ASSIGN_OR_RETURN(saved::FilterJob job, ParseOpenFilter(state));
  Series fresh = *problem.series;
  const std::vector<std::string> labels = LabelsOf(job);
  const std::vector<int> touched = NumbersOfGroups(labels, fresh);
  RETURN_IF_ERROR(Unshelve(touched, read_part, job));
  const Series tail = Restore(job.tail());
  const absl::Status aligned = Align(tail, fresh);
  absl::StatusOr<Series> window = aligned.ok() ? Continue(tail, fresh, labels.size()) : aligned;
  if (!window.ok()) return InDataFile(problem.spec.data(), window.status());
  const double end_bytes = job.has_shelf() ? job.shelf().end_bytes() : job.ends(0).ByteSizeLong();
  RETURN_IF_ERROR(
      CheckKeptBytes(end_bytes * (labels.size() + fresh.groups.size() - touched.size())));
  RETURN_IF_ERROR(SetSeries(problem, *window));
  RETURN_IF_ERROR(Bind(problem, Purpose::kFilter).status());
  Renumber(job.rows(), *window);
  WarnOfRepeatedTime(*window, problem.warnings);
  *job.mutable_window() = Save(*window);
  problem.series = std::make_shared<const Series>(*std::move(window));
  return job.SerializeAsString();
}

absl::StatusOr<std::string> AppendToSmc2(const std::string& state, Problem& problem) {
  ASSIGN_OR_RETURN(auto job, ParseState<saved::FitJob>(state));
  const Series before = Restore(job.series());
  // With each group's every row as its tail, a window is the whole of that group.
  Series tail = before, fresh = *problem.series;
  for (Series::Group& group : tail.groups) group.past.kept = group.end - group.begin;
  const absl::Status aligned = Align(tail, fresh);
  absl::StatusOr<Series> window = aligned.ok() ? Continue(tail, fresh) : aligned;
  if (!window.ok()) return InDataFile(problem.spec.data(), window.status());
  RETURN_IF_ERROR(SetSeries(problem, *window));
  RETURN_IF_ERROR(Bind(problem, Purpose::kFilter).status());

  Renumber(before.rows(), *window);
  WarnOfRepeatedTime(*window, problem.warnings);
  Series all = MergeTails(tail, *window);
  for (Series::Group& group : all.groups) group.past = {};
  *job.mutable_series() = Save(all);
  job.clear_ends();
  job.clear_draws();
  problem.series = std::make_shared<const Series>(Restore(job.series()));
  return job.SerializeAsString();
}

absl::StatusOr<std::string> StartAgain(const std::string& state, Problem& problem) {
  RETURN_IF_ERROR(Bind(problem, Purpose::kFilter).status());
  const saved::Series rows = Save(*problem.series);
  problem.series = std::make_shared<const Series>(Restore(rows));
  if (IsSmc2(problem.spec)) {
    saved::FitJob fit;
    *fit.mutable_series() = rows;
    return fit.SerializeAsString();
  }
  ASSIGN_OR_RETURN(const auto before, ParseState<saved::FilterJob>(state));
  saved::FilterJob job;
  *job.mutable_window() = rows;
  if (before.has_step_warning()) job.set_step_warning(before.step_warning());
  for (std::string& name : EmptyColumns(*problem.model, *problem.series))
    job.add_empty_columns(std::move(name));
  return job.SerializeAsString();
}

std::optional<Series> WindowOf(const v1::JobSpec& spec, const std::string& state) {
  if (saved::FitJob fit; IsSmc2(spec) && fit.ParseFromString(state) && fit.has_series())
    return Restore(fit.series());
  saved::FilterJob job;
  if (!spec.has_filter() || !job.ParseFromString(state) || !job.has_window()) return std::nullopt;
  return Restore(job.window());
}

}  // namespace motes
