#include "core/infer/propriety.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/infer/gradient/density.h"
#include "core/infer/optimize/lbfgs.h"
#include "core/infer/search.h"

namespace motes {
namespace {

constexpr uint64_t kStream = ~uint64_t{600};
constexpr size_t kDrawsChecked = 8;
constexpr double kSearchWork = 1e9;
constexpr double kMostExactWork = kSearchWork / 1000;  // of one run of a filter brought in for this
constexpr int64_t kMostSearchParticles = 256;

// These are natural logs of ratios. The first is of a number to some sixty times its rounding
// error.
constexpr double kResolution = 32;
constexpr double kSharpDensity = 10;  // which no probability reaches
constexpr double kFarOut = 15;        // of a coordinate
constexpr double kStride = 5;
constexpr double kMoreMass = 5;
// The magnitude of an observation of 0, which has no rounding error of its own.
constexpr double kZero = 1e-100;

// What the target gives at one position.
struct Evaluation {
  double log_prior = 0;
  double log_likelihood = -HUGE_VAL;
  double largest_increment = -HUGE_VAL;
  // The largest over the rows of the log of |y| p(y), for each of the row's observations y. That is
  // about the log of an observation over the width of its predictive density.
  double sharpness = -HUGE_VAL;
};

// Particles cannot follow a vanishing noise, so an exact filter serves if the model allows one.
std::shared_ptr<const Estimator> FindExactEstimator(const Posterior& posterior) {
  if (posterior.marginal->exact()) return posterior.marginal;
  const FilterKind* kind = FindExactFilter(*posterior.model);
  if (kind == nullptr) return nullptr;
  const auto bound = BoundModel::Create(posterior.model, posterior.series);
  if (!bound.ok()) return nullptr;
  const MadeFilter method = FilterMethod::Create(*kind, *bound, kind->defaults);
  return method.ok() && (*method)->Work(1) <= kMostExactWork ? EstimatorOf(*method) : nullptr;
}

// Not thread-safe.
class Inspector {
 public:
  // `estimator` must outlive the inspector.
  Inspector(const FitProblem& problem, const Estimator& estimator, Searcher::Goal goal,
            Executor& executor)
      : posterior_(problem.posterior),
        series_(*posterior_.series),
        estimator_(estimator),
        goal_(goal),
        key_(RandomKey(problem.options.seed).With(kStream)),
        executor_(executor),
        space_(posterior_.parameters) {
    MeasureData();
  }

  // Where the likelihood is at its limit, if it is at the draw: "q = 1e-153, r = 2e-154".
  std::optional<std::string> Inspect(const Replay& draw) {
    Point position = space_.Place(draw.parameters, key_);
    if (!std::isfinite(SquaredNorm(position))) return std::nullopt;
    Use(draw);
    // A method that works on paths can go further than the filter, whose variances underflow first.
    while (!std::isfinite(Evaluate(position).log_likelihood)) {
      if (!PullIn(position)) return std::nullopt;
    }
    return Inspect(position);
  }

  // The same at the end of a search from the draw, if one is cheap.
  std::optional<std::string> InspectBeyond(Replay draw) {
    const int d = space_.dimension();
    draw.particles = std::min(draw.particles, kMostSearchParticles);
    affordable_ = kSearchWork / (estimator_.Work(draw.particles) + 20.0 * d * d);
    if (GivenEffects() || affordable_ < 3 * (4 + d) * (8 + d)) return std::nullopt;
    Use(draw);
    start_.assign(draw.parameters.begin(), draw.parameters.end());
    if (PeaksShortOfTheLimit(space_.Place(draw.parameters, key_))) return std::nullopt;
    Search search;
    if (Pursue(goal_, search)) return Inspect(search.anchor);
    if (goal_ != Searcher::kPosterior || !estimator_.exact()) return std::nullopt;

    // A search for mass stalls in a funnel, such as that of a mean and its vanishing sd, where one
    // for the maximum does not. But a funnel may narrow fast enough to hold next to no mass, so the
    // mass at its end is then set against that at the draw.
    Search maximum;
    if (!Pursue(Searcher::kMaximumLikelihood, maximum)) return std::nullopt;
    if (!(LogMassAt(maximum) > search.log_mass + kMoreMass)) return std::nullopt;
    return Inspect(maximum.anchor);
  }

