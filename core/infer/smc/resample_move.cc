#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/plan.h"
#include "core/infer/joint/path_sum.h"
#include "core/infer/smc/swarm.h"
#include "core/infer/smc/swarm_terms.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// The factor by which the number of rows grows from one round of moves to the next.
constexpr double kSpacing = 1.12;
constexpr int kSweeps = 2;
constexpr double kWantedAcceptance = 0.44;

struct ResampleMove final : Rejuvenation {
  ResampleMove(Joint derived, const SwarmPlan& plan)
      : joint(std::move(derived)),
        plan(plan),
        timeline(plan.followed->plan().timeline),
        terms(joint, plan, {{{joint.terms[0]}, {joint.terms[1]}, {joint.terms[2]}}}) {}

  int64_t held_numbers() const override { return CountPoints(timeline) * (joint.states + 1); }
  double work() const override {
    return (1 + kSweeps * plan.posterior.parameters.dimension()) *
               (terms.work() / (kSpacing - 1) + 3000) +
           2 * held_numbers() / (kSpacing - 1);
  }
  std::unique_ptr<Swarm> Make(const SwarmPlan& swarm, int64_t particles,
                              Executor& executor) const override;

  Joint joint;
  const SwarmPlan& plan;
  const Timeline& timeline;
  SwarmTermsPlan terms;
};

class PathMover final : public Swarm {
 public:
  PathMover(const ResampleMove& plan, const SwarmPlan& swarm, int64_t particles, Executor& executor)
      : Swarm(swarm, particles, 0, executor),
        plan_(plan),
        count_(particles),
        space_(plan.plan.posterior.parameters),
        terms_(plan.terms, *this),
        states_(CountPoints(plan.timeline) * plan.joint.states, count_),
        scales_(space_.dimension(), 0.5) {}

  bool stepwise() const override { return true; }

  void Reached(Sequence sequence, int64_t /*moment*/) override {
    if (sequence == Sequence::kRows) return;
    const std::vector<double*> columns = At(points_++), now = States();
    for (int state = 0; state < columns.size(); ++state)
      std::copy_n(now[state], count_, columns[state]);
  }

  void Rejuvenate(int64_t row, std::span<const int32_t> ancestors, const RandomKey& key) override {
    resamplings_.emplace_back(points_, std::vector(ancestors.begin(), ancestors.end()));
    if (row < next_row_) return;
    next_row_ = kSpacing * (row + 1);
    Align();
    RandomStream random(key);
    std::vector<double> held = LogDensities(row);
    for (int step = 0; step < kSweeps * space_.dimension(); ++step)
      Move(row, step % space_.dimension(), random, held);
    Constrain();
    terms_.UpdateFollowers(row);
  }

  std::vector<double> SaveHistory() override {
    Align();
    std::vector<double> saved = scales_;
    saved.insert(saved.end(), {next_row_, static_cast<double>(points_)});
    for (int64_t c = 0; c < points_ * plan_.joint.states; ++c)
      saved.insert(saved.end(), states_[c], states_[c] + count_);
    return saved;
  }

  void RestoreHistory(std::span<const double> saved) override {
    std::copy_n(saved.begin(), scales_.size(), scales_.begin());
    saved = saved.subspan(scales_.size());
    next_row_ = saved[0];
    points_ = static_cast<int64_t>(saved[1]);
    for (int64_t c = 0; c < points_ * plan_.joint.states; ++c)
      std::copy_n(&saved[2 + c * count_], count_, states_[c]);
  }

 private:
  std::vector<double*> At(int64_t point) {
    std::vector<double*> columns(plan_.joint.states);
    for (size_t state = 0; state < columns.size(); ++state)
      columns[state] = states_[point * columns.size() + state];
    return columns;
  }

  // Applies the resamplings to the points that came before each.
  void Align() {
    if (resamplings_.empty()) return;
    std::vector<int32_t> places(count_);
    std::iota(places.begin(), places.end(), 0);
    std::vector<double> spare(count_);
    for (int64_t point = resamplings_.back().first; point-- > 0;) {
      for (; !resamplings_.empty() && resamplings_.back().first > point; resamplings_.pop_back()) {
        for (int32_t& place : places) place = resamplings_.back().second[place];
      }
      for (double* column : At(point)) {
        for (int64_t i = 0; i < count_; ++i) spare[i] = column[places[i]];
        std::ranges::copy(spare, column);
      }
    }
  }

  // Returns log p(θ, x, y) for each particle's position θ and path x, and the rows y up to `row`.
  std::vector<double> LogDensities(int64_t row) {
    std::vector<double> sums(count_), values(parameters().size());
    Point position(space_.dimension());
    for (int64_t i = 0; i < count_; ++i) {
      for (size_t j = 0; j < position.size(); ++j) position[j] = positions()[j][i];
      sums[i] = space_.Constrain(position, values);
    }
    Constrain();
    const Timeline& timeline = plan_.timeline;
    const std::array<int64_t, 3> ends = {timeline.GroupOf(row) + 1, timeline.StepsTo(row).end,
                                         row + 1};
    for (const Sequence sequence : {Sequence::kStarts, Sequence::kSteps, Sequence::kRows}) {
      for (int64_t moment = 0; moment < ends[static_cast<int>(sequence)]; ++moment) {
        const int64_t point = PointOf(timeline, sequence, moment);
        const double* term =
            terms_.Compute(sequence, moment, At(point), At(std::max<int64_t>(point - 1, 0)))[0];
        std::transform(sums.begin(), sums.end(), term, sums.begin(), std::plus());
      }
    }
    return sums;
  }

  void Move(int64_t row, int coordinate, RandomStream& random, std::vector<double>& held) {
    double* x = positions()[coordinate];
    const std::vector<double> before(x, x + count_);
    const double mean = Mean()[coordinate];
    double squares = 0, accepted = 0;
    for (const double value : before) squares += (value - mean) * (value - mean);
    // The floor lets the particles spread again after they have collapsed to one value.
    const double sd =
        scales_[coordinate] * std::max(std::sqrt(squares / count_), 1e-6 * (1e-6 + std::abs(mean)));
    for (int64_t i = 0; i < count_; ++i) x[i] += sd * random.Normal();
    const std::vector<double> offered = LogDensities(row);
    for (int64_t i = 0; i < count_; ++i) {
      const bool moves = std::log(random.Uniform()) < offered[i] - held[i];
      x[i] = moves ? x[i] : before[i];
      held[i] = moves ? offered[i] : held[i];
      accepted += moves;
    }
    scales_[coordinate] *= std::exp(3 * (accepted / count_ - kWantedAcceptance));
  }

  const ResampleMove& plan_;
  const int64_t count_;
  PriorSpace space_;
  SwarmTerms terms_;
  Columns states_;
  int64_t points_ = 0;
  // Those that the paths have yet to follow, each with the points that it came after.
  std::vector<std::pair<int64_t, std::vector<int32_t>>> resamplings_;
  std::vector<double> scales_;  // of the steps, in standard deviations of the particles
  double next_row_ = 0;
};

std::unique_ptr<Swarm> ResampleMove::Make(const SwarmPlan& swarm, int64_t particles,
                                          Executor& executor) const {
  return std::make_unique<PathMover>(*this, swarm, particles, executor);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeResampleMove(const SwarmPlan& plan) {
  ASSIGN_OR_RETURN(Joint joint, DeriveJoint(*plan.posterior.model));
  return std::make_unique<ResampleMove>(std::move(joint), plan);
}

}  // namespace motes
