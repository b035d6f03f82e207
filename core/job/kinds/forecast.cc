// The forecast job: summaries of the states, outputs and observations at rows to come.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/data/cells/date.h"
#include "core/data/cells/text.h"
#include "core/engine/plan.h"
#include "core/engine/window.h"
#include "core/job/origin.h"
#include "core/job/predictive/futures.h"
#include "core/job/predictive/one_step.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_run.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMaxRows = 10'000'000;  // of all groups together
enum Stream : uint64_t { kStart, kFuture };

// The last rows of the job, and the usual time between them.
struct Tail {
  Series rows;
  double spacing = 0;
};

absl::StatusOr<Tail> StartFromFilter(const Problem& problem,
                                     const std::shared_ptr<const saved::Origin>& origin,
                                     Futures& futures) {
  ASSIGN_OR_RETURN(Problem earlier, ProblemOf(*origin, problem));
  ASSIGN_OR_RETURN(const FilterSetup setup, SetUpFilter(earlier));
  ASSIGN_OR_RETURN(const PartialValues given, GivenParameters(earlier));
  ASSIGN_OR_RETURN(futures.parameters, RequireParameters(*problem.model, given));
  futures.task_bytes = setup.method->Bytes(setup.options().particles);
  futures.draw_states = [origin, setup, parameters = futures.parameters,
                         key = RandomKey(problem.spec.seed()).With(kStart)](
                            const Series& window, int group, Cloud& cloud, Executor& executor) {
    const int number = window.NumberOf(group);
    const std::unique_ptr<Filter> filter = setup.Make(executor);
    saved::FilterSnapshot end = origin->filter().ends(number);
    end.set_next_row(setup.bound().series().groups[number].end);
    RETURN_IF_ERROR(Enter(*filter, {parameters, setup.Key(0), number}, end));
    filter->Sample(key.With(number), cloud);
    return absl::OkStatus();
  };
  return Tail{*earlier.series, origin->filter().spacing()};
}

// A maximisation keeps no last states, so they are filtered here.
absl::StatusOr<Tail> StartFromEstimate(const Problem& problem, const saved::Origin& origin,
                                       Futures& futures) {
  ASSIGN_OR_RETURN(const Problem earlier, ProblemOf(origin, problem));
  ASSIGN_OR_RETURN(const std::shared_ptr<const FilterMethod> method, OneStepFilter(earlier));
  const int64_t particles =
      std::min<int64_t>(kDefaultFutures, MostOneStepParticles(*method, problem.memory_limit));
  futures.parameters.assign(origin.draws().parameters().begin(), origin.draws().parameters().end());
  futures.task_bytes = method->Bytes(particles);
  futures.draw_states = [method, particles, parameters = futures.parameters,
                         key = RandomKey(problem.spec.seed()).With(kStart)](
                            const Series& window, int group, Cloud& cloud, Executor& executor) {
    const int number = window.NumberOf(group);
    const std::unique_ptr<Filter> filter = method->Make(particles, executor);
    RETURN_IF_ERROR(filter->Run({parameters, key, number}).status());
    if (const std::optional<Collapse>& collapse = filter->collapse())
      return absl::FailedPreconditionError(
          "at the estimate, " +
          Describe(*collapse, filter->bound(), method->kind().has_particles()));
    filter->Sample(key.With(number), cloud);
    return absl::OkStatus();
  };
  return Tail{TailOf(method->bound()), UsualSpacing(*earlier.series)};
}

absl::StatusOr<Tail> SetUpStart(const Problem& problem,
                                const std::shared_ptr<const saved::Origin>& origin,
                                Futures& futures) {
  if (origin->has_filter()) return StartFromFilter(problem, origin, futures);
  if (origin->has_draws()) return StartFromEstimate(problem, *origin, futures);
  futures.StartFrom(origin->fit(), origin->fit().tail().groups_size());
  return Tail{RowsOf(*origin), origin->fit().spacing()};
}

absl::Status SetWindow(Problem& problem, Tail tail) {
  const v1::ForecastSettings& settings = problem.spec.forecast();
  tail.rows.side = problem.series->side;
  if (settings.has_rows()) {
    RETURN_IF_ERROR(
        CheckRange("rows", settings.rows(), 1, kMaxRows / std::ssize(tail.rows.groups)));
  } else if (!problem.spec.has_data()) {
    return absl::InvalidArgumentError(
        "a forecast needs a number of rows (--rows), or data with their times and inputs");
  }
  absl::StatusOr<Series> window =
      !problem.spec.has_data()
          ? EvenFuture(*problem.model, tail.rows, settings.rows(), tail.spacing)
          : GivenFuture(tail.rows, *problem.series,
                        settings.has_rows() ? std::optional(settings.rows()) : std::nullopt,
                        problem.warnings);
  if (!window.ok()) return InDataFile(problem.spec.data(), window.status());
  return SetSeries(problem, *std::move(window));
}

absl::StatusOr<double> ReadTime(const std::string& text, const Calendar& calendar) {
  if (double number = 0;
      !calendar.origin && absl::SimpleAtod(text, &number) && std::isfinite(number))
    return calendar.unit == TimeUnit::kRows ? calendar.TimeOf(number) : number;
  const std::optional<data::WrittenDate> date =
      calendar.origin ? data::ParseDate(text, calendar.unit) : std::nullopt;
  if (const auto day = date && (date->ordered || date->parts[0] > 31)
                           ? date->Day(data::DateOrder::kYearFirst)
                           : std::nullopt)
    return calendar.TimeOf(static_cast<double>(*day) * kSecondsPerDay + date->seconds);
  return absl::InvalidArgumentError(
      absl::StrCat("from is ", data::Quote(text), ", but the job's times are ",
                   calendar.origin ? "dates; write it as 2021-03-15" : "numbers"));
}

