#include "core/filter/gaussian/readings.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "core/language/algebra/expr.h"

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
  elements_.swap(elements_before_);
  elements_.clear();
  for (int i = 0; i < size; ++i) {
    if (IsScored(i) && !std::isnan(Value(i))) elements_.push_back(i);
  }
  // Most rows have the noise of the row before.
  const std::span<const double> entries = extras.subspan(2 * size);
  const bool more_noise = means != nullptr && !means->noise.empty();
  if (!more_noise && std::ranges::equal(entries, entries_) &&
      std::ranges::equal(elements_, elements_before_, std::equal_to()))
    return;
  entries_.assign(entries.begin(), more_noise ? entries.begin() : entries.end());
  covariance_.assign(size * size, 0);
  for (size_t k = 0; k < entries.size(); ++k)
    covariance_[plan_.places[k].first * size + plan_.places[k].second] = entries[k];
  if (more_noise) AddNoiseCovariance(*means, covariance_);
  correlated_ = more_noise || entries.size() > size;
  factor_.clear();
  for (const int i : elements_) {
    for (const int j : elements_) factor_.push_back(covariance_[i * size + j]);
  }
  FactorizeSemidefinite(factor_, static_cast<int>(elements_.size()));
}

void Readings::Decorrelate(absl::FunctionRef<double*(int)> row, int64_t width) const {
  const int count = static_cast<int>(elements_.size());
  for (int i = 0; i < count && correlated_; ++i) {
    double* own = row(i);
    for (int j = 0; j < i; ++j) {
      const double weight = factor_[i * count + j];
      if (weight == 0) continue;
      const double* earlier = row(j);
      for (int64_t k = 0; k < width; ++k) own[k] -= weight * earlier[k];
    }
  }
}

std::vector<Action> AllowingNoNoise(std::vector<Action> actions) {
  std::erase_if(actions, [](const Action& action) { return action.low == kSmallest; });
  return actions;
}

double NormalLogDensity(double innovation, double variance) {
  return -0.5 * (std::log(2 * std::numbers::pi * variance) + innovation * innovation / variance);
}

}  // namespace motes
