// The smooth job: summaries of the states and outputs at each row, given the later rows too.
#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/data/cells/text.h"
#include "core/job/choice.h"
#include "core/job/filtering/pimh.h"
#include "core/job/registry.h"
#include "core/job/routes/routes.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_run.h"
#include "core/job/step_report.h"
#include "core/language/forms/form.h"
#include "core/smooth/paths.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kDefaultParticles = 10'000;
// The default for the methods whose work grows faster, and the least that memory may cut it to.
constexpr int64_t kFewParticles = 1000;
constexpr int64_t kTwistedParticles = 128;
constexpr int64_t kDefaultLag = 30;
// A chunk runs the filter one lag past its end, and the next chunk repeats those rows. A chunk of
// this many lags keeps that waste small.
constexpr int64_t kLagsPerChunk = 8;
// Below this ESS, less than one particle is expected beyond each end of a 95% interval.
constexpr double kLeastSmootherEss = 40;

struct SmoothConfiguration {
  SmootherMethod method;
  SmoothOptions options;
  std::shared_ptr<const BoundModel> bound;
  FilterSetup setup;
  std::vector<double> parameters;
};

class Smoothing final : public Job {
 public:
  explicit Smoothing(SmoothConfiguration config)
      : config_(std::move(config)), series_(config_.bound->series()) {}

  int64_t task_bytes() const override { return config_.setup.task_bytes; }

 private:
  SmootherKind::Family family() const { return config_.method.kind().family; }

  absl::StatusOr<Round> PlanRound(const std::string& /*state*/, std::span<const std::string> ended,
                                  const EventLog& /*log*/, Executor& executor) const override {
    ASSIGN_OR_RETURN(auto tasks, ParseStates<saved::Pass>(ended));
    tasks.resize(1);
    Round round{.progress = ProgressOf("smoothing", 1.0 * tasks[0].rows() / series_.rows())};
    if (Ended(tasks[0], series_)) {
      round.result = Conclude(tasks[0]);
      ReportStep(*config_.bound, CheckStepOf(config_.setup, config_.parameters, executor),
                 *round.result);
    } else {
      round.tasks = {tasks[0].SerializeAsString()};
    }
    return round;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& /*state*/, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(auto pass, ParseState<saved::Pass>(start));
    const std::unique_ptr<Smoother> smoother = config_.method.Make(config_.options, worker);
    const size_t numbers =
        1 +
        config_.options.reported.size() *
            (NumbersPerSummary(*config_.bound) + config_.options.paths) +
        (config_.options.covariance ? CovarianceNumbers(config_.options.reported.size()) : 0);
    RowStream stream(
        series_, {"smoothing", numbers, config_.setup.stretch_rows, pass.rows(), series_.rows()},
        worker);
    const auto visit = [&](const SmoothedRow& row) {
      if (config_.method.filter().random())
        NoteIfLowEss(series_, row.row, row.ess, kLeastSmootherEss, *pass.mutable_low_ess());
      return stream.Add(row.row, [&](v1::Result& columns) { Tabulate(row, columns); });
    };
    const int64_t end = pass.rows() + config_.setup.chunk_rows;
    while (!Ended(pass, series_) && stream.taken() < end) {
      Chunk chunk = {.rows = end - stream.taken()};
      if (pass.run().next_row() > 0) chunk.snapshot = TakeSnapshot(*pass.mutable_run());
      RETURN_IF_ERROR(smoother->Run({config_.parameters, config_.setup.Key(0), pass.ends_size()},
                                    chunk, visit));
      if (chunk.snapshot) {
        SaveTo(*chunk.snapshot, *pass.mutable_run());
      } else {
        SaveTo(smoother->filter().Outcome(), *pass.add_ends());
        if (!smoother->converged()) pass.set_unconverged(pass.unconverged() + 1);
      }
    }
    pass.set_rows(stream.taken());
    return TaskOutcome{pass.SerializeAsString(), stream.TakeEvents()};
  }

  void Tabulate(const SmoothedRow& row, v1::Result& columns) const {
    const Model& model = config_.bound->model();
    const std::vector<int>& kept = config_.options.reported;
    if (row.ess > 0) columns.add_ess(row.ess);
    AddCovariance(model, kept, row.covariance, *columns.mutable_states());
    if (family() != SmootherKind::kMostProbable)
      return AddStates(model, kept, row.summaries, row.paths, *columns.mutable_states());
    for (size_t i = 0; i < kept.size(); ++i) {
      v1::RowSummary& column = (*columns.mutable_states())[model.reported[kept[i]].name];
      column.add_values(row.paths[i]);
      column.add_mean(row.paths[i]);
    }
  }

