// The fixed-lag smoother (Kitagawa 1996): a row's states are read off the ancestors of the
// particles `lag` rows later. It needs nothing of the model but simulation.
//
// No values are moved when particles are resampled. Every `lag` rows, each stored row learns which
// of its particles each present one descends from; between those times only that one index follows
// the resampling. A row therefore costs the same at any lag.
#include <algorithm>
#include <cstdint>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/engine/kernels/resampling.h"
#include "core/filter/particle/particle_filter.h"
#include "core/smooth/method.h"
#include "core/smooth/paths.h"
#include "core/status_macros.h"

namespace motes {
namespace {

template <typename T>
void Follow(const T* from, std::span<const int32_t> places, T* to) {
#pragma GCC unroll 4
  for (const int32_t place : places) *to++ = from[place];
}

enum Scratch { kTotals, kWeights, kValues, kScratchColumns };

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

FixedLagSmoother::FixedLagSmoother(const FilterMethod& method, SmoothOptions options,
                                   Executor& executor)
    : options_(std::move(options)),
      filter_(Downcast<ParticleFilter>(method.Make(options_.particles, executor))),
      particles_(filter_->particles()),
      lag_(std::min(options_.lag, LongestGroup(method.bound(), Sequence::kRows))),
      values_((lag_ + 1) * options_.reported.size(), particles_),
      links_(lag_ + 1, particles_),
      moved_(lag_ + 1),
      origins_(particles_),
      spare_(particles_),
      scratch_(kScratchColumns, particles_),
      summarizer_(particles_, method.bound().levels()) {}

absl::Status FixedLagSmoother::Run(const FilterRun& run, Chunk& chunk, Visit visit) {
  filter_->Start(run);
  if (chunk.snapshot) RETURN_IF_ERROR(filter_->Resume(run, *chunk.snapshot));
  chunk.snapshot.reset();
  const int64_t first = filter_->next_row();
  int64_t due = first;
  anchor_ = -1;
  while (!filter_->done()) {
    if (due == first + chunk.rows) return absl::OkStatus();
    ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
    if (filter_->collapse()) break;
    if (estimate.row + 1 == first + chunk.rows) chunk.snapshot = filter_->Save();
    Record(estimate.row, due);
    const int64_t end = filter_->done() ? estimate.row + 1 : estimate.row - lag_ + 1;
    if (due >= end) continue;
    if (end > anchor_ + 1) Anchor(estimate.row, due);
    WeighAnchors();
    while (due < end) RETURN_IF_ERROR(visit(Summarize(due++)));
  }
  chunk.snapshot.reset();
  return absl::OkStatus();
}

void FixedLagSmoother::Record(int64_t row, int64_t oldest) {
  Population& population = filter_->population();
  population.Report(row);
  for (int i = 0; i < options_.reported.size(); ++i)
    std::copy_n(population.Reported(options_.reported[i]), particles_, Values(row, i));
  moved_[Slot(row)] = filter_->moved();
  if (!filter_->moved()) return;
  int32_t* parents = links_[Slot(row)];
  filter_->TraceParents(parents);
  if (anchor_ < oldest) return;
  Follow(origins_.data(), {parents, origins_.size()}, spare_.data());
  origins_.swap(spare_);
}

// Makes `row`, the present one, the anchor.
void FixedLagSmoother::Anchor(int64_t row, int64_t oldest) {
  std::vector<int32_t> places(particles_);
  std::iota(places.begin(), places.end(), 0);
  for (int64_t earlier = row; earlier > anchor_ && earlier >= oldest; --earlier) {
    int32_t* links = links_[Slot(earlier)];
    const bool moved = moved_[Slot(earlier)];
    if (moved) Follow(links, places, spare_.data());
    std::ranges::copy(places, links);
    if (moved) places.swap(spare_);
  }
  for (int64_t earlier = anchor_; earlier >= oldest; --earlier) {
    int32_t* links = links_[Slot(earlier)];
    Follow(links, origins_, spare_.data());
    std::ranges::copy(spare_, links);
  }
  std::iota(origins_.begin(), origins_.end(), 0);
  anchor_ = row;
}

// Adds up the weights of the items that have the same place. Lists those places, each once, and
// their weights. The totals are all zeros before and after.
size_t FixedLagSmoother::Merge(const int32_t* places, const double* weights, size_t count,
                               int32_t* merged, double* merged_weights) {
  const Runs runs = kernels_.merge_runs(places, weights, count, merged, merged_weights);
  if (runs.rising) return runs.count;
  double* totals = scratch_[kTotals];
  size_t found = 0;
  for (size_t run = 0; run < runs.count; ++run) {
    const int32_t place = merged[found] = merged[run];
    found += merged_weights[run] > 0 && totals[place] == 0;
    totals[place] += merged_weights[run];
  }
  for (size_t i = 0; i < found; ++i) merged_weights[i] = std::exchange(totals[merged[i]], 0);
  return found;
}

void FixedLagSmoother::WeighAnchors() {
  filter_->population().weights().Normalize(scratch_[kWeights]);
  survivors_.resize(particles_);
  survivor_weights_.resize(particles_);
  survivors_.resize(Merge(origins_.data(), scratch_[kWeights], particles_, survivors_.data(),
                          survivor_weights_.data()));
}

SmoothedRow FixedLagSmoother::Summarize(int64_t row) {
  const int32_t* links = links_[Slot(row)];
  Follow(links, survivors_, spare_.data());
  double* weights = summarizer_.weights();
  const size_t count =
      Merge(spare_.data(), survivor_weights_.data(), survivors_.size(), spare_.data(), weights);
  std::fill(weights + count, weights + Padded(count), 0.0);
  summarizer_.Restrict(count);
  SmoothedRow smoothed = {.row = row,
                          .ess = 1 / std::transform_reduce(weights, weights + count, weights, 0.0)};
  for (int entry = 0; entry < options_.reported.size(); ++entry) {
    Follow(Values(row, entry), {spare_.data(), count}, scratch_[kValues]);
    smoothed.summaries.push_back(summarizer_.Summarize(scratch_[kValues]));
  }
  return smoothed;
}

}  // namespace

std::vector<SmootherKind> FixedLagSmoothers() {
  return {{.name = "fixed-lag",
           .rank = 4,
           .family = SmootherKind::kFixedLag,
           .make = MakeOnFilter<FixedLagSmoother>}};
}

}  // namespace motes
