#include "core/infer/mcmc/nuts/nuts.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/engine/plan.h"
#include "core/infer/gradient/standardized.h"
#include "core/infer/mcmc/nuts/redraw.h"
#include "core/infer/mcmc/nuts/trajectory.h"
#include "core/infer/optimize/lbfgs.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr double kFirstAcceptance = 0.8, kMostAcceptance = 0.975;
constexpr int kLeastWindows = 4;
constexpr double kSureErrors = 2;
// Shares of the transitions that diverge. Above the first, warm-up shortens the steps, and a fit is
// not called converged. Above the second with the shortest steps, the sampler does not suit.
constexpr double kFewDivergent = 0.005, kManyDivergent = 0.05;
// Of the log-likelihood.
constexpr double kMostDiscrepancy = 0.01;
// The most work that redrawing the groups may add to that of the trajectories.
constexpr double kRedrawShare = 1;

// A point of warm-up, in natural coordinates, and the gradient there.
struct Sample {
  std::span<const double> point, gradient;
};

std::vector<Sample> SamplesOf(const Histories& histories) {
  std::vector<Sample> samples;
  for (const History* history : histories) {
    const size_t d = history->sample_width / 2;
    for (std::span<const double> left = history->samples; !left.empty(); left = left.subspan(2 * d))
      samples.push_back({left.first(d), left.subspan(d, d)});
  }
  return samples;
}

// Regresses the slope of the rest of the density on each hierarchical coordinate. Where that is
// normal in the coordinate, the fit is exact. A factor that noise could explain is left out.
std::vector<double> FitFactors(const Posterior& posterior, TargetDensity& target,
                               std::span<const Sample> samples) {
  const std::vector<int>& coordinates = posterior.centring->hierarchical;
  struct Moments {
    double u = 0, slope = 0, square = 0, product = 0,
           slope_square = 0;  // two means, and three sums about them
  };
  std::vector<Moments> all(coordinates.size());
  StandardizedDensity density(posterior, target, {});
  double count = 0;
  for (const Sample& sample : samples) {
    density.Standardize(sample.point);
    ++count;
    for (int i = 0; i < all.size(); ++i) {
      Moments& moments = all[i];
      const auto [u, slope] = density.FactorAt(i, sample.gradient[coordinates[i]]);
      const double change = u - moments.u;
      moments.u += change / count;
      const double rise = slope - moments.slope;
      moments.slope += rise / count;
      moments.slope_square += rise * (slope - moments.slope);
      moments.square += change * (u - moments.u);
      moments.product += change * (slope - moments.slope);
    }
  }
  std::vector<double> factors;
  for (const Moments& moments : all) {
    const double fitted = -moments.product / moments.square;
    const double error_variance = (moments.slope_square / moments.square - fitted * fitted) / count;
    const double information =
        fitted * std::max(0.0, 1 - kSureErrors * kSureErrors * error_variance / (fitted * fitted));
    const double score = moments.slope * information / fitted + information * moments.u;
    const bool usable = information > 0 && std::isfinite(score);
    factors.insert(factors.end(), {usable ? information : 0, usable ? score : 0});
  }
  return factors;
}

// Near their peak at the parameters that the search found. From the centres of their priors, a
// chain that has drawn odd parameters can slide into a minor mode of the states.
Point StartOfLatents(const Posterior& posterior, const Point& anchor) {
  constexpr int kIterations = 40;
  const int first = posterior.unrolled->parameters;
  Executor executor;
  TargetDensity target(posterior, 1, executor);
  StandardizedDensity density(posterior, target, {});
  Point natural = anchor;
  natural.resize(density.dimension());
  Point q = density.Standardize(natural), slopes = q, latents(q.size() - first);
  const auto objective = [&](std::span<const double> x, std::span<double> gradient) {
    std::ranges::copy(x, q.begin() + first);
    const double value = density.Evaluate(q, slopes);
    std::copy(slopes.begin() + first, slopes.end(), gradient.begin());
    return value;
  };
  return posterior.unrolled->effects == 0 ? latents
                                          : Maximize(objective, latents, kIterations, 0.1).position;
}

// Unless three steps pass half an orbit, a trajectory takes seven, and these may as well be
// accurate.
void Economize(NutsTuning& tuning) {
  constexpr double kForThree = 1.1, kForSeven = 0.65;
  if (tuning.step <= kForSeven || tuning.step >= kForThree) return;
  tuning.step = kForSeven;
  tuning.steps = std::max(tuning.steps, 7.0);
}

