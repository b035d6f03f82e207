#include "core/infer/hierarchical_prior.h"

#include <cmath>

namespace motes {
namespace {

constexpr int kPlacementDraws = 6;

}  // namespace

HierarchicalPrior::HierarchicalPrior(const Posterior& posterior)
    : series_(*posterior.series),
      timeline_(posterior.marginal->filter()
                    ? &posterior.marginal->filter()->bound().plan().timeline
                    : nullptr),
      parameters_(posterior.parameters),
      effects_(posterior.effects),
      parameter_values_(posterior.model->parameters.size()),
      effect_values_(posterior.model->effects.size()) {
  for (const Prior& prior : posterior.model->effect_priors) {
    priors_read_data_ |= (posterior.model->graph[prior.log_density].dependence & kOnData) != 0;
  }
}

GroupContext HierarchicalPrior::Context(int group) const {
  return {parameter_values_, timeline_, group};
}

double HierarchicalPrior::SetParameters(std::span<const double> position) {
  return parameters_.Constrain(position, parameter_values_);
}

double HierarchicalPrior::EffectsPrior(int group, std::span<const double> effects) {
  return effects_.Constrain(effects, effect_values_, Context(group));
}

double HierarchicalPrior::JointPrior(std::span<const double> position,
                                     std::span<const double> effects) {
  double sum = SetParameters(position);
  for (int group = 0; group < series_.groups.size() && std::isfinite(sum); ++group) {
    sum += EffectsPrior(group, Of(group, effects));
  }
  return sum;
}

Point HierarchicalPrior::DrawEffects(int group, const RandomKey& key) {
  return effects_.Draw(key, Context(group));
}

HierarchicalPrior::Placement HierarchicalPrior::PlaceEffects(int group) {
  std::vector<Point> draws;
  draws.reserve(kPlacementDraws);
  for (int n = 0; n < kPlacementDraws; ++n) draws.push_back(DrawEffects(group, RandomKey(n)));
  Placement placement;
  for (int i = 0; i < effects_.dimension(); ++i) {
    double mean = 0, variance = 0;
    for (const Point& draw : draws) mean += draw[i] / kPlacementDraws;
    for (const Point& draw : draws) variance += std::pow(draw[i] - mean, 2) / kPlacementDraws;
    const bool usable = std::isnormal(variance) && !effects_.coordinates()[i].whole;
    placement.centre.push_back(usable ? mean : 0);
    placement.spread.push_back(usable ? std::sqrt(variance) : 1);
  }
  return placement;
}

}  // namespace motes
