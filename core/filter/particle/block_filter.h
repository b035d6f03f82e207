// The block particle filter (Rebeschini and van Handel 2015). All the units move together, but each
// block of them is weighed by its own observations and resampled apart from the others. The
// particles that it needs then do not grow with the units. What it gives up is the dependence
// between the blocks, which it forgets at every row, so it is exact only where they are
// independent.
#ifndef CORE_FILTER_PARTICLE_BLOCK_FILTER_H_
#define CORE_FILTER_PARTICLE_BLOCK_FILTER_H_

#include <span>
#include <vector>

#include "core/filter/particle/particle_filter.h"
#include "core/language/forms/units.h"

namespace motes {

class BlockFilter final : public Filter {
 public:
  // `bound` is of a model WithUnitWeights. It, `units` and `executor` must outlive the filter.
  BlockFilter(const BoundModel& bound, const Units& units, const FilterOptions& options,
              Executor& executor, int carried = 0);

  std::span<const double> unit_increments() const override { return increments_; }
  std::vector<int64_t> invalid_counts() const override { return moving_.invalid_counts(); }
  std::vector<Summary> Summarize(std::span<const int> reported) override {
    return moving_.Summarize(reported);
  }
  void Sample(const RandomKey& key, Cloud& cloud) override { moving_.Sample(key, cloud); }

  Population& population() { return moving_.population(); }
  // Resamples a column as a block was at the last row.
  void Follow(int block, double* column);

 private:
  void Begin(const FilterRun& run) override;
  absl::StatusOr<RowEstimate> TakeIn(int64_t row) override;
  void Store(FilterSnapshot& snapshot) const override {
    snapshot = moving_.Save();
    snapshot.log_likelihood = log_likelihood();
  }
  bool Restore(int64_t row, const FilterSnapshot& snapshot) override;

  // Returns the unit at which the block lost its last particle, or -1.
  int Weigh(int block, std::span<const double> survivals);
  void ResampleStates();

  const Units& units_;
  const int size_;
  ParticleFilter moving_;  // which never resamples
  Blocks blocks_;
  Weights weights_;
  Resampler resampler_;
  Cloud cloud_;
  std::vector<std::vector<int32_t>> ancestors_;  // by block
  std::vector<double> increments_, logs_, parameters_;
  FilterRun run_;
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_BLOCK_FILTER_H_
