#include "core/infer/mcmc/history.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/stats/diagnostics.h"

namespace motes {
namespace {

constexpr double kNegligibleLogMass = 10;
constexpr int64_t kMostSampleNumbers = 150'000, kLeastSamples = 16, kMostSamples = 150;

void KeepLatestSamples(int64_t count, History& history) {
  const int64_t excess = std::ssize(history.samples) - count * history.sample_width;
  if (excess > 0) history.samples.erase(history.samples.begin(), history.samples.begin() + excess);
}

struct Occupancy {
  double log_density = 0;
  double log_volume = 0;  // -inf if the chain has not moved
};

Occupancy Locate(const History& history) {
  const size_t first = history.size() / 2;
  const double count = history.size() - first;
  Occupancy place;
  for (size_t row = first; row < history.size(); ++row) {
    place.log_density += history.log_densities[row] / count;
  }
  for (size_t i = 0; i < history.Row(0).size(); ++i) {
    double low = INFINITY, high = -INFINITY;
    for (size_t row = first; row < history.size(); ++row) {
      low = std::min(low, history.Row(row)[i]);
      high = std::max(high, history.Row(row)[i]);
    }
    place.log_volume += std::log(high - low);
  }
  return place;
}

}  // namespace

std::span<const double> History::Row(size_t row) const {
  const size_t width = rows.size() / size();
  return std::span(rows).subspan(row * width, width);
}

void History::Add(const ChainState& chain) {
  rows.insert(rows.end(), chain.position.begin(), chain.position.end());
  rows.insert(rows.end(), chain.effects.begin(), chain.effects.end());
  log_densities.push_back(chain.LogDensity());
  difficulties.push_back(chain.difficulty);
  if (chain.nuts.gradient.empty()) return;
  for (const Point* part :
       {&chain.position, &chain.effects, &chain.nuts.draws, &chain.nuts.gradient})
    samples.insert(samples.end(), part->begin(), part->end());
  sample_width = 2 * std::ssize(chain.nuts.gradient);
  KeepLatestSamples(std::clamp(kMostSampleNumbers / sample_width, kLeastSamples, kMostSamples),
                    *this);
}

void History::DropOldest(size_t count) {
  if (count == 0) return;
  rows.erase(rows.begin(), rows.begin() + count * Row(0).size());
  log_densities.erase(log_densities.begin(), log_densities.begin() + count);
  difficulties.erase(difficulties.begin(), difficulties.begin() + count);
  KeepLatestSamples(static_cast<int64_t>(size()), *this);
}

void History::DropEveryOther() {
  History kept = {.samples = std::move(samples), .sample_width = sample_width};
  for (size_t row = 1; row < size(); row += 2) {
    kept.rows.insert(kept.rows.end(), Row(row).begin(), Row(row).end());
    kept.log_densities.push_back(log_densities[row]);
    kept.difficulties.push_back(difficulties[row]);
  }
  *this = std::move(kept);
}

std::vector<double> DrawsOf(const Histories& histories, int coordinate) {
  std::vector<double> column;
  for (const History* history : histories) {
    for (size_t row = 0; row < history->size(); ++row) {
      column.push_back(history->Row(row)[coordinate]);
    }
  }
  return column;
}

WeightedPoints Pool(const Histories& histories, std::span<const int> coordinates) {
  WeightedPoints sample;
  for (const History* history : histories) {
    const size_t before = sample.points.size();
    for (size_t row = 0; row < history->size(); ++row) {
      sample.Add(Select(history->Row(row), coordinates));
    }
    const double moves = sample.points.size() - before;
    for (const int coordinate : coordinates) {
      const double ess = SplitEss(DrawsOf({history}, coordinate), 1);
      sample.effective_size += std::fmin(ess, moves) / coordinates.size();
    }
  }
  return sample;
}

std::vector<bool> FindStrays(const Histories& histories, double noise_variance) {
  std::vector<Occupancy> places;
  for (const History* history : histories) places.push_back(Locate(*history));
  const Occupancy best = std::ranges::max(places, {}, &Occupancy::log_density);
  const double dimension = histories[0]->Row(0).size();
  const double margin =
      kNegligibleLogMass + 2 * std::sqrt(dimension) + 3 * std::sqrt(noise_variance);
  std::vector<bool> strays;
  for (const Occupancy& place : places) {
    // A broad mode may hold its share at a low density. A best chain that is stuck shows no volume.
    const double room = std::isfinite(best.log_volume) ? place.log_volume - best.log_volume : 0;
    strays.push_back(place.log_density + std::max(room, 0.0) < best.log_density - margin);
  }
  return strays;
}

}  // namespace motes
