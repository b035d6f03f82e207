#include "core/filter/gaussian/kalman_filter.h"

#include <cmath>
#include <numbers>
#include <utility>

#include "core/engine/plan.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

LinearizerPlan::Nodes StartNodes(Graph& graph, const BoundModel& bound) {
  const Block start = StartOf(graph, bound.model(), bound.plan().rings);
  return {
      .values = ValuesOf(start), .actions = start.actions, .diffuse = bound.model().diffuse_draws};
}

LinearizerPlan::Nodes StepNodes(Graph& graph, const BoundModel& bound) {
  std::vector<NodeId> states = LeavesOf(graph, bound.model(), bound.plan().rings, 1);
  const Block step = StepOf(graph, bound.model(), bound.plan().rings);
  return {.states = std::move(states), .values = ValuesOf(step), .actions = step.actions};
}

// A reading with no noise, whose predictive sd is below this share of its value, is already certain
// but for rounding. It has no density.
constexpr double kCertainty = 1e-14;
// With more, one step is long enough to ask whether the run is cancelled.
constexpr int kFewStates = 16;
// A guide may be certain where the filter is not yet. Its sigma points still need to lie apart, by
// this share of the filter's variance.
constexpr double kLeastGuideShare = 1e-8;

}  // namespace

KalmanPlan::KalmanPlan(const BoundModel& bound, Approximation approximation)
    : bound(bound),
      exact(approximation == Approximation::kNone),
      graph(bound.model().graph),
      readings(graph, bound.model()),
      start(graph, bound.plan().timeline, Sequence::kStarts, StartNodes(graph, bound),
            approximation),
      step(graph, bound.plan().timeline, Sequence::kSteps, StepNodes(graph, bound), approximation),
      observe(graph, bound.plan().timeline, Sequence::kRows,
              {LeavesOf(graph, bound.model(), bound.plan().rings, 0), readings.means,
               readings.extras, AllowingNoNoise(bound.model().observe.actions)},
              approximation),
      outputs(graph, bound) {}

double KalmanPlan::work() const {
  const Timeline& timeline = bound.plan().timeline;
  const double states = bound.plan().columns;
  return timeline.size(Sequence::kStarts) * (200 + start.work()) +
         timeline.size(Sequence::kSteps) * step.work() +
         timeline.size(Sequence::kRows) *
             (observe.work() + readings.size() * (60 + 3 * states * states));
}

KalmanFilter::KalmanFilter(const KalmanPlan& plan, const Executor& executor)
    : GaussianFilter(plan.bound, plan.outputs, executor),
      plan_(plan),
      start_(plan.start),
      step_(plan.step),
      observe_(plan.observe),
      readings_(plan.readings) {}

void KalmanFilter::Begin(const FilterRun& run) {
  GaussianFilter::Begin(run);
  for (Linearizer* linearizer : {&start_, &step_, &observe_}) linearizer->Start(run);
}

void KalmanFilter::SeekGuide(int64_t row, int group) {
  const Series::Group& rows = bound().series().groups[group];
  guided_ = guides_ != nullptr && row >= rows.begin;
  if (guided_) guides_->Read(rows.end - 1 - row, guide_);
}

const LinearMap& KalmanFilter::Linearize(Linearizer& linearizer, int64_t moment, Belief& belief) {
  if (!guided_) return linearizer.Linearize(moment, belief);
  guide_.Widen(belief, kLeastGuideShare);
  const LinearMap& near = linearizer.Near(moment, guide_);
  guided_map_ = near;
  for (const auto [row, column, slope] : near.slopes)
    guided_map_.values[row] += slope * (belief.mean[column] - guide_.mean[column]);
  // Between two rows, the guide follows the model.
  if (&linearizer == &step_) {
    guide_.Propagate(near, next_guide_, scratch_);
    std::swap(guide_, next_guide_);
  }
  return guided_map_;
}

