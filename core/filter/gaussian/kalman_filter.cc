#include "core/filter/gaussian/kalman_filter.h"

#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/engine/plan.h"

namespace motes {
namespace {

LinearizerPlan::Nodes StartNodes(Graph& graph, const BoundModel& bound) {
  const Block start = StartOf(graph, bound.model(), bound.plan().rings);
  LinearizerPlan::Nodes nodes = {.actions = start.actions};
  for (const Assignment& column : start.assignments) nodes.values.push_back(column.value);
  return nodes;
}

LinearizerPlan::Nodes StepNodes(Graph& graph, const BoundModel& bound) {
  const Model& model = bound.model();
  return {.states = LeavesOf(graph, model, bound.plan().rings, 1),
          .values = AfterStep(graph, model, bound.plan().rings, model.step.assignments),
          .actions = model.step.actions};
}

// A density needs scales above 0, where the filter needs only a predictive variance above 0.
// Readings finds a variance below 0.
std::vector<Action> AllowingNoNoise(std::vector<Action> actions) {
  std::erase_if(actions, [](const Action& action) { return action.low == kSmallest; });
  return actions;
}

// A reading with no noise, whose predictive sd is below this share of its value, is already certain
// but for rounding. It has no density.
constexpr double kCertainty = 1e-14;
// With more, one step is long enough to ask whether the run is cancelled.
constexpr int kFewStates = 16;

}  // namespace

KalmanPlan::KalmanPlan(const BoundModel& bound, Approximation approximation)
    : bound(bound),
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
    : Filter(plan.bound),
      plan_(plan),
      executor_(executor),
      start_(plan.start),
      step_(plan.step),
      observe_(plan.observe),
      readings_(plan.readings),
      states_(plan.bound.plan().columns),
      belief_(states_) {}

void KalmanFilter::Begin(const FilterRun& run) {
  for (Linearizer* linearizer : {&start_, &step_, &observe_}) linearizer->Start(run);
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  effects_.assign(run.effects.begin(), run.effects.end());
  run_group_ = run.group;
  outputs_started_ = false;
}

Outputs& KalmanFilter::outputs() {
  if (!outputs_) outputs_.emplace(plan_.outputs);
  if (!std::exchange(outputs_started_, true))
    outputs_->Start({parameters_, {}, run_group_, effects_});
  return *outputs_;
}

absl::StatusOr<RowEstimate> KalmanFilter::TakeIn(int64_t row) {
  if (history_ != nullptr) belief_.AppendCoordinates(states_);
  const double failure = MoveTo(row, group(), belief_);
  const absl::Cleanup drop_coordinates = [&] { belief_.Resize(states_); };
  if (executor_.Cancelled()) return absl::CancelledError("cancelled");
  if (failure != 0) return Fail(Collapse::Of(row, failure));
  const RowEstimate estimate = Update(row);
  if (history_ != nullptr) {
    belief_.Resize(2 * states_);
    belief_.Pack(*history_);
  }
  return estimate;
}

double KalmanFilter::MoveTo(int64_t row, int group, Belief& belief) {
  if (row == bound().series().groups[group].begin) {
    Belief nothing;
    nothing.Propagate(start_.Linearize(group, nothing), belief, scratch_);
    if (start_.failure() != 0) return start_.failure();
  }
  const int carried = belief.size() - states_;
  const Range gap = bound().plan().timeline.StepsTo(row);
  for (int64_t step = gap.begin; step < gap.end; ++step) {
    const LinearMap& map = step_.Linearize(step, belief);
    const bool polls = states_ > kFewStates || step % 64 == 63;
    if (step_.failure() != 0 || (polls && executor_.Cancelled())) return step_.failure();
    belief.Propagate(map, next_, scratch_, carried);
    std::swap(belief, next_);
  }
  return 0;
}

RowEstimate KalmanFilter::Update(int64_t row) {
  const int kept = belief_.size();
  const LinearMap& map = observe_.Linearize(row, belief_);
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
    const double variance = belief_.Condition({slope, slope + states}, noise, innovation, scratch_);
    increment += NormalLogDensity(innovation, variance);
    const bool certain =
        noise == 0 &&
        std::sqrt(variance) < kCertainty * std::abs(readings_.Value(elements[reading]));
    if (!std::isfinite(increment) || certain)
      return Fail({row, plan_.readings.sites[elements[reading]], true});
  }
  belief_.Resize(kept);
  return {row, increment};
}

std::vector<Summary> KalmanFilter::Summarize(std::span<const int> reported) {
  return reported.empty() ? std::vector<Summary>()
                          : outputs().Summarize(next_row() - 1, belief_, reported);
}

void KalmanFilter::Sample(const RandomKey& key, Cloud& cloud) {
  std::vector<int> states(belief_.size());
  std::iota(states.begin(), states.end(), 0);
  RandomLanes random(key);
  DrawFrom(belief_, states, random, std::span(cloud.columns()).first(states.size()), cloud.size());
}

std::optional<Prediction> KalmanFilter::Predict(std::span<const int> reported) {
  const int64_t row = next_row();
  Belief ahead = belief_;
  if (MoveTo(row, bound().plan().timeline.GroupOf(row), ahead) != 0) return std::nullopt;
  const size_t columns = bound().model().columns.size();
  Prediction prediction = {outputs().Summarize(row, ahead, reported),
                           std::vector(columns, kUndefined), std::vector<double>(columns, NAN)};
  const LinearMap& means = observe_.Linearize(row, ahead);
  const std::vector<std::vector<LinearMap::Entry>> slopes = means.SlopesByRow();
  readings_.Gather(observe_.extras(), &means);
  for (int i = 0; i < means.values.size(); ++i) {
    if (!readings_.IsScored(i) || std::isnan(means.values[i])) continue;
    const int column = plan_.readings.columns[i];
    const Summary& summary = prediction.columns[column] =
        NormalSummary(means.values[i], ahead.Variance(slopes[i]) + readings_.NoiseVariance(i));
    prediction.pits[column] =
        std::erfc((summary.mean - readings_.Value(i)) / summary.sd / std::numbers::sqrt2) / 2;
  }
  return prediction;
}

void KalmanFilter::Store(FilterSnapshot& snapshot) const { belief_.Pack(snapshot.states); }

// Release 1.0 saved the mean and the whole covariance. For one state the two layouts are the same.
bool KalmanFilter::Restore(int64_t /*row*/, const FilterSnapshot& snapshot) {
  const std::span<const double> saved = snapshot.states;
  if (saved.size() == Belief::PackedSize(states_)) {
    belief_.Unpack(saved);
    return true;
  }
  if (saved.size() != states_ * (states_ + 1)) return false;
  belief_ = Belief(saved.first(states_), saved.subspan(states_));
  return true;
}

}  // namespace motes
