#include "core/job/archive/contents.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/engine/plan.h"
#include "core/engine/window.h"
#include "core/infer/fit/options.h"
#include "core/job/all_rows.h"
#include "core/job/archive/file.h"
#include "core/job/filtering/open_filter.h"
#include "core/job/registry.h"
#include "core/job/saved/saved_run.h"
#include "core/job/saved/saved_series.h"
#include "core/job/stable_bytes.h"
#include "core/status_macros.h"
#include "proto/origins.h"

namespace motes {
namespace {

absl::Status Unfit(const std::string& part) {
  return DamagedArchive("its " + part + " do not fit its model and data");
}

bool AllFinite(const google::protobuf::RepeatedField<double>& values) {
  return std::ranges::all_of(values, [](double x) { return std::isfinite(x); });
}

absl::Status CheckEvents(const v1::JobArchive& archive) {
  const bool takes_rows = archive.spec().has_filter() || IsSmc2(archive.spec());
  for (const v1::Event& event : archive.events()) {
    const bool known = event.has_rows() || event.has_estimates() || event.has_draws() ||
                       event.has_convergence() || (event.has_appended() && takes_rows);
    if (!known) return DamagedArchive("it has an event that no job file has");
    if (!event.has_draws()) continue;
    const v1::Draws& draws = event.draws();
    const auto is_whole = [&](const auto& column) {
      return column.second.values_size() == draws.log_likelihood_size();
    };
    if (draws.chain() < 1 || draws.chain() > kMaxChains ||
        !std::all_of(draws.parameters().begin(), draws.parameters().end(), is_whole))
      return DamagedArchive("its draws have columns of different lengths, or no chain");
  }
  return absl::OkStatus();
}

absl::Status CheckEnd(const FilterSetup& setup, std::span<const double> parameters, int group,
                      saved::FilterSnapshot& end) {
  const auto is_count = [](int64_t count) { return count >= 0 && count < int64_t{1} << 50; };
  if (end.has_collapse() || !std::isfinite(end.log_likelihood()) ||
      end.invalid_counts_size() > setup.method->followed().model().sites.size() ||
      !std::ranges::all_of(end.invalid_counts(), is_count))
    return Unfit("last states");
  saved::FilterSnapshot copy = end;
  copy.set_next_row(setup.bound().series().groups[group].end);
  Executor executor;
  return Enter(*setup.Make(executor), {parameters, setup.Key(0), group}, copy).ok()
             ? absl::OkStatus()
             : Unfit("last states");
}

absl::StatusOr<std::string> AdoptFilter(Problem problem, const std::string& state) {
  saved::FilterJob given, job;
  RETURN_IF_ERROR(ParseBounded(state, problem.memory_limit / 2, given));
  if (given.ends().empty()) return std::string();
  ASSIGN_OR_RETURN(const auto whole, Bind(problem, Purpose::kFilter));
  *job.mutable_tail() = Save(TailOf(*whole));
  job.set_spacing(UsualSpacing(whole->series()));
  job.set_rows(whole->series().rows());
  problem.series = std::make_shared<const Series>(Restore(job.tail()));
  ASSIGN_OR_RETURN(const FilterSetup setup, SetUpFilter(problem));
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(problem));
  ASSIGN_OR_RETURN(const std::vector<double> parameters, RequireParameters(*problem.model, fixed));
  if (given.ends_size() != problem.series->groups.size()) return Unfit("last states");
  for (int group = 0; group < given.ends_size(); ++group)
    RETURN_IF_ERROR(CheckEnd(setup, parameters, group, *given.mutable_ends(group)));
  job.mutable_ends()->Swap(given.mutable_ends());
  Executor executor;
  if (!given.units().empty() &&
      given.units_size() != setup.Make(executor)->unit_increments().size())
    return Unfit("units");
  *job.mutable_units() = given.units();
  *job.mutable_empty_columns() = given.empty_columns();
  if (given.has_step_warning()) job.set_step_warning(given.step_warning());
  const auto is_rows = [&](int64_t count) { return count >= 0 && count <= job.rows(); };
  if (!is_rows(given.low_ess().rows()) || !is_rows(given.unpredicted().rows()))
    return Unfit("warnings");
  *job.mutable_low_ess() = given.low_ess();
  *job.mutable_unpredicted() = given.unpredicted();
  return job.SerializeAsString();
}

// A prediction checks the replays, since their sizes depend on its filter.
absl::StatusOr<std::string> AdoptFit(Problem problem, const std::string& state) {
  saved::FitJob given, job;
  RETURN_IF_ERROR(ParseBounded(state, problem.memory_limit / 2, given));
  const int64_t width = std::ssize(problem.model->parameters);
  if (!AllFinite(given.draws()) ||
      (width == 0 ? !given.draws().empty() : given.draws_size() % width != 0) ||
      given.particles() < 0 || given.particles() > kMaxParticles)
    return Unfit("draws");
  job.set_imported(true);
  job.set_particles(given.particles());
  job.mutable_draws()->Swap(given.mutable_draws());
  job.mutable_replays()->Swap(given.mutable_replays());
  if (IsSmc2(problem.spec)) *job.mutable_series() = Save(*problem.series);
  if (!given.has_ends()) return job.SerializeAsString();
  ASSIGN_OR_RETURN(const auto whole, Bind(problem, Purpose::kFilter));
  saved::FitEnds& ends = *job.mutable_ends() = std::move(*given.mutable_ends());
  const int64_t draws = ends.draws();
  if (draws < 1 || ends.parameters_size() != draws * width ||
      ends.states_size() !=
          draws * std::ssize(whole->series().groups) * CountColumns(whole->plan().rings))
    return Unfit("last states");
  *ends.mutable_tail() = Save(TailOf(*whole));
  ends.set_spacing(UsualSpacing(whole->series()));
  return job.SerializeAsString();
}

}  // namespace

