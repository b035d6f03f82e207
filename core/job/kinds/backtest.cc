// The backtest job: scored forecasts from rolling origins.
#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/data/cells/text.h"
#include "core/job/choice.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/predictive/one_step.h"
#include "core/job/predictive/rolling.h"
#include "core/job/predictive/scores.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_run.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int kMostOrigins = 10'000;
constexpr double kFitShare = 0.7;  // of the progress, for the first
// Of the log-likelihood of the rows up to the fit.
constexpr double kWantedVariance = 1, kHarmfulVariance = 8;

// What one of the fits has logged.
class LaterEvents final : public EventLog {
 public:
  LaterEvents(const EventLog& log, int64_t after) : log_(log), after_(after) {}

  absl::Status Scan(v1::Event::KindCase kind,
                    absl::FunctionRef<void(const v1::Event&)> visit) const override {
    return log_.Scan(kind, [&](const v1::Event& event) {
      if (event.number() > after_) visit(event);
    });
  }

 private:
  const EventLog& log_;
  int64_t after_;
};

absl::StatusOr<std::vector<double>> OriginsOf(const Series& series,
                                              v1::BacktestSettings& settings) {
  if (!settings.has_rows() || !settings.has_origins())
    return absl::InvalidArgumentError(
        "a backtest needs the rows to forecast (--rows) and the number of origins (--origins)");
  const std::set<double> distinct(series.times.begin(), series.times.end());
  const std::vector<double> times(distinct.begin(), distinct.end());
  if (!settings.has_every()) settings.set_every(1);
  RETURN_IF_ERROR(CheckRange("rows", settings.rows(), 1, kMaxParticles));
  RETURN_IF_ERROR(CheckRange("origins", settings.origins(), 1, kMostOrigins));
  RETURN_IF_ERROR(CheckRange("every", settings.every(), 1, kMaxParticles));
  const int64_t needed = 1 + int64_t{settings.every()} * (settings.origins() - 1) + settings.rows();
  if (needed > std::ssize(times))
    return absl::InvalidArgumentError(absl::StrCat(
        data::Count(settings.origins(), "origin"), " with ", data::Count(settings.rows(), "row"),
        " after the last need data at ", needed, " times or more, and there are ", times.size()));
  std::vector<double> origins(settings.origins());
  for (int64_t i = 0; i < origins.size(); ++i)
    origins[i] = times[times.size() - needed + i * settings.every()];
  return origins;
}

// The rounds are those of a fit, then of the draws' filters, and then of the forecasts. Those begin
// again where the draws are worth too little.
class Backtest final : public Job {
 public:
  static MadeJob Create(Problem& problem) {
    v1::JobSpec& spec = problem.spec;
    ASSIGN_OR_RETURN(std::vector<double> origins,
                     OriginsOf(*problem.series, *spec.mutable_backtest()));
    auto made = std::make_unique<Backtest>();
    RETURN_IF_ERROR(made->SetUpFit(problem, origins[0]));
    ASSIGN_OR_RETURN(made->method_, OneStepFilter(made->fit_));
    std::vector<int> kept;
    if (!spec.keep().empty()) {
      ASSIGN_OR_RETURN(kept, KeptEntries(problem));
    }
    RETURN_IF_ERROR(Bind(problem, Purpose::kFilter).status());
    made->rolling_ = std::make_unique<RollingOrigins>(problem, made->method_, std::move(origins),
                                                      std::move(kept));
    RETURN_IF_ERROR(made->rolling_->Prepare(spec.backtest().origins() - 1,
                                            saved::FitEnds::default_instance(), made->last_));
    made->task_bytes_ = std::max(
        {made->task_bytes_, made->last_.task_bytes, made->method_->Bytes(made->MostParticles())});
    return made;
  }

  int64_t task_bytes() const override { return task_bytes_; }

 private:
  int64_t MostParticles() const {
    return fixed_ && fit_.spec.has_particles() ? fit_.spec.particles()
                                               : MostOneStepParticles(*method_, fit_.memory_limit);
  }

