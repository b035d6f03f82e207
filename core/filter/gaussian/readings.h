// A row's normal observations as readings with independent noises, which a filter can
// take in one at a time. Those that are missing are left out.
#ifndef CORE_FILTER_GAUSSIAN_READINGS_H_
#define CORE_FILTER_GAUSSIAN_READINGS_H_

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/filter/gaussian/belief.h"
#include "core/language/model.h"

namespace motes {

// Every element of the model's scores, which must all be normal.
struct ReadingsPlan {
  ReadingsPlan(Graph& graph, const Model& model);

  int size() const { return static_cast<int>(means.size()); }

  std::vector<NodeId> means;
  std::vector<int> columns;
  std::vector<int> sites;
  // Each one's guard, each one's value, and the entries of the covariance at `places`.
  std::vector<NodeId> extras;
  std::vector<std::pair<int, int>> places;
};

class Readings {
 public:
  // `plan` must outlive this.
  explicit Readings(const ReadingsPlan& plan) : plan_(plan) {}

  // Takes the values of the plan's extras, and any noise that the means have of their own.
  void Gather(std::span<const double> extras, const LinearMap* means = nullptr);

  // Of the row's elements, whether missing or not.
  bool IsScored(int element) const { return extras_[element] != 0; }
  double Value(int element) const { return extras_[plan_.size() + element]; }
  double NoiseVariance(int element) const { return covariance_[element * (plan_.size() + 1)]; }

  // The elements that are read.
  const std::vector<int>& elements() const { return elements_; }

  // Turns a row of `width` numbers for each of those into one for each reading.
  void Decorrelate(absl::FunctionRef<double*(int reading)> row, int64_t width) const;

  // The variance of a reading's noise: perhaps 0, and NaN if the row's covariance is invalid.
  double noise(int reading) const { return factor_[reading * (elements_.size() + 1)]; }

 private:
  const ReadingsPlan& plan_;
  std::span<const double> extras_;
  std::vector<int> elements_, elements_before_;
  std::vector<double> entries_;  // the extras from which the two matrices were made, if they alone
  bool correlated_ = false;
  std::vector<double> covariance_;  // of all the elements
  std::vector<double> factor_;      // of those that are read
};

double NormalLogDensity(double innovation, double variance);

// A density needs scales above 0, where a filter needs only a predictive variance above 0. Readings
// finds a variance below 0.
std::vector<Action> AllowingNoNoise(std::vector<Action> actions);

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_READINGS_H_
