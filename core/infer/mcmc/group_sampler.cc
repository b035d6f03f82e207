#include "core/infer/mcmc/group_sampler.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/infer/noise.h"
#include "core/smooth/recovery.h"

namespace motes {
namespace {

// The probabilities of the variants of the updates. Draws from the prior serve where it is narrow
// or has other modes; keeping the random numbers lets effects move in a group whose estimate is
// very noisy; and moving the direct parameters alone serves where the regression does not hold.
constexpr double kFromPrior = 0.15;
constexpr double kKeepSeed = 0.2;
constexpr double kUnshifted = 0.1;

// The variances wanted of one group's estimate, and of the change in the sum over all the groups
// when the direct parameters move by a standard deviation.
constexpr double kBestGroupVariance = 0.5;
constexpr double kBestChangeVariance = 1;

constexpr int kStartDraws = 12;
constexpr int kMostStartDraws = 1000;
constexpr int kRefreshTries = 20;
constexpr double kSliceWidth = 4;  // in standard deviations
constexpr int kMostSliceCuts = 60;

}  // namespace

GroupSampler::GroupSampler(const Posterior& posterior, const GroupRoles& roles,
                           const Tuning& tuning, TargetDensity& target)
    : Sampler(tuning, target),
      posterior_(posterior),
      roles_(roles),
      own_(tuning.grouped),
      prior_(target.prior()) {}

// Each group takes the best of some draws from the prior.
ChainState GroupSampler::Start(const Point& position, const RandomKey& key) {
  const int groups = posterior_.groups();
  ChainState chain{.position = position,
                   .effects = Point(groups * posterior_.effects.dimension()),
                   .log_prior = target_.MoveTo(position),
                   .log_likelihoods = std::vector<double>(groups, -INFINITY),
                   .seeds = std::vector<uint64_t>(groups)};
  if (!std::isfinite(chain.log_prior)) return chain;
  RandomStream random(key);
  const int draws = chain.effects.empty() ? 1 : kStartDraws;
  for (int group = 0; group < groups; ++group) {
    double& best = chain.log_likelihoods[group];
    for (int n = 0; n < (std::isfinite(best) ? draws : kMostStartDraws); ++n) {
      const Point effects = prior_.DrawEffects(group, key.With(random()));
      const uint64_t seed = random();
      const double estimate = target_.GroupLogLikelihood(group, effects, seed);
      if (estimate <= best) continue;
      best = estimate;
      chain.seeds[group] = seed;
      std::ranges::copy(effects, prior_.Of(group, chain.effects).begin());
    }
    if (!std::isfinite(best)) return chain;
  }
  chain.log_prior = prior_.JointPrior(position, chain.effects);
  return chain;
}

void GroupSampler::Refresh(ChainState& chain, const RandomKey& key) {
  RandomStream random(key);
  target_.MoveTo(chain.position);
  for (int group = 0; group < posterior_.groups(); ++group) {
    for (int attempt = 0; attempt < kRefreshTries; ++attempt) {
      const uint64_t seed = random();
      const double estimate =
          target_.GroupLogLikelihood(group, prior_.Of(group, chain.effects), seed);
      if (!std::isfinite(estimate)) continue;
      chain.seeds[group] = seed;
      chain.log_likelihoods[group] = estimate;
      break;
    }
  }
}

// The moves that keep a group's random numbers take its stored estimate for a value of the function
// that they evaluate. If the seed now names other draws, it is not, and they would miss the target.
// Each group then gets random numbers from their distribution given all else: a Gibbs step.
void GroupSampler::Resume(ChainState& chain, const RandomKey& key) {
  if (posterior_.estimator().exact()) return;
  target_.MoveTo(chain.position);
  int group = 0;
  const auto estimate = [&](uint64_t seed) {
    return target_.GroupLogLikelihood(group, prior_.Of(group, chain.effects), seed);
  };
  while (group < posterior_.groups() &&
         SameEstimate(estimate(chain.seeds[group]), chain.log_likelihoods[group]))
    ++group;
  if (group == posterior_.groups()) return;
  for (group = 0; group < posterior_.groups(); ++group) {
    const RandomKey own = key.With(group);
    const RecoveredFilter recovered = RecoverFilter(
        estimate, chain.log_likelihoods[group], PlanRecovery(estimate, own.With(0)), own.With(1));
    if (!std::isfinite(recovered.log_likelihood)) continue;
    chain.seeds[group] = recovered.seed;
    chain.log_likelihoods[group] = recovered.log_likelihood;
  }
}

void GroupSampler::Step(ChainState& chain, const RandomKey& key, Tallies& tallies) {
  RandomStream random(key);
  tallies.grouped.groups.resize(own_.groups.size());
  tallies.grouped.noncentred.resize(own_.noncentred.size());
  target_.MoveTo(chain.position);
  for (int group = 0; group < posterior_.groups(); ++group) {
    UpdateGroup(chain, group, random, tallies);
  }
  chain.log_prior = prior_.JointPrior(chain.position, chain.effects);
  UpdateHyperparameters(chain, random);
  if (!roles_.direct.empty()) UpdateDirect(chain, random, tallies);
  for (int which = 0; which < own_.noncentred.size(); ++which) {
    if (random.Uniform() < own_.noncentred_rates[which]) {
      UpdateNoncentred(chain, which, random, tallies);
    }
  }
}

void GroupSampler::UpdateGroup(ChainState& chain, int group, RandomStream& random,
                               Tallies& tallies) {
  const std::span<double> effects = prior_.Of(group, chain.effects);
  const bool from_prior = effects.empty() || random.Uniform() < kFromPrior;
  Proposed proposed;
  if (from_prior) {
    proposed.point = prior_.DrawEffects(group, RandomKey(random()));
  } else {
    const Point direct = TransformedDirect(chain);
    const size_t row = roles_.hyperparameters.size() + group * effects.size();
    Point residual(effects.begin(), effects.end());
    for (size_t i = 0; i < effects.size(); ++i) residual[i] -= own_.Shift(row + i, direct);
    proposed = Propose(own_.groups[group], residual, random);
    for (size_t i = 0; i < effects.size(); ++i) proposed.point[i] += own_.Shift(row + i, direct);
    proposed.log_ratio +=
        prior_.EffectsPrior(group, proposed.point) - prior_.EffectsPrior(group, effects);
  }
  const bool keep_seed = !effects.empty() && random.Uniform() < kKeepSeed;
  const uint64_t seed = keep_seed ? chain.seeds[group] : random();
  const double estimate = target_.GroupLogLikelihood(group, proposed.point, seed);
  const double probability =
      AcceptanceProbability(chain.log_likelihoods[group], estimate, proposed.log_ratio);
  if (!from_prior) tallies.grouped.groups[group].Count(proposed, probability);
  const bool accepted = random.Uniform() < probability;
  if (roles_.direct.empty()) {
    ++tallies.proposed;
    tallies.accepted += accepted;
  }
  if (!accepted) return;
  std::ranges::copy(proposed.point, effects.begin());
  chain.seeds[group] = seed;
  chain.log_likelihoods[group] = estimate;
}

// Along each axis of the hyperparameters' covariance, with an interval that only shrinks.
void GroupSampler::UpdateHyperparameters(ChainState& chain, RandomStream& random) {
  const std::vector<int>& coordinates = roles_.hyperparameters;
  for (size_t axis = 0; axis < coordinates.size(); ++axis) {
    const double level = chain.log_prior + std::log(random.Uniform());
    const Point from = Select(chain.position, coordinates);
    Point position = chain.position;
    Point z(coordinates.size());
    double low = -kSliceWidth * random.Uniform();
    double high = low + kSliceWidth;
    for (int cut = 0; cut < kMostSliceCuts; ++cut) {
      z[axis] = std::lerp(low, high, random.Uniform());
      const Point to = own_.hyperparameters.Unwhiten(z, from);
      for (size_t i = 0; i < to.size(); ++i) position[coordinates[i]] = to[i];
      if (const double density = prior_.JointPrior(position, chain.effects); density > level) {
        chain.position = position;
        chain.log_prior = density;
        break;
      }
      (z[axis] < 0 ? low : high) = z[axis];
    }
  }
}

Point GroupSampler::TransformedDirect(const ChainState& chain) const {
  return tuning_.direct.box_cox.Apply(Select(chain.position, roles_.direct));
}

// The shift is a shear, so it has no Jacobian.
ChainState GroupSampler::MoveDirect(const ChainState& chain, const Point& direct,
                                    bool shift_the_rest) const {
  ChainState next = chain;
  const Point before = TransformedDirect(chain);
  Point change = tuning_.direct.box_cox.Apply(direct);
  for (size_t i = 0; i < direct.size(); ++i) {
    change[i] -= before[i];
    next.position[roles_.direct[i]] = direct[i];
  }
  if (!shift_the_rest) return next;
  size_t row = 0;
  for (const int i : roles_.hyperparameters) next.position[i] += own_.Shift(row++, change);
  for (double& effect : next.effects) effect += own_.Shift(row++, change);
  return next;
}

void GroupSampler::UpdateDirect(ChainState& chain, RandomStream& random, Tallies& tallies) {
  const Proposed proposed = Propose(tuning_.direct, Select(chain.position, roles_.direct), random);
  ChainState next = MoveDirect(chain, proposed.point, random.Uniform() >= kUnshifted);
  ++tallies.proposed;
  tallies.accepted += Decide(chain, std::move(next), proposed, random, tallies.direct);
}

// Moves and scales the effects as their priors have moved. Returns the log of the Jacobian.
double GroupSampler::CarryEffects(const ChainState& from, ChainState& to) {
  const int distinct = prior_.priors_read_data() ? posterior_.groups() : 1;
  const auto place = [&](const Point& position) {
    target_.MoveTo(position);
    std::vector<HierarchicalPrior::Placement> placements(distinct);
    for (int group = 0; group < distinct; ++group) placements[group] = prior_.PlaceEffects(group);
    return placements;
  };
  const std::vector<HierarchicalPrior::Placement> before = place(from.position);
  const std::vector<HierarchicalPrior::Placement> after = place(to.position);
  double log_jacobian = 0;
  for (int group = 0; group < posterior_.groups(); ++group) {
    const std::span<double> effects = prior_.Of(group, to.effects);
    const HierarchicalPrior::Placement& was = before[group % distinct];
    const HierarchicalPrior::Placement& now = after[group % distinct];
    for (size_t i = 0; i < effects.size(); ++i) {
      const double ratio = now.spread[i] / was.spread[i];
      effects[i] = now.centre[i] + ratio * (effects[i] - was.centre[i]);
      log_jacobian += std::log(ratio);
    }
  }
  return log_jacobian;
}

void GroupSampler::UpdateNoncentred(ChainState& chain, int which, RandomStream& random,
                                    Tallies& tallies) {
  const int coordinate = roles_.hierarchical[which];
  Proposed proposed = Propose(own_.noncentred[which], {&chain.position[coordinate], 1}, random);
  ChainState next = chain;
  next.position[coordinate] = proposed.point[0];
  proposed.log_ratio += CarryEffects(chain, next);
  Decide(chain, std::move(next), proposed, random, tallies.grouped.noncentred[which]);
}

bool GroupSampler::Decide(ChainState& chain, ChainState next, const Proposed& proposed,
                          RandomStream& random, MoveTally& tally) {
  next.log_prior = prior_.JointPrior(next.position, next.effects);
  bool possible = std::isfinite(next.log_prior);
  for (int group = 0; group < posterior_.groups() && possible; ++group) {
    next.log_likelihoods[group] =
        target_.GroupLogLikelihood(group, prior_.Of(group, next.effects), next.seeds[group]);
    possible = std::isfinite(next.log_likelihoods[group]);
  }
  const double probability =
      AcceptanceProbability(chain.LogDensity(), next.LogDensity(), proposed.log_ratio);
  tally.Count(proposed, probability);
  if (random.Uniform() >= probability) return false;
  chain = std::move(next);
  return true;
}

Noise GroupSampler::Probe(const ChainState& chain, const RandomKey& key) {
  RandomStream random(key);
  const int groups = posterior_.groups();
  std::vector<uint64_t> seeds(groups * Noise::kReplicates);
  std::ranges::generate(seeds, std::ref(random));
  const auto estimate_all = [&](const ChainState& at) {
    std::vector<double> estimates(seeds.size(), -INFINITY);
    if (!std::isfinite(target_.MoveTo(at.position))) return estimates;
    for (size_t i = 0; i < seeds.size(); ++i) {
      const int group = static_cast<int>(i / Noise::kReplicates);
      estimates[i] = target_.GroupLogLikelihood(group, prior_.Of(group, at.effects), seeds[i]);
    }
    return estimates;
  };
  const auto total_variance = [&](const std::vector<double>& values) {
    double sum = 0;
    for (size_t first = 0; first < values.size(); first += Noise::kReplicates) {
      sum += NoiseVariance(Noise::kReplicates, [&](int n) { return values[first + n]; });
    }
    return sum;
  };
  const std::vector<double> here = estimate_all(chain);
  Noise noise{.variance = total_variance(here)};
  noise.excess = noise.variance / groups / kBestGroupVariance;
  if (roles_.direct.empty()) return noise;

  Point z = StandardNormal(static_cast<int>(roles_.direct.size()), random);
  const double length = std::sqrt(SquaredNorm(z));
  for (double& value : z) value /= length;
  const Point direct = tuning_.direct.local.Unwhiten(z, Select(chain.position, roles_.direct));
  std::vector<double> changes = estimate_all(MoveDirect(chain, direct, /*shift_the_rest=*/true));
  // A step to where the data is impossible says nothing of the noise.
  if (std::ranges::none_of(changes, [](double x) { return std::isfinite(x); })) return noise;
  for (size_t i = 0; i < changes.size(); ++i) changes[i] -= here[i];
  // Without the common random numbers the variance would be twice that of one estimate.
  const double change_variance = std::min(total_variance(changes), 2 * noise.variance);
  noise.excess = std::max(noise.excess, change_variance / kBestChangeVariance);
  return noise;
}

Replay GroupSampler::ReplayOf(const ChainState& chain) {
  Replay replay = {.seeds = chain.seeds,
                   .particles = tuning_.particles,
                   .log_likelihoods = chain.log_likelihoods};
  Report(chain, replay.parameters, replay.effects);
  replay.parameters = target_.values();
  return replay;
}

void GroupSampler::Report(const ChainState& chain, std::vector<double>& parameters,
                          std::vector<double>& effects) {
  Sampler::Report(chain, parameters, effects);
  for (int group = 0; group < posterior_.groups(); ++group) {
    prior_.EffectsPrior(group, prior_.Of(group, chain.effects));
    effects.insert(effects.end(), prior_.effect_values().begin(), prior_.effect_values().end());
  }
}

}  // namespace motes
