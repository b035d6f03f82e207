// The posterior predictive of a job's own rows. It draws paths of the states that the observations
// read, jointly with the parameters, and then draws each row's observations from those. Lags of an
// observed column read the data.
#ifndef CORE_JOB_PREDICTIVE_REPLICAS_H_
#define CORE_JOB_PREDICTIVE_REPLICAS_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/filter/propagator.h"
#include "core/job/fit/path_drawing.h"
#include "core/job/job.h"
#include "core/job/problem.h"
#include "core/job/saved/predictive_state.pb.h"

namespace motes {

// Immutable.
class Replicas {
 public:
  struct Options {
    RandomKey key;
    int64_t points = 0;
    int paths = 0;
    std::vector<int> kept;
  };

  // `job` is the one that made the draws, which must outlive this.
  static absl::StatusOr<std::unique_ptr<const Replicas>> Create(Problem job,
                                                                const saved::PosteriorDraws& draws,
                                                                Options options);

  // Whether the chains kept no replays, so that Plan needs a number of particles.
  bool needs_particles() const { return draws_.replays().empty(); }
  int64_t task_bytes() const { return task_bytes_; }

  // The steps, in order. The last takes the tasks of the others, and returns the rows.
  std::vector<saved::PathTask> Plan(int64_t particles) const;
  absl::Status DrawPaths(saved::PathTask& task, Executor& executor) const;
  absl::StatusOr<std::vector<v1::Event>> DrawRows(saved::PredictTask::Replicas& task,
                                                  Worker& worker) const;

  // Warns if too many of the paths are not exact.
  void Check(std::span<const saved::PathTask> tasks, v1::Result& result) const {
    drawing_->WarnIfInexact(tasks, result);
  }

 private:
  Replicas(const saved::PosteriorDraws& draws, Options options)
      : draws_(draws), options_(std::move(options)) {}

  absl::Status ChooseFilter(Problem job);
  absl::Status CheckReplays() const;
  void Fill(const saved::PredictTask::Replicas& task, int64_t row, Cloud& cloud) const;

  const saved::PosteriorDraws& draws_;
  const Options options_;
  std::shared_ptr<const BoundModel> bound_;  // the model as it is written
  std::unique_ptr<const PropagatorPlan> plan_;
  std::vector<int> columns_;  // of a cloud, that the paths have
  std::optional<Posterior> posterior_;
  std::shared_ptr<const FilterMethod> method_;
  std::unique_ptr<const PathDrawing> drawing_;
  int64_t count_ = 0;  // of the paths
  int64_t task_bytes_ = 0;
};

}  // namespace motes

#endif  // CORE_JOB_PREDICTIVE_REPLICAS_H_