std::optional<Collapse> KalmanFilter::MoveTo(int64_t row, int group, Belief& belief) {
  if (row == bound().series().groups[group].begin) {
    Belief nothing;
    nothing.Propagate(start_.Linearize(group, nothing), belief, scratch_);
    if (start_.failure() != 0) return Collapse::Of(row, start_.failure());
  }
  const int carried = belief.size() - states_;
  const Range gap = bound().plan().timeline.StepsTo(row);
  SeekGuide(row - 1, group);
  for (int64_t step = gap.begin; step < gap.end; ++step) {
    const LinearMap& map = Linearize(step_, step, belief);
    const bool polls = states_ > kFewStates || step % 64 == 63;
    if (step_.failure() != 0) return Collapse::Of(row, step_.failure());
    if (polls && executor_.Cancelled()) break;
    belief.Propagate(map, next_, scratch_, carried);
    std::swap(belief, next_);
  }
  return std::nullopt;
}

RowEstimate KalmanFilter::Update(int64_t row) {
  const int kept = belief_.size();
  SeekGuide(row, group());
  const LinearMap& map = Linearize(observe_, row, belief_);
  if (observe_.failure() != 0) return Fail(Collapse::Of(row, observe_.failure()));
  readings_.Gather(observe_.extras(), &map);
  const std::vector<int>& elements = readings_.elements();
  // Each element's slopes, and then its residual.
  const int states = belief_.size(), width = states + 1;
  rows_.assign(map.values.size() * width, 0);
  for (const LinearMap::Entry& slope : map.slopes)
    rows_[slope.row * width + slope.column] = slope.value;
  for (const int i : elements) rows_[i * width + states] = readings_.Value(i) - map.values[i];
  readings_.Decorrelate([&](int reading) { return &rows_[elements[reading] * width]; }, width);
  if (elements.size() > 1) before_ = belief_.mean;
  double increment = 0;
  for (int reading = 0; reading < elements.size(); ++reading) {
    const double* slope = &rows_[elements[reading] * width];
    double innovation = slope[states];
    for (int i = 0; i < states && reading > 0; ++i)
      innovation -= slope[i] * (belief_.mean[i] - before_[i]);
    const double noise = readings_.noise(reading);
    const std::span<const double> slopes(slope, states);
    const double diffuse_part =
        diffuse() ? belief_.Determine(slopes, noise, innovation, scratch_) : 0;
    const double variance =
        diffuse_part != 0 ? diffuse_part : belief_.Condition(slopes, noise, innovation, scratch_);
    increment += NormalLogDensity(diffuse_part != 0 ? 0 : innovation, variance);
    const bool certain =
        noise == 0 && diffuse_part == 0 &&
        std::sqrt(variance) < kCertainty * std::abs(readings_.Value(elements[reading]));
    if (!std::isfinite(increment) || certain)
      return Fail({row, plan_.readings.sites[elements[reading]], true});
  }
  belief_.Resize(kept);
  return {row, increment};
}

std::optional<Prediction> KalmanFilter::Predict(std::span<const int> reported) {
  const int64_t row = next_row();
  Belief ahead = belief_;
  if (MoveTo(row, bound().plan().timeline.GroupOf(row), ahead)) return std::nullopt;
  const size_t columns = bound().model().columns.size();
  Prediction prediction = {outputs().Summarize(row, ahead, reported),
                           std::vector(columns, UndefinedSummary(bound().levels())),
                           std::vector<double>(columns, NAN)};
  const LinearMap& means = observe_.Linearize(row, ahead);
  const std::vector<std::vector<LinearMap::Entry>> slopes = means.SlopesByRow();
  readings_.Gather(observe_.extras(), &means);
  for (int i = 0; i < means.values.size(); ++i) {
    if (!readings_.IsScored(i) || std::isnan(means.values[i])) continue;
    const int column = plan_.readings.columns[i];
    const Summary& summary = prediction.columns[column] = NormalSummary(
        means.values[i], ahead.Variance(slopes[i]) + readings_.NoiseVariance(i), bound().levels());
    if (std::isinf(summary.sd)) continue;
    prediction.pits[column] =
        std::erfc((summary.mean - readings_.Value(i)) / summary.sd / std::numbers::sqrt2) / 2;
  }
  return prediction;
}

}  // namespace motes
