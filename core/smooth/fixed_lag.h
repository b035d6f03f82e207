// The fixed-lag smoother (Kitagawa 1996): a row's states are read off the ancestors of the
// particles `lag` rows later. It needs nothing of the model but simulation.
//
// No values are moved when particles are resampled. Every `lag` rows, each stored row learns which
// of its particles each present one descends from; between those times only that one index follows
// the resampling. A row therefore costs the same at any lag.
#ifndef CORE_SMOOTH_FIXED_LAG_H_
#define CORE_SMOOTH_FIXED_LAG_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "core/engine/kernels/resampling.h"
#include "core/filter/method.h"
#include "core/filter/particle/particle_filter.h"
#include "core/smooth/smoother.h"

namespace motes {

class FixedLagSmoother final : public Smoother {
 public:
  // `method` is a particle filter. It and `executor` must outlive the smoother.
  FixedLagSmoother(const FilterMethod& method, SmoothOptions options, Executor& executor);

  // A chunk runs the filter `lag` rows past its end, and the next one repeats those.
  absl::Status Run(const FilterRun& run, Chunk& chunk, Visit visit) override;
  Filter& filter() override { return *filter_; }

 private:
  int64_t Slot(int64_t row) const { return row % (lag_ + 1); }
  double* Values(int64_t row, int entry) {
    return values_[Slot(row) * options_.reported.size() + entry];
  }

  void Record(int64_t row, int64_t oldest);
  void Anchor(int64_t row, int64_t oldest);
  size_t Merge(const int32_t* places, const double* weights, size_t count, int32_t* merged,
               double* merged_weights);
  void WeighAnchors();
  SmoothedRow Summarize(int64_t row);

  const SmoothOptions options_;
  std::unique_ptr<ParticleFilter> filter_;
  const int64_t particles_;
  const int64_t lag_;
  Columns values_;
  // For a row after the anchor, each particle's parent. For any other, the ancestor there of each
  // particle at the anchor.
  ColumnsOf<int32_t> links_;
  std::vector<bool> moved_;  // if not, each particle of the row is its own parent, with no links
  int64_t anchor_ = 0;
  std::vector<int32_t> origins_, spare_;  // of each present particle, at the anchor
  // The present weight of those at the anchor that have descendants.
  std::vector<int32_t> survivors_;
  std::vector<double> survivor_weights_;
  Columns scratch_;
  Summarizer summarizer_;
  ResamplingKernels kernels_ = FindResamplingKernels();
};

}  // namespace motes

#endif  // CORE_SMOOTH_FIXED_LAG_H_
