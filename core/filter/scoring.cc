#include "core/filter/scoring.h"

#include <algorithm>
#include <array>

namespace motes {

double Crps(std::span<const double> draws, double observed) {
  const auto count = static_cast<double>(draws.size());
  double sum = 0, rank = 0.5;
  for (const double draw : draws)
    sum += (draw - observed) * ((draw > observed ? count : 0) - rank++);
  return 2 * sum / (count * count);
}

double WeightedIntervalScore(std::span<const double> draws, double observed) {
  constexpr std::array<size_t, 23> kThousandths = {10,  25,  50,  100, 150, 200, 250, 300,
                                                   350, 400, 450, 500, 550, 600, 650, 700,
                                                   750, 800, 850, 900, 950, 975, 990};
  double sum = 0;
  for (const size_t level : kThousandths) {
    const double quantile = draws[(level * draws.size() - 1) / 1000];
    sum +=
        (quantile - observed) * ((quantile > observed ? 1 : 0) - static_cast<double>(level) / 1000);
  }
  return 2 * sum / kThousandths.size();
}

void AddLogScore(std::span<const double> log_densities, ForecastScore& score) {
  const double highest = std::ranges::max(log_densities);
  if (!std::isfinite(highest)) {
    score.log_score = -highest;
    score.density_ess = std::isnan(highest) ? NAN : 0;
    return;
  }
  double sum = 0, squares = 0;
  for (const double log_density : log_densities) {
    const double relative = std::exp(log_density - highest);
    sum += relative;
    squares += relative * relative;
  }
  score.log_score = -highest - std::log(sum / static_cast<double>(log_densities.size()));
  score.density_ess = sum * sum / squares;
}

}  // namespace motes