absl::Status CheckFrom(Problem& problem, const BoundModel& window, double from) {
  const Series& series = window.series();
  const std::string subject = "from is " + series.FormatTime(from);
  if (from > std::ranges::max(series.times))
    return absl::InvalidArgumentError(subject + ", which is after the forecast's last row");
  const auto is_past = [&](const Series::Group& group) {
    return group.past.kept > 0 && from < series.times[group.begin + group.past.kept - 1];
  };
  if (std::ranges::all_of(series.groups, is_past))
    return absl::InvalidArgumentError(
        subject + ", which is before the job's last row; a scenario changes only what is to come");
  const Timeline& timeline = window.plan().timeline;
  const Range rows = timeline.OfGroup(Sequence::kRows, 0);
  const int64_t row = std::lower_bound(series.times.begin() + rows.begin,
                                       series.times.begin() + rows.end - 1, from) -
                      series.times.begin();
  for (int64_t step = timeline.StepsTo(row).begin; step < timeline.StepsTo(row).end; ++step) {
    const Moment moment = timeline.At(Sequence::kSteps, step);
    const double margin = 1e-6 * (moment.end_time - moment.time);
    if (window.model().clock.kind == Clock::kContinuous && moment.time + margin < from &&
        from < moment.end_time - margin)
      problem.warnings.push_back(
          subject + ", within a step of the dynamics, so the scenario begins at its end, " +
          series.FormatTime(moment.end_time));
  }
  return absl::OkStatus();
}

void WarnIfUnread(Problem& problem, int parameter) {
  const Model& model = *problem.model;
  std::vector<NodeId> roots = RootsOf(model.step);
  std::ranges::copy(RootsOf(model.simulate), std::back_inserter(roots));
  for (const Reported& reported : model.reported) roots.push_back(reported.value);
  if (FindNode(model.graph, roots, [&](const Node& node) {
        return node.op == Op::kParameter && node.index == parameter;
      }) == nullptr)
    problem.warnings.push_back(
        "setting " + model.parameters[parameter].name +
        " changes nothing for the job's own groups, since no step or observation reads it");
}

absl::Status SetScenario(Problem& problem, Futures& futures) {
  const v1::JobSpec& spec = problem.spec;
  ASSIGN_OR_RETURN(const PartialValues values,
                   PlaceValues(*problem.model, {spec.set().begin(), spec.set().end()}, "set"));
  for (int i = 0; i < values.size(); ++i) {
    if (const std::optional<double>& value = values[i]) {
      futures.scenario.values.emplace_back(i, *value);
      WarnIfUnread(problem, i);
    }
  }
  if (spec.forecast().from().empty()) return absl::OkStatus();
  if (spec.set().empty())
    return absl::InvalidArgumentError("from says when a scenario begins, so it needs --set");
  ASSIGN_OR_RETURN(futures.scenario.from,
                   ReadTime(spec.forecast().from(), futures.window->series().calendar));
  return CheckFrom(problem, *futures.window, futures.scenario.from);
}

absl::Status UseObservations(Problem& problem, Futures& futures) {
  if (futures.scores && !futures.observed)
    return absl::InvalidArgumentError(
        "score needs data with observations after the job's last row");
  if (futures.scores || !futures.observed) return absl::OkStatus();
  futures.observed.reset();
  problem.warnings.emplace_back(
      "the forecast reads only the times and inputs of its data, and not the observations there; "
      "--score compares it with them");
  return absl::OkStatus();
}

MadeJob MakeForecast(Problem& problem) {
  v1::JobSpec& spec = problem.spec;
  RETURN_IF_ERROR(RefuseSettings(
      spec, {"method", "resampling", "ess_threshold", "moves", "block_size", "block_index"},
      "a forecast, which goes on from its job"));
  if (!spec.has_particles()) spec.set_particles(kDefaultFutures);
  auto futures = std::make_unique<Futures>(Futures{.phase = "forecasting",
                                                   .key = RandomKey(spec.seed()).With(kFuture),
                                                   .points = spec.particles(),
                                                   .paths = spec.forecast().paths(),
                                                   .scores = spec.forecast().score(),
                                                   .has_horizons = true});
  RETURN_IF_ERROR(CheckFutures(*futures, "particles"));
  ASSIGN_OR_RETURN(saved::Origin parsed, ParseOrigin(problem.origin));
  const auto origin = std::make_shared<const saved::Origin>(std::move(parsed));
  ASSIGN_OR_RETURN(Tail tail, SetUpStart(problem, origin, *futures));
  RETURN_IF_ERROR(SetWindow(problem, std::move(tail)));
  ASSIGN_OR_RETURN(futures->kept, KeptEntries(problem));
  RETURN_IF_ERROR(futures->Prepare(problem));
  RETURN_IF_ERROR(UseObservations(problem, *futures));
  RETURN_IF_ERROR(SetScenario(problem, *futures));
  return MakeFuturesJob(std::move(futures), [origin](v1::Result& result) {
    result.set_state_kind("forecast");
    ReportApproximateStart(origin->spec(), "forecast", result);
    return absl::OkStatus();
  });
}

}  // namespace

std::vector<JobKind> ForecastJobs() { return {{v1::JobSpec::kForecast, MakeForecast}}; }

}  // namespace motes
