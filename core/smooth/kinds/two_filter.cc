// The two-filter smoother (Briers, Doucet and Maskell 2010). A second filter runs backwards, on
// particles of its own, and targets the likelihood of the later rows times an artificial prior.
// That prior and its proposals are logistic in each state, fitted to the forward particles. Each
// forward particle is then weighed against a few backward ones, picked at random, which keeps the
// cost linear (as in Fearnhead, Wyncoll and Tawn 2010).
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/filter/picking.h"
#include "core/language/algebra/expr.h"
#include "core/language/forms/form_cache.h"
#include "core/smooth/method.h"
#include "core/smooth/pairing.h"

namespace motes {
namespace {

constexpr int kPartners = 8;

// A logistic distribution whose sd is about 4/3 of the given one, rounded for a whole number.
class Logistic {
 public:
  Logistic(double variance, bool whole)
      : scale_(std::max(0.75 * std::sqrt(std::max(variance, 0.0)), whole ? 0.3 : 0)),
        whole_(whole) {}

  double Draw(double centre, RandomStream& random) const {
    const double uniform = random.Uniform(),
                 x = centre + scale_ * std::log(uniform / (1 - uniform));
    return whole_ ? std::round(x) : x;
  }

  double LogDensity(double centre, double x) const {
    const double z = std::abs(x - centre) / scale_, half = whole_ ? 0.5 / scale_ : 0;
    const double width = whole_ ? std::log(2 * std::sinh(half)) : -std::log(scale_);
    return width - z - std::log((1 + std::exp(half - z)) * (1 + std::exp(-half - z)));
  }

 private:
  double scale_;
  bool whole_;
};

// The weighted least-squares line of y on x.
struct Regression {
  template <typename X, typename Y>
  Regression(std::span<const double> weights, const X& x, const Y& y) {
    double xx = 0, xy = 0;
    for (size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] == 0) continue;
      mean_x += weights[i] * x(i);
      mean_y += weights[i] * y(i);
    }
    for (size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] == 0) continue;
      xx += weights[i] * (x(i) - mean_x) * (x(i) - mean_x);
      xy += weights[i] * (x(i) - mean_x) * (y(i) - mean_y);
      variance += weights[i] * (y(i) - mean_y) * (y(i) - mean_y);
    }
    if (xx > 0) slope = xy / xx;
    variance -= slope * xy;
  }

  double At(double x) const { return mean_y + slope * (x - mean_x); }

  double mean_x = 0, mean_y = 0, slope = 0;
  double variance = 0;  // of the residuals
};

// Replaces logs by weights that add up to 1. False if there is no weight.
bool Normalize(std::span<double> logs) {
  std::ranges::replace_if(
      logs, [](double x) { return !(x < kInfinity); }, -kInfinity);
  const double largest = std::ranges::max(logs);
  if (largest == -kInfinity) return false;
  double total = 0;
  for (double& weight : logs) total += weight = std::exp(weight - largest);
  for (double& weight : logs) weight /= total;
  return true;
}

// Absent if the backward filter has no weight left.
std::optional<AliasTable> TableOf(std::vector<double> log_weights) {
  if (!Normalize(log_weights)) return std::nullopt;
  AliasTable table;
  table.Assign(log_weights);
  return table;
}

class TwoFilterSmoother final : public PairingSmoother {
 public:
  using PairingSmoother::PairingSmoother;

 private:
  // The backward filter at one row.
  struct Information {
    Cloud states;
    std::vector<double> log_weights;
    std::vector<double> log_priors;
  };

  absl::Status Smooth(const FilterRun& run) override;

  // The forward weights at a row before its observations.
  std::vector<double> PredictiveWeights(size_t index) const;

  Information Propose(size_t index, const Information* later, RandomStream& random);
  bool Combine(size_t index, const Information& later, RandomStream& random,
               std::vector<double>& weights);
};

absl::Status TwoFilterSmoother::Smooth(const FilterRun& run) {
  RandomStream random(SmoothingKey(run));
  std::vector<double> weights = generations_.back().weights, earlier;
  std::optional<Information> later;
  for (size_t index = generations_.size() - 1;; --index) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    Emit(generations_[index], weights, {});
    if (index == 0) return absl::OkStatus();
    later = Propose(index, later ? &*later : nullptr, random);
    // Rows of one time have the same states. The same tracing serves where the two filters miss
    // each other.
    if (!generations_[index].step || !Combine(index - 1, *later, random, earlier)) {
      earlier.assign(particles_, 0);
      for (int64_t i = 0; i < particles_; ++i)
        earlier[generations_[index].parents[i]] += weights[i];
    }
    weights.swap(earlier);
  }
}

std::vector<double> TwoFilterSmoother::PredictiveWeights(size_t index) const {
  const Generation& generation = generations_[index];
  std::vector<double> weights(particles_);
  for (int64_t i = 0; i < particles_; ++i) {
    const std::vector<Density::Coordinate>& drawn = plan_.density.drawn;
    const bool valid = std::ranges::all_of(drawn, [&](const auto& c) {
      return std::isfinite(generation.states.Column(c.state, 0)[i]);
    });
    if (valid)
      weights[i] =
          generation.resampled ? 1 : generations_[index - 1].weights[generation.parents[i]];
  }
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return weights;
}

