// The predict job: the posterior predictive of a job's own rows, and their pointwise
// log-likelihoods.
#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/job/origin.h"
#include "core/job/predictive/futures.h"
#include "core/job/predictive/one_step.h"
#include "core/job/predictive/pointwise.h"
#include "core/job/predictive/replicas.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/step_report.h"
#include "core/language/forms/drawing.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

enum Stream : uint64_t { kParticles, kPointwise, kReplicas };

// First any pointwise log-likelihoods, then the paths of the states, and then the rows.
class Predicting final : public Job {
 public:
  static MadeJob Create(Problem& problem) {
    v1::JobSpec& spec = problem.spec;
    RETURN_IF_ERROR(RefuseSettings(
        spec,
        {"method", "set", "resampling", "ess_threshold", "moves", "block_size", "block_index"},
        "a prediction, which goes on from its job"));
    if (!spec.has_particles())
      spec.set_particles(std::max(kDefaultFutures, spec.predict().paths()));
    auto made = std::make_unique<Predicting>();
    made->key_ = RandomKey(spec.seed());
    made->memory_limit_ = problem.memory_limit;
    ASSIGN_OR_RETURN(made->origin_, ParseOrigin(problem.origin));
    ASSIGN_OR_RETURN(const Problem job, ProblemOf(made->origin_, problem));
    ASSIGN_OR_RETURN(made->method_, OneStepFilter(job));
    RETURN_IF_ERROR(made->SetUpRows(problem, job));
    if (spec.predict().has_pointwise_draws()) {
      RETURN_IF_ERROR(
          CheckRange("pointwise_draws", spec.predict().pointwise_draws(), 1, kMaxParticles));
      spec.mutable_predict()->set_pointwise(true);
    }
    if (!spec.predict().pointwise()) return made;
    const auto most = spec.predict().has_pointwise_draws()
                          ? std::optional<int64_t>(spec.predict().pointwise_draws())
                          : std::nullopt;
    ASSIGN_OR_RETURN(made->pointwise_, Pointwise::Create(job, made->method_, made->origin_.draws(),
                                                         most, made->key_.With(kPointwise)));
    return made;
  }

  int64_t task_bytes() const override {
    return std::max(replicas_ ? replicas_->task_bytes() : futures_.task_bytes,
                    method_->Bytes(MostOneStepParticles(*method_, memory_limit_)));
  }

