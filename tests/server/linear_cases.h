// Linear Gaussian models of each shape, with answers found by writing out the joint normal
// distribution of all their noise. That shares no recursion with any filter or smoother.

#ifndef TESTS_SERVER_LINEAR_CASES_H_
#define TESTS_SERVER_LINEAR_CASES_H_

#include <ostream>
#include <string>
#include <vector>

namespace motes::server {

struct Moments {
  std::vector<double> mean, sd;
};

// Each has a state `x`, and `column` is its first observed one.
struct LinearCase {
  std::string name, model, data, column;
  std::vector<std::string> refused_filters, refused_smoothers;
  double log_likelihood = 0;
  Moments predicted, filtered, smoothed, predicted_column;
  std::vector<double> pits;
  // Given the rows up to two later.
  Moments lagged;
  // The variance of the change in `x` from each row to the next, given all the data.
  std::vector<double> change_variances;
};

inline void PrintTo(const LinearCase& linear, std::ostream* out) { *out << linear.name; }

const std::vector<LinearCase>& LinearCases();

}  // namespace motes::server

#endif  // TESTS_SERVER_LINEAR_CASES_H_