 private:
  bool GivenEffects() const {
    return &estimator_ == posterior_.given_effects.get() && posterior_.effects.dimension() > 0;
  }

  // Far out, a coordinate may be level because its value has reached the end of its range.
  bool IsShortOfTheLimit(const Point& position) {
    return std::ranges::all_of(position, [](double x) { return std::abs(x) < kFarOut; }) &&
           Evaluate(position).sharpness < kResolution / 3;
  }

  bool IsLevel(const Point& position) {
    Point gradient(position.size());
    return target_->Differentiate(position, gradient, {.log_likelihood = 1}) &&
           SquaredNorm(gradient) < 0.01;
  }

  // Whether the gradient of the likelihood leads to a peak at which no row is near the limit. That
  // takes far less than the searches.
  bool PeaksShortOfTheLimit(const Point& start) {
    if (!posterior_.unrolled || posterior_.unrolled->draws() > 0) return false;
    // Laplace's approximation over effects has no rows to inspect.
    if (posterior_.unrolled->effects > 0)
      return &estimator_ == posterior_.marginal.get() && goal_ == Searcher::kMaximumLikelihood;
    if (goal_ == Searcher::kMaximumLikelihood && IsShortOfTheLimit(start) && IsLevel(start))
      return true;
    const auto likelihood = [&](std::span<const double> position, std::span<double> gradient) {
      const auto parts = executor_.Cancelled()
                             ? std::nullopt
                             : target_->Differentiate(position, gradient, {.log_likelihood = 1});
      return parts ? parts->log_likelihood : -HUGE_VAL;
    };
    const Peak peak = FindPeak(likelihood, start, 1e-4);
    return peak.converged && IsShortOfTheLimit(peak.shape.centre);
  }

  // Returns whether the search has reached the limit, where it stops.
  bool Pursue(Searcher::Goal goal, Search& search) {
    Searcher searcher(*target_, {}, key_, goal);
    while (!search.done && searcher.estimates() < affordable_ && !executor_.Cancelled()) {
      searcher.Advance(search, start_);
      if (search.found() && AtLimit(search.anchor, Evaluate(search.anchor))) return true;
    }
    return false;
  }

  // As Search::log_mass, over one epoch of generations from where another search has ended.
  double LogMassAt(const Search& ended) {
    Searcher searcher(*target_, {}, key_);
    Search search = {.shape = ended.shape, .anchor = ended.anchor, .generation = ended.generation};
    do {
      searcher.Advance(search, {});
    } while (search.epoch_generations > 0);
    return search.log_mass;
  }

  void MeasureData() {
    counts_.resize(series_.rows());
    log_sizes_.resize(series_.rows());
    double least = HUGE_VAL;
    for (size_t c = 0; c < series_.columns.size(); ++c) {
      if (!posterior_.model->columns[c].observed) continue;
      double largest = 0;
      for (int64_t row = 0; row < series_.rows(); ++row) {
        const double size = std::abs(series_.columns[c].values[row]);
        if (std::isnan(size)) continue;
        ++observations_;
        ++counts_[row];
        log_sizes_[row] += std::log(size > 0 ? size : kZero);
        largest = std::max(largest, size);
      }
      if (largest > 0) least = std::min(least, largest);
    }
    // A scale may be in the data's units or in their square.
    const double log_size = std::isfinite(least) ? std::log(least) : 0;
    reach_ = kResolution - std::min(log_size, 2 * log_size);
  }

  void Use(const Replay& draw) {
    seeds_ = draw.seeds;
    effects_ = draw.effects;
    target_.emplace(posterior_, estimator_, draw.particles, executor_);
  }

