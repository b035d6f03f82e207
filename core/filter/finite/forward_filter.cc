#include "core/filter/finite/forward_filter.h"

#include <algorithm>
#include <cmath>

#include "core/engine/plan.h"
#include "core/filter/picking.h"
#include "core/language/algebra/expr.h"

namespace motes {
namespace {

// A total below this has lost probability. It is under 1, since a categorical's may be rounded.
constexpr double kLeastTotal = 1 - 1e-5;

double Total(std::span<const WideProbability> distribution) {
  double total = 0;
  for (const WideProbability p : distribution) total += p.value();
  return total;
}

}  // namespace

ForwardFilter::ForwardFilter(const FinitePlan& plan, const Executor& executor)
    : Filter(plan.bound),
      plan_(plan),
      executor_(executor),
      runner_(plan),
      summarizer_(plan.states(), plan.bound.levels()),
      filtered_(plan.states()) {}

void ForwardFilter::Begin(const FilterRun& run) {
  runner_.Start(run);
  invalid_counts_.assign(bound().model().sites.size(), 0);
}

absl::StatusOr<RowEstimate> ForwardFilter::TakeIn(int64_t row) {
  if (IsFirst(row)) {
    std::ranges::fill(filtered_, WideProbability());
    const WideProbability* probability = runner_.StartProbabilities(group()).data();
    for (const FinitePlan::Link& link : plan_.start.links) filtered_[link.to] = *probability++;
    if (Total(filtered_) < kLeastTotal && !Survives(row, runner_.StartFailure(group())))
      return Fail(*collapse());
  }
  const Range gap = bound().plan().timeline.StepsTo(row);
  for (int64_t step = gap.begin; step < gap.end; ++step) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    if (steps_ != nullptr) steps_->insert(steps_->end(), filtered_.begin(), filtered_.end());
    runner_.Step(step, filtered_, next_);
    filtered_.swap(next_);
    if (Total(filtered_) < kLeastTotal && !Survives(row, runner_.StepFailure(step, next_)))
      return Fail(*collapse());
  }
  return Update(row);
}

// Counts the failure, if any, by which a move has lost probability. False, with a collapse, if no
// state is left.
bool ForwardFilter::Survives(int64_t row, double failure) {
  if (failure > 0) ++invalid_counts_[Collapse::Of(row, failure).site];
  if (std::ranges::any_of(filtered_, &WideProbability::possible)) return true;
  Fail(Collapse::Of(row, failure != 0 ? failure : 1));
  return false;
}

RowEstimate ForwardFilter::Update(int64_t row) {
  const std::span<const double> logs = runner_.LogDensities(row);
  double largest = -kInfinity, least = kInfinity, total = 0;
  for (size_t state = 0; state < logs.size(); ++state) {
    if (!filtered_[state].possible()) continue;
    largest = std::max(largest, logs[state]);
    least = std::min(least, logs[state]);
  }
  if (least == -kInfinity) {
    const double failure = CountFailures(row);
    if (largest == -kInfinity) return Fail(Collapse::Of(row, failure));
  }
  next_.resize(logs.size());
  for (size_t state = 0; state < logs.size(); ++state) {
    next_[state] = WideProbability();
    if (!filtered_[state].possible() || logs[state] == -kInfinity) continue;
    const double joint =
        filtered_[state].value() * (logs[state] < largest ? std::exp(logs[state] - largest) : 1);
    if (joint < WideProbability::kSafeSum) return {row, WeighByLogs(logs)};
    next_[state] = WideProbability(joint);
    total += joint;
  }
  for (size_t state = 0; state < logs.size(); ++state)
    filtered_[state] = WideProbability(next_[state].code() / total);
  // Probabilities that add up to 1 but for rounding lose nothing.
  constexpr double kRounding = 1e-14;
  return {row, largest + (std::abs(total - 1) < kRounding ? 0 : std::log(total))};
}

// Counts the possible states that meet an invalid number at the row. Returns the failure to blame
// if none is left: a density of zero, if any state has one.
double ForwardFilter::CountFailures(int64_t row) {
  const std::span<const double> failures = runner_.RowFailures(row);
  double least = kInfinity;
  for (size_t state = 0; state < failures.size(); ++state) {
    if (!filtered_[state].possible() || failures[state] == 0) continue;
    least = std::min(least, failures[state]);
    if (failures[state] > 0) ++invalid_counts_[Collapse::Of(row, failures[state]).site];
  }
  return least < kInfinity ? least : 1;
}

// Bayes's rule where a product would underflow. Returns the log density of the row.
double ForwardFilter::WeighByLogs(std::span<const double> log_densities) {
  log_joint_.resize(filtered_.size());
  for (size_t state = 0; state < filtered_.size(); ++state)
    log_joint_[state] = filtered_[state].log() + log_densities[state];
  const double largest = std::ranges::max(log_joint_);
  double total = 0;
  for (const double log : log_joint_) total += WideProbability::FromLog(log - largest).value();
  const double log_total = std::log(total);
  for (size_t state = 0; state < filtered_.size(); ++state)
    filtered_[state] = WideProbability::FromLog(log_joint_[state] - largest - log_total);
  return largest + log_total;
}

std::vector<double> ForwardFilter::Probabilities() const {
  std::vector<double> probabilities(filtered_.size());
  std::ranges::transform(filtered_, probabilities.begin(), &WideProbability::value);
  return probabilities;
}

std::vector<Summary> ForwardFilter::SummarizeAt(int64_t row, std::span<const double> distribution,
                                                std::span<const int> reported) {
  if (reported.empty()) return {};
  std::ranges::copy(distribution, summarizer_.weights());
  const std::vector<double*>& values = runner_.Report(row);
  std::vector<Summary> summaries;
  summaries.reserve(reported.size());
  for (const int index : reported) summaries.push_back(summarizer_.Summarize(values[index]));
  return summaries;
}

void ForwardFilter::Sample(const RandomKey& key, Cloud& cloud) {
  std::vector<int32_t> places(cloud.size());
  PickEvenly(Probabilities(), RandomStream(key).Uniform(), places);
  cloud.Gather(plan_.values, places);
}

void ForwardFilter::Store(FilterSnapshot& snapshot) const {
  for (const WideProbability p : filtered_) snapshot.states.push_back(p.code());
}

bool ForwardFilter::Restore(int64_t /*row*/, const FilterSnapshot& snapshot) {
  if (snapshot.states.size() != filtered_.size()) return false;
  std::ranges::transform(snapshot.states, filtered_.begin(),
                         [](double code) { return WideProbability(code); });
  if (snapshot.invalid_counts.size() == invalid_counts_.size())
    invalid_counts_ = snapshot.invalid_counts;
  return true;
}

}  // namespace motes
