#include "core/filter/particle/weights.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace motes {
namespace {

constexpr double kDead = -std::numeric_limits<double>::infinity();

}  // namespace

Weights::Weights(const Blocks& blocks)
    : blocks_(blocks),
      equal_(2, kBlockSize),
      log_weights_(1, blocks.particles()),
      relative_(1, blocks.particles()),
      logs_(blocks.size()),
      sums_(blocks.size()),
      factors_(blocks.size()) {
  const int64_t in_last = blocks.particles() - blocks[blocks.size() - 1].offset;
  std::fill(equal_[1] + in_last, equal_[1] + kBlockSize, kDead);
  MakeEqual();
}

void Weights::MakeEqual() {
  const bool padded = blocks_.particles() % kMaxLanes != 0;
  for (int64_t block = 0; block < blocks_.size(); ++block) {
    logs_[block] = {.current = equal_[padded && block + 1 == blocks_.size()],
                    .own = log_weights_[0] + block * kBlockSize};
  }
  log_mean_ = 0;
  ess_ = static_cast<double>(blocks_.particles());
}

void Weights::Exponentiate(const ParticleBlock& block) {
  sums_[block.index] =
      kernels_.exponentiate(logs_[block.index].current, relative_[0] + block.offset, block.count);
}

void Weights::Total() {
  const double largest =
      std::ranges::max_element(std::span(sums_).first(blocks_.size()), {}, &WeightSums::largest)
          ->largest;
  if (largest == kDead) {
    log_mean_ = kDead;
    ess_ = 0;
    return;
  }
  double total = 0, squares = 0;
  for (int block = 0; block < blocks_.size(); ++block) {
    const double below = sums_[block].largest - largest;
    const double factor = factors_[block] = below == 0 ? 1 : std::exp(below);
    total += factor * sums_[block].sum;
    squares += factor * factor * sums_[block].sum_of_squares;
    logs_[block].time = 0;
    logs_[block].last_death = {};
  }
  const auto particles = static_cast<double>(blocks_.particles());
  inverse_total_ = 1 / total;
  log_mean_ = largest + std::log(total / particles);
  ess_ = std::min(total * total / squares, particles);
}

const Death& Weights::LastDeath() const {
  const auto order = [](const BlockWeights& logs) {
    return std::pair(logs.last_death.time, !logs.last_death.invalid);
  };
  return std::ranges::max_element(std::span(logs_).first(blocks_.size()), {}, order)->last_death;
}

bool Weights::Assign(std::span<const double> log_weights) {
  if (log_weights.size() != blocks_.particles()) return false;
  if (!std::ranges::all_of(log_weights, [](double x) { return x < -kDead; })) return false;
  MakeEqual();
  double* padding = std::ranges::copy(log_weights, log_weights_[0]).out;
  std::fill(padding, log_weights_[0] + Padded(blocks_.particles()), kDead);
  for (BlockWeights& logs : logs_) logs.current = logs.own;
  Update();
  return true;
}

void Weights::Update() {
  for (int index = 0; index < blocks_.size(); ++index) Exponentiate(blocks_[index]);
  Total();
}

void Weights::Set(int64_t particle, double log_weight) {
  const ParticleBlock block = blocks_[static_cast<int>(particle / kBlockSize)];
  BlockWeights& logs = logs_[block.index];
  if (logs.current != logs.own) std::copy_n(logs.current, block.count, logs.own);
  logs.current = logs.own;
  logs.own[particle - block.offset] = log_weight;
}

std::vector<double> Weights::LogWeights() const {
  std::vector<double> all;
  for (int index = 0; index < blocks_.size(); ++index) {
    all.insert(all.end(), logs_[index].current, logs_[index].current + blocks_[index].count);
  }
  all.resize(blocks_.particles());
  return all;
}

void Weights::Normalize(double* out) const {
  for (int index = 0; index < blocks_.size(); ++index) {
    const ParticleBlock block = blocks_[index];
    kernels_.scale(relative(block), factor(index), out + block.offset, block.count);
  }
}

}  // namespace motes
