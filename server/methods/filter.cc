#include "server/methods/filter.h"

#include <utility>

#include "absl/strings/str_format.h"
#include "core/data/text.h"
#include "server/methods/rows.h"
#include "server/methods/saved_run.h"
#include "server/status_macros.h"

namespace motes::server {
namespace {

// With fewer effective particles, a mean is uncertain by a third of its standard deviation.
constexpr double kThinEss = 10;

constexpr size_t kNumbersPerSummary = sizeof(Summary) / sizeof(double);

void Append(const Summary& summary, v1::RowSummary& column) {
  column.add_mean(summary.mean);
  column.add_sd(summary.sd);
  column.add_lower_95(summary.quantiles[0]);
  column.add_lower_50(summary.quantiles[1]);
  column.add_median(summary.quantiles[2]);
  column.add_upper_50(summary.quantiles[3]);
  column.add_upper_95(summary.quantiles[4]);
}

class Filter final : public TypedMethod<saved::FilterJob, saved::FilterTask> {
 public:
  Filter(FilterSetup setup, std::vector<double> parameters, std::vector<int> kept)
      : setup_(std::move(setup)), parameters_(std::move(parameters)), kept_(std::move(kept)) {}

  int64_t task_bytes() const override { return setup_.task_bytes; }

 private:
  struct Row {
    RowEstimate estimate;
    std::vector<Summary> summaries;
  };

  const BoundModel& bound() const { return *setup_.bound; }

  absl::StatusOr<TypedRound> Plan(saved::FilterJob /*state*/, std::vector<saved::FilterTask> tasks,
                                  const EventLog& /*log*/, Executor& /*executor*/) const override {
    tasks.resize(1);
    TypedRound round{.progress = ProgressAt(tasks[0].run().next_row())};
    if (tasks[0].run().done()) {
      round.result = Conclude(tasks[0]);
    } else {
      round.tasks = std::move(tasks);
    }
    return round;
  }

  absl::StatusOr<TypedOutcome> Run(const saved::FilterJob& /*state*/, saved::FilterTask task,
                                   Worker& executor) const override {
    ParticleFilter filter(bound(), setup_.options, executor);
    std::vector<Row> rows;
    const auto keep_row = [&](const RowEstimate& estimate) {
      rows.push_back({estimate, filter.Summarize(kept_)});
      NoteIfThin(estimate, task);
      if (rows.size() < setup_.stretch_rows) return absl::OkStatus();
      std::vector<v1::Event> events = EventsOf(std::exchange(rows, {}));
      *events.emplace_back().mutable_progress() = ProgressAt(estimate.row + 1);
      return executor.Publish(std::move(events));
    };
    RETURN_IF_ERROR(RunLeg(filter, {.parameters = parameters_, .key = setup_.Key(0)},
                           setup_.leg_rows, *task.mutable_run(), keep_row));
    return TypedOutcome{std::move(task), EventsOf(rows)};
  }

  v1::Progress ProgressAt(int64_t rows_done) const {
    v1::Progress progress;
    progress.set_phase("filtering");
    progress.set_fraction(1.0 * rows_done / bound().series().rows());
    return progress;
  }

  std::vector<v1::Event> EventsOf(const std::vector<Row>& rows) const {
    if (rows.empty()) return {};
    const int64_t first = rows[0].estimate.row;
    const auto fill = [&](int64_t begin, int64_t end, v1::Result& columns) {
      Tabulate(std::span(rows).subspan(begin - first, end - begin), columns);
    };
    return RowEvents(bound().series(), first, first + rows.size(),
                     2 + kNumbersPerSummary * kept_.size(), fill);
  }

  void NoteIfThin(const RowEstimate& estimate, saved::FilterTask& task) const {
    if (bound().deterministic() || estimate.ess >= kThinEss) return;
    if (task.thin_rows() == 0 || estimate.ess < task.least_ess()) {
      task.set_least_ess(estimate.ess);
      task.set_thinnest_row(estimate.row);
    }
    task.set_thin_rows(task.thin_rows() + 1);
  }

  void Tabulate(std::span<const Row> rows, v1::Result& columns) const {
    for (const Row& row : rows) {
      columns.add_ess(row.estimate.ess);
      columns.add_log_likelihood_increments(row.estimate.log_likelihood_increment);
    }
    for (size_t i = 0; i < kept_.size(); ++i) {
      const std::string& name = bound().model().reported[kept_[i]].name;
      v1::RowSummary& column = (*columns.mutable_states())[name];
      for (const Row& row : rows) Append(row.summaries[i], column);
    }
  }

  v1::Result Conclude(const saved::FilterTask& task) const {
    const saved::Run& run = task.run();
    v1::Result result;
    result.set_log_likelihood(run.log_likelihood());
    result.set_state_kind("filtered");
    *result.mutable_names() = NameRows(bound(), kept_);
    if (run.has_collapse()) ReportCollapse(run.collapse(), bound(), "", result);
    ReportInvalidParticles(bound().model(),
                           {run.invalid_counts().begin(), run.invalid_counts().end()}, result);
    if (task.thin_rows() > 0) {
      result.add_warnings(absl::StrFormat(
          "the effective sample size is below %g at %s, and only %.1f at %s, so the estimates "
          "there are unreliable; %s",
          kThinEss, data::Count(task.thin_rows(), "row"), task.least_ess(),
          bound().series().DescribeRow(task.thinnest_row()),
          setup_.options.ess_threshold == 0 ? "use more particles, or a filter that resamples"
                                            : "use more particles, or look for an outlier"));
    }
    return result;
  }

  const FilterSetup setup_;
  const std::vector<double> parameters_;
  const std::vector<int> kept_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeFilter(Problem& problem) {
  ASSIGN_OR_RETURN(std::vector<int> kept, KeptEntries(problem));
  ASSIGN_OR_RETURN(FilterSetup setup, SetUpFilter(problem, kept.size()));
  ASSIGN_OR_RETURN(const PartialValues given, GivenParameters(problem));
  ASSIGN_OR_RETURN(std::vector<double> parameters, RequireParameters(*problem.model, given));
  // A task holds its summaries as they come, and again as events.
  setup.task_bytes += 2 * setup.stretch_rows * (kept.size() + 1) * sizeof(Summary);
  RETURN_IF_ERROR(CheckMemory(problem, setup.task_bytes, "the filter with its summaries",
                              "keep fewer states or use fewer particles"));
  return std::make_unique<Filter>(std::move(setup), std::move(parameters), std::move(kept));
}

}  // namespace motes::server
