#include "core/job/predictive/replicas.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/engine/plan.h"
#include "core/filter/allocation.h"
#include "core/filter/prediction.h"
#include "core/infer/gradient/density.h"
#include "core/infer/mcmc/nuts/nuts.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/predictive/one_step.h"
#include "core/job/predictive/scores.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_run.h"
#include "core/job/saved/saving.h"
#include "core/language/forms/drawing.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

enum Stream : uint64_t { kPaths, kSeeds, kRows };

constexpr int64_t kLeastPaths = 200, kMostPaths = 1000, kMostExactPaths = 4000;
constexpr int64_t kTooFewPaths = 10;
constexpr double kPathsWork = 5e9;
constexpr double kRunsWithNoReplay = 12;

absl::Status Unfit() { return absl::DataLossError("the job's saved draws do not fit its model"); }

}  // namespace

absl::StatusOr<std::unique_ptr<const Replicas>> Replicas::Create(Problem job,
                                                                 const saved::PosteriorDraws& draws,
                                                                 Options options) {
  std::unique_ptr<Replicas> made(new Replicas(draws, std::move(options)));
  RETURN_IF_ERROR(RequireDraws(*job.model));
  ASSIGN_OR_RETURN(made->bound_, Bind(job, Purpose::kFilter));
  made->plan_ = std::make_unique<PropagatorPlan>(*made->bound_,
                                                 PropagatorPlan::Options{.own_parameters = true});

  // A path has entries of Model::reported, so each state that is read becomes one.
  Model model = *job.model;
  std::vector<NodeId> roots = RootsOf(model.simulate);
  for (const int entry : made->options_.kept) roots.push_back(model.reported[entry].value);
  const std::vector<NodeId> read = model.graph.Reachable(roots),
                            leaves = LeavesOf(model.graph, model, made->bound_->plan().rings, 0);
  std::vector<int> entries;
  for (int column = 0; column < leaves.size(); ++column) {
    if (!std::ranges::binary_search(read, leaves[column])) continue;
    made->columns_.push_back(column);
    entries.push_back(static_cast<int>(model.reported.size()));
    model.reported.push_back({"", leaves[column]});
  }
  job.model = std::make_shared<const Model>(std::move(model));
  RETURN_IF_ERROR(made->ChooseFilter(job));
  RETURN_IF_ERROR(made->CheckReplays());
  made->drawing_ = std::make_unique<PathDrawing>(made->method_, std::move(entries),
                                                 made->options_.key.With(kPaths));

  int64_t particles =
      made->needs_particles() ? MostOneStepParticles(*made->method_, job.memory_limit / 16) : 1;
  for (const saved::Replay& replay : draws.replays())
    particles = std::max(particles, PeakParticles(replay.particles(),
                                                  {replay.allocation().data(),
                                                   static_cast<size_t>(replay.allocation_size())}));
  // One task gathers all the paths, and holds them once more than a fit does.
  const int64_t room = made->drawing_->MostPaths(job.memory_limit / 2);
  made->count_ = std::min(room, made->needs_particles() ? kMostExactPaths : draws.replays_size());
  const double bytes =
      made->drawing_->Bytes(made->needs_particles() ? 1 : draws.particles(), made->count_) +
      static_cast<double>(made->method_->Bytes(particles) +
                          made->options_.points * (made->bound_->bytes_per_particle() +
                                                   8 * std::ssize(job.model->parameters)));
  RETURN_IF_ERROR(CheckMemory(job, room < kTooFewPaths ? 2.0 * job.memory_limit : bytes,
                              "the prediction",
                              "name fewer states with --keep, or use fewer particles"));
  made->task_bytes_ = static_cast<int64_t>(bytes);
  return made;
}

absl::Status Replicas::ChooseFilter(Problem job) {
  if (needs_particles()) {
    ASSIGN_OR_RETURN(method_, OneStepFilter(std::move(job)));
    return absl::OkStatus();
  }
  const bool has_paths = std::ranges::any_of(
      draws_.replays(), [](const saved::Replay& replay) { return !replay.path().empty(); });
  const ParameterMethod sampler =
      has_paths ? ParameterMethod{"nuts", ParameterMethod::kGradient} : ParameterMethod{"pmmh"};
  ASSIGN_OR_RETURN(
      BoundPosterior made,
      PosteriorOf(job, sampler, *job.spec.mutable_fit()->mutable_filter(), /*holds_effects=*/true));
  if (has_paths) made.posterior.kernel = MakeNutsKernel(made.posterior);
  method_ = posterior_.emplace(std::move(made.posterior)).estimator().filter();
  return absl::OkStatus();
}

// Those of an imported job may be anything.
absl::Status Replicas::CheckReplays() const {
  if (!posterior_) return absl::OkStatus();
  const Posterior& posterior = *posterior_;
  const int64_t groups = posterior.groups(),
                effects = groups * std::ssize(posterior.model->effects);
  const auto fits = [&](const saved::Replay& replay) {
    const auto is_share = [](double share) { return share >= 1.0 / 1024 && share <= 1; };
    return replay.parameters_size() == posterior.model->parameters.size() &&
           replay.effects_size() == effects &&
           (replay.seeds_size() == 1 || replay.seeds_size() == groups) &&
           replay.particles() >= (method_->random() ? 1 : 0) &&
           replay.particles() <= kMaxParticles &&
           (replay.allocation().empty() ||
            (posterior.estimator().allocates() &&
             replay.allocation_size() == posterior.series->rows())) &&
           std::ranges::all_of(replay.allocation(), is_share) &&
           (replay.path().empty() || (!posterior.unrolled->integrates_states &&
                                      replay.path_size() == posterior.unrolled->dimension()));
  };
  return std::ranges::all_of(draws_.replays(), fits) ? absl::OkStatus() : Unfit();
}

