// A normal distribution of the states, and the two things that the Kalman filter does to one.
// Matrices lie row by row, and the states are in the order of a Cloud's columns.
#ifndef CORE_FILTER_GAUSSIAN_BELIEF_H_
#define CORE_FILTER_GAUSSIAN_BELIEF_H_

#include <span>
#include <vector>

namespace motes {

// An affine function of the states and of independent standard normal noises.
struct LinearMap {
  struct Entry {
    int row = 0;
    int column = 0;
    double value = 0;
  };

  std::vector<double> values;  // at the mean
  std::vector<Entry> slopes;   // by the states
  std::vector<Entry> noise;    // by the noises, in the order of their columns
};

// Replaces the lower triangle of a covariance by its Cholesky factor. Where the matrix is singular,
// or worse, the column is zero.
void FactorizeSemidefinite(std::span<double> matrix, int size);

// Adds the covariance of the map's noise to a matrix with a row for each of its values.
void AddNoiseCovariance(const LinearMap& map, std::span<double> matrix);

class Belief {
 public:
  explicit Belief(int size = 0) : mean(size), covariance(size * size) {}

  int size() const { return static_cast<int>(mean.size()); }

  // Makes `out` the distribution of the map's values. `scratch` saves an allocation.
  void Propagate(const LinearMap& map, Belief& out, std::vector<double>& scratch) const;

  // Takes in a reading of slope . states, with noise of variance 1, that exceeds its expected value
  // by `innovation`. Returns the variance of that.
  double Condition(std::span<const double> slope, double innovation, std::vector<double>& scratch);

  std::vector<double> mean;
  std::vector<double> covariance;
};

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_BELIEF_H_
