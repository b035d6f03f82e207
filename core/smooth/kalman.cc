#include "core/smooth/kalman.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/status_macros.h"
#include "core/supervisor.h"

namespace motes {
namespace {

constexpr int kMostPasses = 100;
// The iteration ends once no smoothed mean moves by more than this many sds.
constexpr double kSettled = 1e-4;

// The states of `joint` from `first` to `end` - 1, as a function of its first `count` coordinates
// and then its diffuse ones. The other coordinates are noise.
void Regress(const Belief& joint, int first, int end, int count, LinearMap& map) {
  map.values.assign(joint.mean.begin() + first, joint.mean.begin() + end);
  map.slopes.clear();
  map.noise.clear();
  for (int k = 0; k < end; ++k) {
    if (joint.coordinate_variance(k) == 0) continue;
    const double scale = k < count ? 1 : std::sqrt(joint.coordinate_variance(k));
    for (int i = std::max(first, k); i < end; ++i) {
      if (joint.loading(i, k) == 0) continue;
      (k < count ? map.slopes : map.noise).push_back({i - first, k, scale * joint.loading(i, k)});
    }
  }
  for (int j = 0; j < joint.diffuse_count(); ++j) {
    for (int i = first; i < end; ++i) {
      if (joint.diffuse_loading(i, j) != 0)
        map.slopes.push_back({i - first, count + j, joint.diffuse_loading(i, j)});
    }
  }
}

// `map` has its values at 0, and is left with them at the mean of `from`.
void Push(const Belief& from, LinearMap& map, Belief& to, Belief::Scratch& scratch) {
  for (const auto [row, column, slope] : map.slopes) map.values[row] += slope * from.mean[column];
  from.Propagate(map, to, scratch);
}

// The same for each of some points, with its own draws of the noise. What is diffuse becomes NaN.
void Push(std::span<double* const> from, const LinearMap& map, int64_t points, RandomStream& random,
          std::span<double* const> to) {
  for (size_t i = 0; i < map.values.size(); ++i) std::fill_n(to[i], points, map.values[i]);
  for (const auto [row, column, slope] : map.slopes) {
    for (int64_t point = 0; point < points; ++point) to[row][point] += slope * from[column][point];
  }
  for (int64_t point = 0; point < points; ++point) {
    double z = 0;
    for (int drawn = -1; const auto [row, column, loading] : map.noise) {
      if (std::exchange(drawn, column) != column) z = random.Normal();
      to[row][point] += loading * z;
    }
  }
  for (const LinearMap::Entry& entry : map.diffuse) std::fill_n(to[entry.row], points, NAN);
}

// The coordinates of the belief's first `count` states, and its diffuse ones, as it has them.
LinearMap Coordinates(const Belief& belief, int count) {
  LinearMap map = {.values = std::vector<double>(count + belief.diffuse_count())};
  for (int k = 0; k < count; ++k)
    map.noise.push_back({k, k, std::sqrt(belief.coordinate_variance(k))});
  for (int j = 0; j < belief.diffuse_count(); ++j) map.diffuse.push_back({count + j, j, 1});
  return map;
}

// Moves the mean of `fresh` back towards that of `old`, to `share` of the way from there. Returns
// the whole way, in the sds of the state for which it is longest.
double Damp(const Belief& old, double share, Belief& fresh) {
  constexpr double kRounding = 1e-8;  // relative to the mean, the least sd that counts
  double longest = 0;
  for (int i = 0; i < fresh.size(); ++i) {
    const LinearMap::Entry itself = {0, i, 1};
    const double change = fresh.mean[i] - old.mean[i];
    const double scale =
        std::sqrt(fresh.Variance({&itself, 1})) + kRounding * std::abs(old.mean[i]);
    if (change != 0) longest = std::max(longest, std::abs(change) / scale);
    fresh.mean[i] = old.mean[i] + share * change;
  }
  return longest;
}

}  // namespace

KalmanSmoother::KalmanSmoother(const FilterMethod& method, SmoothOptions options,
                               Executor& executor)
    : bound_(method.bound()),
      states_(bound_.plan().columns),
      options_(std::move(options)),
      executor_(executor),
      filter_(Downcast<GaussianFilter>(method.Make(1, executor))),
      iterates_(filter_->iterates()) {
  filter_->Record(&history_);
}

absl::Status KalmanSmoother::Prepare(const FilterRun& run) {
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  effects_.assign(run.effects.begin(), run.effects.end());
  group_ = *run.group;
  rows_ = bound_.plan().timeline.OfGroup(Sequence::kRows, group_);
  history_.Clear(rows_.size(), Belief::PackedSize(size_t{2} * states_));
  return filter_->Run(run).status();
}

void KalmanSmoother::Enter(int64_t row) {
  history_.Read(row - rows_.begin, joint_);
  Regress(joint_, 0, states_, states_, to_states_);
  Regress(joint_, states_, joint_.size(), states_, to_earlier_);
}

absl::Status KalmanSmoother::GoBack(absl::FunctionRef<void(int64_t, Belief&)> visit) {
  Belief::Scratch scratch;
  Belief coordinates, earlier, states;
  Belief().Propagate(Coordinates(filter_->belief(), states_), coordinates, scratch);
  for (int64_t row = rows_.end; row-- > rows_.begin; std::swap(coordinates, earlier)) {
    Supervisor::AtRow(row, filter_->bound().series().rows());
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    Enter(row);
    Push(coordinates, to_states_, states, scratch);
    visit(row, states);
    if (row > rows_.begin) Push(coordinates, to_earlier_, earlier, scratch);
  }
  return absl::OkStatus();
}

// A move that is no shorter than the one before is a sign of overshooting, and halves those to
// come.
absl::Status KalmanSmoother::Iterate(const FilterRun& run) {
  double share = 1, last_move = HUGE_VAL;
  BeliefHistory smoothed;
  Belief old;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    double move = pass == 0 ? HUGE_VAL : 0;
    smoothed.Clear(rows_.size(), Belief::PackedSize(states_));
    RETURN_IF_ERROR(GoBack([&](int64_t /*row*/, Belief& states) {
      if (pass > 0) {
        guides_.Read(smoothed.size(), old);
        move = std::max(move, Damp(old, share, states));
      }
      smoothed.Add(states);
    }));
    if (move < kSettled) return absl::OkStatus();
    if (pass > 1) share = move < last_move ? std::min(1.0, 1.2 * share) : share / 2;
    last_move = move;
    std::swap(guides_, smoothed);
    filter_->LinearizeNear(&guides_);
    RETURN_IF_ERROR(Prepare(run));
    if (filter_->collapse()) break;
  }
  converged_ = false;
  filter_->LinearizeNear(nullptr);
  return Prepare(run);
}