// Takes the backward filter from the next row, if there is one, to this one.
TwoFilterSmoother::Information TwoFilterSmoother::Propose(size_t index, const Information* later,
                                                          RandomStream& random) {
  const Generation& generation = generations_[index];
  Information now = {MakeCloud(particles_), std::vector<double>(particles_),
                     std::vector<double>(particles_)};
  std::vector<int32_t> places(particles_, PickOne(generation.weights, 0.5));
  now.states.Gather(generation.states, places);
  Cloud after = MakeCloud(particles_);
  const std::optional<AliasTable> table =
      later != nullptr ? TableOf(later->log_weights) : std::nullopt;
  if (later != nullptr) {
    if (!table)
      return {std::move(after), std::vector(particles_, -kInfinity), std::move(now.log_priors)};
    for (int32_t& place : places) place = table->Pick(random);
    after.Gather(later->states, places);
  }
  Columns terms(1, particles_);
  if (later != nullptr && !generations_[index + 1].step) {
    now.states = std::move(after);
    for (int64_t i = 0; i < particles_; ++i) now.log_priors[i] = later->log_priors[places[i]];
  } else {
    const std::vector<double> predictive = PredictiveWeights(index);
    const std::vector<double> paired =
        later != nullptr ? PredictiveWeights(index + 1) : generation.weights;
    for (const Density::Coordinate& coordinate : plan_.density.drawn) {
      const double* forward = generation.states.Column(coordinate.state, 0);
      const auto own = [&](size_t i) { return forward[i]; };
      const auto none = [](size_t) { return 0.0; };
      const auto child = [&](size_t i) {
        return generations_[index + 1].states.Column(coordinate.state, 0)[i];
      };
      const auto parent = [&](size_t i) { return forward[generations_[index + 1].parents[i]]; };
      const Regression wide(predictive, none, own), narrow = later != nullptr
                                                                 ? Regression(paired, child, parent)
                                                                 : Regression(paired, none, own);
      const Logistic prior(wide.variance, coordinate.whole);
      const Logistic proposal(
          narrow.variance > 1e-12 * wide.variance ? narrow.variance : wide.variance,
          coordinate.whole);
      double* column = now.states.Column(coordinate.state, 0);
      for (int64_t i = 0; i < particles_; ++i) {
        const double centre = narrow.At(after.Column(coordinate.state, 0)[i]);
        column[i] = proposal.Draw(centre, random);
        const double log_prior = prior.LogDensity(wide.mean_y, column[i]);
        now.log_priors[i] += log_prior;
        now.log_weights[i] += log_prior - proposal.LogDensity(centre, column[i]);
      }
    }
    size_t stepped = index;
    while (stepped > 0 && !generations_[stepped].step) --stepped;
    if (stepped > 0)
      Complete(*generations_[stepped].step, now.states, generations_[stepped - 1].states);
    if (later != nullptr) {
      LogTransition(*generations_[index + 1].step, after, now.states, terms[0]);
      for (int64_t i = 0; i < particles_; ++i)
        now.log_weights[i] += terms[0][i] - later->log_priors[places[i]];
    }
  }
  LogObservation(generation.row, now.states, terms[0]);
  for (int64_t i = 0; i < particles_; ++i) now.log_weights[i] += terms[0][i];
  return now;
}

bool TwoFilterSmoother::Combine(size_t index, const Information& later, RandomStream& random,
                                std::vector<double>& weights) {
  const std::optional<AliasTable> table = TableOf(later.log_weights);
  if (!table) return false;
  const Generation& generation = generations_[index];
  Cloud partners = MakeCloud(particles_);
  Columns densities(1, particles_);
  std::vector<int32_t> places(particles_);
  std::vector<double> log_weights = generation.weights, pairs;
  for (double& weight : log_weights) weight = std::log(weight);
  for (int partner = 0; partner < kPartners; ++partner) {
    for (int32_t& place : places) place = table->Pick(random);
    partners.Gather(later.states, places);
    LogTransition(*generations_[index + 1].step, partners, generation.states, densities[0]);
    for (int64_t i = 0; i < particles_; ++i)
      pairs.push_back(log_weights[i] + densities[0][i] - later.log_priors[places[i]]);
  }
  if (!Normalize(pairs)) return false;
  weights.assign(particles_, 0);
  for (int partner = 0; partner < kPartners; ++partner) {
    for (int64_t i = 0; i < particles_; ++i) weights[i] += pairs[partner * particles_ + i];
  }
  return true;
}

}  // namespace

std::vector<SmootherKind> TwoFilterSmoothers() {
  return {
      {.name = "two-filter",
       .rank = 6,
       .by_default = false,
       .pairing_work = 300,
       .check =
           [](const Model& model) { return FormCache::Remember(DeriveDensity, model)->status(); },
       .make = MakeOnPairing<TwoFilterSmoother>}};
}

}  // namespace motes