double DivergentShare(const NutsTallies& tallies) {
  return tallies.divergent / std::max(1.0, tallies.transitions);
}

class NutsKernel final : public McmcKernel {
 public:
  explicit NutsKernel(const Posterior& posterior)
      : parameters_(posterior.unrolled->parameters),
        work_(posterior.unrolled->tape.work),
        redraw_(RedrawPlan::Create(posterior)) {
    const UnrolledDensity& unrolled = *posterior.unrolled;
    if (posterior.centring) work_ += posterior.centring->natural.work;
    const bool has_latents = unrolled.dimension() > unrolled.parameters;
    traits_ = {.dimension = unrolled.dimension(),
               .comparable_densities = !has_latents && !posterior.centring,
               .rough_start = has_latents,
               .own_bytes = sizeof(double) *
                            (2.0 * unrolled.tape.constants.size() + 250.0 * unrolled.dimension()),
               .long_moves = true};
  }

  std::unique_ptr<Sampler> MakeSampler(const Posterior& posterior, const Tuning& tuning,
                                       TargetDensity& target, Executor& executor) const override {
    return MakeNutsSampler(posterior, tuning, redraw_.get(), RedrawRate(tuning), target, executor);
  }

  double StepWork(const Posterior& /*posterior*/, const Tuning& tuning) const override {
    return TrajectoryWork(tuning) + (redraw_ ? RedrawRate(tuning) * redraw_->work : 0);
  }

  void BeginAdaptation(const Posterior& posterior, const Mixture& modes, const Point& anchor,
                       const PartialValues& /*proposal_sd*/, Tuning& tuning) const override {
    const int d = posterior.unrolled->dimension();
    tuning.nuts = {
        Metric::Of(modes[0].shape, d, work_), {}, 0.5 / std::pow(d, 0.25), kFirstAcceptance, 30, 1,
        StartOfLatents(posterior, anchor)};
  }

  // The step suits only the metric with which it was found, so the last window changes neither.
  void Adapt(const Posterior& posterior, const Experience& experience,
             Tuning& tuning) const override {
    NutsTuning& nuts = tuning.nuts;
    const NutsTallies& tallies = experience.tallies.nuts;
    if (tallies.transitions == 0) return;
    nuts.step = std::exp(tallies.log_step_sum / tallies.log_step_weight);
    nuts.steps = tallies.steps / tallies.transitions;
    if (!experience.exploring) return Economize(nuts);
    if (NeedsShorterSteps(tallies, nuts)) nuts.target_acceptance = (1 + nuts.target_acceptance) / 2;
    ++nuts.window;
    const std::vector<Sample> samples = SamplesOf(experience.histories);
    if (samples.empty()) return;
    Executor executor;
    TargetDensity target(posterior, 1, executor);
    if (posterior.centring) nuts.factors = FitFactors(posterior, target, samples);
    StandardizedDensity density(posterior, target, nuts.factors);
    std::vector<double> draws, gradients;
    for (const Sample& sample : samples) {
      const Point q = density.Standardize(sample.point);
      draws.insert(draws.end(), q.begin(), q.end());
      gradients.resize(draws.size());
      density.Natural(q);
      density.Pull(sample.gradient, std::span(gradients).last(q.size()));
    }
    nuts.metric = nuts.metric.Refit(draws, gradients, work_,
                                    posterior.unrolled->draws() > 0 ? parameters_ : 0);
  }

  bool IsSettled(const Experience& experience, const Tuning& tuning) const override {
    return tuning.nuts.window >= kLeastWindows &&
           !NeedsShorterSteps(experience.tallies.nuts, tuning.nuts);
  }

  std::string FindFault(const Posterior& posterior, const Experience& experience) const override {
    const std::vector<Sample> samples = SamplesOf(experience.histories);
    if (samples.empty() || Discrepancy(posterior, samples.back().point) < kMostDiscrepancy)
      return "";
    return "rounding spoils the form of the likelihood that has a gradient, as it can where "
           "variances differ by many orders";
  }

  std::string FindWeakness(const Posterior& /*posterior*/, const Experience& experience,
                           const Tuning& tuning) const override {
    const NutsTallies& tallies = experience.tallies.nuts;
    if (experience.modes.size() > 1)
      return "the posterior has several modes, between which gradients do not lead";
    if (tuning.nuts.window > kLeastWindows && DivergentShare(tallies) > kManyDivergent &&
        tuning.nuts.target_acceptance > 0.94)
      return "its trajectories diverge even with short steps";
    const bool stalls =
        tuning.nuts.window > kLeastWindows && tallies.saturated > tallies.transitions / 2;
    return stalls && !traits_.rough_start
               ? "its steps must be so short that its trajectories get nowhere"
               : "";
  }

