#include "core/infer/mcmc/nuts/trajectory.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace motes {
namespace {

// An error of the energy beyond which the integrator has left the trajectory.
constexpr double kDivergence = 1000;
constexpr double kMostChange = 2.5;  // of the energy in one step
constexpr int kMostHalvings = 6;

double LogAddExp(double a, double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

}  // namespace

Trajectory::Trajectory(StandardizedDensity& density, const Metric& metric, const Executor& executor)
    : density_(density), metric_(metric), executor_(executor), gradient_(density.dimension()) {}

Trajectory::Shared Trajectory::NewPhase() {
  const auto spare = std::ranges::find(pool_, 1, &Shared::use_count);
  if (spare != pool_.end()) return *spare;
  const Point zeros(gradient_.size());
  return pool_.emplace_back(std::make_shared<Phase>(Phase{zeros, zeros, zeros, zeros}));
}

bool Trajectory::MoveTo(const Point& q) {
  if (!position_ || position_->q != q) {
    position_ = NewPhase();
    position_->q = q;
    position_->log_density = density_.Evaluate(q, gradient_);
    position_->parts = density_.parts();
    metric_.Pull(kernels_, gradient_, position_->gradient);
  }
  return std::isfinite(position_->log_density);
}

void Trajectory::Refresh(RandomStream& random) {
  start_ = position_;
  std::ranges::fill(start_->displacement, 0);
  for (double& momentum : start_->momentum) momentum = random.Normal();
  start_->energy = Dot(start_->momentum, start_->momentum) / 2 - start_->log_density;
}

Trajectory::Shared Trajectory::Leapfrog(const Phase& from, double step) {
  Shared to = NewPhase();
  ++outcome_.gradients;
  const size_t d = gradient_.size();
  double* momentum = to->momentum.data();
  const double kick = std::tan(step / 2), drift = std::sin(step);
  kernels_.add_scaled(from.momentum.data(), kick, from.gradient.data(), momentum, d);
  kernels_.add_scaled(from.displacement.data(), drift, momentum, to->displacement.data(), d);
  metric_.Unwhiten(kernels_, start_->q, to->displacement, to->q);
  to->log_density = density_.Evaluate(to->q, gradient_);
  to->energy = HUGE_VAL;
  if (!std::isfinite(to->log_density)) return to;
  to->parts = density_.parts();
  metric_.Pull(kernels_, gradient_, to->gradient);
  kernels_.add_scaled(momentum, kick, to->gradient.data(), momentum, d);
  to->energy = Dot(to->momentum, to->momentum) / 2 - to->log_density;
  return to;
}

// The test is of the range of the energy on the way, which is the same in both directions.
Trajectory::Shared Trajectory::Integrate(const Shared& from, double step, int halvings) {
  Shared at = from;
  double least = from->energy, most = least;
  for (int part = 0; part < 1 << halvings; ++part) {
    at = Leapfrog(*at, std::ldexp(step, -halvings));
    least = std::min(least, at->energy);
    most = std::max(most, at->energy);
    if (!(most - least < kMostChange) || std::isnan(at->energy)) return nullptr;
  }
  return at;
}

Trajectory::Shared Trajectory::Advance(const Shared& from, double step) {
  ++outcome_.steps;
  for (int halvings = 0; halvings <= kMostHalvings; ++halvings) {
    Shared next = Integrate(from, step, halvings);
    if (!next) continue;
    if (next->energy - start_->energy > kDivergence) break;
    if (halvings == 0)
      outcome_.acceptance += std::exp(std::min(0.0, start_->energy - next->energy));
    for (int fewer = 0; fewer < halvings; ++fewer) {
      if (Integrate(next, -step, fewer)) return nullptr;
    }
    return next;
  }
  outcome_.divergent = true;
  return nullptr;
}

bool Trajectory::Turns(const Phase& earlier, const Phase& later, double step) const {
  const auto nears = [&](const Point& momentum) {
    return step * (Dot(later.displacement, momentum) - Dot(earlier.displacement, momentum)) <= 0;
  };
  return nears(earlier.momentum) || nears(later.momentum);
}

// The two further tests across the join catch a trajectory that has gone once round an orbit.
bool Trajectory::Turns(const Subtree& earlier, const Subtree& later, double step) const {
  if (Turns(*earlier.first, *later.last, step)) return true;
  return earlier.first != earlier.last &&
         (Turns(*earlier.first, *later.first, step) || Turns(*earlier.last, *later.last, step));
}

// Returns false if the subtree has broken off or turned, and so must be left out.
bool Trajectory::Build(const Shared& from, int depth, double step, RandomStream& random,
                       Subtree& tree) {
  if (depth == 0) {
    const Shared next = Advance(from, step);
    if (next) tree = {next, next, next, start_->energy - next->energy};
    return next != nullptr;
  }
  Subtree later;
  if ((depth == 2 && executor_.Cancelled()) || !Build(from, depth - 1, step, random, tree) ||
      !Build(tree.last, depth - 1, step, random, later) || Turns(tree, later, step))
    return false;
  tree.log_weight = LogAddExp(tree.log_weight, later.log_weight);
  if (random.Uniform() < std::exp(later.log_weight - tree.log_weight))
    tree.proposal = later.proposal;
  tree.last = later.last;
  return true;
}

Trajectory::Outcome Trajectory::Transition(double step, int most_doublings, RandomStream& random) {
  Refresh(random);
  outcome_ = {};

  Subtree tree = {start_, start_, start_, 0};
  int depth = 0;
  for (; depth < most_doublings; ++depth) {
    if (random.Uniform() < 0.5) {
      step = -step;
      std::swap(tree.first, tree.last);
    }
    Subtree newer;
    if (!Build(tree.last, depth, step, random, newer)) break;
    if (random.Uniform() < std::exp(newer.log_weight - tree.log_weight))
      tree.proposal = newer.proposal;
    if (Turns(tree, newer, step)) break;
    tree.log_weight = LogAddExp(tree.log_weight, newer.log_weight);
    tree.last = newer.last;
  }
  position_ = tree.proposal;
  outcome_.saturated = depth == most_doublings;
  outcome_.acceptance /= outcome_.steps;
  return outcome_;
}

double Trajectory::FindStep(double step, RandomStream& random) {
  constexpr int kMostChanges = 50;
  Refresh(random);
  const auto is_taken = [&](double length) {
    return Leapfrog(*start_, length)->energy - start_->energy < std::log(2);
  };
  const bool grows = is_taken(step);
  for (int change = 0; change < kMostChanges; ++change) {
    const double next = grows ? 2 * step : step / 2;
    if (next > kLongestStep || is_taken(next) != grows) return std::min(step, next);
    step = next;
  }
  return step;
}

}  // namespace motes