 private:
  absl::Status SetUpRows(Problem& problem, const Problem& job) {
    v1::PredictSettings& settings = *problem.spec.mutable_predict();
    futures_ = {.phase = "predicting",
                .key = key_.With(kReplicas),
                .points = problem.spec.particles(),
                .paths = settings.paths()};
    RETURN_IF_ERROR(CheckFutures(futures_, "particles"));
    ASSIGN_OR_RETURN(futures_.kept, KeptEntries(problem));
    const bool has_no_paths = method_->kind().family == FilterKind::kBlock ||
                              job.spec.method() == "abc" || job.spec.method() == "synthetic";
    if (has_no_paths && !settings.new_states()) {
      settings.set_new_states(true);
      problem.warnings.emplace_back(
          "the job's method draws no paths of the states, so these are drawn afresh");
    }
    if (settings.new_states()) {
      if (const int line = problem.model->diffuse_line; line != 0)
        return absl::InvalidArgumentError(absl::StrCat(
            "line ", line, ": a diffuse start cannot be drawn afresh; leave out --new-states"));
      const auto& draws = origin_.draws().parameters();
      futures_.ShareOut({draws.data(), static_cast<size_t>(draws.size())});
      return futures_.Prepare(problem);
    }
    for (std::string& warning : DrawingWarnings(*problem.model))
      problem.warnings.push_back(std::move(warning));
    ASSIGN_OR_RETURN(futures_.window, Bind(problem, Purpose::kFilter));
    ASSIGN_OR_RETURN(replicas_, Replicas::Create(job, origin_.draws(),
                                                 {futures_.key, futures_.points, futures_.paths,
                                                  futures_.kept}));
    return absl::OkStatus();
  }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& /*log*/, Executor& executor) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::PredictJob>(state));
    ASSIGN_OR_RETURN(auto tasks, ParseStates<saved::PredictTask>(ended));
    Round round;
    if (job.particles() == 0) Begin(job, round, executor);
    const bool drew_paths = !tasks.empty() && tasks[0].has_paths(),
               drew_rows = !tasks.empty() && tasks[0].has_replicas();
    if (drew_paths) {
      tasks = {Gather(std::move(tasks), round)};
    } else if (!drew_rows) {
      tasks = PlanDraws(job, round);
    } else if (replicas_ || tasks[0].replicas().pass().rows() == futures_.rows) {
      round.result = Conclude(std::exchange(tasks, {})[0].replicas().pass());
    }
    if (drew_paths || drew_rows) round.progress = ProgressOf("predicting", 0.9);
    for (const saved::PredictTask& task : tasks) round.tasks.push_back(task.SerializeAsString());
    round.state = job.SerializeAsString();
    return round;
  }

  void Begin(saved::PredictJob& job, Round& round, Executor& executor) const {
    job.set_particles(1);
    if (!pointwise_ && !(replicas_ && replicas_->needs_particles())) return;
    const saved::PosteriorDraws& draws = origin_.draws();
    const std::span<const double> last =
        std::span(draws.parameters().data(), draws.parameters_size()).last(draws.names_size());
    const ParticleChoice choice =
        ParticlesFor(*method_, last, pointwise_ ? pointwise_->WantedVariance() : 0.5, memory_limit_,
                     key_.With(kParticles), executor);
    job.set_particles(choice.particles);
    if (pointwise_) round.events = pointwise_->Begin(choice.variance, job);
  }

  std::vector<saved::PredictTask> PlanDraws(saved::PredictJob& job, Round& round) const {
    std::vector<saved::PredictTask> tasks;
    if (pointwise_) {
      round.progress = ProgressOf("log-likelihoods", 0.6 * pointwise_->Progress(job));
      for (const saved::PredictTask::Pointwise& task : pointwise_->Plan(job))
        *tasks.emplace_back().mutable_pointwise() = task;
      if (!tasks.empty()) return tasks;
    }
    round.progress.set_phase(replicas_ ? "drawing paths" : "predicting");
    if (!replicas_) {
      tasks.emplace_back().mutable_replicas();
      return tasks;
    }
    for (saved::PathTask& task : replicas_->Plan(job.particles()))
      *tasks.emplace_back().mutable_paths() = std::move(task);
    return tasks;
  }

  saved::PredictTask Gather(std::vector<saved::PredictTask> tasks, Round& round) const {
    std::vector<saved::PathTask> paths;
    paths.reserve(tasks.size());
    for (saved::PredictTask& task : tasks) paths.push_back(std::move(*task.mutable_paths()));
    v1::Result doubts;
    replicas_->Check(paths, doubts);
    for (const std::string& warning : doubts.warnings())
      round.events.emplace_back().set_warning(warning);
    saved::PredictTask all;
    for (saved::PathTask& part : paths) *all.mutable_replicas()->add_paths() = std::move(part);
    return all;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(const auto job, ParseState<saved::PredictJob>(state));
    ASSIGN_OR_RETURN(auto task, ParseState<saved::PredictTask>(start));
    std::vector<v1::Event> events;
    if (task.has_pointwise()) {
      events = pointwise_->Run(job, task.pointwise(), worker);
    } else if (task.has_paths()) {
      RETURN_IF_ERROR(replicas_->DrawPaths(*task.mutable_paths(), worker));
    } else if (replicas_) {
      ASSIGN_OR_RETURN(events, replicas_->DrawRows(*task.mutable_replicas(), worker));
    } else {
      ASSIGN_OR_RETURN(events, futures_.Run(*task.mutable_replicas()->mutable_pass(),
                                            futures_.stretch_rows, worker));
    }
    return TaskOutcome{task.SerializeAsString(), std::move(events)};
  }

  v1::Result Conclude(const saved::Pass& pass) const {
    v1::Result result;
    futures_.Conclude(pass, result);
    result.set_state_kind(replicas_ ? "smoothed" : "replicated");
    if (pointwise_) pointwise_->NameDerived(*result.mutable_names());
    ReportApproximateStart(origin_.spec(), "prediction", result);
    return result;
  }

  RandomKey key_;
  int64_t memory_limit_ = 0;
  saved::Origin origin_;
  std::shared_ptr<const FilterMethod> method_;
  Futures futures_;                             // with `replicas_`, it only names the rows
  std::unique_ptr<const Replicas> replicas_;    // null if the states are drawn afresh
  std::unique_ptr<const Pointwise> pointwise_;  // null unless asked for
};

}  // namespace

std::vector<JobKind> PredictJobs() { return {{v1::JobSpec::kPredict, Predicting::Create}}; }

}  // namespace motes