  bool Judge(const Tallies& tallies, std::vector<std::string>& warnings) const override {
    if (tallies.nuts.divergent == 0) return true;
    const bool few = DivergentShare(tallies.nuts) <= kFewDivergent;
    warnings.push_back(absl::StrFormat(
        "%.0f of the %.0f transitions diverged: the sampler met a part of the posterior that is "
        "too narrow or too sharply bounded for its steps, such as the neck of a funnel, and may "
        "visit it too seldom. %s. A prior that keeps scales from 0 often cures that; or compare "
        "with --method pmmh",
        tallies.nuts.divergent, tallies.nuts.transitions,
        few ? "So few matter mainly for the far tails" : "Do not rely on the estimates"));
    return few;
  }

  absl::StatusOr<ReplayedPaths> FollowPaths(const Posterior& posterior,
                                            std::span<const Replay> replays,
                                            std::span<const int> reported,
                                            const Executor& executor) const override {
    ASSIGN_OR_RETURN(const Tape tape, UnrollPaths(posterior, reported));
    TapeRunner runner(tape);
    const int count = static_cast<int>(replays.size());
    ReplayedPaths drawn = {
        Paths({0, posterior.series->rows()}, static_cast<int>(reported.size()), count)};
    const std::vector<Ring> rings = RingsOf(*posterior.model, /*effects_given=*/false);
    for (int group = 0; group < posterior.groups(); ++group) drawn.ends.emplace_back(rings, count);
    for (int path = 0; path < count && !executor.Cancelled(); ++path) {
      std::copy_n(replays[path].path.begin(), tape.inputs, runner.inputs().begin());
      runner.Forward();
      int output = 0;
      for (int group = 0; group < posterior.groups(); ++group) {
        const Series::Group& rows = posterior.series->groups[group];
        for (int64_t row = rows.begin; row < rows.end; ++row) {
          for (int entry = 0; entry < reported.size(); ++entry)
            drawn.paths.At(row, entry)[path] = runner.output(output++);
        }
        for (double* column : drawn.ends[group].columns()) column[path] = runner.output(output++);
      }
    }
    return drawn;
  }

  std::string Describe(const Posterior& /*posterior*/, const Tuning& tuning) const override {
    const Metric& metric = tuning.nuts.metric;
    return absl::StrFormat(
        "Hamiltonian trajectories of about %.0f steps of %.2g in %d dimensions, with %s",
        tuning.nuts.steps, tuning.nuts.step, metric.dimension(),
        metric.rank() == 0 ? "a diagonal metric"
                           : absl::StrCat("a metric of rank ", metric.rank()));
  }

  // What a random walk on the parameters would best take.
  std::vector<std::pair<int, double>> WalkSds(const Tuning& tuning) const override {
    std::vector<std::pair<int, double>> sds(parameters_);
    for (int i = 0; i < parameters_; ++i)
      sds[i] = {i, 2.38 / std::sqrt(parameters_) * tuning.nuts.metric.Sd(i)};
    return sds;
  }

 private:
  double TrajectoryWork(const Tuning& tuning) const {
    const Metric& metric = tuning.nuts.metric;
    return (1 + tuning.nuts.steps) * (200 + work_ + metric.work() + 3 * metric.dimension()) +
           20 * metric.dimension();
  }

  double RedrawRate(const Tuning& tuning) const {
    return redraw_ ? std::min(1.0, kRedrawShare * TrajectoryWork(tuning) / redraw_->work) : 0;
  }

  static bool NeedsShorterSteps(const NutsTallies& tallies, const NutsTuning& tuning) {
    return tuning.window >= kLeastWindows && tallies.divergent > 2 &&
           DivergentShare(tallies) > 2 * kFewDivergent &&
           tuning.target_acceptance < kMostAcceptance;
  }

  int parameters_;
  double work_;  // of a gradient
  std::unique_ptr<const RedrawPlan> redraw_;
};

}  // namespace

std::shared_ptr<const McmcKernel> MakeNutsKernel(const Posterior& posterior) {
  return std::make_shared<NutsKernel>(posterior);
}

}  // namespace motes
