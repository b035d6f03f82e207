// Random numbers. Every stream is named by a key, built from the seed and from what the stream is
// for (chain, iteration, block), never from the thread: one seed gives the same bits on any number
// of workers and after any restart. The generator is xoshiro256++ (Blackman and Vigna 2021).
#ifndef CORE_ENGINE_RANDOM_H_
#define CORE_ENGINE_RANDOM_H_

#include <array>
#include <cstdint>

namespace motes {

// A hash of a path of numbers. Different paths give unrelated streams: (1, 2) is not (2, 1).
class RandomKey {
 public:
  RandomKey() : RandomKey(0) {}
  explicit RandomKey(uint64_t seed);

  // The key of this path with `part` added to its end.
  RandomKey With(uint64_t part) const;

  // The generator state that this key names.
  std::array<uint64_t, 4> Expand() const;

 private:
  uint64_t high_;
  uint64_t low_;
};

// One draw at a time. Also a uniform random bit generator for <random> and <algorithm>.
class RandomStream {
 public:
  explicit RandomStream(const RandomKey& key) : state_(key.Expand()) {}

  using result_type = uint64_t;
  static constexpr uint64_t min() { return 0; }
  static constexpr uint64_t max() { return UINT64_MAX; }
  uint64_t operator()();

  double Uniform();  // on the open interval (0, 1)
  double Normal();   // standard

 private:
  std::array<uint64_t, 4> state_;
};

// The most doubles that a vector holds on any CPU. Columns are padded to a multiple of this.
inline constexpr int kMaxLanes = 8;

struct BlockWeights;

// The quasi-Monte Carlo scheme: how the draws of one column relate. Under each, a draw by itself
// has its distribution, so that a filter's likelihood stays unbiased, and columns are independent.
enum class QmcScheme {
  kIndependent,
  // A block's draws are spread evenly, and dealt to its particles at random. A filter also keeps
  // the particles of a model with one moving state in its order, for much of the gain of kSequence.
  kLattice,
  // One column of such a filter, also spread over neighbouring particles. Turns to kLattice once
  // used.
  kOrderedLattice,
  // Sequential quasi-Monte Carlo (Gerber and Chopin 2015): each column is a coordinate of a
  // randomly shifted Kronecker sequence that runs through all the blocks. A filter must resample at
  // every row, in the order of a Hilbert curve.
  kSequence,
};

// Independent generators side by side, one for each lane of a vector. A CPU with narrower vectors
// may use only the first ones.
struct alignas(64) RandomLanes {
  RandomLanes() = default;
  explicit RandomLanes(const RandomKey& key);

  uint64_t words[4][kMaxLanes] = {};
  QmcScheme qmc = QmcScheme::kIndependent;
  // If set, a lattice's normal draws reach further into the tails, and these weights make up for
  // it.
  BlockWeights* weights = nullptr;
  // For kSequence: the block's first point, the next coordinate, and what gives the random shifts.
  uint64_t first_point = 0;
  uint64_t coordinate = 0;
  RandomKey shifts;
};

}  // namespace motes

#endif  // CORE_ENGINE_RANDOM_H_
