#include "core/filter/picking.h"

#include <algorithm>
#include <numeric>

namespace motes {

void PickEvenly(std::span<const double> weights, double uniform, std::span<int32_t> places) {
  while (weights.back() == 0) weights = weights.first(weights.size() - 1);
  const double spacing = std::accumulate(weights.begin(), weights.end(), 0.0) / places.size();
  const auto last = static_cast<int32_t>(weights.size()) - 1;
  int32_t place = 0;
  double passed = weights[0];
  for (size_t i = 0; i < places.size(); ++i) {
    while (passed <= (i + uniform) * spacing && place < last) passed += weights[++place];
    places[i] = place;
  }
}

int32_t PickOne(std::span<const double> weights, double uniform) {
  int32_t place = 0;
  PickEvenly(weights, uniform, {&place, 1});
  return place;
}

void AliasTable::Assign(std::span<const double> weights) {
  const double scale = weights.size() / std::accumulate(weights.begin(), weights.end(), 0.0);
  const auto heaviest = static_cast<int32_t>(std::ranges::max_element(weights) - weights.begin());
  cells_.resize(weights.size());
  poor_.clear();
  rich_.clear();
  for (int32_t i = 0; i < weights.size(); ++i) {
    cells_[i] = {weights[i] * scale, heaviest};
    (cells_[i].share < 1 ? poor_ : rich_).push_back(i);
  }
  while (!poor_.empty() && !rich_.empty()) {
    Cell& poor = cells_[poor_.back()];
    poor_.pop_back();
    poor.alias = rich_.back();
    cells_[poor.alias].share -= 1 - poor.share;
    if (cells_[poor.alias].share >= 1) continue;
    poor_.push_back(poor.alias);
    rich_.pop_back();
  }
}

}  // namespace motes
