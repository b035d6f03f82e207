#include "core/infer/mcmc/particle_gibbs.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/engine/evaluator.h"
#include "core/infer/joint/path_filter.h"
#include "core/infer/mcmc/metropolis.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr double kWantedAcceptance = 0.25;
constexpr double kCentreMemory = 200;  // iterations

int WalkSteps(int dimension) { return std::min(4 + 2 * dimension, 60); }

// Robust adaptive Metropolis (Vihola 2012). The walk's covariance S S' becomes
// S (I + rate (probability - 0.25) z z' / |z|²) S', where `z` is the standard normal step.
void AdaptWalk(const Point& z, double probability, int64_t count, Gaussian& walk) {
  const int d = walk.dimension();
  const double rate =
      std::min(1.0, d * std::pow(count, -0.6)) * (probability - kWantedAcceptance) / SquaredNorm(z);
  const Point step = walk.Unwhiten(z);
  std::vector<double> covariance = walk.Covariance();
  for (int i = 0; i < d * d; ++i) covariance[i] += rate * step[i / d] * step[i % d];
  walk = Gaussian::FromCovariance(walk.centre, std::move(covariance)).value_or(walk);
}

class ParticleGibbs final : public Sampler {
 public:
  ParticleGibbs(const JointPlan& plan, int64_t particles, const Tuning& tuning,
                TargetDensity& target, Executor& executor);

  ChainState Start(const Point& position, const RandomKey& key) override;
  void Step(ChainState& chain, const RandomKey& key, Tallies& tallies) override;
  Replay ReplayOf(const ChainState& chain) override;
  Effort effort() const override { return filter_.effort(); }
  std::string DescribeFailedStart() const override {
    return "path that explains the data; try more particles";
  }

 private:
  void Evaluate(ChainState& chain);
  void UpdateFollowers(Path& path);
  void DrawConjugates(ChainState& chain, const RandomKey& key);
  void Walk(ChainState& chain, RandomStream& random, Tallies& tallies);
  Gaussian FirstWalk(const Path& path) const;

  const JointPlan& plan_;
  PriorSpace space_;
  PathFilter filter_;
  PathSum density_;
  std::vector<PathSum> statistics_;
  std::vector<Evaluator> draws_;
  FormulaRunner followers_;
  Columns columns_;
  std::vector<double> values_, beside_;
};

ParticleGibbs::ParticleGibbs(const JointPlan& plan, int64_t particles, const Tuning& tuning,
                             TargetDensity& target, Executor& executor)
    : Sampler(tuning, target),
      plan_(plan),
      space_(target.space()),
      filter_(plan_, particles, executor),
      density_(*plan_.value),
      followers_(*plan_.followers),
      columns_(plan_.joint.states + 1 + plan_.joint.followers.size(), plan_.points()),
      values_(target.values().size()) {
  for (const JointPlan::Conjugate& conjugate : plan_.conjugates) {
    statistics_.emplace_back(conjugate.statistics);
    draws_.emplace_back(plan_.joint.density.graph, conjugate.form.draws);
  }
}