  v1::Result Conclude(const saved::Pass& pass) const {
    v1::Result result;
    result.set_state_kind(family() == SmootherKind::kMostProbable ? "most_probable" : "smoothed");
    *result.mutable_names() = NameRows(*config_.bound, config_.options.reported);
    ReportAccuracy(config_.method.kind().name, config_.method.filter(), result);
    ReportEnds(pass.ends(), config_.method.filter(), result);
    if (pass.unconverged() > 0) {
      result.add_warnings(absl::StrCat(
          "the iterations of the smoother did not settle",
          series_.groups.size() > 1 ? " in " + data::Count(pass.unconverged(), "group") : "",
          ", so its path may be far off; compare it with that of --method backward"));
    }
    if (const saved::LowEss& low = pass.low_ess(); low.rows() > 0) {
      result.add_warnings(absl::StrFormat(
          "the effective sample size over distinct particles is below %g at %s, "
          "and only %.1f at %s, "
          "which is too few for the intervals there; use more particles%s",
          kLeastSmootherEss, data::Count(low.rows(), "row"), low.least_ess(), low.place(),
          family() == SmootherKind::kFixedLag ? ", or a shorter lag" : ""));
    }
    return result;
  }

  const SmoothConfiguration config_;
  const Series& series_;
};

// Whether the smoother can do all that the spec asks.
absl::Status CheckSettings(const SmootherKind& kind, const Problem& problem) {
  const v1::SmoothSettings& settings = problem.spec.smooth();
  const auto refuse = [&](const std::string& setting, const std::string& those) {
    return absl::InvalidArgumentError(
        absl::StrCat(setting, " does not apply to the smoother ", kind.name, ", but to ", those));
  };
  if (settings.has_lag() && kind.family != SmootherKind::kFixedLag)
    return refuse("lag", "fixed-lag");
  if (settings.has_iterations() && kind.family != SmootherKind::kIndependence)
    return refuse("iterations", "pimh and twisted");
  if (settings.paths() > 0 && !kind.has_paths)
    return refuse("paths", "kalman, hmm, backward, pimh, twisted, ekf, ukf and laplace");
  const FilterKind* own = OwnFilterOf(kind, *problem.model);
  if (settings.covariance() &&
      (own == nullptr || !own->gaussian() || kind.family == SmootherKind::kMostProbable))
    return refuse("covariance", "kalman, ekf, ukf and laplace");
  if (own == nullptr) return absl::OkStatus();
  if (!settings.filter().empty())
    return refuse("filter", own->has_particles() ? "those that run any particle filter"
                                                 : "those that run particles");
  if (own->has_particles()) return absl::OkStatus();
  return AsksForResampling(problem.spec)
             ? RefuseSettings(
                   problem.spec,
                   {"resampling", "ess_threshold", "moves", "block_size", "block_index"},
                   (own->accuracy == Accuracy::kExact ? "the exact smoother " : "the smoother ") +
                       kind.name)
             : absl::OkStatus();
}

absl::StatusOr<const FilterKind*> FilterOf(const SmootherKind& kind, Problem& problem) {
  if (const FilterKind* exact = OwnFilterOf(kind, *problem.model)) return exact;
  std::string& name = *problem.spec.mutable_smooth()->mutable_filter();
  if (name.empty()) name = "bootstrap";
  if (const FilterKind* filter = FindFilterKind(name);
      filter != nullptr && filter->family != FilterKind::kParticle) {
    return absl::InvalidArgumentError(absl::StrCat(
        "filter: the smoother ", kind.name, " runs on a particle filter, which ", name, " is not"));
  }
  if (const FilterKind* filter = FindFilterKind(name);
      filter != nullptr && filter->integrates_states && kind.family != SmootherKind::kIndependence)
    return absl::InvalidArgumentError(
        absl::StrCat("filter: the particles of ", name,
                     " hold no paths of the linear states, which the smoother ", kind.name,
                     " needs; use --method pimh"));
  return ChooseFilter(*problem.model, name, "filter");
}

absl::Status Size(Problem& problem, SmoothConfiguration& config) {
  SmoothOptions& options = config.options;
  const SmootherKind& kind = config.method.kind();
  if (!problem.spec.has_particles()) {
    options.particles =
        kind.family == SmootherKind::kMostProbable ? kFewParticles : kDefaultParticles;
    while (options.particles > kFewParticles &&
           2 * config.method.Bytes(options) > problem.memory_limit)
      options.particles -= kFewParticles;
    if (config.method.filter().kind().has_particles())
      problem.spec.set_particles(options.particles);
  }
  const double bytes = config.method.Bytes(options);
  RETURN_IF_ERROR(CheckMemory(
      problem, bytes, "the smoother " + kind.name,
      kind.family == SmootherKind::kFixedLag
          ? "use a shorter lag, fewer particles or fewer states (--keep)"
          : "it holds every row, so use fewer particles, paths or states, or fixed-lag"));
  const int64_t saved =
      kind.family == SmootherKind::kFixedLag
          ? sizeof(double) * config.method.filter().SavedNumbers(options.particles)
          : 0;
  SizeTasks(config.method.Work(options), static_cast<int64_t>(bytes), saved, config.setup);
  config.setup.chunk_rows = std::max(config.setup.chunk_rows, kLagsPerChunk * options.lag);
  return absl::OkStatus();
}