  Evaluation Evaluate(const Point& position) {
    Evaluation found = {.log_prior = target_->MoveTo(position)};
    if (!std::isfinite(found.log_prior)) return found;
    const auto visit = [&](const RowEstimate& estimate) {
      const double increment = estimate.log_likelihood_increment;
      if (counts_[estimate.row] == 0) return true;
      found.largest_increment = std::max(found.largest_increment, increment);
      found.sharpness =
          std::max(found.sharpness, (increment + log_sizes_[estimate.row]) / counts_[estimate.row]);
      return true;
    };
    const size_t width = GivenEffects() ? effects_.size() / posterior_.groups() : 0;
    found.log_likelihood = 0;
    for (int group = 0; group < posterior_.groups(); ++group) {
      found.log_likelihood +=
          target_->LogLikelihood({RandomKey(seeds_[seeds_.size() == 1 ? 0 : group]), group,
                                  std::span(effects_).subspan(group * width, width)},
                                 visit);
    }
    return found;
  }

  std::optional<std::string> Inspect(const Point& position) {
    const Evaluation here = Evaluate(position);
    if (!AtLimit(position, here) ||
        (goal_ == Searcher::kPosterior && HeldByThePrior(position, here)))
      return std::nullopt;
    return Describe(position);
  }

  bool AtLimit(const Point& position, const Evaluation& here) {
    if (!std::isfinite(here.log_likelihood)) return false;
    if (here.sharpness > kResolution) return true;
    // Where a row has several observations, those that are noisy hide the sharpness of the rest.
    for (int i = 0; i < position.size() && here.largest_increment > kSharpDensity; ++i) {
      if (BeyondResolution(position, i) && RisesAsAPower(position, i)) return true;
    }
    return false;
  }

  static Point Moved(Point position, int coordinate, double outward) {
    position[coordinate] += position[coordinate] < 0 ? -outward : outward;
    return position;
  }

  // Returns whether any coordinate was far enough out to move.
  bool PullIn(Point& position) const {
    bool moved = false;
    for (int i = 0; i < position.size(); ++i) {
      if (!space_.coordinates()[i].bounded || std::abs(position[i]) < 4 * kResolution) continue;
      position[i] /= 2;
      moved = true;
    }
    return moved;
  }

  double ValueAt(const Point& position, int coordinate) {
    target_->MoveTo(position);
    return target_->values()[space_.coordinates()[coordinate].index];
  }

  // Whether a scale of this size would be lost beside the data, or the value beside its bound.
  bool BeyondResolution(const Point& position, int coordinate) {
    if (std::abs(position[coordinate]) < kFarOut) return false;
    const double value = ValueAt(position, coordinate);
    const double change = ValueAt(Moved(position, coordinate, -1), coordinate) - value;
    return std::abs(position[coordinate]) > reach_ ||
           std::abs(change) < std::abs(value) * std::exp(2 - kResolution);
  }

  // Whether the log-likelihood is linear in the coordinate on the way here, as -n log(scale) is.
  bool RisesAsAPower(const Point& position, int coordinate) {
    std::array<double, 3> heights = {};
    for (int i = 0; i < heights.size(); ++i)
      heights[i] = Evaluate(Moved(position, coordinate, -kStride * (i + 1))).log_likelihood;
    const double near = (heights[0] - heights[1]) / kStride,
                 far = (heights[1] - heights[2]) / kStride;
    return near > 0.25 && near < 3 * observations_ && std::abs(far - near) < 0.2 * near;
  }

  // Whether, further out, the likelihood is sharper still and yet the posterior density has fallen.
  // A prior with a thin tail, such as a lognormal one, thus keeps the posterior proper.
  bool HeldByThePrior(const Point& position, const Evaluation& here) {
    const auto falls_at = [&](const Point& further) {
      const Evaluation there = Evaluate(further);
      return there.log_likelihood > here.log_likelihood &&
             there.largest_increment > here.largest_increment + kStride &&
             there.log_prior + there.log_likelihood < here.log_prior + here.log_likelihood - 3;
    };
    Point together = position;
    for (int i = 0; i < position.size(); ++i) {
      if (std::abs(position[i]) < kFarOut) continue;
      if (falls_at(Moved(position, i, std::abs(position[i]) / 2))) return true;
      if (space_.coordinates()[i].bounded) together[i] *= 1.5;
    }
    return falls_at(together);
  }

