#include "core/filter/gaussian/kalman_filter.h"

#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/engine/plan.h"
#include "core/language/algebra/substitute.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

LinearizerPlan::Nodes StartNodes(Graph& graph, const BoundModel& bound) {
  const Block start = StartOf(graph, bound.model(), bound.plan().rings);
  LinearizerPlan::Nodes nodes = {.actions = start.actions, .diffuse = bound.model().diffuse_draws};
  for (const Assignment& column : start.assignments) nodes.values.push_back(column.value);
  return nodes;
}

// Other filters empty the counters between the steps. Here that is part of the step.
LinearizerPlan::Nodes StepNodes(Graph& graph, const BoundModel& bound) {
  const Model& model = bound.model();
  LinearizerPlan::Nodes nodes = {
      .states = LeavesOf(graph, model, bound.plan().rings, 1),
      .values = AfterStep(graph, model, bound.plan().rings, model.step.assignments),
      .actions = model.step.actions};
  if (std::ranges::all_of(model.states,
                          [](const State& state) { return state.reset == State::kNever; }))
    return nodes;
  Workspace workspace(graph);
  Substitution emptied(workspace);
  const Expr gap_starts(workspace, graph.Leaf(Op::kSignal, static_cast<int>(Signal::kGapStart)));
  for (int state = 0; state < model.states.size(); ++state) {
    const State::Reset reset = model.states[state].reset;
    const Expr before(workspace, graph.Leaf(Op::kState, state, 1));
    if (reset != State::kNever)
      emptied.Replace(before,
                      reset == State::kBeforeEachStep ? Expr(0) : Select(gap_starts, 0, before));
  }
  for (NodeId& value : nodes.values) value = emptied({workspace, value}).In(workspace);
  nodes.actions = Substitute(workspace, {.actions = nodes.actions}, emptied).actions;
  return nodes;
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
// A guide may be certain where the filter is not yet. Its sigma points still need to lie apart, by
// this share of the filter's variance.
constexpr double kLeastGuideShare = 1e-8;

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
  if (history_ != nullptr) {
    belief_.AppendCoordinates(states_);
    belief_.AppendDiffuseCoordinates();
  }
  const int recorded = IsFirst(row) ? states_ : belief_.size();
  const double failure = MoveTo(row, group(), belief_);
  const absl::Cleanup drop_coordinates = [&] { belief_.Resize(states_); };
  if (executor_.Cancelled()) return absl::CancelledError("cancelled");
  if (failure != 0) return Fail(Collapse::Of(row, failure));
  const RowEstimate estimate = Update(row);
  if (history_ != nullptr) {
    belief_.Resize(recorded);
    history_->Add(belief_);
  }
  return estimate;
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

double KalmanFilter::MoveTo(int64_t row, int group, Belief& belief) {
  if (row == bound().series().groups[group].begin) {
    Belief nothing;
    nothing.Propagate(start_.Linearize(group, nothing), belief, scratch_);
    if (start_.failure() != 0) return start_.failure();
  }
  const int carried = belief.size() - states_;
  const Range gap = bound().plan().timeline.StepsTo(row);
  SeekGuide(row - 1, group);
  for (int64_t step = gap.begin; step < gap.end; ++step) {
    const LinearMap& map = Linearize(step_, step, belief);
    const bool polls = states_ > kFewStates || step % 64 == 63;
    if (step_.failure() != 0 || (polls && executor_.Cancelled())) return step_.failure();
    belief.Propagate(map, next_, scratch_, carried);
    std::swap(belief, next_);
  }
  return 0;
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

std::vector<Summary> KalmanFilter::Summarize(std::span<const int> reported) {
  return reported.empty() ? std::vector<Summary>()
                          : outputs().Summarize(next_row() - 1, belief_, reported);
}

std::vector<double> KalmanFilter::Covariance(std::span<const int> reported) {
  return outputs().Covariance(next_row() - 1, belief_, reported);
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
    if (std::isinf(summary.sd)) continue;
    prediction.pits[column] =
        std::erfc((summary.mean - readings_.Value(i)) / summary.sd / std::numbers::sqrt2) / 2;
  }
  return prediction;
}

void KalmanFilter::Store(FilterSnapshot& snapshot) const { belief_.Pack(snapshot.states); }

// Release 1.0 saved the mean and the whole covariance. For one state the two layouts are the same.
bool KalmanFilter::Restore(int64_t /*row*/, const FilterSnapshot& snapshot) {
  const std::span<const double> saved = snapshot.states;
  const size_t proper = Belief::PackedSize(states_);
  const bool has_directions = bound().model().diffuse_line != 0 && saved.size() > proper &&
                              (saved.size() - proper) % states_ == 0;
  if (saved.size() == proper || has_directions) {
    belief_.Unpack(saved);
    return true;
  }
  if (saved.size() != states_ * (states_ + 1)) return false;
  belief_ = Belief(saved.first(states_), saved.subspan(states_));
  return true;
}

}  // namespace motes
