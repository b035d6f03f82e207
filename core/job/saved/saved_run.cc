#include "core/job/saved/saved_run.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/data/cells/text.h"
#include "core/job/choice.h"
#include "core/job/job.h"
#include "core/job/text.h"
#include "core/language/forms/units.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Counted work beside that of the model: for each row, and for each summary of it.
constexpr double kRowWork = 200;
constexpr double kSummaryWork = 1000;
constexpr double kSummaryWorkPerParticle = 3;

// While a state is saved it exists as a snapshot, a message, and that message's bytes.
constexpr int kSavedCopies = 3;

}  // namespace

absl::StatusOr<FilterSetup> SetUpFilter(Problem& problem) {
  v1::JobSpec& spec = problem.spec;
  if (spec.method().empty()) {
    const FilterKind* gaussian =
        AsksForResampling(spec) ? nullptr : FindNeededGaussianFilter(*problem.model);
    spec.set_method(gaussian == nullptr ? "bootstrap" : gaussian->name);
    if (gaussian != nullptr && problem.model->diffuse_line == 0) {
      problem.warnings.push_back(
          "an observation has no noise, so no particle could explain it; this result is by "
          "--method " +
          gaussian->name);
    }
  }
  ASSIGN_OR_RETURN(const FilterKind* kind, ChooseFilter(*problem.model, spec.method(), "method"));
  ASSIGN_OR_RETURN(const FilterOptions options, ResolveFilterOptions(*kind, problem));
  if (kind->has_particles()) spec.set_particles(options.particles);
  ASSIGN_OR_RETURN(const auto bound, Bind(problem, Purpose::kFilter));
  FilterSetup setup{.seed = spec.seed()};
  ASSIGN_OR_RETURN(setup.method, FilterMethod::Create(*kind, bound, options));
  return setup;
}

double SummaryWork(double summaries, int64_t particles) {
  return summaries * (kSummaryWork + particles * kSummaryWorkPerParticle);
}

int64_t SavedBytes(const FilterSetup& setup) {
  return sizeof(double) * setup.method->SavedNumbers(setup.options().particles);
}

void SizeTasks(double work, int64_t bytes, int64_t saved_bytes, FilterSetup& setup) {
  const int64_t rows = setup.bound().series().rows();
  setup.work = work + rows * kRowWork;
  setup.stretch_rows = std::ceil(rows / std::max(1.0, std::round(setup.work / kTaskWork)));
  setup.task_bytes = bytes;
  const double chunk_work = std::max(kTaskWork, kWorkPerSavedByte * saved_bytes);
  const double chunks = saved_bytes > kMaxSavedBytes ? 1 : std::round(setup.work / chunk_work);
  setup.chunk_rows = std::ceil(rows / std::max(1.0, chunks));
  if (setup.chunk_rows == rows) return;
  setup.saved_bytes = saved_bytes;
  setup.task_bytes += kSavedCopies * saved_bytes;
}

FilterSnapshot TakeSnapshot(saved::FilterSnapshot& saved) {
  return RestoreAs<FilterSnapshot>(std::exchange(saved, {}));
}

absl::Status Enter(Filter& filter, const FilterRun& run, saved::FilterSnapshot& saved) {
  if (saved.next_row() > 0) return filter.Resume(run, TakeSnapshot(saved));
  filter.Start(run);
  return absl::OkStatus();
}

bool Ended(const saved::Pass& pass, const Series& series) {
  return pass.ends_size() == series.groups.size() ||
         (!pass.ends().empty() && pass.ends().rbegin()->has_collapse());
}

void AddCounts(const google::protobuf::RepeatedField<int64_t>& counts,
               google::protobuf::RepeatedField<int64_t>& total) {
  total.Resize(std::max(total.size(), counts.size()), 0);
  for (int site = 0; site < counts.size(); ++site) total[site] += counts[site];
}

void ReportUndetermined(const Model& model, v1::Result& result) {
  result.add_warnings(absl::StrCat(
      "line ", model.diffuse_line,
      ": the data leaves some of the diffuse start undetermined, so some states have no finite sd, "
      "and the log-likelihood cannot be compared with another model's; use more rows, or give a "
      "proper start to the states that no observation tells apart"));
}

void ReportEnds(const google::protobuf::RepeatedPtrField<saved::FilterSnapshot>& ends,
                const FilterMethod& method, v1::Result& result) {
  google::protobuf::RepeatedField<int64_t> counts;
  for (const saved::FilterSnapshot& end : ends) {
    result.set_log_likelihood(result.log_likelihood() + end.log_likelihood());
    AddCounts(end.invalid_counts(), counts);
    if (end.has_collapse()) ReportCollapse(end.collapse(), method, "", result);
  }
  if (std::ranges::any_of(ends, &saved::FilterSnapshot::diffuse))
    ReportUndetermined(method.bound().model(), result);
  ReportInvalidParticles(method.followed().model(), {counts.begin(), counts.end()}, result,
                         method.kind().has_particles());
}

void NoteIfLowEss(const Series& series, int64_t row, double ess, double least,
                  saved::LowEss& low_ess) {
  if (ess == 0 || ess >= least) return;
  if (low_ess.rows() == 0 || ess < low_ess.least_ess()) {
    low_ess.set_least_ess(ess);
    low_ess.set_place(series.DescribeRow(row));
  }
  low_ess.set_rows(low_ess.rows() + 1);
}

std::string AdviseOtherFilter(const FilterMethod& method) {
  const FilterKind* exact =
      method.kind().has_particles() ? FindExactFilter(method.bound().model()) : nullptr;
  std::string advice =
      exact == nullptr ? "" : "; --method " + exact->name + " is exact for this model";
  constexpr int kManyUnits = 4;
  const absl::StatusOr<Units> units = FindUnits(method.bound().model(), -1);
  if (method.kind().family == FilterKind::kParticle && units.ok() && units->count >= kManyUnits)
    absl::StrAppend(&advice, "; for its ", units->count,
                    " units, filter and likelihood have --method block, which is approximate but "
                    "needs far fewer particles");
  return advice;
}

std::string DescribeLowEss(const saved::LowEss& low_ess, const FilterMethod& method,
                           const std::string& doubt) {
  return Sendable(absl::StrFormat(
      "the weights collapsed: the effective sample size is below %g at %s, and only %.1f at %s, so "
      "%s; %s%s",
      kLeastFilterEss, data::Count(low_ess.rows(), "row"), low_ess.least_ess(), low_ess.place(),
      doubt,
      method.options().ess_threshold == 0 ? "use more particles, or a filter that resamples"
                                          : "use more particles, or look for an outlier",
      AdviseOtherFilter(method)));
}

void ReportCollapse(const saved::Collapse& collapse, const FilterMethod& method,
                    const std::string& context, v1::Result& result) {
  const BoundModel& bound = method.followed();
  const Site& site = bound.model().sites[collapse.site()];
  const std::vector<int64_t>& file_rows = bound.series().file_rows;
  v1::ZeroLikelihood& zero = *result.mutable_zero_likelihood();
  zero.set_row(file_rows.empty() ? collapse.row() + 1 : file_rows[collapse.row()]);
  if (site.column >= 0) zero.set_column(Sendable(bound.model().columns[site.column].name));
  zero.set_line(site.line);
  zero.set_message(Sendable(
      context + Describe(RestoreAs<Collapse>(collapse), bound, method.kind().has_particles()) +
      (method.random() ? AdviseOtherFilter(method) : "")));
  result.add_warnings(zero.message());
}

}  // namespace motes
