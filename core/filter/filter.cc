#include "core/filter/filter.h"

#include <limits>

#include "absl/strings/str_format.h"
#include "core/engine/plan.h"
#include "core/status_macros.h"
#include "core/supervisor.h"

namespace motes {

std::string Describe(const Collapse& collapse, const BoundModel& bound, bool has_particles) {
  const Site& site = bound.model().sites[collapse.site];
  const std::string row = bound.series().DescribeRow(collapse.row);
  if (site.column < 0 || collapse.invalid) {
    return absl::StrFormat("%s: %s: %s (line %d)", row,
                           has_particles ? "no particle is left" : "the filter cannot go on",
                           site.cause, site.line);
  }
  const Series::Column& column = bound.series().columns[site.column];
  return absl::StrFormat("%s: %s = %.15g has probability zero under every %s (line %d)", row,
                         column.name, column.values[collapse.row],
                         has_particles ? "particle" : "state", site.line);
}

void Filter::Start(const FilterRun& run) {
  const auto& groups = bound_.series().groups;
  key_ = run.key;
  EnterGroup(run.group.value_or(0));
  rows_ = {groups[group_].begin, run.group ? groups[group_].end : groups.back().end};
  log_likelihood_ = 0;
  collapse_.reset();
  Begin(run);
}

void Filter::EnterGroup(int group) {
  group_ = group;
  group_key_ = key_.With(bound_.series().NumberOf(group));
}

RandomKey Filter::RowKey(Stream stream, int64_t row) const {
  const Series::Group& rows = bound_.series().groups[group_];
  return GroupKey(stream).With(rows.past.rows + row - rows.begin);
}

absl::StatusOr<RowEstimate> Filter::Advance() {
  const int64_t row = rows_.begin++;
  Supervisor::AtRow(row, bound_.series().rows());
  if (row == bound_.series().groups[group_].end) EnterGroup(group_ + 1);
  absl::StatusOr<RowEstimate> estimate = TakeIn(row);
  if (estimate.ok()) log_likelihood_ += estimate->log_likelihood_increment;
  return estimate;
}

RowEstimate Filter::Fail(const Collapse& collapse) {
  collapse_ = collapse;
  return {collapse.row, -std::numeric_limits<double>::infinity()};
}

absl::StatusOr<double> Filter::Run(const FilterRun& run) {
  for (Start(run); !done();) RETURN_IF_ERROR(Advance().status());
  return log_likelihood_;
}

FilterSnapshot Filter::Outcome() const {
  return {.log_likelihood = log_likelihood_,
          .invalid_counts = invalid_counts(),
          .done = done(),
          .collapse = collapse_,
          .diffuse = diffuse()};
}

FilterSnapshot Filter::Save() const {
  FilterSnapshot snapshot = Outcome();
  snapshot.next_row = rows_.begin;
  Store(snapshot);
  return snapshot;
}

absl::Status Filter::Resume(const FilterRun& run, const FilterSnapshot& snapshot) {
  Start(run);
  if (snapshot.next_row > rows_.begin && snapshot.next_row <= rows_.end) {
    rows_.begin = snapshot.next_row;
    EnterGroup(bound_.plan().timeline.GroupOf(rows_.begin - 1));
    log_likelihood_ = snapshot.log_likelihood;
    if (Restore(rows_.begin - 1, snapshot)) return absl::OkStatus();
  }
  return absl::DataLossError("a saved filter does not fit its model and settings");
}

}  // namespace motes
