#include "core/filter/particle/block_filter.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/status_macros.h"

namespace motes {

BlockFilter::BlockFilter(const BoundModel& bound, const Units& units, const FilterOptions& options,
                         Executor& executor, int carried)
    : Filter(bound),
      units_(units),
      size_(options.block_size),
      moving_(bound, {.particles = options.particles, .ess_threshold = 0}, executor,
              {.carried = carried}),
      blocks_(moving_.particles(), executor),
      weights_(blocks_),
      resampler_(Resampling::kSystematic, blocks_),
      cloud_(bound.plan().rings, moving_.particles()),
      ancestors_(CeilDivide(units.count, size_)),
      increments_(units.count),
      logs_(moving_.particles()) {}

void BlockFilter::Begin(const FilterRun& run) {
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  run_ = {parameters_, run.key, run.group};
  moving_.Start(run_);
}

bool BlockFilter::Restore(int64_t /*row*/, const FilterSnapshot& snapshot) {
  return moving_.Resume(run_, snapshot).ok();
}

absl::StatusOr<RowEstimate> BlockFilter::TakeIn(int64_t row) {
  std::ranges::fill(increments_, 0);
  RETURN_IF_ERROR(moving_.Advance().status());
  if (moving_.collapse()) return Fail(*moving_.collapse());
  population().Report(row);
  // A particle that met an invalid number on the way is lost to every block.
  const std::vector<double> survivals = population().weights().LogWeights();
  double least_ess = HUGE_VAL;
  for (int block = 0; block < ancestors_.size(); ++block) {
    if (const int lost = Weigh(block, survivals); lost >= 0)
      return Fail({row, units_.sites[lost], false});
    least_ess = std::min(least_ess, weights_.ess());
    const std::span<const int32_t> ancestors =
        resampler_.Resample(weights_, RowKey(kResampling, row).With(block));
    ancestors_[block].assign(ancestors.begin(), ancestors.begin() + std::ssize(logs_));
  }
  ResampleStates();
  return RowEstimate{row, std::accumulate(increments_.begin(), increments_.end(), 0.0), least_ess};
}

// A unit's increment is its likelihood given the units before it in its block.
int BlockFilter::Weigh(int block, std::span<const double> survivals) {
  const int first_weight = static_cast<int>(bound().model().reported.size()) - units_.count;
  std::ranges::copy(survivals, logs_.begin());
  double before = 0;
  for (int unit = block * size_; unit < std::min((block + 1) * size_, units_.count); ++unit) {
    std::transform(logs_.begin(), logs_.end(), population().Reported(first_weight + unit),
                   logs_.begin(), std::plus());
    const bool alive = weights_.Assign(logs_) && std::isfinite(weights_.log_mean());
    increments_[unit] = alive ? weights_.log_mean() - before : -HUGE_VAL;
    if (!alive) return unit;
    before = weights_.log_mean();
  }
  return -1;
}

void BlockFilter::ResampleStates() {
  population().Export(cloud_);
  for (int state = 0; state < units_.of_states.size(); ++state) {
    for (int age = 0; age < cloud_.rings()[state].depth && units_.of_states[state] >= 0; ++age)
      Follow(units_.of_states[state] / size_, cloud_.Column(state, age));
  }
  population().Import(cloud_);
  population().weights().MakeEqual();
  population().weights().Update();
}

void BlockFilter::Follow(int block, double* column) {
  for (size_t i = 0; i < logs_.size(); ++i) logs_[i] = column[ancestors_[block][i]];
  std::ranges::copy(logs_, column);
}

}  // namespace motes
