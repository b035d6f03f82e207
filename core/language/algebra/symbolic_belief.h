// The Kalman filter's normal distribution of the states, as expressions. What is known to be 0 is
// left out, so a sparse system costs only what its structure does.
//
// Unlike Belief it holds the covariance itself, which takes far fewer operations and loses digits
// where variances differ by many orders. A fit therefore compares the two at the place that it has
// found.
#ifndef CORE_LANGUAGE_ALGEBRA_SYMBOLIC_BELIEF_H_
#define CORE_LANGUAGE_ALGEBRA_SYMBOLIC_BELIEF_H_

#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/language/algebra/derivatives.h"

namespace motes {

// A symmetric matrix.
class SymbolicCovariance {
 public:
  SymbolicCovariance() = default;
  explicit SymbolicCovariance(int size) : size_(size), entries_(size * (size + 1) / 2) {}

  int size() const { return size_; }
  Expr& operator()(int i, int j) {
    return entries_[i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j];
  }
  Expr operator()(int i, int j) const {
    return entries_[i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j];
  }

  std::vector<Expr> Times(const Gradient& row) const;
  // That of the rows, as linear functions of what this is the covariance of.
  SymbolicCovariance Through(std::span<const Gradient> rows) const;
  // Adds the covariance of the rows, as functions of independent standard draws.
  void AddNoise(std::span<const Gradient> rows);
  // Takes off a b', which must be symmetric by itself or with a later call.
  void Subtract(std::span<const Expr> a, std::span<const Expr> b);
  // Becomes the factors of L D L': L below the diagonal, and D on it. D may have zeros.
  void Factorize();

 private:
  int size_ = 0;
  std::vector<Expr> entries_;
};

Expr Dot(const Gradient& row, std::span<const Expr> values);

// value = offset + slopes · states + noise.
struct SymbolicReading {
  Expr value, offset, noise;  // the last is a variance
  Gradient slopes;
};

// Turns readings whose noises have this covariance into ones with independent noises.
void Decorrelate(SymbolicCovariance noise, std::span<SymbolicReading> readings);

struct SymbolicBelief {
  // Takes in one row's independent readings, and tells `add` the terms of their log density.
  // `probe` gives an expression's value at ordinary parameters.
  using Terms = absl::FunctionRef<void(Expr)>;
  using Probe = absl::FunctionRef<double(Expr)>;
  void Condition(std::span<const SymbolicReading> readings, Terms add, Probe probe);

  std::vector<Expr> mean;
  SymbolicCovariance covariance;
  // The factor of the infinite part of the covariance, and its rank (Koopman and Durbin 2000).
  SymbolicCovariance diffuse;
  int diffuse_rank = 0;
  // Whether the readings are not much larger than their changes from row to row. Their squares can
  // then be multiplied out at no loss of digits, and those of the data alone summed beforehand.
  bool readings_are_centred = false;

 private:
  void ConditionOn(const SymbolicReading& reading, Terms add);
  bool Determine(const SymbolicReading& reading, Terms add, Probe probe);
  void ConditionOnMany(std::span<const SymbolicReading> readings, Terms add);
};

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_SYMBOLIC_BELIEF_H_
