#include "core/infer/joint/path_filter.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/engine/plan.h"

namespace motes {
namespace {

constexpr int kBackwardMoves = 2;

}  // namespace

PathFilter::PathFilter(const JointPlan& plan, int64_t particles, Executor& executor)
    : plan_(plan),
      timeline_(plan.bound->plan().timeline),
      particles_(particles),
      blocks_(particles, executor),
      weights_(blocks_),
      propagator_(*plan.propagator, particles, executor),
      transition_(*plan.transition),
      states_(plan.points() * plan.joint.states, particles),
      normalized_(plan.points(), particles),
      densities_(2, particles),
      after_(plan.followed->plan().rings, particles),
      parents_(plan.points(), particles),
      places_(plan.points(), particles) {}

double PathFilter::Work(const JointPlan& plan, int64_t particles) {
  return particles * plan.propagator->work() +
         plan.points() * (1000 + particles * (20 + 2 * plan.transition->work()));
}

double PathFilter::Bytes(const BoundModel& bound, int64_t particles) {
  return 1.0 * CountPoints(bound.plan().timeline) * (particles + 32) *
         (bound.model().states.size() + 2) * sizeof(double);
}

double PathFilter::Run(std::span<const double> parameters, const RandomKey& key, const Path* held) {
  propagator_.Start({parameters});
  transition_.Start(parameters, {}, std::nullopt);
  double log_likelihood = 0;
  for (int group = 0; group < timeline_.size(Sequence::kStarts) && std::isfinite(log_likelihood);
       ++group)
    log_likelihood += RunGroup(group, key.With(group), held);
  return log_likelihood;
}

double PathFilter::RunGroup(int group, const RandomKey& key, const Path* held) {
  RandomStream random(key);
  int64_t point = PointOf(timeline_, Sequence::kStarts, group);
  log_weights_.assign(particles_, 0);
  propagator_.Reset(key.With(point));
  propagator_.Initialize(group);
  Hold(held, point);
  double log_likelihood = 0;
  const Range rows = timeline_.OfGroup(Sequence::kRows, group);
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const Range gap = timeline_.StepsTo(row);
    for (int64_t step = gap.begin; step < gap.end; ++step) {
      log_likelihood += Close(point);
      if (!std::isfinite(log_likelihood)) return -HUGE_VAL;
      PickParents(step, ++point, held, random);
      Gather(point - 1, parents_[point], propagator_.cloud().columns());
      propagator_.Reset(key.With(point));
      if (!propagator_.Step(step, row).ok()) return -HUGE_VAL;
      Hold(held, point);
    }
    propagator_.Score(row);
  }
  return log_likelihood + Close(point);
}

// The propagator's log weights add up over a point's step and rows. What the held particle met in a
// step of its own does not count.
void PathFilter::Hold(const Path* held, int64_t point) {
  if (held == nullptr) return;
  for (int state = 0; state < plan_.joint.states; ++state)
    propagator_.cloud().Column(state, 0)[particles_ - 1] = (*held)[state * plan_.points() + point];
  propagator_.Revive(particles_ - 1);
}

double PathFilter::Close(int64_t point) {
  for (const double failure : std::span(propagator_.failures(), particles_)) {
    if (failure != 0) effort_.CountInvalid(Collapse::Of(0, failure));
  }
  for (int state = 0; state < plan_.joint.states; ++state)
    std::copy_n(propagator_.cloud().Column(state, 0), particles_, States(point, state));
  if (!weights_.Assign({propagator_.log_weights(), static_cast<size_t>(particles_)}) ||
      !std::isfinite(weights_.log_mean()))
    return -HUGE_VAL;
  weights_.Normalize(normalized_[point]);
  return weights_.log_mean();
}

void PathFilter::PickParents(int64_t step, int64_t point, const Path* held, RandomStream& random) {
  const std::span<int32_t> parents(parents_[point], particles_);
  if (held == nullptr) return PickEvenly(WeightsAt(point - 1), random.Uniform(), parents);
  table_.Assign(WeightsAt(point - 1));
  for (int32_t& parent : parents) parent = table_.Pick(random);

  for (int state = 0; state < plan_.joint.states; ++state)
    std::fill_n(after_.Column(state, 0), particles_, (*held)[state * plan_.points() + point]);
  LogTransition(step, propagator_.cloud().columns(), densities_[0]);
  for (int64_t i = 0; i < particles_; ++i)
    log_weights_[i] = propagator_.log_weights()[i] + densities_[0][i];
  parents.back() = static_cast<int32_t>(particles_ - 1);
  if (!weights_.Assign(log_weights_) || !std::isfinite(weights_.log_mean())) return;
  weights_.Normalize(densities_[0]);
  parents.back() = PickOne({densities_[0], parents.size()}, random.Uniform());
}

// From the states `before` to those of `after_`.
void PathFilter::LogTransition(int64_t step, std::span<double* const> before, double* out) {
  arguments_ = after_.columns();
  arguments_.insert(arguments_.end(), before.begin(), before.end());
  transition_.Run(step, arguments_, {&out, 1}, particles_);
}

void PathFilter::Gather(int64_t point, const int32_t* places, std::span<double* const> to) {
  for (int state = 0; state < plan_.joint.states; ++state) {
    const double* from = States(point, state);
    for (int64_t i = 0; i < particles_; ++i) to[state][i] = from[places[i]];
  }
}

void PathFilter::Trace(RandomStream& random, Path& path) const {
  path.resize(plan_.points() * plan_.joint.states);
  int32_t place = 0;
  for (int64_t point = plan_.points(); point-- > 0; place = parents_[point][place]) {
    if (IsLast(point)) place = PickOne(WeightsAt(point), random.Uniform());
    for (int state = 0; state < plan_.joint.states; ++state)
      path[state * plan_.points() + point] = states_[point * plan_.joint.states + state][place];
  }
}

void PathFilter::SimulateBackward(RandomStream& random) {
  const std::vector<double*>& before = propagator_.cloud().columns();
  std::vector<int32_t> proposed(particles_);
  int64_t step = timeline_.size(Sequence::kSteps);
  for (int64_t point = plan_.points(); point-- > 0;) {
    int32_t* places = places_[point];
    table_.Assign(WeightsAt(point));
    if (IsLast(point)) {
      std::generate_n(places, particles_, [&] { return table_.Pick(random); });
      continue;
    }
    double *held = densities_[0], *offered = densities_[1];
    Gather(point + 1, places_[point + 1], after_.columns());
    for (int64_t i = 0; i < particles_; ++i) places[i] = parents_[point + 1][places_[point + 1][i]];
    Gather(point, places, before);
    LogTransition(--step, before, held);
    for (int move = 0; move < kBackwardMoves; ++move) {
      for (int32_t& place : proposed) place = table_.Pick(random);
      Gather(point, proposed.data(), before);
      LogTransition(step, before, offered);
      for (int64_t i = 0; i < particles_; ++i) {
        const bool accepted = std::log(random.Uniform()) < offered[i] - held[i];
        places[i] = accepted ? proposed[i] : places[i];
        held[i] = accepted ? offered[i] : held[i];
      }
    }
  }
}

void PathFilter::CopyPath(int64_t which, Path& path) const {
  path.resize(plan_.points() * plan_.joint.states);
  for (int64_t point = 0; point < plan_.points(); ++point) {
    for (int state = 0; state < plan_.joint.states; ++state)
      path[state * plan_.points() + point] =
          states_[point * plan_.joint.states + state][places_[point][which]];
  }
}

}  // namespace motes