std::vector<saved::PathTask> Replicas::Plan(int64_t particles) const {
  std::vector<Replay> replays;
  for (const saved::Replay& replay : draws_.replays()) replays.push_back(RestoreAs<Replay>(replay));
  const bool runs_filters = method_->random() && (needs_particles() || replays[0].path.empty());
  const double work = needs_particles() ? kRunsWithNoReplay * method_->Work(particles)
                                        : method_->Work(replays[0].particles);
  const int64_t affordable = runs_filters ? static_cast<int64_t>(std::clamp<double>(
                                                kPathsWork / work, kLeastPaths, kMostPaths))
                                          : count_,
                count = std::min(count_, std::max<int64_t>(affordable, options_.paths));
  const int64_t width = draws_.names_size(), draws = draws_.chains() * draws_.length();
  RandomStream random(options_.key.With(kSeeds));
  for (int64_t i = 0; i < count && needs_particles(); ++i) {
    const auto first = draws_.parameters().begin() + i * draws / count * width;
    replays.push_back({{first, first + width}, {}, {method_->random() ? random() : 0}, particles});
  }
  return drawing_->Plan(replays, count, /*with_ends=*/false);
}

absl::Status Replicas::DrawPaths(saved::PathTask& task, Executor& executor) const {
  return drawing_->Run(task, executor, posterior_ ? &*posterior_ : nullptr);
}

void Replicas::Fill(const saved::PredictTask::Replicas& task, int64_t row, Cloud& cloud) const {
  std::vector<double> values;
  for (size_t entry = 0; entry < columns_.size(); ++entry) {
    values.clear();
    for (const saved::PathTask& part : task.paths()) {
      const auto first = part.values().begin() +
                         static_cast<int64_t>(row * columns_.size() + entry) * part.replays_size();
      values.insert(values.end(), first, first + part.replays_size());
    }
    double* column = cloud.columns()[columns_[entry]];
    for (int64_t point = 0; point < cloud.size(); ++point)
      column[point] = values[point * std::ssize(values) / cloud.size()];
  }
}

absl::StatusOr<std::vector<v1::Event>> Replicas::DrawRows(saved::PredictTask::Replicas& task,
                                                          Worker& worker) const {
  const Model& model = bound_->model();
  const Series& series = bound_->series();
  const int64_t points = options_.points;
  Propagator propagator(*plan_, points, worker);
  const std::vector<double> unread(model.parameters.size());
  propagator.Start({.parameters = unread});
  std::vector<const saved::Replay*> replays;
  for (const saved::PathTask& part : task.paths())
    replays.insert(replays.end(), part.replays().pointer_begin(), part.replays().pointer_end());
  for (int i = 0; i < model.parameters.size(); ++i) {
    for (int64_t point = 0; point < points; ++point)
      propagator.Parameter(i)[point] = replays[point * std::ssize(replays) / points]->parameters(i);
  }
  CloudSummarizer summarizer(*plan_, points, options_.paths);
  const size_t summaries = options_.kept.size() + model.columns.size();
  const auto stretch = static_cast<int64_t>(
      std::ceil(kTaskWork / (SummaryWork(static_cast<double>(summaries), points) + 20.0 * points)));
  RowStream stream(series,
                   {"predicting", summaries * (NumbersPerSummary(*bound_) + options_.paths + 2),
                    stretch, 0, series.rows()},
                   worker);
  auto& invalid = *task.mutable_pass()->mutable_run()->mutable_invalid_counts();
  invalid.Resize(static_cast<int>(model.sites.size()), 0);
  for (int64_t row = 0; row < series.rows(); ++row) {
    if (worker.Cancelled()) return absl::CancelledError("cancelled");
    Fill(task, row, propagator.cloud());
    propagator.Reset(options_.key.With(kRows).With(row));
    RandomStream random(options_.key.With(kSeeds).With(row));
    const std::optional<Prediction> prediction =
        summarizer.DrawRow(propagator, row, options_.kept, &series, random);
    if (!prediction)
      return absl::FailedPreconditionError(
          Describe(Collapse::Of(row, propagator.failures()[0]), *bound_));
    for (const double failure : std::span(propagator.failures(), points)) {
      if (failure != 0) ++invalid[Collapse::Of(row, failure).site];
    }
    RETURN_IF_ERROR(stream.Add(row, [&](v1::Result& columns) {
      AddStates(model, options_.kept, prediction->reported, prediction->reported_paths,
                *columns.mutable_states());
      AddObservations(model, *prediction, *columns.mutable_observations());
      AddObserved(model, series, row, *prediction, *columns.mutable_observations());
    }));
  }
  task.clear_paths();
  return stream.TakeEvents();
}

}  // namespace motes
