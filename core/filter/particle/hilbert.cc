#include "core/filter/particle/hilbert.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/engine/kernels/summarizing.h"
#include "core/filter/picking.h"

namespace motes {
namespace {

constexpr size_t kMostAxes = 10;
constexpr int kDigitBits = 10;
constexpr int kKeyBits = 3 * kDigitBits;

}  // namespace

uint32_t HilbertIndex(std::span<uint32_t> point, int bits) {
  if (point.size() == 1) return point[0];
  // From the coarsest level down, each axis reflects the first one or changes places with it.
  for (int level = bits - 1; level > 0; --level) {
    const uint32_t finer = (1U << level) - 1;
    for (uint32_t& axis : point) {
      const uint32_t reflects = 0 - ((axis >> level) & 1);
      const uint32_t exchanged = (point[0] ^ axis) & finer & ~reflects;
      point[0] ^= (finer & reflects) | exchanged;
      axis ^= exchanged;
    }
  }
  // The interleaved bits are then the Gray code of the index.
  uint32_t index = 0;
  for (int level = bits - 1; level >= 0; --level) {
    for (const uint32_t axis : point) index = index << 1 | ((axis >> level ^ index) & 1);
  }
  return index;
}

HilbertResampler::HilbertResampler(const BoundModel& bound, int64_t particles)
    : particles_(particles),
      weights_(2, particles),
      keys_(particles),
      spare_(particles),
      ancestors_(1, Padded(particles)) {
  for (const Stage::StateLink& read : bound.plan().step.state_inputs) {
    if (read.lag <= 1 && states_.size() < kMostAxes) states_.push_back(read.state);
  }
  if (!states_.empty())
    bits_ = std::min<int>(kKeyBits / states_.size(), states_.size() == 1 ? kKeyBits : 12);
  points_.resize(particles * states_.size());
}

// Squeezes the line into the unit interval, with the bulk of the weight in the middle.
void HilbertResampler::Locate(const double* values, int axis) {
  const SummarizingKernels kernels = FindSummarizingKernels();
  const double mean = kernels.extent(values, weights_[0], Padded(particles_)).weighted_sum;
  const double sd = std::sqrt(kernels.spread(values, weights_[0], mean, Padded(particles_)));
  const double cells = 1U << bits_;
  for (int64_t i = 0; i < particles_; ++i) {
    const double distance = values[i] - mean;
    const double cell = (distance / (sd + std::abs(distance)) + 1) * (cells / 2);
    points_[i * states_.size() + axis] =
        cell > 0 ? static_cast<uint32_t>(std::min(cell, cells - 1)) : 0;
  }
}

// By digits, from the least.
void HilbertResampler::Sort() {
  constexpr int64_t kFew = 150;
  if (particles_ < kFew) return std::sort(keys_.begin(), keys_.end());
  for (int shift = 32; shift < 32 + kKeyBits; shift += kDigitBits) {
    std::array<int32_t, 1 << kDigitBits> starts = {};
    for (const uint64_t key : keys_) ++starts[(key >> shift) % starts.size()];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0);
    for (const uint64_t key : keys_) spare_[starts[(key >> shift) % starts.size()]++] = key;
    keys_.swap(spare_);
  }
}

std::span<const int32_t> HilbertResampler::Resample(Population& population, double uniform) {
  population.weights().Normalize(weights_[0]);
  const size_t axes = states_.size();
  for (int axis = 0; axis < axes; ++axis) Locate(population.Newest(states_[axis]), axis);
  for (int64_t i = 0; i < particles_; ++i) {
    keys_[i] = uint64_t{HilbertIndex(std::span(points_).subspan(i * axes, axes), bits_)} << 32 | i;
  }
  Sort();
  const auto particle = [&](int64_t place) { return static_cast<int32_t>(keys_[place]); };
  for (int64_t i = 0; i < particles_; ++i) weights_[1][i] = weights_[0][particle(i)];
  const std::span<int32_t> ancestors(ancestors_[0], particles_);
  PickEvenly({weights_[1], ancestors.size()}, uniform, ancestors);
  for (int32_t& ancestor : ancestors) ancestor = particle(ancestor);
  return ancestors;
}

}  // namespace motes
