#include "core/smooth/kalman.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/status_macros.h"

namespace motes {

KalmanSmoother::KalmanSmoother(const FilterMethod& method, SmoothOptions options,
                               Executor& executor)
    : bound_(method.bound()),
      options_(std::move(options)),
      executor_(executor),
      filter_(Downcast<KalmanFilter>(method.Make(1, executor))) {
  filter_->Record(&steps_);
}

absl::Status KalmanSmoother::Prepare(const FilterRun& run) {
  steps_.clear();
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  effects_.assign(run.effects.begin(), run.effects.end());
  group_ = *run.group;
  return filter_->Run(run).status();
}

absl::Status KalmanSmoother::Run(const FilterRun& run, Leg& /*leg*/, Visit visit) {
  RETURN_IF_ERROR(Prepare(run));
  if (filter_->collapse()) return absl::OkStatus();
  const Timeline& timeline = bound_.plan().timeline;
  const Range rows = timeline.OfGroup(Sequence::kRows, group_);
  Paths paths(rows, static_cast<int>(options_.reported.size()), options_.paths);
  Cloud ends(bound_.plan().rings, paths.count);
  if (paths.count > 0) Draw(SmoothingKey(run), {0, paths.count}, paths, ends);
  std::vector<SmoothedRow> smoothed;
  Belief belief = filter_->belief();
  auto step = steps_.rbegin();
  for (int64_t row = rows.end; row-- > rows.begin;) {
    smoothed.push_back({.row = row,
                        .summaries = filter_->outputs().Summarize(row, belief, options_.reported),
                        .paths = paths.OfRow(row)});
    for (int64_t left = timeline.StepsTo(row).size(); left > 0 && row > rows.begin; --left) {
      if (executor_.Cancelled()) return absl::CancelledError("cancelled");
      belief = StepBack(*step++, std::move(belief));
    }
  }
  return VisitInReverse(smoothed, visit);
}

void KalmanSmoother::Enter(const KalmanFilter::Step& step) {
  step.before.Propagate(step.map, predicted_, scratch_);
  FactorizeSemidefinite(predicted_.covariance, predicted_.size());
}

void KalmanSmoother::ApplyGain(const KalmanFilter::Step& step, std::vector<double>& surprise) {
  const int n = predicted_.size();
  const std::vector<double>& lower = predicted_.covariance;
  const auto divide = [&](int i) {
    surprise[i] = lower[i * n + i] > 0 ? surprise[i] / lower[i * n + i] : 0;
  };
  for (int i = 0; i < n; divide(i++)) {
    for (int j = 0; j < i; ++j) surprise[i] -= lower[i * n + j] * surprise[j];
  }
  for (int i = n - 1; i >= 0; divide(i--)) {
    for (int j = i + 1; j < n; ++j) surprise[i] -= lower[j * n + i] * surprise[j];
  }
  scratch_.assign(n, 0);
  for (const auto [row, column, slope] : step.map.slopes) scratch_[column] += slope * surprise[row];
  for (int i = 0; i < n; ++i)
    surprise[i] =
        std::inner_product(scratch_.begin(), scratch_.end(), &step.before.covariance[i * n], 0.0);
}

// With the gain J, the slopes F and the noise Q, the covariance is the sum of (I - J F) before
// (I - J F)' and J (Q + after) J', in which nothing cancels.
Belief KalmanSmoother::StepBack(const KalmanFilter::Step& step, Belief after) {
  Enter(step);
  const int n = after.size();
  LinearMap gain = {.values = step.before.mean}, rest = {.values = step.before.mean};
  std::vector<std::vector<double>> columns(n, std::vector<double>(n));
  std::vector<double> kept(n * n);
  for (int j = 0; j < n; ++j) {
    kept[j * n + j] = columns[j][j] = 1;
    ApplyGain(step, columns[j]);
    for (int i = 0; i < n; ++i) {
      if (columns[j][i] != 0) gain.slopes.push_back({i, j, columns[j][i]});
      gain.values[i] += columns[j][i] * (after.mean[j] - step.map.values[j]);
    }
  }
  for (const auto [row, column, slope] : step.map.slopes) {
    for (int i = 0; i < n; ++i) kept[i * n + column] -= columns[row][i] * slope;
  }
  for (int entry = 0; entry < n * n; ++entry) {
    if (kept[entry] != 0) rest.slopes.push_back({entry / n, entry % n, kept[entry]});
  }
  AddNoiseCovariance(step.map, after.covariance);
  Belief smoothed;
  after.Propagate(gain, smoothed, scratch_);
  step.before.Propagate(rest, after, scratch_);
  for (int entry = 0; entry < n * n; ++entry) smoothed.covariance[entry] += after.covariance[entry];
  return smoothed;
}

void KalmanSmoother::Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) {
  const Timeline& timeline = bound_.plan().timeline;
  const Range rows = timeline.OfGroup(Sequence::kRows, group_);
  Cloud cloud(bound_.plan().rings, which.size());
  filter_->Sample(key.With(0), cloud);
  for (size_t c = 0; c < cloud.columns().size(); ++c)
    std::copy_n(cloud.columns()[c], cloud.size(), ends.columns()[c] + which.begin);
  if (options_.reported.empty()) return;
  if (reporter_points_ < which.size())
    reporter_.emplace(bound_, options_.reported, reporter_points_ = Padded(which.size()));
  reporter_->Start({parameters_, {}, group_, effects_});
  RandomStream random(key.With(1));
  auto step = steps_.rbegin();
  for (int64_t row = rows.end; row-- > rows.begin && !executor_.Cancelled();) {
    const std::vector<double*>& values = reporter_->Report(row, cloud);
    for (int i = 0; i < values.size(); ++i)
      std::copy_n(values[i], cloud.size(), paths.At(row, i) + which.begin);
    for (int64_t left = timeline.StepsTo(row).size(); left > 0 && row > rows.begin; --left)
      DrawBack(*step++, random, cloud);
  }
}

// Draws the states and the noise of the step unconditionally, and corrects for where they miss.
void KalmanSmoother::DrawBack(const KalmanFilter::Step& step, RandomStream& random, Cloud& cloud) {
  Enter(step);
  const int n = predicted_.size();
  factor_ = step.before.covariance;
  FactorizeSemidefinite(factor_, n);
  surprise_.resize(n);
  for (int64_t point = 0; point < cloud.size(); ++point) {
    error_.assign(n, 0);
    for (int j = 0; j < n; ++j) {
      const double z = random.Normal();
      for (int i = j; i < n; ++i) error_[i] += factor_[i * n + j] * z;
      surprise_[j] = cloud.columns()[j][point] - step.map.values[j];
    }
    for (const auto [row, column, slope] : step.map.slopes)
      surprise_[row] -= slope * error_[column];
    int drawn = -1;
    double z = 0;
    for (const auto [row, column, loading] : step.map.noise) {
      if (std::exchange(drawn, column) != column) z = random.Normal();
      surprise_[row] -= loading * z;
    }
    ApplyGain(step, surprise_);
    for (int i = 0; i < n; ++i)
      cloud.columns()[i][point] = step.before.mean[i] + error_[i] + surprise_[i];
  }
}

}  // namespace motes
