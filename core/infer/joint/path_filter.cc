#include "core/infer/joint/path_filter.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/engine/plan.h"

namespace motes {
namespace {

constexpr int kBackwardMoves = 2;
constexpr int kAfter = 0, kBefore = 1;  // the sides of a step

}  // namespace

PathFilter::PathFilter(const JointPlan& plan, int64_t particles, Executor& executor)
    : plan_(plan),
      particles_(particles),
      filter_(*plan.followed, {.particles = particles, .ess_threshold = 0}, executor,
              {.hooks = this}),
      blocks_(particles, executor),
      ancestor_weights_(blocks_),
      transition_(*plan.transition),
      states_(plan.points() * plan.joint.states, particles),
      normalized_(plan.points(), particles),
      densities_(2, particles),
      pair_(2 * plan.joint.states, particles),
      arguments_(PointersTo(pair_, 2 * plan.joint.states)),
      parents_(plan.points(), particles),
      places_(plan.points(), particles) {}

double PathFilter::Work(const JointPlan& plan, int64_t particles) {
  return particles * plan.followed->work_per_particle() +
         plan.points() * (1000 + particles * (20 + 2 * plan.transition->work()));
}

double PathFilter::Bytes(const BoundModel& bound, int64_t particles) {
  return 1.0 * CountPoints(bound.plan().timeline) * (particles + 32) *
         (bound.model().states.size() + 2) * sizeof(double);
}

double PathFilter::Run(std::span<const double> parameters, const RandomKey& key, const Path* held) {
  held_ = held;
  point_ = -1;
  random_ = RandomStream(key.With(0));
  transition_.Start(parameters, {}, std::nullopt);
  const double log_likelihood = filter_.Run({parameters, key.With(1)}).value_or(-HUGE_VAL);
  effort_.Add({.invalid_counts = filter_.invalid_counts()});
  return log_likelihood;
}

// The held particle takes its path's states, and loses the weight of the step that it took itself.
void PathFilter::Reached(Sequence sequence, int64_t /*moment*/) {
  Population& population = filter_.population();
  if (sequence == Sequence::kRows) {
    if (IsLast(point_)) population.weights().Normalize(normalized_[point_]);
    return;
  }
  ++point_;
  if (held_ != nullptr) population.weights().Set(particles_ - 1, 0);
  for (int state = 0; state < plan_.joint.states; ++state) {
    if (held_ != nullptr) population.Newest(state)[particles_ - 1] = Held(point_, state);
    std::copy_n(population.Newest(state), particles_, States(point_, state));
  }
}

// Systematic resampling would not leave the other particles independent of a held one.
std::span<const int32_t> PathFilter::BeforeStep(int64_t step) {
  Weights& weights = filter_.population().weights();
  weights.Update();
  if (!std::isfinite(weights.log_mean())) return {};
  weights.Normalize(normalized_[point_]);
  const std::span<int32_t> parents(parents_[point_ + 1], particles_);
  if (held_ == nullptr) {
    PickEvenly(WeightsAt(point_), random_.Uniform(), parents);
    return parents;
  }
  table_.Assign(WeightsAt(point_));
  for (int32_t& parent : parents) parent = table_.Pick(random_);
  parents.back() = SampleAncestor(step);
  return parents;
}

// Picks particle i in proportion to w_i p(x' | x_i), where x' is the held path's next point.
int32_t PathFilter::SampleAncestor(int64_t step) {
  for (int state = 0; state < plan_.joint.states; ++state) {
    std::fill_n(pair_[state], particles_, Held(point_ + 1, state));
    std::copy_n(States(point_, state), particles_, pair_[plan_.joint.states + state]);
  }
  LogTransition(step, densities_[0]);
  std::vector<double> logs = filter_.population().weights().LogWeights();
  for (int64_t i = 0; i < particles_; ++i) logs[i] += densities_[0][i];
  if (!ancestor_weights_.Assign(logs) || !std::isfinite(ancestor_weights_.log_mean()))
    return static_cast<int32_t>(particles_ - 1);
  ancestor_weights_.Normalize(densities_[0]);
  return PickOne({densities_[0], logs.size()}, random_.Uniform());
}

void PathFilter::LogTransition(int64_t step, double* out) {
  transition_.Run(step, arguments_, {&out, 1}, particles_);
}

// Fills one side of `pair_`.
void PathFilter::Gather(int64_t point, const int32_t* places, int side) {
  for (int state = 0; state < plan_.joint.states; ++state) {
    const double* from = States(point, state);
    double* to = pair_[side * plan_.joint.states + state];
    for (int64_t i = 0; i < particles_; ++i) to[i] = from[places[i]];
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
  std::vector<int32_t> proposed(particles_);
  int64_t step = plan_.bound->plan().timeline.size(Sequence::kSteps);
  for (int64_t point = plan_.points(); point-- > 0;) {
    int32_t* places = places_[point];
    table_.Assign(WeightsAt(point));
    if (IsLast(point)) {
      std::generate_n(places, particles_, [&] { return table_.Pick(random); });
      continue;
    }
    double *held = densities_[0], *offered = densities_[1];
    Gather(point + 1, places_[point + 1], kAfter);
    for (int64_t i = 0; i < particles_; ++i) places[i] = parents_[point + 1][places_[point + 1][i]];
    Gather(point, places, kBefore);
    LogTransition(--step, held);
    for (int move = 0; move < kBackwardMoves; ++move) {
      for (int32_t& place : proposed) place = table_.Pick(random);
      Gather(point, proposed.data(), kBefore);
      LogTransition(step, offered);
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
