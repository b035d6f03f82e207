#include "core/filter/particle/particle_method.h"

#include <utility>

#include "core/filter/particle/particle_filter.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

// For each particle and row.
constexpr double kHilbertWork = 25;
constexpr double kFirstStageWork = 10;
constexpr double kMoveWork = 15;
constexpr double kTwistWork = 2;

class ParticleMethod final : public FilterMethod {
 public:
  ParticleMethod(const FilterKind& kind, const Bound& bound, const FilterOptions& options,
                 ParticleForms forms)
      : FilterMethod(kind, bound, options),
        followed_(forms.followed ? bound->With(*std::move(forms.followed)) : bound),
        twisting_(std::move(forms.twisting)),
        marginal_(std::move(forms.marginal)) {
    if (forms.ahead) {
      ahead_ = bound->With(*std::move(forms.ahead));
      lookahead_.emplace(*ahead_, PropagatorPlan::Options());
    }
    if (options.moves > 0) moves_.emplace(*followed_, PropagatorPlan::Options());
  }

  const BoundModel& followed() const override { return *followed_; }
  const MarginalLayout* marginal() const override { return marginal_ ? &*marginal_ : nullptr; }

  std::unique_ptr<Filter> Make(int64_t particles, Executor& executor) const override {
    FilterOptions sized = options();
    sized.particles = particles;
    return std::make_unique<ParticleFilter>(
        *followed_, sized, executor,
        ParticleAids{lookahead_ ? &*lookahead_ : nullptr, moves_ ? &*moves_ : nullptr, nullptr, 0,
                     twisting_.get()});
  }

  double Work(int64_t particles) const override {
    const double rows = bound().series().rows();
    double work = followed_->work_per_particle();
    if (options().qmc == QmcScheme::kLattice && followed_->plan().sole_moving_state) work *= 2;
    if (options().qmc == QmcScheme::kSequence) work += rows * kHilbertWork;
    if (lookahead_) work += lookahead_->work() + rows * kFirstStageWork;
    if (moves_) work += options().moves * (moves_->work() + rows * kMoveWork);
    if (twisting_) work += rows * (kTwistWork + followed_->plan().twist.work);
    return work * (random() ? particles : 1);
  }

  double SetupWork() const override { return twisting_ ? twisting_->work() : 0; }

  int64_t Bytes(int64_t particles) const override {
    const int copies = 1 + (lookahead_ ? 2 : 0) + (moves_ ? 2 : 0) +
                       (options().qmc == QmcScheme::kSequence ? 1 : 0);
    return copies * followed_->bytes_per_particle() * (random() ? particles : 1) +
           (twisting_ ? twisting_->bytes() : 0);
  }

 private:
  Bound followed_, ahead_;
  std::unique_ptr<const LaplacePlan> twisting_;
  std::optional<MarginalLayout> marginal_;
  std::optional<PropagatorPlan> lookahead_, moves_;
};

}  // namespace

MadeFilter MakeParticleMethod(const FilterKind& kind, const Bound& bound,
                              const FilterOptions& options, ParticleForms forms) {
  return std::make_shared<ParticleMethod>(kind, bound, options, std::move(forms));
}

}  // namespace motes
