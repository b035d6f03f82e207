// A normal distribution of the states, and the two things that the Kalman filter does to one. The
// states are in the order of a Cloud's columns.
//
// The covariance is never formed, since it would lose a variance of 1e-6 beside one of 1e12. It is
// held as L D L', with L unit lower triangular and D diagonal (Bierman 1977): the states are
// mean + L z, where the coordinates z are independent, with variances D that may be 0.
//
// After a diffuse start they are mean + L z + A d, where each of the coordinates d has a variance
// that tends to infinity. A reading that loads on them determines one, which then drops out (Ansley
// and Kohn 1985; Koopman and Durbin 2000). The columns of A are the diffuse directions.
#ifndef CORE_FILTER_GAUSSIAN_BELIEF_H_
#define CORE_FILTER_GAUSSIAN_BELIEF_H_

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "core/engine/kernels/elimination.h"

namespace motes {

// An affine function of the states and of independent standard normal noises.
struct LinearMap {
  struct Entry {
    int row = 0;
    int column = 0;
    double value = 0;
  };

  std::vector<std::vector<Entry>> SlopesByRow() const;

  std::vector<double> values;  // at the mean
  // All are in the order of their columns.
  std::vector<Entry> slopes;   // by the states
  std::vector<Entry> noise;    // by the noises
  std::vector<Entry> diffuse;  // by noises of infinite variance
};

// Replaces the lower triangle of a covariance, row by row, by L with D on its diagonal. Where the
// matrix is singular, D is 0; where it is no covariance at all, D is NaN.
void FactorizeSemidefinite(std::span<double> matrix, int size);

// A matrix whose columns each have a variance, laid out for the kernels.
class FactorMatrix {
 public:
  // Keeps the entries that both shapes have. New ones are 0.
  void Resize(int rows, int count);
  // Makes every entry 0.
  void Reset(int rows, int count);

  double* column(int k) { return lines_[k * lines_per_column_].values.data(); }
  const double* column(int k) const { return lines_[k * lines_per_column_].values.data(); }
  double& variance(int k) { return variances_[k]; }
  double variance(int k) const { return variances_[k]; }
  WeightedColumns view();

 private:
  static constexpr int kPerLine = 8;
  struct alignas(64) Line {
    std::array<double, kPerLine> values;
  };

  int rows_ = 0;
  size_t lines_per_column_ = 1;
  std::vector<Line> lines_;
  std::vector<double> variances_;
};

class Belief {
 public:
  // What the operations need besides the belief, kept to save allocations.
  struct Scratch {
    EliminationKernels kernels = FindEliminationKernels();
    FactorMatrix columns, cross;
    std::vector<double> loadings;
    std::vector<LinearMap::Entry> slopes;
  };

  // Certain of 0.
  explicit Belief(int size = 0) { Resize(size); }
  // `covariance` is row by row. What it has of a negative variance is dropped.
  Belief(std::span<const double> mean, std::span<const double> covariance);

  int size() const { return static_cast<int>(mean.size()); }
  // The entries of L and D.
  double loading(int state, int coordinate) const { return factor_.column(coordinate)[state]; }
  double coordinate_variance(int coordinate) const { return factor_.variance(coordinate); }

  int diffuse_count() const { return static_cast<int>(directions_.size()); }
  // An entry of A.
  double diffuse_loading(int state, int direction) const { return directions_[direction][state]; }
  // Whether one row of a map, given as its slopes, has an infinite variance.
  bool IsDiffuse(std::span<const LinearMap::Entry> slopes) const;

  // That of one row of a map.
  double Variance(std::span<const LinearMap::Entry> slopes) const;
  // That of every pair of rows, row by row. NaN for a row that is diffuse.
  std::vector<double> Covariance(std::span<const std::vector<LinearMap::Entry>> rows) const;

  // Makes `out` the distribution of the map's values. If there are n of those, the `carried` states
  // from n on follow them unchanged.
  void Propagate(const LinearMap& map, Belief& out, Scratch& scratch, int carried = 0) const;

  // Takes in a reading of slope . states, with noise of this variance, that exceeds its expected
  // value by `innovation`. Returns the variance of that, which must be above 0 for the belief to
  // stay valid.
  double Condition(std::span<const double> slope, double noise, double innovation,
                   Scratch& scratch);

  // The same for a reading that is diffuse, which determines one direction. Returns the factor of
  // the infinite part of its variance; or 0, with no change, if the reading is not diffuse.
  double Determine(std::span<const double> slope, double noise, double innovation,
                   Scratch& scratch);

  // Gives each coordinate at least this share of the variance that `wider` has for its state.
  void Widen(const Belief& wider, double share);

  // Adds the first `count` coordinates as further states. Through later operations they tell what
  // has been learnt about the states of now, with no matrix to invert.
  void AppendCoordinates(int count);
  void AppendDiffuseCoordinates();
  // Drops the last states, or adds some that are certain of 0.
  void Resize(int size) {
    if (size != this->size()) ChangeSize(size);
  }

  // The mean, and then each coordinate's variance and the entries of L below it. The columns of A
  // follow those, and PackedSize leaves them out.
  static size_t PackedSize(size_t size) { return size * (size + 3) / 2; }
  void Pack(std::vector<double>& numbers) const;
  // Keeps the size.
  void Unpack(std::span<const double> numbers);

  std::vector<double> mean;

 private:
  void ChangeSize(int size);
  double LoadingOf(std::span<const LinearMap::Entry> slopes, int coordinate) const;

  void PropagateDirections(const LinearMap& map, Belief& out, int carried) const;

  FactorMatrix factor_;
  std::vector<std::vector<double>> directions_;
};

// Beliefs of any sizes, packed one after another.
class BeliefHistory {
 public:
  void Clear(size_t beliefs = 0, size_t numbers_each = 0);
  void Add(const Belief& belief);
  void Read(size_t index, Belief& belief) const;
  size_t size() const { return entries_.size(); }

 private:
  struct Entry {
    size_t begin = 0;
    int states = 0;
  };

  std::vector<Entry> entries_;
  std::vector<double> numbers_;
};

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_BELIEF_H_
