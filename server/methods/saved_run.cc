#include "server/methods/saved_run.h"

#include <algorithm>
#include <cmath>

#include "core/data/text.h"
#include "server/jobs/method.h"
#include "server/jobs/text.h"
#include "server/status_macros.h"

namespace motes::server {
namespace {

// Counted work beside that of the model: for each row, and for each summary of it.
constexpr double kRowWork = 200;
constexpr double kSummaryWork = 1000;
constexpr double kSummaryWorkPerParticle = 3;

// A larger filter runs as one task: its state might not fit in a message, or in a row of the store.
constexpr int64_t kMaxSavedBytes = int64_t{512} << 20;
// While a state is saved it exists as a snapshot, a message, and that message's bytes.
constexpr int kSavedCopies = 3;

absl::StatusOr<FilterOptions> ResolveMethod(v1::JobSpec& spec) {
  if (spec.method().empty()) spec.set_method("bootstrap");
  if (spec.method() == "bootstrap") return ResolveFilterOptions(spec);
  if (spec.method() == "lattice") return ResolveFilterOptions(spec, kLatticeFilter);
  if (spec.method() != "sis") {
    return absl::InvalidArgumentError("method: unknown filter " + data::Quote(spec.method()) +
                                      "; the filters are 'bootstrap', 'lattice' and 'sis'");
  }
  if (spec.ess_threshold() == 0) spec.clear_ess_threshold();
  RETURN_IF_ERROR(
      RefuseSettings(spec, {"resampling", "ess_threshold"}, "method sis, which never resamples"));
  absl::StatusOr<FilterOptions> options = ResolveFilterOptions(spec, {.ess_threshold = 0});
  spec.clear_resampling();
  return options;
}

void SizeTasks(int summaries, FilterSetup& setup) {
  const BoundModel& bound = *setup.bound;
  const int64_t particles = bound.deterministic() ? 1 : setup.options.particles;
  const int64_t rows = bound.series().rows();
  setup.work = particles * bound.work_per_particle() +
               rows * (kRowWork + summaries * (kSummaryWork + particles * kSummaryWorkPerParticle));
  setup.stretch_rows = std::ceil(rows / std::max(1.0, std::round(setup.work / kTaskWork)));
  setup.task_bytes = FilterBytes(bound, particles);
  // A filter holds its states twice, to resample them, and saves them once.
  const int64_t saved_bytes = setup.task_bytes / 2;
  const double leg_work = std::max(kTaskWork, kWorkPerSavedByte * saved_bytes);
  const double legs = saved_bytes > kMaxSavedBytes ? 1 : std::round(setup.work / leg_work);
  setup.leg_rows = std::ceil(rows / std::max(1.0, legs));
  if (setup.leg_rows == rows) return;
  setup.saved_bytes = saved_bytes;
  setup.task_bytes += kSavedCopies * saved_bytes;
}

FilterSnapshot TakeSnapshot(saved::Run& saved) {
  saved::Run from;
  from.Swap(&saved);
  return {.next_row = from.next_row(),
          .log_likelihood = from.log_likelihood(),
          .states = {from.states().begin(), from.states().end()},
          .log_weights = {from.log_weights().begin(), from.log_weights().end()},
          .random_words = {from.random_words().begin(), from.random_words().end()},
          .invalid_counts = {from.invalid_counts().begin(), from.invalid_counts().end()}};
}

void SaveSnapshot(const FilterSnapshot& from, saved::Run& saved) {
  saved.set_next_row(from.next_row);
  saved.set_log_likelihood(from.log_likelihood);
  saved.mutable_states()->Assign(from.states.begin(), from.states.end());
  saved.mutable_log_weights()->Assign(from.log_weights.begin(), from.log_weights.end());
  saved.mutable_random_words()->Assign(from.random_words.begin(), from.random_words.end());
  saved.mutable_invalid_counts()->Assign(from.invalid_counts.begin(), from.invalid_counts.end());
}

void SaveEnd(const ParticleFilter& filter, saved::Run& saved) {
  saved.set_done(true);
  saved.set_log_likelihood(filter.log_likelihood());
  const std::vector<int64_t> counts = filter.invalid_counts();
  saved.mutable_invalid_counts()->Assign(counts.begin(), counts.end());
  if (!filter.collapse().has_value()) return;
  saved.mutable_collapse()->set_row(filter.collapse()->row);
  saved.mutable_collapse()->set_site(filter.collapse()->site);
  saved.mutable_collapse()->set_invalid(filter.collapse()->invalid);
}

}  // namespace

absl::StatusOr<FilterSetup> SetUpFilter(Problem& problem, int summaries) {
  FilterSetup setup{.seed = problem.spec.seed()};
  ASSIGN_OR_RETURN(setup.options, ResolveMethod(problem.spec));
  problem.spec.set_particles(setup.options.particles);
  ASSIGN_OR_RETURN(setup.bound, Bind(problem, Purpose::kFilter));
  SizeTasks(summaries, setup);
  RETURN_IF_ERROR(CheckMemory(problem, setup.task_bytes,
                              "a filter of " + data::Count(setup.options.particles, "particle"),
                              "use fewer particles"));
  return setup;
}

absl::Status RunLeg(ParticleFilter& filter, const FilterRun& run, int64_t rows, saved::Run& saved,
                    absl::FunctionRef<absl::Status(const RowEstimate&)> visit) {
  if (saved.next_row() == 0) {
    filter.Start(run);
  } else {
    RETURN_IF_ERROR(filter.Resume(run, TakeSnapshot(saved)));
  }
  for (int64_t taken = 0; taken < rows && !filter.done(); ++taken) {
    ASSIGN_OR_RETURN(const RowEstimate estimate, filter.Advance());
    if (!filter.collapse().has_value()) RETURN_IF_ERROR(visit(estimate));
  }
  if (filter.done()) {
    SaveEnd(filter, saved);
  } else {
    SaveSnapshot(filter.Save(), saved);
  }
  return absl::OkStatus();
}

void ReportCollapse(const saved::Collapse& collapse, const BoundModel& bound,
                    const std::string& context, v1::Result& result) {
  const Site& site = bound.model().sites[collapse.site()];
  const std::vector<int64_t>& file_rows = bound.series().file_rows;
  v1::ZeroLikelihood& zero = *result.mutable_zero_likelihood();
  zero.set_row(file_rows.empty() ? collapse.row() + 1 : file_rows[collapse.row()]);
  if (site.column >= 0) zero.set_column(Sendable(bound.model().columns[site.column].name));
  zero.set_line(site.line);
  zero.set_message(
      Sendable(context + Describe({collapse.row(), collapse.site(), collapse.invalid()}, bound)));
  result.add_warnings(zero.message());
}

}  // namespace motes::server
