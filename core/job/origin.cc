#include "core/job/origin.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/job/content.h"
#include "core/job/filtering/open_filter.h"
#include "core/job/saved/path_state.pb.h"
#include "core/job/saved/saved_series.h"
#include "core/job/stable_bytes.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {
namespace {

absl::Status TakeModel(const v1::Model& model, const std::string& job, v1::JobSpec& spec) {
  if (spec.has_model() && spec.model().text() != model.text()) {
    return absl::InvalidArgumentError("model does not apply to " + job + "; leave it out");
  }
  *spec.mutable_model() = model;
  return absl::OkStatus();
}

constexpr int64_t kMostDraws = 40'000, kMostDrawNumbers = 4'000'000, kMostWarmDraws = 2000;
constexpr int64_t kMostReplays = 1000, kMostReplayNumbers = 8'000'000;

// Gives the draws of each chain after warm-up. Appended rows put the earlier ones out of date.
template <typename Visit>
absl::Status ScanDraws(const EventLog& log, const Visit& visit) {
  int64_t after = 0;
  RETURN_IF_ERROR(
      log.Scan(v1::Event::kAppended, [&](const v1::Event& event) { after = event.number(); }));
  return log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
    if (event.number() > after && !event.draws().warmup()) visit(event.draws());
  });
}

// Takes evenly spaced draws, as many from each chain.
absl::Status ReadPosterior(const Problem& fit, const EventLog& log, int64_t most,
                           saved::PosteriorDraws& to) {
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(fit));
  std::map<int, int64_t> lengths;
  RETURN_IF_ERROR(ScanDraws(
      log, [&](const v1::Draws& draws) { lengths[draws.chain()] += draws.log_likelihood_size(); }));
  int64_t shortest = lengths.empty() ? 0 : lengths.begin()->second;
  for (const auto& [chain, length] : lengths) shortest = std::min(shortest, length);
  if (shortest == 0)
    return absl::FailedPreconditionError(
        "the fit has no draws, since it was finished before it made any");
  const int64_t width = std::ssize(fixed), chains = std::ssize(lengths);
  most =
      std::max<int64_t>(1, std::min(most, kMostDrawNumbers / std::max<int64_t>(1, width)) / chains);
  to.set_chains(static_cast<int>(chains));
  to.set_stride(CeilDivide(shortest, most));
  to.set_length(CeilDivide(shortest, to.stride()));
  to.mutable_parameters()->Resize(static_cast<int>(chains * to.length() * width), NAN);
  std::map<int, int64_t> seen;
  RETURN_IF_ERROR(ScanDraws(log, [&](const v1::Draws& draws) {
    const int64_t chain = std::distance(lengths.begin(), lengths.find(draws.chain())),
                  before = std::exchange(seen[draws.chain()],
                                         seen[draws.chain()] + draws.log_likelihood_size());
    for (int i = 0; i < width; ++i) {
      const auto column = draws.parameters().find(fit.model->parameters[i].name);
      const bool drawn = column != draws.parameters().end() &&
                         column->second.values_size() == draws.log_likelihood_size();
      for (int row = 0; row < draws.log_likelihood_size() && before + row < shortest; ++row) {
        if ((before + row) % to.stride() != 0) continue;
        to.set_parameters(
            static_cast<int>((chain * to.length() + (before + row) / to.stride()) * width + i),
            drawn ? column->second.values(row) : fixed[i].value_or(NAN));
      }
    }
  }));
  if (std::ranges::any_of(to.parameters(), [](double x) { return std::isnan(x); }))
    return absl::FailedPreconditionError("the fit's draws lack some of its parameters");
  return absl::OkStatus();
}

absl::Status TakeDraws(const v1::JobSpec& asked, const EndedJob& ended, saved::FitJob job,
                       saved::PosteriorDraws& to) {
  ASSIGN_OR_RETURN(const Problem problem, ended.load());
  for (const Parameter& parameter : problem.model->parameters) to.add_names(parameter.name);
  to.set_rows(problem.series->rows());
  if (!asked.has_fit()) *to.mutable_series() = Save(*problem.series);
  if (ended.spec.has_maximize()) {
    ASSIGN_OR_RETURN(const std::vector<double> estimate, EstimateOf(problem, job));
    to.mutable_parameters()->Assign(estimate.begin(), estimate.end());
    to.set_chains(1);
    to.set_length(1);
    to.set_stride(1);
    return absl::OkStatus();
  }
  KeepReplays(ended.spec, job, job);
  to.set_particles(job.particles());
  if (asked.has_predict() && !asked.predict().new_states())
    to.mutable_replays()->Swap(job.mutable_replays());
  return ReadPosterior(problem, ended.log, asked.has_fit() ? kMostWarmDraws : kMostDraws, to);
}

