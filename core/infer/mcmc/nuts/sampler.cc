// One chain of the no-U-turn sampler.
#include <algorithm>
#include <cmath>
#include <optional>

#include "core/infer/mcmc/nuts/nuts.h"
#include "core/infer/mcmc/nuts/redraw.h"
#include "core/infer/mcmc/nuts/trajectory.h"

namespace motes {
namespace {

// Of the latent coordinates at the start.
constexpr double kFirstSpread = 0.1;
// While the metric is still a guess, long trajectories teach less than more draws do.
constexpr int kFirstDoublings = 5;

class Nuts final : public Sampler {
 public:
  Nuts(const Posterior& posterior, const Tuning& tuning, const RedrawPlan* redraw, double rate,
       TargetDensity& target, const Executor& executor)
      : Sampler(tuning, target),
        posterior_(posterior),
        unrolled_(*posterior.unrolled),
        density_(posterior, target, tuning.nuts.factors),
        trajectory_(density_, tuning.nuts.metric, executor),
        redraw_rate_(rate) {
    if (redraw != nullptr) redrawer_.emplace(*redraw, posterior);
  }

  ChainState Start(const Point& position, const RandomKey& key) override {
    Point q = position;
    q.resize(density_.dimension());
    q = density_.Standardize(q);
    RandomStream random(key);
    for (size_t i = position.size(); i < q.size(); ++i)
      q[i] = tuning_.nuts.start[i - position.size()] + kFirstSpread * random.Normal();
    ChainState chain = {.log_likelihoods = {-HUGE_VAL}, .seeds = {random()}};
    if (trajectory_.MoveTo(q)) Store(chain);
    return chain;
  }

  void Step(ChainState& chain, const RandomKey& key, Tallies& tallies) override {
    const NutsTuning& tuning = tuning_.nuts;
    RandomStream random(key);
    ++tallies.proposed;
    if (redrawer_ && random.Uniform() < redraw_rate_) redrawer_->Redraw(chain, key.With(0));
    // Rounding on the way to the natural coordinates and back may, at an edge, cross it.
    if (!trajectory_.MoveTo(density_.Standardize(WholePoint(chain)))) return;
    NutsState& own = chain.nuts;
    if (tuning_.warming_up && own.window != tuning.window) {
      own = {own.draws, tuning.window, 0,
             std::log(tuning.window > 3 ? tuning.step : trajectory_.FindStep(tuning.step, random))};
      tallies.nuts = {};
    }
    const int doublings = std::min<int64_t>(
        Trajectory::kMostDoublings,
        tuning_.warming_up ? kFirstDoublings + tuning.window : Trajectory::kMostDoublings);
    const double step = tuning_.warming_up ? std::exp(own.log_step) : tuning.step;
    const Trajectory::Outcome outcome = trajectory_.Transition(step, doublings, random);
    Store(chain);
    Count(outcome, tallies);
    own.gradient.clear();
    if (tuning_.warming_up) AdaptStep(outcome.acceptance, own, tallies.nuts);
  }

  Replay ReplayOf(const ChainState& chain) override {
    Replay replay = {.seeds = chain.seeds, .particles = tuning_.particles};
    std::vector<double> free;
    Report(chain, free, replay.effects);
    replay.parameters = target_.values();
    if (!unrolled_.integrates_states) replay.path = WholePoint(chain);
    return replay;
  }

  void Report(const ChainState& chain, std::vector<double>& parameters,
              std::vector<double>& effects) override {
    Sampler::Report(chain, parameters, effects);
    HierarchicalPrior& prior = target_.prior();
    for (int group = 0; group < posterior_.groups() && !posterior_.model->effects.empty();
         ++group) {
      prior.EffectsPrior(group, prior.Of(group, chain.effects));
      effects.insert(effects.end(), prior.effect_values().begin(), prior.effect_values().end());
    }
  }

  std::string DescribeFailedStart() const override {
    return "start at which the posterior has a density above zero and a finite gradient. Check "
           "that "
           "the model can produce these data, or use --method pmmh";
  }

  Effort effort() const override { return {.particle_rows = steps_ * posterior_.series->rows()}; }

 private:
  static Point WholePoint(const ChainState& chain) {
    Point u = chain.position;
    u.insert(u.end(), chain.effects.begin(), chain.effects.end());
    u.insert(u.end(), chain.nuts.draws.begin(), chain.nuts.draws.end());
    return u;
  }

  void Store(ChainState& chain) {
    const Trajectory::Phase& here = trajectory_.position();
    const Point& u = density_.Natural(here.q);
    const auto effects = u.begin() + unrolled_.parameters, draws = effects + unrolled_.effects;
    chain.position.assign(u.begin(), effects);
    chain.effects.assign(effects, draws);
    chain.nuts.draws.assign(draws, u.end());
    chain.log_prior = here.parts.parameter_prior + here.parts.latent_prior;
    chain.log_likelihoods = {here.parts.log_likelihood};
  }

  void Count(const Trajectory::Outcome& outcome, Tallies& tallies) {
    tallies.accepted += outcome.acceptance;
    ++tallies.nuts.transitions;
    tallies.nuts.divergent += outcome.divergent;
    tallies.nuts.saturated += outcome.saturated;
    tallies.nuts.steps += outcome.gradients;
    steps_ += outcome.gradients;
  }

  // Stochastic approximation (Robbins and Monro 1951). It also notes the gradient for the metric.
  void AdaptStep(double acceptance, NutsState& own, NutsTallies& tallies) {
    const auto count = static_cast<double>(++own.adaptations);
    own.log_step += 2 * std::pow(count + 2, -0.6) * (acceptance - tuning_.nuts.target_acceptance);
    own.log_step = std::min(own.log_step, std::log(Trajectory::kLongestStep));
    tallies.log_step_sum += count * own.log_step;
    tallies.log_step_weight += count;
    own.gradient.resize(density_.dimension());
    density_.Evaluate(trajectory_.position().q, own.gradient);
    own.gradient = density_.natural_gradient();
  }

  const Posterior& posterior_;
  const UnrolledDensity& unrolled_;
  StandardizedDensity density_;
  Trajectory trajectory_;
  std::optional<Redrawer> redrawer_;
  double redraw_rate_;
  double steps_ = 0;
};

}  // namespace

std::unique_ptr<Sampler> MakeNutsSampler(const Posterior& posterior, const Tuning& tuning,
                                         const RedrawPlan* redraw, double rate,
                                         TargetDensity& target, const Executor& executor) {
  return std::make_unique<Nuts>(posterior, tuning, redraw, rate, target, executor);
}

}  // namespace motes
