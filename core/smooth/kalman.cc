#include "core/smooth/kalman.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/status_macros.h"
#include "core/supervisor.h"

namespace motes {
namespace {

// The `count` states of `joint` from `first` on, as a function of its first `count` coordinates.
// The other coordinates are noise.
void Regress(const Belief& joint, int first, int count, LinearMap& map) {
  map.values.assign(joint.mean.begin() + first, joint.mean.begin() + first + count);
  map.slopes.clear();
  map.noise.clear();
  for (int k = 0; k < first + count; ++k) {
    if (joint.coordinate_variance(k) == 0) continue;
    const double scale = k < count ? 1 : std::sqrt(joint.coordinate_variance(k));
    for (int i = std::max(first, k); i < first + count; ++i) {
      if (joint.loading(i, k) == 0) continue;
      (k < count ? map.slopes : map.noise).push_back({i - first, k, scale * joint.loading(i, k)});
    }
  }
}

// `map` has its values at 0, and is left with them at the mean of `from`.
void Push(const Belief& from, LinearMap& map, Belief& to, Belief::Scratch& scratch) {
  for (const auto [row, column, slope] : map.slopes) map.values[row] += slope * from.mean[column];
  from.Propagate(map, to, scratch);
}

// The same for each point of a cloud, with its own draws of the noise.
void Push(Cloud& from, const LinearMap& map, RandomStream& random, Cloud& to) {
  for (size_t i = 0; i < map.values.size(); ++i)
    std::fill_n(to.columns()[i], to.size(), map.values[i]);
  for (const auto [row, column, slope] : map.slopes) {
    for (int64_t point = 0; point < to.size(); ++point)
      to.columns()[row][point] += slope * from.columns()[column][point];
  }
  for (int64_t point = 0; point < to.size(); ++point) {
    double z = 0;
    for (int drawn = -1; const auto [row, column, loading] : map.noise) {
      if (std::exchange(drawn, column) != column) z = random.Normal();
      to.columns()[row][point] += loading * z;
    }
  }
}

// The coordinates of the belief's first `count` states, as it has them.
LinearMap Coordinates(const Belief& belief, int count) {
  LinearMap map = {.values = std::vector<double>(count)};
  for (int k = 0; k < count; ++k)
    map.noise.push_back({k, k, std::sqrt(belief.coordinate_variance(k))});
  return map;
}

}  // namespace

KalmanSmoother::KalmanSmoother(const FilterMethod& method, SmoothOptions options,
                               Executor& executor)
    : bound_(method.bound()),
      states_(bound_.plan().columns),
      options_(std::move(options)),
      executor_(executor),
      filter_(Downcast<KalmanFilter>(method.Make(1, executor))),
      joint_(2 * states_) {
  filter_->Record(&history_);
}

absl::Status KalmanSmoother::Prepare(const FilterRun& run) {
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  effects_.assign(run.effects.begin(), run.effects.end());
  group_ = *run.group;
  rows_ = bound_.plan().timeline.OfGroup(Sequence::kRows, group_);
  history_.clear();
  history_.reserve(rows_.size() * Belief::PackedSize(joint_.size()));
  return filter_->Run(run).status();
}

void KalmanSmoother::Enter(int64_t row) {
  const size_t size = Belief::PackedSize(joint_.size());
  joint_.Unpack(std::span(history_).subspan((row - rows_.begin) * size, size));
  Regress(joint_, 0, states_, to_states_);
  Regress(joint_, states_, states_, to_earlier_);
}

absl::Status KalmanSmoother::Run(const FilterRun& run, Chunk& /*chunk*/, Visit visit) {
  RETURN_IF_ERROR(Prepare(run));
  if (filter_->collapse()) return absl::OkStatus();
  Paths paths(rows_, static_cast<int>(options_.reported.size()), options_.paths);
  Cloud ends(bound_.plan().rings, paths.count);
  if (paths.count > 0) Draw(SmoothingKey(run), {0, paths.count}, paths, ends);
  std::vector<SmoothedRow> smoothed;
  Belief::Scratch scratch;
  Belief coordinates, earlier, states;
  Belief().Propagate(Coordinates(filter_->belief(), states_), coordinates, scratch);
  for (int64_t row = rows_.end; row-- > rows_.begin; std::swap(coordinates, earlier)) {
    Supervisor::AtRow(row, filter_->bound().series().rows());
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    Enter(row);
    Push(coordinates, to_states_, states, scratch);
    smoothed.push_back({.row = row,
                        .summaries = filter_->outputs().Summarize(row, states, options_.reported),
                        .paths = paths.OfRow(row)});
    Push(coordinates, to_earlier_, earlier, scratch);
  }
  return VisitInReverse(smoothed, visit);
}

void KalmanSmoother::Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) {
  const std::vector<Ring>& rings = bound_.plan().rings;
  Cloud coordinates(rings, which.size()), earlier(rings, which.size()), states(rings, which.size());
  if (!options_.reported.empty()) {
    if (reporter_points_ < which.size())
      reporter_.emplace(bound_, options_.reported, reporter_points_ = Padded(which.size()));
    reporter_->Start({parameters_, {}, group_, effects_});
  }
  RandomStream random(key);
  Push(earlier, Coordinates(filter_->belief(), states_), random, coordinates);
  for (int64_t row = rows_.end; row-- > rows_.begin && !executor_.Cancelled();) {
    Enter(row);
    Push(coordinates, to_states_, random, states);
    for (int c = 0; c < states_ && row == rows_.end - 1; ++c)
      std::copy_n(states.columns()[c], states.size(), ends.columns()[c] + which.begin);
    if (options_.reported.empty()) return;
    const std::vector<double*>& values = reporter_->Report(row, states);
    for (int i = 0; i < values.size(); ++i)
      std::copy_n(values[i], states.size(), paths.At(row, i) + which.begin);
    Push(coordinates, to_earlier_, random, earlier);
    std::swap(coordinates, earlier);
  }
}

}  // namespace motes