ChainState ParticleGibbs::Start(const Point& position, const RandomKey& key) {
  ChainState chain{.position = position,
                   .log_prior = space_.Constrain(position, values_),
                   .log_likelihoods = {-INFINITY},
                   .seeds = {0}};
  if (!std::isfinite(chain.log_prior) || !std::isfinite(filter_.Run(values_, key.With(0))))
    return chain;
  RandomStream random(key.With(1));
  filter_.Trace(random, chain.gibbs.path);
  chain.gibbs.centre = chain.gibbs.path;
  chain.gibbs.walk = FirstWalk(chain.gibbs.path);
  beside_ = plan_.Beside(chain.gibbs.centre);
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
void ParticleGibbs::Evaluate(ChainState& chain) {
  chain.log_prior = space_.Constrain(chain.position, values_);
  density_.Load(chain.gibbs.path, beside_);
  density_.Start(values_, Point(plan_.deformations()));
  chain.log_likelihoods[0] = density_.Compute()[0];
}

void ParticleGibbs::Step(ChainState& chain, const RandomKey& key, Tallies& tallies) {
  RandomStream random(key.With(0));
  space_.Constrain(chain.position, values_);
  UpdateFollowers(chain.gibbs.path);
  if (std::isfinite(filter_.Run(values_, key.With(1), &chain.gibbs.path)))
    filter_.Trace(random, chain.gibbs.path);
  if (tuning_.warming_up) {
    const double share =
        1 / std::min(kCentreMemory, 2.0 + chain.gibbs.adaptations /
                                              (4.0 * WalkSteps(chain.gibbs.walk.dimension())));
    for (size_t i = 0; i < chain.gibbs.path.size(); ++i)
      chain.gibbs.centre[i] += share * (chain.gibbs.path[i] - chain.gibbs.centre[i]);
  }
  beside_ = plan_.Beside(chain.gibbs.centre);
  Evaluate(chain);
  DrawConjugates(chain, key.With(2));
  for (int step = WalkSteps(chain.gibbs.walk.dimension()); step > 0; --step)
    Walk(chain, random, tallies);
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

void ParticleGibbs::DrawConjugates(ChainState& chain, const RandomKey& key) {
  RandomLanes random(key);
  for (size_t i = 0; i < draws_.size(); ++i) {
    statistics_[i].Load(chain.gibbs.path, beside_);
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

void ParticleGibbs::Walk(ChainState& chain, RandomStream& random, Tallies& tallies) {
  const Point z = StandardNormal(chain.gibbs.walk.dimension(), random),
              step = chain.gibbs.walk.Unwhiten(z);
  const std::span<const double> amounts = std::span(step).last(plan_.deformations());
  Point position = chain.position;
  for (size_t i = 0; i < position.size(); ++i) position[i] += step[i];
  double log_density = space_.Constrain(position, values_);
  if (std::isfinite(log_density)) {
    density_.Start(values_, amounts);
    log_density += density_.Compute()[0];
  }
  const double probability = AcceptanceProbability(chain.LogDensity(), log_density, 0);
  if (tuning_.warming_up) AdaptWalk(z, probability, ++chain.gibbs.adaptations, chain.gibbs.walk);
  ++tallies.proposed;
  if (random.Uniform() >= probability) return;
  ++tallies.accepted;
  chain.position = std::move(position);
  plan_.Deform(amounts, chain.gibbs.centre, chain.gibbs.path);
  Evaluate(chain);
}

Replay ParticleGibbs::ReplayOf(const ChainState& chain) {
  space_.Constrain(chain.position, values_);
  Replay replay = {.parameters = values_,
                   .seeds = chain.seeds,
                   .particles = tuning_.particles,
                   .path = chain.gibbs.path};
  // The states that follow from the parameters have not moved with them since the path was drawn.
  UpdateFollowers(replay.path);
  return replay;
}

class GibbsKernel final : public McmcKernel {
 public:
  GibbsKernel(const Posterior& posterior, std::shared_ptr<const JointPlan> plan, int64_t particles)
      : plan_(std::move(plan)) {
    traits_.dimension = posterior.parameters.dimension();
    // The density of a path says too little of the mass around its parameters.
    traits_.comparable_densities = plan_->joint.states == 0;
    traits_.own_particles = particles;
    traits_.own_bytes = 2 * PathFilter::Bytes(*plan_->bound, particles);
  }

  std::unique_ptr<Sampler> MakeSampler(const Posterior& /*posterior*/, const Tuning& tuning,
                                       TargetDensity& target, Executor& executor) const override {
    return std::make_unique<ParticleGibbs>(*plan_, traits_.own_particles, tuning, target, executor);
  }

  double StepWork(const Posterior& /*posterior*/, const Tuning& /*tuning*/) const override {
    const int d = traits_.dimension + plan_->deformations();
    return PathFilter::Work(*plan_, traits_.own_particles) +
           (WalkSteps(d) + 2 * plan_->conjugates.size()) * (plan_->value->work() + 500 + 5 * d * d);
  }

  // The modes give each chain's first random walk its scales.
  void BeginAdaptation(const Posterior& posterior, const Mixture& modes, const Point& /*anchor*/,
                       const PartialValues& /*proposal_sd*/, Tuning& tuning) const override {
    tuning.direct = Proposal::Untuned(Marginal(modes, AllCoordinates(posterior.parameters)));
  }

  // Each chain adapts within its own steps, for as long as Tuning::warming_up holds.
  void Adapt(const Posterior& /*posterior*/, const Experience& /*experience*/,
             Tuning& /*tuning*/) const override {}

  std::string Describe(const Posterior& posterior, const Tuning& /*tuning*/) const override {
    std::vector<std::string> names;
    names.reserve(plan_->conjugates.size());
    for (const JointPlan::Conjugate& conjugate : plan_->conjugates)
      names.push_back(posterior.model->parameters[conjugate.form.parameters[0]].name);
    return absl::StrCat(
        names.empty() ? "" : "conjugate draws of " + absl::StrJoin(names, ", ") + "; ",
        "adaptive Metropolis steps",
        plan_->moved.empty() ? "" : " that also stretch and shift the path");
  }

 private:
  std::shared_ptr<const JointPlan> plan_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<const McmcKernel>> MakeParticleGibbs(
    const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound, int64_t particles) {
  ASSIGN_OR_RETURN(auto plan, JointPlan::Create(bound, posterior.parameters, JointPlan::kGibbs));
  return std::make_shared<GibbsKernel>(posterior, std::move(plan), particles);
}

}  // namespace motes