  // Makes the first fit, and writes what it has chosen to the backtest's spec.
  absl::Status SetUpFit(Problem& problem, double first_origin) {
    v1::JobSpec& spec = problem.spec;
    const v1::FitSettings settings = spec.backtest().fit();
    if (settings.has_paths() || settings.has_state_draws() || !settings.warm().empty() ||
        !settings.origin_id().empty())
      return absl::InvalidArgumentError(
          "paths, state_draws and warm do not apply to a backtest; leave them out");
    fit_ = problem;
    fit_.spec.clear_keep();
    fit_.spec.clear_quantiles();
    (*fit_.spec.mutable_fit() = settings).set_state_draws(0);
    ASSIGN_OR_RETURN(const PartialValues given, GivenParameters(problem));
    if (absl::StatusOr<std::vector<double>> all = RequireParameters(*problem.model, given);
        all.ok()) {
      fixed_ = *std::move(all);
      RETURN_IF_ERROR(RefuseSettings(
          spec, {"method"}, "a backtest with no parameter to fit; its filter is --filter"));
      if (spec.has_particles())
        RETURN_IF_ERROR(CheckRange("particles", spec.particles(), 1, kMaxParticles));
      return settings.filter().empty()
                 ? absl::OkStatus()
                 : ChooseFilter(*problem.model, settings.filter(), "filter").status();
    }
    Problem first = fit_;
    first.series = std::make_shared<const Series>(RowsUpTo(*problem.series, first_origin));
    ASSIGN_OR_RETURN(fits_[0], MakeJob(first));
    task_bytes_ = fits_[0]->task_bytes();
    fit_.spec = first.spec;
    spec.set_method(first.spec.method());
    spec.set_route(first.spec.route());
    (*spec.mutable_backtest()->mutable_fit() = first.spec.fit()).clear_state_draws();
    return absl::OkStatus();
  }

