// When a model's blocks run on a series, and which cell each reference to the data then reads.
// Takes memory for the rows, and for the cuts between them, but none for the other steps.
#ifndef CORE_ENGINE_TIMELINE_H_
#define CORE_ENGINE_TIMELINE_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/engine/cuts.h"
#include "core/engine/tracks.h"
#include "core/language/model.h"

namespace motes {

// The three numbered sequences of moments. Each runs through the groups in order.
enum class Sequence {
  kStarts,  // the initial time of each group
  kSteps,
  kRows,
};

struct Moment {
  int group = 0;
  int64_t row = 0;       // the row whose inputs hold
  int64_t next_row = 0;  // the row that is being scored or approached
  int64_t tick = 0;      // what lags count: steps in discrete time, otherwise times with a row
  double time = 0;
  double step_size = 0;
  double end_time = 0;  // that a step reaches; otherwise `time`
  int64_t step = -1;    // in Sequence::kSteps, if it is one
};

// Numbers from `begin` to `end` - 1.
struct Range {
  int64_t size() const { return end - begin; }

  int64_t begin = 0;
  int64_t end = 0;
};

class Timeline {
 public:
  // What SourceRow returns in place of a row.
  static constexpr int64_t kBeforeFirstRow = -1;  // reads as 0
  static constexpr int64_t kNoRow = -2;           // reads as missing

  // InvalidArgument for a row before the initial time or off the grid, and past the limit.
  // `model` and `series` must outlive the timeline.
  static absl::StatusOr<Timeline> Create(const Model& model, const Series& series);

  int64_t size(Sequence sequence) const;
  Range OfGroup(Sequence sequence, int group) const;
  // The steps from the row before, or from the initial time, to `row`.
  Range StepsTo(int64_t row) const { return {first_steps_[row], first_steps_[row + 1]}; }
  int GroupOf(int64_t row) const;
  // Whether the steps to `row` take any time. Those of events at one time take none.
  bool Advances(int64_t row) const {
    return StepsTo(row).size() > 0 && series_->times[row] > TimeBefore(GroupOf(row), row);
  }

  // What lags count, from the group's first time to `row`.
  int64_t TickOf(int64_t row) const { return ticks_[row]; }

  Moment At(Sequence sequence, int64_t index) const;
  // The row that a kData leaf reads.
  int64_t SourceRow(const Node& leaf, const Moment& moment) const;
  // The value of a kData, kTime, kSignal or kStepSize leaf.
  double Read(const Node& leaf, const Moment& moment) const;

  const Tracks& tracks() const { return tracks_; }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  // Equal steps of `dynamics`, between two rows or cuts.
  struct Piece {
    Range steps;
    double from = 0;
    double to = 0;
  };

  Timeline(const Model& model, const Series& series) : model_(&model), series_(&series) {}

  absl::Status AddGroup(int group);
  // Each of these takes the cuts up to the row from the front of `cuts`, and returns the steps.
  absl::StatusOr<double> AddSteps(int group, int64_t row, std::span<const Cut>& cuts);
  double AddPieces(int group, int64_t row, std::span<const Cut>& cuts);
  absl::Status OffGrid(int64_t row, double start, double steps) const;
  double ReadTrack(const Track& track, const Node& leaf, const Moment& moment) const;
  double ReadSignal(const Node& leaf, const Moment& moment) const;
  double TimeBefore(int group, int64_t row) const;
  int64_t LastRowUpTo(int group, int64_t tick) const;
  Moment AtStep(int64_t step) const;

  const Model* model_;
  const Series* series_;
  std::vector<double> start_times_;         // for each group
  std::vector<int64_t> ticks_;              // for each row
  std::vector<int64_t> first_steps_ = {0};  // for each row, and one more
  Tracks tracks_;
  std::vector<Piece> pieces_;  // of the gaps that are cut
  // For each timed event or counter, the steps or rows at which its Signal is 1.
  std::vector<std::vector<int64_t>> event_steps_, window_starts_, window_ends_;
  std::vector<int> opening_;  // the counters whose windows open with the next step that takes time
  std::vector<std::string> warnings_;
};

}  // namespace motes

#endif  // CORE_ENGINE_TIMELINE_H_
