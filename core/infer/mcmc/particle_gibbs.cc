#include "core/infer/mcmc/particle_gibbs.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>

namespace motes {
namespace {

constexpr double kWantedAcceptance = 0.25;
constexpr double kCentreMemory = 200;  // iterations

int WalkSteps(int dimension) { return std::min(4 + 2 * dimension, 60); }

// Stretches the walk along the standard step `z` if it was likely to be accepted, and shrinks it if
// not.
void Adapt(const Point& z, double probability, int64_t count, Gaussian& walk) {
  const int d = walk.dimension();
  const double rate =
      std::min(1.0, d * std::pow(count, -0.6)) * (probability - kWantedAcceptance) / SquaredNorm(z);
  const Point step = walk.Unwhiten(z);
  std::vector<double> covariance = walk.Covariance();
  for (int i = 0; i < d * d; ++i) covariance[i] += rate * step[i / d] * step[i % d];
  walk = Gaussian::FromCovariance(walk.centre, std::move(covariance)).value_or(walk);
}

}  // namespace

ParticleGibbs::ParticleGibbs(const Posterior& posterior, const Tuning& tuning, Executor& executor)
    : plan_(*posterior.gibbs),
      tuning_(tuning),
      space_(posterior.parameters),
      filter_(plan_, posterior.gibbs_particles, executor),
      density_(*plan_.value),
      followers_(*plan_.followers),
      columns_(plan_.joint.states + 1 + plan_.joint.followers.size(), plan_.points()),
      values_(posterior.model->parameters.size()) {
  for (const JointPlan::Conjugate& conjugate : plan_.conjugates) {
    statistics_.emplace_back(conjugate.statistics);
    draws_.emplace_back(plan_.joint.density.graph, conjugate.form.draws);
  }
}

double ParticleGibbs::Work(const Posterior& posterior) {
  const JointPlan& plan = *posterior.gibbs;
  const int d = posterior.parameters.dimension() + plan.deformations();
  return PathFilter::Work(plan, posterior.gibbs_particles) +
         (WalkSteps(d) + 2 * plan.conjugates.size()) * (plan.value->work() + 500 + 5 * d * d);
}

Chain ParticleGibbs::Start(const Point& position, const RandomKey& key) {
  Chain chain{.position = position,
              .log_prior = space_.Constrain(position, values_),
              .log_likelihoods = {-INFINITY},
              .seeds = {0}};
  if (!std::isfinite(chain.log_prior) || !std::isfinite(filter_.Run(values_, key.With(0))))
    return chain;
  RandomStream random(key.With(1));
  filter_.Trace(random, chain.path);
  chain.centre = chain.path;
  chain.walk = FirstWalk(chain.path);
  beside_ = plan_.Beside(chain.centre);
  Evaluate(chain);
  return chain;
}

Gaussian ParticleGibbs::FirstWalk(const Path& path) const {
  const double small = 0.5 / std::sqrt(plan_.points());
  Point sds(space_.dimension());
  for (int i = 0; i < sds.size(); ++i) sds[i] = 0.2 * tuning_.direct.local.Sd(i);
  for (const int state : plan_.moved) {
    const std::span<const double> x =
        std::span(path).subspan(state * plan_.points(), plan_.points());
    double changes = kSmallest;
    for (size_t i = 1; i < x.size(); ++i) changes += std::pow(x[i] - x[i - 1], 2);
    sds.insert(sds.end(), {small, small * std::sqrt(changes / (changes + SquaredNorm(x))),
                           small * std::sqrt(changes / x.size())});
  }
  return Gaussian::Diagonal(Point(sds.size()), sds);
}

// Leaves `values_` and `density_` at the chain.
void ParticleGibbs::Evaluate(Chain& chain) {
  chain.log_prior = space_.Constrain(chain.position, values_);
  density_.Load(chain.path, beside_);
  density_.Start(values_, Point(plan_.deformations()));
  chain.log_likelihoods[0] = density_.Compute()[0];
}

void ParticleGibbs::Step(Chain& chain, const RandomKey& key, Tallies& tallies) {
  RandomStream random(key.With(0));
  space_.Constrain(chain.position, values_);
  UpdateFollowers(chain.path);
  if (std::isfinite(filter_.Run(values_, key.With(1), &chain.path)))
    filter_.Trace(random, chain.path);
  if (tuning_.warming_up) {
    const double share =
        1 / std::min(kCentreMemory,
                     2.0 + chain.adaptations / (4.0 * WalkSteps(chain.walk.dimension())));
    for (size_t i = 0; i < chain.path.size(); ++i)
      chain.centre[i] += share * (chain.path[i] - chain.centre[i]);
  }
  beside_ = plan_.Beside(chain.centre);
  Evaluate(chain);
  DrawConjugates(chain, key.With(2));
  for (int step = WalkSteps(chain.walk.dimension()); step > 0; --step) Walk(chain, random, tallies);
  chain.seeds[0] = random();
}

void ParticleGibbs::UpdateFollowers(Path& path) {
  const std::vector<Assignment>& followers = plan_.joint.followers;
  const int states = plan_.joint.states;
  const int64_t points = plan_.points();
  if (followers.empty()) return;
  const std::vector<double*> all = PointersTo(columns_, states + 1 + followers.size());
  for (int state = 0; state < states; ++state)
    std::copy_n(&path[state * points], points, all[state]);
  std::ranges::copy(plan_.start_flags, all[states]);
  followers_.Start(values_, {}, std::nullopt);
  followers_.Run(0, all, std::span(all).last(followers.size()), points);
  for (size_t i = 0; i < followers.size(); ++i)
    std::copy_n(all[states + 1 + i], points, &path[followers[i].index * points]);
}

void ParticleGibbs::DrawConjugates(Chain& chain, const RandomKey& key) {
  RandomLanes random(key);
  for (size_t i = 0; i < draws_.size(); ++i) {
    statistics_[i].Load(chain.path, beside_);
    statistics_[i].Start(values_, {});
    const std::vector<double>& sums = statistics_[i].Compute();
    const auto read = [&](const Node& leaf) {
      return leaf.op == Op::kEffect ? sums[leaf.index] : values_[leaf.index];
    };
    values_[plan_.conjugates[i].form.parameters[0]] = draws_[i].Evaluate(read, &random)[0];
    Point before = std::exchange(chain.position, space_.Place(values_, key.With(i)));
    Evaluate(chain);
    // The draw knows nothing of what the model requires, so one that breaks that is rejected.
    if (std::isfinite(chain.LogDensity())) continue;
    chain.position = std::move(before);
    Evaluate(chain);
  }
}

void ParticleGibbs::Walk(Chain& chain, RandomStream& random, Tallies& tallies) {
  const Point z = StandardNormal(chain.walk.dimension(), random), step = chain.walk.Unwhiten(z);
  const std::span<const double> amounts = std::span(step).last(plan_.deformations());
  Point position = chain.position;
  for (size_t i = 0; i < position.size(); ++i) position[i] += step[i];
  double log_density = space_.Constrain(position, values_);
  if (std::isfinite(log_density)) {
    density_.Start(values_, amounts);
    log_density += density_.Compute()[0];
  }
  const double probability = AcceptanceProbability(chain.LogDensity(), log_density, 0);
  if (tuning_.warming_up) Adapt(z, probability, ++chain.adaptations, chain.walk);
  ++tallies.proposed;
  if (random.Uniform() >= probability) return;
  ++tallies.accepted;
  chain.position = std::move(position);
  plan_.Deform(amounts, chain.centre, chain.path);
  Evaluate(chain);
}

void ParticleGibbs::Report(const Chain& chain, std::vector<double>& parameters,
                           std::vector<double>& /*effects*/) {
  space_.Constrain(chain.position, values_);
  for (const int index : space_.free()) parameters.push_back(values_[index]);
}

Replay ParticleGibbs::ReplayOf(const Chain& chain) {
  space_.Constrain(chain.position, values_);
  Replay replay = {.parameters = values_,
                   .seeds = chain.seeds,
                   .particles = tuning_.particles,
                   .path = chain.path};
  // The states that follow from the parameters have not moved with them since the path was drawn.
  UpdateFollowers(replay.path);
  return replay;
}

}  // namespace motes
