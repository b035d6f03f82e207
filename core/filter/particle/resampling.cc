#include "core/filter/particle/resampling.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "core/engine/kernels/kernel.h"

namespace motes {
namespace {

// Blocks whose offspring are written together: few enough that those stay in the L1 cache.
constexpr int kBlocksPerSpan = 8;
constexpr double kWorkPerParticle = 0.6;

// Calls body(offset, count) to cover `length` values with blocks of whole vectors.
template <typename Body>
void InBlocks(int64_t length, const Body& body) {
  for (int64_t offset = 0; offset < length; offset += kBlockSize) {
    body(offset, std::min<int64_t>(kBlockSize, Padded(length) - offset));
  }
}

}  // namespace

Resampler::Resampler(Resampling scheme, const Blocks& blocks)
    : scheme_(scheme),
      blocks_(blocks),
      particles_(blocks.particles()),
      stretches_(blocks.size() + 1),
      ancestors_(1, Padded(particles_)) {
  if (scheme == Resampling::kSystematic) return;
  cumulative_ = Columns(1, particles_);
  points_ = Columns(1, particles_ + 1);
  if (scheme == Resampling::kResidual) offspring_.resize(particles_);
}

std::span<const int32_t> Resampler::Resample(const Weights& weights, const RandomKey& key) {
  if (scheme_ == Resampling::kSystematic) {
    return ResampleSystematic(weights, RandomStream(key).Uniform());
  }
  RandomLanes random(key);
  if (scheme_ == Resampling::kResidual) {
    ResampleResidual(weights, random);
  } else {
    Cumulate(weights);
    if (scheme_ == Resampling::kStratified) DrawStratifiedPoints(random);
    if (scheme_ == Resampling::kMultinomial) DrawSortedPoints(particles_, random);
    Locate(particles_, ancestors_[0]);
  }
  return {ancestors_[0], static_cast<size_t>(particles_)};
}

// Lays the blocks end to end on a line of about `length` from `start`. Returns where they end.
double Resampler::LayOut(const Weights& weights, double length, double start) {
  for (int block = 0; block < blocks_.size(); ++block) {
    stretches_[block] = {weights.factor(block) * length, start};
    start = stretches_[block].At(weights.sum(block));
  }
  return stretches_[blocks_.size()].offset = start;
}

std::span<const int32_t> Resampler::ResampleSystematic(const Weights& weights, double uniform,
                                                       int64_t offspring) {
  particles_ = offspring;
  // A particle has an offspring for each whole number that its stretch of the line passes.
  // Rounding may leave the line short of the last one.
  auto length = static_cast<double>(particles_);
  while (LayOut(weights, length, uniform) < particles_) length *= 1 + 0x1p-46;
  const int spans = static_cast<int>(CeilDivide(blocks_.size(), kBlocksPerSpan));
  Spread(blocks_.executor(), spans, kWorkPerParticle * particles_, [&](int span, int) {
    MarkAndFill(weights, span * kBlocksPerSpan,
                std::min((span + 1) * kBlocksPerSpan, blocks_.size()));
  });
  return {ancestors_[0], static_cast<size_t>(particles_)};
}

// Each particle marks the place of its first offspring, and the marks then run on into the gaps.
void Resampler::MarkAndFill(const Weights& weights, int first_block, int end_block) {
  const auto start_of = [&](int block) {
    return static_cast<int32_t>(std::min<double>(stretches_[block].offset, particles_));
  };
  const int32_t begin = start_of(first_block), end = start_of(end_block);
  std::memset(ancestors_[0] + begin, 0, (end - begin) * sizeof(int32_t));
  for (int index = first_block; index < end_block; ++index) {
    if (start_of(index) == start_of(index + 1)) continue;
    const ParticleBlock block = blocks_[index];
    kernels_.mark_offspring(weights.relative(block), stretches_[index], block.offset, end,
                            ancestors_[0], block.count);
  }
  kernels_.running_maximum(ancestors_[0] + begin, end - begin);
}

void Resampler::Cumulate(const Weights& weights) {
  LayOut(weights, 1, 0);
  blocks_.ForEach(kWorkPerParticle, [&](const ParticleBlock& block, int) {
    kernels_.cumulate(weights.relative(block), stretches_[block.index],
                      cumulative_[0] + block.offset, block.count);
  });
}

void Resampler::DrawStratifiedPoints(RandomLanes& random) {
  const Kernel uniform = FindSamplerKernel(Op::kUniform);
  const double width = cumulative_[0][particles_ - 1] / particles_;
  InBlocks(particles_, [&](int64_t offset, size_t count) {
    double* points = points_[0] + offset;
    uniform(nullptr, nullptr, nullptr, points, count, &random);
    for (int64_t i = 0; i < count; ++i) points[i] = (offset + i + points[i]) * width;
  });
}

// Sums of exponential spacings, over the sum of one more, are sorted uniform draws.
void Resampler::DrawSortedPoints(int64_t count, RandomLanes& random) {
  const Kernel uniform = FindSamplerKernel(Op::kUniform), log = FindMathKernel(Op::kLog);
  double sum = 0;
  InBlocks(count + 1, [&](int64_t offset, size_t lanes) {
    double* points = points_[0] + offset;
    uniform(nullptr, nullptr, nullptr, points, lanes, &random);
    log(points, nullptr, nullptr, points, lanes, nullptr);
    // Multiples of 2^-38 add up exactly, and so alike on every vector target.
    for (size_t i = 0; i < lanes; ++i) points[i] = (points[i] - 0x1p14) + 0x1p14;
    kernels_.cumulate(points, {-1, sum}, points, lanes);
    sum = points[lanes - 1];
  });
  const double scale = cumulative_[0][particles_ - 1] / points_[0][count];
  for (int64_t i = 0; i < count; ++i) points_[0][i] *= scale;
}

// For each point, the first particle whose cumulative weight is above it. Has no branch to
// mispredict.
void Resampler::Locate(int64_t points, int32_t* out) {
  const double* cumulative = cumulative_[0];
  const double* sorted = points_[0];
  const double last = std::nextafter(cumulative[particles_ - 1], 0.0);
  int32_t particle = 0;
  for (int64_t point = 0; point < points;) {
    const bool found = cumulative[particle] > std::min(sorted[point], last);
    out[point] = particle;
    point += found;
    particle += !found;
  }
}

// The whole part of each particle's expected offspring; the rest, cumulated.
void Resampler::SplitOffWholeParts(const Weights& weights) {
  double* expected = cumulative_[0];
  weights.Normalize(expected);
  double sum = 0;
  for (int64_t i = 0; i < particles_; ++i) {
    // Equal weights must give one each, also where rounding leaves them just short.
    offspring_[i] = static_cast<int32_t>(expected[i] * particles_ * (1 + 0x1p-48));
    expected[i] = sum += std::max(0.0, expected[i] * particles_ - offspring_[i]);
  }
}

void Resampler::ResampleResidual(const Weights& weights, RandomLanes& random) {
  SplitOffWholeParts(weights);
  const int64_t rest = particles_ - std::reduce(offspring_.begin(), offspring_.end(), int64_t{0});
  int32_t* ancestors = ancestors_[0];
  if (rest > 0) {
    DrawSortedPoints(rest, random);
    Locate(rest, ancestors);
    for (int64_t i = 0; i < rest; ++i) ++offspring_[ancestors[i]];
  }
  std::fill_n(ancestors, particles_, 0);
  for (int64_t i = 0, start = 0; start < particles_; start += offspring_[i++]) {
    ancestors[start] = static_cast<int32_t>(i);
  }
  kernels_.running_maximum(ancestors, particles_);
}

}  // namespace motes