absl::StatusOr<std::string> PortableState(const EndedJob& job) {
  if (job.spec.has_filter()) {
    absl::StatusOr<saved::FilterJob> open = ReadOpenFilter(job.state, job.read_part);
    if (absl::IsFailedPrecondition(open.status())) return std::string();
    RETURN_IF_ERROR(open.status());
    open->clear_tail();
    return StableBytes(*open);
  }
  if (!job.spec.has_fit() && !job.spec.has_maximize()) return std::string();
  ASSIGN_OR_RETURN(auto whole, ParseState<saved::FitJob>(job.state));
  saved::FitJob kept;
  if (job.spec.has_maximize()) {
    ASSIGN_OR_RETURN(const Problem problem, job.load());
    if (const auto estimate = EstimateOf(problem, whole); estimate.ok())
      kept.mutable_draws()->Assign(estimate->begin(), estimate->end());
    return StableBytes(kept);
  }
  KeepReplays(job.spec, whole, kept);
  kept.mutable_draws()->Swap(whole.mutable_draws());
  if (whole.has_ends()) (*kept.mutable_ends() = std::move(*whole.mutable_ends())).clear_tail();
  return StableBytes(kept);
}

absl::StatusOr<Problem> LoadArchived(const v1::JobArchive& archive, const InputLimits& limits,
                                     int64_t memory_limit) {
  std::map<std::string_view, const std::string*> contents;
  for (const v1::JobArchive::Content& dataset : archive.datasets())
    contents[dataset.id()] = &dataset.content();
  const auto fetch = [&](const v1::JobSpec& spec) -> absl::StatusOr<JobInputs> {
    JobInputs inputs;
    const auto copy = [&](const v1::Data& data, std::string& to) {
      const auto found = contents.find(data.dataset_id());
      if (found != contents.end()) to = *found->second;
      return data.has_dataset_id() && found != contents.end()
                 ? absl::OkStatus()
                 : absl::InvalidArgumentError(
                       "the job file lacks the job's data, so it holds only a result");
    };
    RETURN_IF_ERROR(copy(spec.data(), inputs.data));
    for (const auto& [name, file] : spec.files()) RETURN_IF_ERROR(copy(file, inputs.files[name]));
    return inputs;
  };
  std::vector<v1::Event> appended;
  std::ranges::copy_if(archive.events(), std::back_inserter(appended), &v1::Event::has_appended);
  return LoadAllRows(archive.spec(), appended, fetch, limits, memory_limit);
}

absl::StatusOr<std::string> AdoptArchive(v1::JobArchive& archive, const InputLimits& limits,
                                         int64_t memory_limit) {
  v1::JobSpec& spec = *archive.mutable_spec();
  if (spec.kind_case() == v1::JobSpec::KIND_NOT_SET || !spec.model().has_text() ||
      !archive.has_result())
    return DamagedArchive("it lacks its model, its kind or its result");
  RETURN_IF_ERROR(ModelText(spec.model(), limits).status());
  RETURN_IF_ERROR(CheckEvents(archive));
  if (std::string* id = MutableOriginId(spec)) id->clear();
  if (spec.has_fit()) spec.mutable_fit()->clear_warm();
  const std::string state = std::move(*archive.mutable_state());
  if (!spec.has_filter() && !spec.has_fit() && !spec.has_maximize()) return std::string();
  ASSIGN_OR_RETURN(const Problem problem, LoadArchived(archive, limits, memory_limit));
  Problem trial = problem;
  RETURN_IF_ERROR(MakeJob(trial).status());
  *spec.mutable_quantiles() = trial.spec.quantiles();
  return spec.has_filter() ? AdoptFilter(problem, state) : AdoptFit(problem, state);
}

}  // namespace motes
