#include "core/filter/gaussian/gaussian_filter.h"

#include <numeric>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/engine/plan.h"

namespace motes {

GaussianFilter::GaussianFilter(const BoundModel& bound, const OutputsPlan& outputs,
                               const Executor& executor)
    : Filter(bound),
      executor_(executor),
      states_(bound.plan().columns),
      belief_(states_),
      outputs_plan_(outputs) {}

void GaussianFilter::Begin(const FilterRun& run) {
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  effects_.assign(run.effects.begin(), run.effects.end());
  run_group_ = run.group;
  outputs_started_ = false;
}

Outputs& GaussianFilter::outputs() {
  if (!outputs_) outputs_.emplace(outputs_plan_);
  if (!std::exchange(outputs_started_, true)) outputs_->Start(run());
  return *outputs_;
}

absl::StatusOr<RowEstimate> GaussianFilter::TakeIn(int64_t row) {
  if (history_ != nullptr) {
    belief_.AppendCoordinates(states_);
    belief_.AppendDiffuseCoordinates();
  }
  const int recorded = IsFirst(row) ? states_ : belief_.size();
  const std::optional<Collapse> failure = MoveTo(row, group(), belief_);
  const absl::Cleanup drop_coordinates = [&] { belief_.Resize(states_); };
  if (executor_.Cancelled()) return absl::CancelledError("cancelled");
  if (failure) return Fail(*failure);
  const RowEstimate estimate = Update(row);
  if (history_ != nullptr) {
    belief_.Resize(recorded);
    history_->Add(belief_);
  }
  return estimate;
}

std::vector<Summary> GaussianFilter::Summarize(std::span<const int> reported) {
  return reported.empty() ? std::vector<Summary>()
                          : outputs().Summarize(next_row() - 1, belief_, reported);
}

std::vector<double> GaussianFilter::Covariance(std::span<const int> reported) {
  return outputs().Covariance(next_row() - 1, belief_, reported);
}

void GaussianFilter::Sample(const RandomKey& key, Cloud& cloud) {
  std::vector<int> states(belief_.size());
  std::iota(states.begin(), states.end(), 0);
  RandomLanes random(key);
  DrawFrom(belief_, states, random, std::span(cloud.columns()).first(states.size()), cloud.size());
}

void GaussianFilter::Store(FilterSnapshot& snapshot) const { belief_.Pack(snapshot.states); }

// Release 1.0 saved the mean and the whole covariance. For one state the two layouts are the same.
bool GaussianFilter::Restore(int64_t /*row*/, const FilterSnapshot& snapshot) {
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