MadeJob MakeSmoother(const SmootherKind& kind, Problem& problem) {
  RETURN_IF_ERROR(CheckSettings(kind, problem));
  problem.spec.set_method(kind.name);
  ASSIGN_OR_RETURN(const FilterKind* filter, FilterOf(kind, problem));
  if (filter->reads_ahead && filter->has_particles() && !problem.spec.has_particles())
    problem.spec.set_particles(kTwistedParticles);
  ASSIGN_OR_RETURN(const FilterOptions filtering, ResolveFilterOptions(*filter, problem));
  SmoothConfiguration config;
  ASSIGN_OR_RETURN(config.options.reported, KeptEntries(problem));
  ASSIGN_OR_RETURN(const PartialValues given, GivenParameters(problem));
  ASSIGN_OR_RETURN(config.parameters, RequireParameters(*problem.model, given));
  ASSIGN_OR_RETURN(config.bound, Bind(problem, Purpose::kFilter));
  config.setup.seed = problem.spec.seed();
  if (kind.family == SmootherKind::kIndependence) {
    ASSIGN_OR_RETURN(config.setup.method, FilterMethod::Create(*filter, config.bound, filtering));
    return MakePimh(problem, std::move(config.setup), std::move(config.parameters),
                    std::move(config.options.reported));
  }
  v1::SmoothSettings& settings = *problem.spec.mutable_smooth();
  if (kind.family == SmootherKind::kFixedLag && !settings.has_lag()) {
    // Particles that are never resampled lose nothing by a long lag.
    settings.set_lag(config.bound->draws_after_start()
                         ? kDefaultLag
                         : LongestGroup(*config.bound, Sequence::kRows) - 1);
  }
  config.options.particles = filtering.particles;
  config.options.lag = settings.lag();
  config.options.paths = settings.paths();
  config.options.covariance = settings.covariance();
  if (settings.covariance()) RETURN_IF_ERROR(CheckCovarianceSize(config.options.reported.size()));
  ASSIGN_OR_RETURN(config.method, SmootherMethod::Create(kind, config.bound, *filter, filtering));
  config.setup.method = config.method.shared_filter();
  RETURN_IF_ERROR(Size(problem, config));
  return std::make_unique<Smoothing>(std::move(config));
}

// Makes the first smoother that the model, the settings and the memory allow.
MadeJob MakeBestSmoother(Problem& problem) {
  absl::Status refusal;
  for (const SmootherKind& kind : SmootherKinds()) {
    if (!kind.by_default) continue;
    if (!CheckSettings(kind, problem).ok() || !CheckSmoother(kind, *problem.model).ok()) continue;
    Problem attempt = problem;
    MadeJob method = MakeSmoother(kind, attempt);
    if (method.ok()) {
      problem = std::move(attempt);
      problem.spec.set_route(kind.name + (OwnFilterOf(kind, *problem.model) != nullptr
                                              ? ", since it is exact for this model"
                                              : ", the first particle smoother that the model, the "
                                                "settings and the memory allow"));
    }
    if (method.ok() || absl::IsInvalidArgument(method.status())) return method;
    refusal.Update(method.status());
    if (kind.family == SmootherKind::kFixedLag) return method;
  }
  if (!refusal.ok()) return refusal;
  RETURN_IF_ERROR(RequireProperStart(*problem.model));
  if (problem.spec.smooth().covariance())
    return absl::InvalidArgumentError(
        "covariance is for the smoothers kalman, ekf and ukf; choose one by --method");
  return absl::InvalidArgumentError(
      "lag is for the smoother fixed-lag, which takes neither paths nor iterations; leave out one "
      "or the other");
}

MadeJob MakeSmooth(Problem& problem) {
  RETURN_IF_ERROR(
      CheckRange("lag", problem.spec.smooth().lag(), 0, std::numeric_limits<int32_t>::max()));
  RETURN_IF_ERROR(CheckRange("paths", problem.spec.smooth().paths(), 0, kMaxPaths));
  if (const FilterKind* gaussian = FindNeededGaussianFilter(*problem.model);
      gaussian != nullptr && problem.spec.method().empty()) {
    const auto kind = ChooseSmoother(*problem.model, gaussian->name);
    if (kind.ok() && CheckSettings(**kind, problem).ok()) return MakeSmoother(**kind, problem);
  }
  if (problem.spec.method().empty() && TwistingSmoothsBest(problem, kTwistedParticles))
    problem.spec.set_method("twisted");
  if (problem.spec.method().empty()) return MakeBestSmoother(problem);
  ASSIGN_OR_RETURN(const SmootherKind* kind, ChooseSmoother(*problem.model, problem.spec.method()));
  return MakeSmoother(*kind, problem);
}

}  // namespace

std::vector<JobKind> SmoothJobs() { return {{v1::JobSpec::kSmooth, MakeSmooth}}; }

}  // namespace motes
