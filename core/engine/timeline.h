// When a model's blocks run on a series, and which cell each reference to the data then reads.
// Takes memory for the rows, but none for the steps between them.
#ifndef CORE_ENGINE_TIMELINE_H_
#define CORE_ENGINE_TIMELINE_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/series.h"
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

  // What lags count, from the group's first time to `row`.
  int64_t TickOf(int64_t row) const { return ticks_[row]; }

  Moment At(Sequence sequence, int64_t index) const;
  // The row that a kData leaf reads.
  int64_t SourceRow(const Node& leaf, const Moment& moment) const;
  // The value of a kData, kTime or kStepSize leaf.
  double Read(const Node& leaf, const Moment& moment) const;

 private:
  Timeline(const Model& model, const Series& series) : model_(&model), series_(&series) {}

  absl::Status AddGroup(int group);
  absl::StatusOr<double> CountSteps(int group, int64_t row) const;
  double TimeBefore(int group, int64_t row) const;
  int64_t LastRowUpTo(int group, int64_t tick) const;
  Moment AtStep(int64_t step) const;

  const Model* model_;
  const Series* series_;
  std::vector<double> start_times_;         // for each group
  std::vector<int64_t> ticks_;              // for each row
  std::vector<int64_t> first_steps_ = {0};  // for each row, and one more
};

}  // namespace motes

#endif  // CORE_ENGINE_TIMELINE_H_
