#include "core/filter/gaussian/belief.h"

#include <cmath>
#include <numeric>

namespace motes {
namespace {

// Relative to the variance, what rounding may leave of a pivot of 0.
constexpr double kPivotNoise = 1e-13;

double Dot(std::span<const double> a, const double* b) {
  return std::inner_product(a.begin(), a.end(), b, 0.0);
}

}  // namespace

void FactorizeSemidefinite(std::span<double> matrix, int size) {
  for (int i = 0; i < size; ++i) {
    double* row = &matrix[i * size];
    int first = 0;
    while (first < i && row[first] == 0) ++first;
    for (int j = first; j <= i; ++j) {
      const double* other = &matrix[j * size];
      const double rest = row[j] - Dot({row + first, row + j}, other + first);
      if (j < i) {
        row[j] = other[j] > 0 ? rest / other[j] : 0;
      } else {
        row[j] = rest > kPivotNoise * row[j] ? std::sqrt(rest) : 0;
      }
    }
  }
}

void AddNoiseCovariance(const LinearMap& map, std::span<double> matrix) {
  const size_t size = map.values.size();
  for (size_t a = 0, first = 0; a < map.noise.size(); ++a) {
    if (map.noise[a].column != map.noise[first].column) first = a;
    for (size_t b = first; b < map.noise.size() && map.noise[b].column == map.noise[a].column;
         ++b) {
      matrix[map.noise[a].row * size + map.noise[b].row] += map.noise[a].value * map.noise[b].value;
    }
  }
}

void Belief::Propagate(const LinearMap& map, Belief& out, std::vector<double>& scratch) const {
  const size_t from = mean.size(), to = map.values.size();
  scratch.assign(to * from, 0);
  for (const auto [row, column, slope] : map.slopes) {
    for (size_t j = 0; j < from; ++j)
      scratch[row * from + j] += slope * covariance[column * from + j];
  }
  out.mean = map.values;
  out.covariance.assign(to * to, 0);
  for (const auto [row, column, slope] : map.slopes) {
    for (size_t j = 0; j <= row; ++j)
      out.covariance[row * to + j] += slope * scratch[j * from + column];
  }
  for (size_t i = 0; i < to; ++i) {
    for (size_t j = 0; j < i; ++j) out.covariance[j * to + i] = out.covariance[i * to + j];
  }
  AddNoiseCovariance(map, out.covariance);
}

// In Joseph's form, whose second pass repairs what the first loses to rounding under a vague prior.
double Belief::Condition(std::span<const double> slope, double innovation,
                         std::vector<double>& scratch) {
  const size_t n = mean.size();
  scratch.resize(2 * n);
  double *cross = scratch.data(), *gain = cross + n;
  for (size_t i = 0; i < n; ++i) cross[i] = Dot(slope, &covariance[i * n]);
  const double variance = Dot(slope, cross) + 1;
  for (size_t i = 0; i < n; ++i) gain[i] = cross[i] / variance;
  for (size_t i = 0; i < n; ++i) {
    mean[i] += gain[i] * innovation;
    double* row = &covariance[i * n];
    for (size_t j = 0; j < n; ++j) row[j] -= gain[i] * cross[j];
    const double repair = gain[i] - Dot(slope, row);
    for (size_t j = 0; j < n; ++j) row[j] += repair * gain[j];
  }
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = 0; j < i; ++j) {
      covariance[i * n + j] = covariance[j * n + i] =
          (covariance[i * n + j] + covariance[j * n + i]) / 2;
    }
  }
  return variance;
}

}  // namespace motes
