#include "core/filter/gaussian/ensemble_filter.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/filter/picking.h"
#include "core/status_macros.h"
#include "core/supervisor.h"

namespace motes {

EnsemblePlan::EnsemblePlan(const BoundModel& original) {
  Model model = original.model();
  readings.emplace(model.graph, model);
  std::vector<NodeId> measures;
  measures.reserve(model.reported.size());
  for (const Reported& reported : model.reported) measures.push_back(reported.value);
  measures.insert(measures.end(), readings->means.begin(), readings->means.end());
  measures.insert(measures.end(), readings->extras.begin(), readings->extras.end());
  // A density of zero is no reason to drop a member. The node stays, and with it the lags that it
  // reads.
  for (Action& action : model.observe.actions) {
    if (action.kind == Action::kWeigh) action.kind = Action::kRequire;
  }
  for (const Prior& prior : model.effect_priors) {
    for (const Prior::Element& effect : prior.elements) {
      if (!original.effects_given() && prior.support == Prior::kInterval &&
          model.graph.ConstantValue(effect.lower) == 0 &&
          model.graph.ConstantValue(effect.upper) == HUGE_VAL) {
        positive.push_back(static_cast<int>(model.states.size()) + effect.index);
      }
    }
  }
  bound = original.With(std::move(model));
  propagator.emplace(*bound, PropagatorPlan::Options{.measures = std::move(measures)});
}

EnsembleFilter::EnsembleFilter(const EnsemblePlan& plan, int64_t members, const Executor& executor)
    : Filter(*plan.bound),
      plan_(plan),
      members_(members),
      propagator_(*plan.propagator, members, executor),
      readings_(*plan.readings),
      summarizer_(members, plan.bound->levels()) {
  std::fill_n(summarizer_.weights(), members, 1.0 / members);
}

void EnsembleFilter::Begin(const FilterRun& run) {
  propagator_.Start(run);
  invalid_counts_.assign(bound().model().sites.size(), 0);
  followers_.clear();
}

absl::StatusOr<RowEstimate> EnsembleFilter::TakeIn(int64_t row) {
  propagator_.Reset(RowKey(kMoving, row));
  if (IsFirst(row)) propagator_.Initialize(group());
  RETURN_IF_ERROR(propagator_.MoveTo(row));
  propagator_.Score(row);
  if (!ReplaceInvalid(RowKey(kResampling, row)))
    return Fail(Collapse::Of(row, propagator_.failures()[0]));
  propagator_.Measure(row);
  const auto rescale = [&](auto function) {
    for (const int ring : plan_.positive) {
      for (double& value : std::span(propagator_.cloud().Column(ring, 0), members_))
        value = function(value);
    }
  };
  rescale([](double x) { return std::log(std::max(x, std::numeric_limits<double>::min())); });
  const RowEstimate estimate = Update(row);
  rescale([](double x) { return std::exp(x); });
  return estimate;
}

std::vector<double*> EnsembleFilter::Shifting() {
  std::vector<double*> columns = propagator_.cloud().columns();
  columns.insert(columns.end(), followers_.begin(), followers_.end());
  return columns;
}

// A member that has met an invalid number becomes a copy of another. False if there is no other.
bool EnsembleFilter::ReplaceInvalid(const RandomKey& key) {
  std::vector<int64_t> valid, invalid;
  for (int64_t i = 0; i < members_; ++i)
    (propagator_.failures()[i] == 0 ? valid : invalid).push_back(i);
  RandomStream random(key);
  const std::vector<double*> columns = Shifting();
  for (const int64_t member : invalid) {
    ++invalid_counts_[Collapse::Of(0, propagator_.failures()[member]).site];
    if (valid.empty()) continue;
    const int64_t source = valid[random() % valid.size()];
    for (double* column : columns) column[member] = column[source];
  }
  return !valid.empty();
}

// Exact for a column whose values are all the same.
double EnsembleFilter::Mean(const double* column) const {
  double sum = 0;
  for (int64_t i = 0; i < members_; ++i) sum += column[i] - column[0];
  return column[0] + sum / members_;
}

RowEstimate EnsembleFilter::Update(int64_t row) {
  const ReadingsPlan& plan = *plan_.readings;
  const int first = static_cast<int>(bound().model().reported.size());
  std::vector<double> extras(plan.extras.size());
  for (int i = 0; i < extras.size(); ++i)
    extras[i] = Mean(propagator_.Result(first + plan.size() + i));
  readings_.Gather(extras);
  const std::vector<int>& elements = readings_.elements();
  // Each member's residuals shift with its states.
  std::vector<double*> columns = Shifting();
  const auto residuals = [&](int reading) { return propagator_.Result(first + elements[reading]); };
  for (int reading = static_cast<int>(elements.size()); reading-- > 0;) {
    double* column = columns.emplace_back(residuals(reading));
    for (int64_t i = 0; i < members_; ++i) column[i] -= readings_.Value(elements[reading]);
  }
  readings_.Decorrelate(residuals, members_);
  double increment = 0;
  for (int reading = 0; reading < elements.size(); ++reading) {
    double* spread = columns.back();
    columns.pop_back();
    const double innovation = -Mean(spread);
    for (int64_t i = 0; i < members_; ++i) spread[i] += innovation;
    const double noise = readings_.noise(reading);
    const double variance =
        noise + std::inner_product(spread, spread + members_, spread, 0.0) / (members_ - 1);
    increment += NormalLogDensity(innovation, variance);
    if (!std::isfinite(increment)) return Fail({row, plan.sites[elements[reading]], true});
    const double shrinking = 1 / (1 + std::sqrt(noise / variance));
    for (double* column : columns) {
      double cross = 0;
      for (int64_t i = 0; i < members_; ++i) cross += (column[i] - column[0]) * spread[i];
      const double gain = cross / (members_ - 1) / variance;
      for (int64_t i = 0; i < members_; ++i)
        column[i] += gain * (innovation - shrinking * spread[i]);
    }
  }
  return {row, increment};
}

Propagator& EnsembleFilter::Measured() {
  propagator_.Measure(next_row() - 1);
  return propagator_;
}

std::vector<Summary> EnsembleFilter::Summarize(std::span<const int> reported) {
  std::vector<Summary> summaries;
  if (!reported.empty()) Measured();
  summaries.reserve(reported.size());
  for (const int index : reported)
    summaries.push_back(summarizer_.Summarize(propagator_.Result(index)));
  return summaries;
}

std::vector<double> EnsembleFilter::Covariance(std::span<const int> reported) {
  Measured();
  const size_t count = reported.size();
  std::vector<double> covariance(count * count);
  for (size_t i = 0; i < count; ++i) {
    Supervisor::Poll();
    double* own = propagator_.Result(reported[i]);
    const double mean = Mean(own);
    for (double& value : std::span(own, members_)) value -= mean;
    for (size_t j = 0; j <= i; ++j) {
      covariance[i * count + j] = covariance[j * count + i] =
          std::inner_product(own, own + members_, propagator_.Result(reported[j]), 0.0) / members_;
    }
  }
  return covariance;
}

void EnsembleFilter::Sample(const RandomKey& key, Cloud& cloud) {
  std::vector<int32_t> places(cloud.size());
  PickEvenly(std::span(summarizer_.weights(), members_), RandomStream(key).Uniform(), places);
  cloud.Gather(propagator_.cloud(), places);
}

void EnsembleFilter::Store(FilterSnapshot& snapshot) const {
  for (const double* column : propagator_.cloud().columns())
    snapshot.states.insert(snapshot.states.end(), column, column + members_);
}

bool EnsembleFilter::Restore(int64_t /*row*/, const FilterSnapshot& snapshot) {
  const std::vector<double*>& columns = propagator_.cloud().columns();
  if (snapshot.states.size() != columns.size() * members_ ||
      snapshot.invalid_counts.size() != invalid_counts_.size())
    return false;
  for (size_t i = 0; i < columns.size(); ++i)
    std::copy_n(&snapshot.states[i * members_], members_, columns[i]);
  invalid_counts_ = snapshot.invalid_counts;
  return true;
}

}  // namespace motes
