#include "core/filter/gaussian/readings.h"

#include <cmath>
#include <numbers>

namespace motes {
namespace {

// Adds the covariance of the map's noise to a matrix with a row for each of its values.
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

}  // namespace

ReadingsPlan::ReadingsPlan(Graph& graph, const Model& model) {
  std::vector<NodeId> values, entries;
  for (const Score& score : model.observe.scores) {
    const int first = size(), count = static_cast<int>(score.means.size());
    for (int i = 0; i < count; ++i) {
      means.push_back(score.means[i]);
      columns.push_back(score.columns[i]);
      sites.push_back(score.site);
      extras.push_back(score.guard);
      values.push_back(graph.Leaf(Op::kData, score.columns[i]));
      for (int j = 0; j <= i; ++j) {
        places.emplace_back(first + i, first + j);
        entries.push_back(score.covariance[i * count + j]);
      }
    }
  }
  extras.insert(extras.end(), values.begin(), values.end());
  extras.insert(extras.end(), entries.begin(), entries.end());
}

void Readings::Gather(std::span<const double> extras, const LinearMap* means) {
  const int size = plan_.size();
  extras_ = extras;
  covariance_.assign(size * size, 0);
  const double* entry = extras.data() + 2 * size;
  for (const auto& [i, j] : plan_.places) covariance_[i * size + j] = *entry++;
  if (means != nullptr) AddNoiseCovariance(*means, covariance_);
  elements_.clear();
  for (int i = 0; i < size; ++i) {
    if (IsScored(i) && !std::isnan(Value(i))) elements_.push_back(i);
  }
  factor_.clear();
  for (const int i : elements_) {
    for (const int j : elements_) factor_.push_back(covariance_[i * size + j]);
  }
  FactorizeSemidefinite(factor_, static_cast<int>(elements_.size()));
}

void Readings::Decorrelate(absl::FunctionRef<double*(int)> row, int64_t width) const {
  const int count = static_cast<int>(elements_.size());
  for (int i = 0; i < count; ++i) {
    double* own = row(i);
    for (int j = 0; j < i; ++j) {
      const double weight = factor_[i * count + j];
      if (weight == 0) continue;
      const double* earlier = row(j);
      for (int64_t k = 0; k < width; ++k) own[k] -= weight * earlier[k];
    }
  }
}

double NormalLogDensity(double innovation, double variance) {
  return -0.5 * (std::log(2 * std::numbers::pi * variance) + innovation * innovation / variance);
}

}  // namespace motes
