// The states of a fit: how many joint draws of parameters and paths it makes once its chains have
// ended, and what it keeps of them for forecasts.
#ifndef CORE_JOB_FIT_FIT_STATES_H_
#define CORE_JOB_FIT_FIT_STATES_H_

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/infer/fit/state.h"
#include "core/job/fit/path_drawing.h"

namespace motes {

// Immutable.
class FitStates {
 public:
  static absl::StatusOr<FitStates> Create(const Problem& problem, const Posterior& posterior);

  // For FitOptions::replays. A comparison needs some, even if the states do not.
  std::optional<int64_t> replays() const {
    return draws_ ? std::optional(std::max(*draws_, kThinned)) : std::nullopt;
  }

  // For FitOptions::most_path_numbers.
  int64_t MostPathNumbers() const;

  static constexpr int64_t kThinned = 500;
  // At most that many, evenly spaced.
  static std::vector<Replay> Thin(std::span<const Replay> replays);
  // The memory of a task, at most the problem's limit.
  int64_t Bytes(int64_t particles) const;

  // None if there are no states to draw, or no room for them, of which it warns.
  std::vector<saved::PathTask> Plan(std::span<const Replay> replays, int64_t filter_runs,
                                    v1::Result& result) const;
  absl::Status Run(saved::PathTask& task, Executor& executor) const;
  // Completes the job's result, and sets its ends.
  void Conclude(std::span<const saved::PathTask> tasks, saved::FitJob& job) const;

 private:
  FitStates(const Problem& problem, const Posterior& posterior, std::vector<int> kept);

  int64_t CountDraws(int64_t filter_runs) const;

  std::shared_ptr<const FilterMethod> method_;
  PathDrawing with_paths_;
  PathDrawing ends_alone_;
  std::optional<int64_t> draws_;
  int paths_;
  int64_t memory_limit_;
};

}  // namespace motes

#endif  // CORE_JOB_FIT_FIT_STATES_H_
