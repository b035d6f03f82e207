#include "core/filter/gaussian/kalman_filter.h"

#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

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
               readings.extras, bound.model().observe.actions},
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
      belief_(plan.bound.plan().columns) {}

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
  const double failure = MoveTo(row, group(), belief_, steps_);
  if (executor_.Cancelled()) return absl::CancelledError("cancelled");
  return failure != 0 ? Fail(Collapse::Of(row, failure)) : Update(row);
}

double KalmanFilter::MoveTo(int64_t row, int group, Belief& belief, std::vector<Step>* steps) {
  if (row == bound().series().groups[group].begin) {
    const Belief nothing;
    nothing.Propagate(start_.At(group, nothing), belief, scratch_);
    if (start_.failure() != 0) return start_.failure();
  }
  const Range gap = bound().plan().timeline.StepsTo(row);
  for (int64_t step = gap.begin; step < gap.end; ++step) {
    const LinearMap& map = step_.At(step, belief);
    if (step_.failure() != 0 || (step % 64 == 63 && executor_.Cancelled())) return step_.failure();
    if (steps != nullptr) steps->push_back({belief, map});
    belief.Propagate(map, next_, scratch_);
    std::swap(belief, next_);
  }
  return 0;
}

RowEstimate KalmanFilter::Update(int64_t row) {
  const LinearMap& map = observe_.At(row, belief_);
  if (observe_.failure() != 0) return Fail(Collapse::Of(row, observe_.failure()));
  readings_.Gather(observe_.extras(), &map);
  const std::vector<int>& elements = readings_.elements();
  // Each element's slopes, and then its residual.
  const int states = belief_.size(), width = states + 1;
  rows_.assign(map.values.size() * width, 0);
  for (const LinearMap::Entry& slope : map.slopes)
    rows_[slope.row * width + slope.column] = slope.value;
  for (const int i : elements) rows_[i * width + states] = readings_.Value(i) - map.values[i];
  readings_.Whiten([&](int reading) { return &rows_[elements[reading] * width]; }, width);
  before_ = belief_.mean;
  double increment = 0;
  for (int reading = 0; reading < elements.size(); ++reading) {
    const double* slope = &rows_[elements[reading] * width];
    double innovation = slope[states];
    for (int i = 0; i < states; ++i) innovation -= slope[i] * (belief_.mean[i] - before_[i]);
    increment += readings_.LogDensity(
        reading, innovation, belief_.Condition({slope, slope + states}, innovation, scratch_));
    if (!std::isfinite(increment))
      return Fail({row, plan_.readings.sites[elements[reading]], true});
  }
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
  Belief ahead = belief_, means;
  if (MoveTo(row, bound().plan().timeline.GroupOf(row), ahead, nullptr) != 0) return std::nullopt;
  const size_t columns = bound().model().columns.size();
  Prediction prediction = {outputs().Summarize(row, ahead, reported),
                           std::vector(columns, kUndefined), std::vector<double>(columns, NAN)};
  ahead.Propagate(observe_.At(row, ahead), means, scratch_);
  readings_.Gather(observe_.extras());
  for (int i = 0; i < means.size(); ++i) {
    if (!readings_.IsScored(i) || std::isnan(means.mean[i])) continue;
    const int column = plan_.readings.columns[i];
    const Summary& summary = prediction.columns[column] = NormalSummary(
        means.mean[i], means.covariance[i * (means.size() + 1)] + readings_.NoiseVariance(i));
    prediction.pits[column] =
        std::erfc((summary.mean - readings_.Value(i)) / summary.sd / std::numbers::sqrt2) / 2;
  }
  return prediction;
}

void KalmanFilter::Store(FilterSnapshot& snapshot) const {
  snapshot.states = belief_.mean;
  snapshot.states.insert(snapshot.states.end(), belief_.covariance.begin(),
                         belief_.covariance.end());
}

bool KalmanFilter::Restore(int64_t /*row*/, const FilterSnapshot& snapshot) {
  if (snapshot.states.size() != belief_.mean.size() + belief_.covariance.size()) return false;
  belief_.mean.assign(snapshot.states.begin(), snapshot.states.begin() + belief_.size());
  belief_.covariance.assign(snapshot.states.begin() + belief_.size(), snapshot.states.end());
  return true;
}

}  // namespace motes
