#include "core/infer/mcmc/state.h"

#include <numeric>

namespace motes {
namespace {

void Add(const std::vector<MoveTally>& part, double weight, std::vector<MoveTally>& sum) {
  sum.resize(part.size());
  for (size_t i = 0; i < part.size(); ++i) sum[i].Add(part[i], weight);
}

}  // namespace

double ChainState::LogLikelihood() const {
  return std::accumulate(log_likelihoods.begin(), log_likelihoods.end(), 0.0);
}

double GroupTuning::Shift(size_t row, std::span<const double> direct) const {
  if (regression.empty()) return 0;
  return std::inner_product(direct.begin(), direct.end(), &regression[row * direct.size()], 0.0);
}

void Tallies::AddMoves(const Tallies& other, double weight) {
  direct.Add(other.direct, weight);
  Add(other.grouped.groups, weight, grouped.groups);
  Add(other.grouped.noncentred, weight, grouped.noncentred);
  for (const auto count :
       {&NutsTallies::transitions, &NutsTallies::divergent, &NutsTallies::saturated,
        &NutsTallies::steps, &NutsTallies::log_step_sum, &NutsTallies::log_step_weight})
    nuts.*count += weight * other.nuts.*count;
}

Point Select(std::span<const double> point, std::span<const int> coordinates) {
  Point part;
  part.reserve(coordinates.size());
  for (const int i : coordinates) part.push_back(point[i]);
  return part;
}

}  // namespace motes
