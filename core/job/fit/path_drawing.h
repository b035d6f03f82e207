// The last round of a particle MCMC job: it runs the filters of some of the chains' states again,
// to draw a path from each, and summarises those. Some kernels bring their own paths.
#ifndef CORE_JOB_FIT_PATH_DRAWING_H_
#define CORE_JOB_FIT_PATH_DRAWING_H_

#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/infer/posterior.h"
#include "core/job/saved/path_state.pb.h"
#include "core/smooth/paths.h"

namespace motes {

// Immutable.
class PathDrawing {
 public:
  // Paths have the `kept` entries of Model::reported.
  PathDrawing(std::shared_ptr<const FilterMethod> method, std::vector<int> kept,
              const RandomKey& key)
      : method_(std::move(method)), kept_(std::move(kept)), key_(key) {}

  const std::vector<int>& kept() const { return kept_; }
  // The numbers in one path, and in its last states.
  int64_t path_numbers() const { return method_->bound().series().rows() * std::ssize(kept_); }
  int64_t end_numbers() const;
  // The most paths that a job may hold.
  int64_t MostPaths(int64_t memory_limit) const;
  // About the memory of a task, and of summarising the paths.
  double Bytes(int64_t particles, int64_t paths) const;

  // Returns the tasks that draw a path for each of `count` evenly spaced replays.
  std::vector<saved::PathTask> Plan(std::span<const Replay> replays, int64_t count,
                                    bool with_ends) const;
  // `posterior` is needed only if the replays have paths.
  absl::Status Run(saved::PathTask& task, Executor& executor,
                   const Posterior* posterior = nullptr) const;
  // Warns if so many filters were replaced inexactly that the bias could pass the Monte Carlo
  // error.
  void WarnIfInexact(std::span<const saved::PathTask> tasks, v1::Result& result) const;
  // Adds the rows to the result, with `whole` of the paths. Given an `order`, the rows come in it,
  // without their labels.
  void Summarize(std::span<const saved::PathTask> tasks, int whole, v1::Result& result,
                 std::span<const int64_t> order = {}) const;

 private:
  double Work(const Replay& replay) const;

  std::shared_ptr<const FilterMethod> method_;
  std::vector<int> kept_;
  RandomKey key_;
};

}  // namespace motes

#endif  // CORE_JOB_FIT_PATH_DRAWING_H_