absl::Status CheckKind(const v1::JobSpec& asked, const v1::JobSpec& job) {
  if (job.has_fit()) return absl::OkStatus();
  if (asked.has_fit())
    return absl::FailedPreconditionError(
        "a warm start is from a fit, which this job is not; give an estimate by --start");
  if (job.has_maximize() || (asked.has_forecast() && job.has_filter())) return absl::OkStatus();
  return absl::FailedPreconditionError(asked.has_forecast()
                                           ? "a forecast starts from a filter, a fit or a "
                                             "maximisation, and this job is none of those"
                                           : "a prediction is from a fit or a maximisation, and "
                                             "this job is neither; a filter has --predict");
}

}  // namespace

absl::StatusOr<std::string> MakeOrigin(const v1::JobSpec& asked, const EndedJob& job) {
  RETURN_IF_ERROR(CheckKind(asked, job.spec));
  saved::Origin origin;
  *origin.mutable_spec() = job.spec;
  if (job.spec.has_filter()) {
    ASSIGN_OR_RETURN(*origin.mutable_filter(), ReadOpenFilter(job.state, job.read_part));
    return StableBytes(origin);
  }
  ASSIGN_OR_RETURN(auto state, ParseState<saved::FitJob>(job.state));
  if (!asked.has_forecast() || job.spec.has_maximize()) {
    RETURN_IF_ERROR(TakeDraws(asked, job, std::move(state), *origin.mutable_draws()));
    return StableBytes(origin);
  }
  if (!state.has_ends()) {
    return absl::FailedPreconditionError(
        "the fit has kept no last states, since it drew none or they were too large; run it again "
        "with a --state-draws of some hundreds");
  }
  origin.mutable_fit()->Swap(state.mutable_ends());
  return StableBytes(origin);
}

absl::StatusOr<saved::Origin> ParseOrigin(const std::string& origin) {
  saved::Origin parsed;
  if (parsed.ParseFromString(origin) && parsed.kind_case() != saved::Origin::KIND_NOT_SET)
    return parsed;
  return absl::InvalidArgumentError("origin_id is not one that such a job was given");
}

Series RowsOf(const saved::Origin& origin) {
  if (origin.has_draws()) return Restore(origin.draws().series());
  return Restore(origin.has_fit() ? origin.fit().tail() : origin.filter().tail());
}

absl::StatusOr<Problem> ProblemOf(const saved::Origin& origin, const Problem& like) {
  Problem problem = {.spec = origin.spec(), .model = like.model, .memory_limit = like.memory_limit};
  *problem.spec.mutable_quantiles() = like.spec.quantiles();
  RETURN_IF_ERROR(SetSeries(problem, RowsOf(origin)));
  return problem;
}

absl::StatusOr<std::vector<double>> EstimateOf(const Problem& problem, const saved::FitJob& job) {
  std::vector<double> values(problem.model->parameters.size());
  if (job.draws_size() == values.size()) return std::vector(job.draws().begin(), job.draws().end());
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(problem));
  ASSIGN_OR_RETURN(PriorSpace space, PriorSpace::OfParameters(*problem.model, fixed));
  const auto& centre = job.maximize().shape().centre();
  if (centre.size() != space.dimension())
    return absl::FailedPreconditionError(
        "the maximisation was finished before any climb, so it has no estimate to go on from");
  space.Constrain(Point(centre.begin(), centre.end()), values);
  return values;
}

void KeepReplays(const v1::JobSpec& spec, const saved::FitJob& job, saved::FitJob& to) {
  if (job.imported()) {
    *to.mutable_replays() = job.replays();
    to.set_particles(job.particles());
    return;
  }
  to.set_particles(job.fit().tuning().particles());
  if (!spec.method().empty() && spec.method() != "pmmh" && spec.method() != "nuts") return;
  const std::vector<Replay> all = OutputOfChains(RestoreAs<FitState>(job.fit())).replays;
  if (all.empty()) return;
  const int64_t numbers = 1 + std::ssize(all[0].path) + std::ssize(all[0].effects) +
                          std::ssize(all[0].allocation),
                count = std::min({std::ssize(all), kMostReplays,
                                  std::max<int64_t>(1, kMostReplayNumbers / numbers)});
  for (int64_t i = 0; i < count; ++i) SaveTo(all[i * std::ssize(all) / count], *to.add_replays());
}

absl::Status InheritFromOrigin(const std::string& origin, v1::JobSpec& spec) {
  if (spec.has_fit()) return absl::OkStatus();
  if (spec.has_compare()) {
    saved::ComparedFits compared;
    if (!compared.ParseFromString(origin) || compared.fits().empty())
      return absl::DataLossError("a comparison's fits are damaged");
    return TakeModel(compared.fits(0).spec().model(), "a comparison, which takes those of its jobs",
                     spec);
  }
  ASSIGN_OR_RETURN(const saved::Origin parsed, ParseOrigin(origin));
  const v1::JobSpec& earlier = parsed.spec();
  if (spec.has_predict())
    return TakeModel(earlier.model(), "a prediction, which takes that of its job", spec);
  if (spec.has_data()) InheritReading(earlier.data(), *spec.mutable_data());
  InheritReading(earlier.files(), *spec.mutable_files());
  return TakeModel(earlier.model(), "a forecast, which takes that of its job", spec);
}

}  // namespace motes