  // The fit under way. A later one starts from the draws of the one before.
  absl::StatusOr<std::shared_ptr<const Job>> FitOf(const saved::BacktestJob& job) const {
    const int origin = *job.fitted().rbegin();
    const std::lock_guard lock(mutex_);
    if (const auto known = fits_.find(origin); known != fits_.end()) return known->second;
    Problem problem = fit_;
    problem.series =
        std::make_shared<const Series>(RowsUpTo(*fit_.series, rolling_->origins()[origin]));
    ASSIGN_OR_RETURN(const SamplerKind* sampler, ChooseSampler(problem));
    if (sampler->settings.contains("warm")) {
      saved::Origin warm;
      saved::PosteriorDraws& draws = *warm.mutable_draws();
      for (const Parameter& parameter : problem.model->parameters) draws.add_names(parameter.name);
      *draws.mutable_parameters() = job.draws();
      draws.set_particles(job.fit_particles());
      draws.set_rows(
          RowsUpTo(*fit_.series, rolling_->origins()[job.fitted(job.fitted_size() - 2)]).rows());
      problem.origin = warm.SerializeAsString();
      problem.spec.mutable_fit()->clear_start();
      problem.spec.mutable_fit()->clear_search();
    }
    ASSIGN_OR_RETURN(std::shared_ptr<const Job> fit, MakeJob(problem));
    fits_ = {{origin, fit}};
    return fit;
  }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& log, Executor& executor) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::BacktestJob>(state));
    ASSIGN_OR_RETURN(auto tasks, ParseStates<saved::BacktestTask>(ended));
    const double done = 1.0 * job.next() / std::ssize(rolling_->origins());
    Round round = {.progress =
                       ProgressOf("forecasting", fixed_ ? done : std::lerp(kFitShare, 1, done))};
    if (tasks.empty() && fixed_) {
      job.mutable_draws()->Assign(fixed_->begin(), fixed_->end());
      RETURN_IF_ERROR(BeginFilters(job, round, executor));
    } else if (tasks.empty() || tasks[0].has_fit()) {
      RETURN_IF_ERROR(PlanFit(tasks, log, job, round, executor));
    } else if (tasks[0].has_filters()) {
      RETURN_IF_ERROR(PlanForecasts(std::move(tasks), job, round));
      if (round.tasks.empty()) RETURN_IF_ERROR(PlanFit({}, log, job, round, executor));
    } else {
      for (const saved::BacktestTask& task : tasks)
        Absorb(task.forecast().pass(), *job.mutable_pass());
      if (job.next() == rolling_->origins().size()) {
        ASSIGN_OR_RETURN(round.result, Conclude(job, log));
      } else if (job.stale()) {
        RETURN_IF_ERROR(PlanFit({}, log, job, round, executor));
      } else {
        AddFilters(job, round);
      }
    }
    round.state = job.SerializeAsString();
    return round;
  }

  static void Absorb(const saved::Pass& pass, saved::Pass& all) {
    AddCounts(pass.run().invalid_counts(), *all.mutable_run()->mutable_invalid_counts());
    all.set_rough_scores(all.rough_scores() + pass.rough_scores());
  }

  // With no tasks, it begins a fit at the next origin.
  absl::Status PlanFit(std::span<const saved::BacktestTask> tasks, const EventLog& log,
                       saved::BacktestJob& job, Round& round, Executor& executor) const {
    if (tasks.empty()) {
      job.add_fitted(job.next());
      job.set_stale(false);
      RETURN_IF_ERROR(log.Scan(
          v1::Event::kDraws, [&](const v1::Event& event) { job.set_after_event(event.number()); }));
    }
    std::vector<std::string> ended;
    for (const saved::BacktestTask& task : tasks) ended.push_back(task.fit());
    ASSIGN_OR_RETURN(const std::shared_ptr<const Job> fit, FitOf(job));
    const std::string subject =
        "the fit up to " + fit_.series->FormatTime(rolling_->origins()[job.next()]) + ": ";
    absl::StatusOr<Round> own =
        fit->PlanRound(job.fit(), ended, LaterEvents(log, job.after_event()), executor);
    if (!own.ok()) return {own.status().code(), absl::StrCat(subject, own.status().message())};
    for (v1::Event& event : own->events) {
      if (event.has_warning()) event.set_warning(subject + event.warning());
      if (!event.has_rows()) round.events.push_back(std::move(event));
    }
    round.progress.set_phase("fitting");
    if (job.next() == 0) round.progress.set_fraction(kFitShare * own->progress.fraction());
    job.set_fit(std::move(own->state));
    for (std::string& task : own->tasks) {
      saved::BacktestTask wrapped;
      wrapped.set_fit(std::move(task));
      round.tasks.push_back(wrapped.SerializeAsString());
    }
    const std::optional<v1::Result>& result = own->result;
    if (!result) return absl::OkStatus();
    for (const std::string& warning : result->warnings())
      round.events.emplace_back().set_warning(subject + warning);
    ASSIGN_OR_RETURN(auto fitted, ParseState<saved::FitJob>(job.fit()));
    job.clear_fit();
    job.mutable_draws()->Swap(fitted.mutable_draws());
    job.set_fit_particles(result->fit().particles());
    return BeginFilters(job, round, executor);
  }

  absl::Status BeginFilters(saved::BacktestJob& job, Round& round, Executor& executor) const {
    job.set_particles(std::min<int64_t>(MostParticles(), kDefaultFutures));
    if (fixed_ && fit_.spec.has_particles()) job.set_particles(MostParticles());
    if (!fixed_) {
      Problem past = fit_;
      past.series =
          std::make_shared<const Series>(RowsUpTo(*fit_.series, rolling_->origins()[job.next()]));
      ASSIGN_OR_RETURN(const auto method, OneStepFilter(past));
      const ParticleChoice choice = ParticlesFor(
          *method, {job.draws().data(), fit_.model->parameters.size()}, kWantedVariance,
          fit_.memory_limit, RandomKey(fit_.spec.seed()).With(~uint64_t{0}), executor);
      job.set_particles(choice.particles);
      if (choice.variance > kHarmfulVariance)
        round.events.emplace_back().set_warning(absl::StrFormat(
            "the forecasts start from filters that follow the data poorly: with %d particles, the "
            "variance of the "
            "log-likelihood is about %.0f. They may score worse than those of a fit at each origin",
            choice.particles, choice.variance));
    }
    AddFilters(job, round);
    return absl::OkStatus();
  }

  void AddFilters(const saved::BacktestJob& job, Round& round) const {
    round.progress.set_phase("filtering");
    for (const saved::BacktestTask::Filters& filters : rolling_->PlanFilters(job)) {
      saved::BacktestTask task;
      *task.mutable_filters() = filters;
      round.tasks.push_back(task.SerializeAsString());
    }
  }

  absl::Status PlanForecasts(std::vector<saved::BacktestTask> tasks, saved::BacktestJob& job,
                             Round& round) const {
    std::vector<saved::BacktestTask::Filters> filters;
    filters.reserve(tasks.size());
    for (saved::BacktestTask& task : tasks) filters.push_back(std::move(*task.mutable_filters()));
    ASSIGN_OR_RETURN(auto forecasts, rolling_->PlanForecasts(filters, /*may_refit=*/!fixed_, job));
    job.set_stale(job.next() < filters[0].end_origin());
    for (saved::BacktestTask::Forecast& forecast : forecasts) {
      saved::BacktestTask task;
      *task.mutable_forecast() = std::move(forecast);
      round.tasks.push_back(task.SerializeAsString());
    }
    return absl::OkStatus();
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(const auto job, ParseState<saved::BacktestJob>(state));
    ASSIGN_OR_RETURN(auto task, ParseState<saved::BacktestTask>(start));
    TaskOutcome outcome;
    if (task.has_fit()) {
      ASSIGN_OR_RETURN(const std::shared_ptr<const Job> fit, FitOf(job));
      ASSIGN_OR_RETURN(outcome, fit->RunTask(job.fit(), task.fit(), worker));
      task.set_fit(std::move(outcome.state));
    } else if (task.has_filters()) {
      RETURN_IF_ERROR(rolling_->RunFilters(job, *task.mutable_filters(), worker));
    } else {
      ASSIGN_OR_RETURN(outcome.events, rolling_->RunForecast(*task.mutable_forecast(), worker));
    }
    outcome.state = task.SerializeAsString();
    return outcome;
  }

  absl::StatusOr<v1::Result> Conclude(const saved::BacktestJob& job, const EventLog& log) const {
    v1::Result result;
    last_.Conclude(job.pass(), result);
    *result.mutable_names()->mutable_groups() = NameRows(method_->bound(), {}).groups();
    result.set_state_kind("forecast");
    if (!fixed_) result.set_method(fit_.spec.method());
    for (const int origin : job.fitted())
      result.add_fitted_origins(fit_.series->FormatTime(rolling_->origins()[origin]));
    ReportApproximateStart(fit_.spec, "backtest", result);
    RETURN_IF_ERROR(ReportScores(log, /*by_horizon=*/true, job.pass().rough_scores(), result));
    return result;
  }

  Problem fit_;                               // with all the rows
  std::optional<std::vector<double>> fixed_;  // the parameters, if none is free
  std::shared_ptr<const FilterMethod> method_;
  std::unique_ptr<const RollingOrigins> rolling_;
  Futures last_;  // which are checked at once, and name the result's columns
  int64_t task_bytes_ = 0;
  mutable std::mutex mutex_;
  mutable std::map<int, std::shared_ptr<const Job>> fits_;  // by origin
};

}  // namespace

std::vector<JobKind> BacktestJobs() { return {{v1::JobSpec::kBacktest, Backtest::Create}}; }

}  // namespace motes
