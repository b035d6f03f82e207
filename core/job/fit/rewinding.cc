#include "core/job/fit/rewinding.h"

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/engine/window.h"
#include "core/infer/fit/rewinding.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/saved/fit_saving.h"
#include "core/job/saved/saved_series.h"
#include "core/status_macros.h"

namespace motes {
namespace {

FitEnding EndingOf(const v1::Convergence& convergence) {
  return {.iterations = convergence.iterations(),
          .worst = {convergence.has_r_hat() ? convergence.r_hat() : INFINITY, convergence.ess()},
          .acceptance_rate = convergence.acceptance_rate()};
}

// Each success follows the check of convergence that ended the chains.
absl::StatusOr<std::vector<FitEnding>> ReadEndings(const JobHistory& history) {
  std::map<int64_t, v1::Convergence> checks;  // by the number of the event
  RETURN_IF_ERROR(history.log.Scan(v1::Event::kConvergence, [&](const v1::Event& event) {
    checks[event.number()] = event.convergence();
  }));
  std::vector<FitEnding> endings;
  RETURN_IF_ERROR(history.log.Scan(v1::Event::kState, [&](const v1::Event& event) {
    auto check = checks.lower_bound(event.number());
    if (event.state() != v1::JOB_STATE_SUCCEEDED || check == checks.begin()) return;
    const FitEnding ending = EndingOf((--check)->second);
    if (endings.empty() || ending.iterations > endings.back().iterations) endings.push_back(ending);
  }));
  if (endings.size() != history.extensions.size() + 1)
    return absl::DataLossError("the fit's log does not match its extensions");
  for (size_t i = 1; i < endings.size(); ++i) endings[i].rule = RuleOf(history.extensions[i - 1]);
  return endings;
}

// Appended rows come last in their groups, and appended groups after the others.
Series FirstRows(const Series& series, const std::map<std::string, int64_t>& counts) {
  Series first = EmptyLike(series);
  for (const Series::Group& group : series.groups) {
    const auto count = counts.find(group.label);
    if (count == counts.end()) continue;
    first.groups.push_back({.label = group.label, .begin = first.rows(), .end = first.rows()});
    CopyRows(series, group.begin, group.begin + count->second, first);
  }
  return first;
}

}  // namespace

absl::StatusOr<Rewinding> RewindChains(const FitProblem& problem, const JobHistory& history,
                                       Executor& executor, saved::FitJob& job) {
  ASSIGN_OR_RETURN(const std::vector<FitEnding> endings, ReadEndings(history));
  const auto scan = [&](absl::FunctionRef<void(const DrawBlock&)> visit) {
    return history.log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
      visit(ReadDraws(problem.posterior, event.draws()));
    });
  };
  FitState state = Restore(job.fit());
  RETURN_IF_ERROR(RewindFit(problem, endings, scan, executor, state));
  job.Clear();
  *job.mutable_fit() = Save(state);
  return Rewinding::kToLastResult;
}

absl::StatusOr<Rewinding> RewindSmc2(const JobHistory& history, saved::FitJob& job) {
  std::map<std::string, int64_t> counts;  // of the rows of each group
  RETURN_IF_ERROR(history.log.Scan(v1::Event::kRows, [&](const v1::Event& event) {
    const v1::Result& columns = event.rows().columns();
    for (int row = 0; row < columns.times_size(); ++row)
      ++counts[columns.groups().empty() ? "" : columns.groups(row)];
  }));
  const Series series = Restore(job.series());
  job.Clear();
  // With no rows in the log, an earlier rewinding has cut the series already.
  *job.mutable_series() = Save(counts.empty() ? series : FirstRows(series, counts));
  return Rewinding::kToStart;
}

}  // namespace motes
