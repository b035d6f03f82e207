#include "core/engine/random.h"

#include <bit>
#include <cmath>
#include <numbers>

namespace motes {
namespace {

constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;

// The finaliser of SplitMix64: a bijection in which every input bit affects every output bit.
uint64_t Mix(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

}  // namespace

RandomKey::RandomKey(uint64_t seed)
    : high_(Mix(seed + kGoldenRatio)), low_(Mix(seed + 2 * kGoldenRatio)) {}

// Three Feistel rounds, so that two parts never give the same child.
RandomKey RandomKey::With(uint64_t part) const {
  RandomKey child = *this;
  child.low_ += Mix(child.high_ + (part + 1) * kGoldenRatio);
  child.high_ += Mix(child.low_ + kGoldenRatio);
  child.low_ += Mix(child.high_ + 2 * kGoldenRatio);
  return child;
}

std::array<uint64_t, 4> RandomKey::Expand() const {
  return {Mix(high_ + kGoldenRatio), Mix(low_ + kGoldenRatio), Mix(high_ + 2 * kGoldenRatio),
          Mix(low_ + 2 * kGoldenRatio)};
}

uint64_t RandomStream::operator()() {
  auto& [a, b, c, d] = state_;
  const uint64_t result = std::rotl(a + d, 23) + a;
  const uint64_t shifted = b << 17;
  c ^= a;
  d ^= b;
  b ^= c;
  a ^= d;
  c ^= shifted;
  d = std::rotl(d, 45);
  return result;
}

double RandomStream::Uniform() { return (static_cast<double>((*this)() >> 12) + 0.5) * 0x1p-52; }

double RandomStream::Normal() {
  const double radius = std::sqrt(-2 * std::log(Uniform()));
  return radius * std::cos(2 * std::numbers::pi * Uniform());
}

RandomLanes::RandomLanes(const RandomKey& key) {
  for (int lane = 0; lane < kMaxLanes; ++lane) {
    const std::array<uint64_t, 4> state = key.With(lane).Expand();
    for (int word = 0; word < 4; ++word) words[word][lane] = state[word];
  }
}

}  // namespace motes