absl::Status KalmanSmoother::Run(const FilterRun& run, Chunk& /*chunk*/, Visit visit) {
  converged_ = true;
  filter_->LinearizeNear(nullptr);
  RETURN_IF_ERROR(Prepare(run));
  if (filter_->collapse()) return absl::OkStatus();
  if (iterates_) RETURN_IF_ERROR(Iterate(run));
  Paths paths(rows_, static_cast<int>(options_.reported.size()), options_.paths);
  Cloud ends(bound_.plan().rings, paths.count);
  if (paths.count > 0) Draw(SmoothingKey(run), {0, paths.count}, paths, ends);
  std::vector<SmoothedRow> smoothed;
  RETURN_IF_ERROR(GoBack([&](int64_t row, const Belief& states) {
    Outputs& outputs = filter_->outputs();
    smoothed.push_back({.row = row,
                        .summaries = outputs.Summarize(row, states, options_.reported),
                        .paths = paths.OfRow(row)});
    if (options_.covariance)
      smoothed.back().covariance = outputs.Covariance(row, states, options_.reported);
  }));
  return VisitInReverse(smoothed, visit);
}

void KalmanSmoother::Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) {
  Cloud states(bound_.plan().rings, which.size());
  const size_t most = states_ + bound_.model().diffuse_draws.size();
  Columns one(most, which.size()), other(most, which.size());
  std::vector<double*> coordinates = PointersTo(one, most), earlier = PointersTo(other, most);
  if (!options_.reported.empty()) {
    if (reporter_points_ < which.size())
      reporter_.emplace(bound_, options_.reported, reporter_points_ = Padded(which.size()));
    reporter_->Start({parameters_, {}, group_, effects_});
  }
  RandomStream random(key);
  Push(earlier, Coordinates(filter_->belief(), states_), which.size(), random, coordinates);
  for (int64_t row = rows_.end; row-- > rows_.begin && !executor_.Cancelled();) {
    Enter(row);
    Push(coordinates, to_states_, which.size(), random, states.columns());
    for (int c = 0; c < states_ && row == rows_.end - 1; ++c)
      std::copy_n(states.columns()[c], states.size(), ends.columns()[c] + which.begin);
    if (options_.reported.empty()) return;
    const std::vector<double*>& values = reporter_->Report(row, states);
    for (int i = 0; i < values.size(); ++i)
      std::copy_n(values[i], states.size(), paths.At(row, i) + which.begin);
    Push(coordinates, to_earlier_, which.size(), random, earlier);
    std::swap(coordinates, earlier);
  }
}

}  // namespace motes