  // Names the bounded parameters that lie far out, or failing any, the first few.
  std::string Describe(const Point& position) {
    constexpr size_t kMostNamed = 6;
    std::vector<std::string> all, far_out;
    for (int i = 0; i < position.size(); ++i) {
      const PriorSpace::Coordinate& coordinate = space_.coordinates()[i];
      all.push_back(absl::StrFormat(
          "%s = %.2g", posterior_.model->parameters[coordinate.index].name, ValueAt(position, i)));
      if (coordinate.bounded && std::abs(position[i]) >= kFarOut) far_out.push_back(all.back());
    }
    std::vector<std::string>& named = far_out.empty() ? all : far_out;
    named.resize(std::min(named.size(), kMostNamed));
    return absl::StrJoin(named, ", ");
  }

  const Posterior& posterior_;
  const Series& series_;
  const Estimator& estimator_;
  Searcher::Goal goal_;
  RandomKey key_;
  Executor& executor_;
  PriorSpace space_;

  // For each row: its observations, and the sum of the logs of their magnitudes.
  std::vector<int> counts_;
  std::vector<double> log_sizes_;
  double observations_ = 0;
  double reach_ = 0;  // the largest coordinate of a scale that the data could resolve

  // Of the draw at hand.
  std::vector<uint64_t> seeds_;
  std::vector<double> effects_;
  std::optional<TargetDensity> target_;
  PartialValues start_;
  double affordable_ = 0;  // estimates, for each search
};

constexpr char kCause[] =
    "where the model reproduces observations to within rounding, as it can if they are constant or "
    "have no noise";

}  // namespace

Replay ReplayAt(const FitProblem& problem, const Point& position, int64_t particles) {
  Replay draw = {.parameters = std::vector<double>(problem.posterior.model->parameters.size()),
                 .seeds = {problem.options.seed},
                 .particles = particles};
  PriorSpace(problem.posterior.parameters).Constrain(position, draw.parameters);
  return draw;
}

std::optional<std::string> DiagnoseImproperPosterior(const FitProblem& problem,
                                                     std::span<const Replay> draws, bool searched,
                                                     Executor& executor) {
  if (draws.empty() || problem.posterior.parameters.dimension() == 0) return std::nullopt;
  const Posterior& posterior = problem.posterior;
  Inspector inspector(problem, posterior.estimator(), Searcher::kPosterior, executor);
  std::optional<std::string> place;
  const size_t count = std::min(kDrawsChecked, draws.size());
  for (size_t i = 1; i <= count && !place; ++i)
    place = inspector.Inspect(draws[i * draws.size() / count - 1]);
  if (const auto exact = place ? nullptr : FindExactEstimator(posterior)) {
    place = Inspector(problem, *exact, Searcher::kPosterior, executor).InspectBeyond(draws.back());
  } else if (!place && !searched) {
    place = inspector.InspectBeyond(draws.back());
  }
  if (!place) return std::nullopt;
  return absl::StrCat(
      "the posterior is improper: the likelihood grows faster than the prior falls, as far as ",
      *place, ", ", kCause,
      ". No estimate or evidence from this fit means anything, however long it runs. Check the "
      "data, or fix the noise with --set, or give it a prior that keeps it from its bound");
}

std::optional<std::string> DiagnoseUnboundedLikelihood(const FitProblem& problem,
                                                       const Point& estimate, int64_t particles,
                                                       Executor& executor) {
  const Replay draw = ReplayAt(problem, estimate, particles);
  const std::shared_ptr<const Estimator> exact = FindExactEstimator(problem.posterior);
  const Estimator& own = *problem.posterior.marginal;
  constexpr Searcher::Goal kGoal = Searcher::kMaximumLikelihood;
  std::optional<std::string> place = Inspector(problem, own, kGoal, executor).Inspect(draw);
  if (!place) place = Inspector(problem, exact ? *exact : own, kGoal, executor).InspectBeyond(draw);
  if (!place) return std::nullopt;
  return absl::StrCat(
      "the likelihood is unbounded, so it has no maximum: it grows as far as ", *place, ", ",
      kCause, ". Do not rely on the estimates. Check the data, or fix the noise with --set");
}

}  // namespace motes
