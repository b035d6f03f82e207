#include "core/filter/particle/first_stage.h"

#include <algorithm>
#include <cmath>

#include "core/status_macros.h"

namespace motes {
namespace {

// A guess that the user wrote is trusted more than one that is derived.
constexpr double kKeptOfWritten = 0.02;
constexpr double kKeptOfDerived = 0.3;

}  // namespace

FirstStage::FirstStage(const PropagatorPlan& plan, const Blocks& blocks)
    : moves_(!plan.bound().model().lookahead),
      kept_share_(moves_ ? kKeptOfDerived : kKeptOfWritten),
      propagator_(plan, blocks.particles(), blocks.executor()),
      weights_(blocks),
      shares_(2, blocks.particles()),
      new_logs_(blocks.particles()) {}

absl::StatusOr<const Weights*> FirstStage::Weigh(Population& population, int64_t row) {
  const auto count = static_cast<int64_t>(new_logs_.size());
  population.Export(propagator_.cloud());
  propagator_.Reset({});
  if (moves_) RETURN_IF_ERROR(propagator_.MoveTo(row));
  propagator_.Score(row);
  old_logs_ = population.weights().LogWeights();
  const double log_total = population.weights().log_mean() + std::log(count);
  for (int64_t i = 0; i < count; ++i)
    new_logs_[i] = (old_logs_[i] -= log_total) + propagator_.log_weights()[i];
  const bool guessed = weights_.Assign(new_logs_) && std::isfinite(weights_.log_mean());
  double *old_shares = shares_[0], *shares = shares_[1];
  population.weights().Normalize(old_shares);
  (guessed ? weights_ : population.weights()).Normalize(shares);
  for (int64_t i = 0; i < count; ++i) shares[i] += kept_share_ * (old_shares[i] - shares[i]);
  const Kernel log = FindMathKernel(Op::kLog);
  for (int64_t i = 0; i < count; i += kBlockSize) {
    log(shares + i, nullptr, nullptr, shares + i, std::min<int64_t>(kBlockSize, Padded(count) - i),
        nullptr);
  }
  std::copy_n(shares, count, new_logs_.begin());
  weights_.Assign(new_logs_);
  return &weights_;
}

void FirstStage::Correct(std::span<const int32_t> ancestors, Weights& weights) {
  std::vector<double> logs(ancestors.size());
  for (size_t i = 0; i < logs.size(); ++i)
    logs[i] = old_logs_[ancestors[i]] - new_logs_[ancestors[i]];
  weights.Assign(logs);
}

}  // namespace motes
