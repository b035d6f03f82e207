#include "core/smooth/fixed_lag.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/smooth/paths.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Adds up the weights of the items that have the same place. Lists the places that get any weight
// in the order in which they first do, and their weights. `totals` is all zeros before and after.
size_t Merge(const int32_t* places, const double* weights, size_t count, double* totals,
             int32_t* merged, double* merged_weights) {
  if (count == 0) return 0;
  // Runs of one place are too short to predict, so each item overwrites the running sum of its run.
  size_t last = 0;
  double sum = 0;
  bool rising = true;
  for (int32_t previous = places[0], i = 0; i < count; ++i) {
    const int32_t place = places[i];
    last += place != previous;
    rising &= place >= previous;
    merged[last] = previous = place;
    merged_weights[last] = sum += weights[i];
  }
  size_t found = 0;
  double before = 0;
  for (size_t run = 0; run <= last; ++run) {
    const int32_t place = merged[found] = merged[run];
    const double weight = merged_weights[run] - before;
    before = merged_weights[run];
    merged_weights[found] = weight;
    found += weight > 0 && (rising || totals[place] == 0);
    if (!rising) totals[place] += weight;
  }
  if (rising) return found;
  for (size_t i = 0; i < found; ++i) merged_weights[i] = std::exchange(totals[merged[i]], 0);
  return found;
}

template <typename T>
void Follow(const T* from, std::span<const int32_t> places, T* to) {
  for (const int32_t place : places) *to++ = from[place];
}

enum Scratch { kTotals, kWeights, kValues, kScratchColumns };

}  // namespace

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
      summarizer_(particles_) {}

absl::Status FixedLagSmoother::Run(const FilterRun& run, Leg& leg, Visit visit) {
  filter_->Start(run);
  if (leg.snapshot) RETURN_IF_ERROR(filter_->Resume(run, *leg.snapshot));
  leg.snapshot.reset();
  const int64_t first = filter_->next_row();
  int64_t due = first;
  anchor_ = -1;
  while (!filter_->done()) {
    if (due == first + leg.rows) return absl::OkStatus();
    ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
    if (filter_->collapse()) break;
    if (estimate.row + 1 == first + leg.rows) leg.snapshot = filter_->Save();
    Record(estimate.row, due);
    const int64_t end = filter_->done() ? estimate.row + 1 : estimate.row - lag_ + 1;
    if (due >= end) continue;
    if (end > anchor_ + 1) Anchor(estimate.row, due);
    WeighAnchors();
    while (due < end) RETURN_IF_ERROR(visit(Summarize(due++)));
  }
  leg.snapshot.reset();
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

void FixedLagSmoother::WeighAnchors() {
  filter_->population().weights().Normalize(scratch_[kWeights]);
  survivors_.resize(particles_ + 1);
  survivor_weights_.resize(particles_);
  survivors_.resize(Merge(origins_.data(), scratch_[kWeights], particles_, scratch_[kTotals],
                          survivors_.data(), survivor_weights_.data()));
}

SmoothedRow FixedLagSmoother::Summarize(int64_t row) {
  const int32_t* links = links_[Slot(row)];
  Follow(links, survivors_, spare_.data());
  double* weights = summarizer_.weights();
  // A place is written no sooner than it is read, so the list can be merged where it lies.
  const size_t count = Merge(spare_.data(), survivor_weights_.data(), survivors_.size(),
                             scratch_[kTotals], spare_.data(), weights);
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

}  // namespace motes
