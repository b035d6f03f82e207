// A swarm, in the sense of Ionides, Nguyen, Atchadé, Stoev and King (2015), is a particle filter on
// the pair (θ, x): each particle has parameters of its own. The online samplers and iterated
// filtering differ in how they move those.
#ifndef CORE_INFER_SMC_SWARM_H_
#define CORE_INFER_SMC_SWARM_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/filter/particle/particle_filter.h"
#include "core/infer/posterior.h"
#include "core/infer/proposal/gaussian.h"

namespace motes {

// Immutable.
struct SwarmPlan {
  // Requires that no coordinate is whole. `posterior` must outlive the plan.
  explicit SwarmPlan(const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound);

  // For each particle, through all the rows.
  double work() const;
  double bytes() const;

  const Posterior& posterior;
  std::shared_ptr<const BoundModel> followed;  // with parameters of each particle's own
  Graph graph;
  std::optional<Formula> constrain;  // from a position to all the parameters
};

// A method derives from this, and moves the parameters in its hooks. Not thread-safe.
class Swarm : protected ParticleHooks {
 public:
  // Each particle also carries `extras` numbers through a resampling. The arguments must outlive
  // this.
  Swarm(const SwarmPlan& plan, int64_t particles, int extras, Executor& executor);
  ~Swarm() override = default;

  int64_t particles() const { return filter_.particles(); }
  const std::vector<double*>& positions() const { return positions_; }
  const std::vector<double*>& extras() const { return extras_; }
  // All of Model::parameters.
  const std::vector<double*>& parameters() const { return parameters_; }
  // The newest value of each state, in columns that last until the particles next move.
  std::vector<double*> States();

  // Begins a pass through the rows with equal weights, and leaves the parameters as they are.
  void Start(const RandomKey& key);
  void Kill(int64_t particle) { filter_.population().weights().Set(particle, -HUGE_VAL); }
  // Sets the parameters from the positions.
  void Constrain();
  // Adds draws from a normal distribution with mean 0 to the positions. The covariance may be
  // singular.
  void Perturb(const std::vector<double>& covariance, const RandomKey& key);
  // Takes in the next row, and returns its increment of the log-likelihood: -inf if no particle is
  // left.
  absl::StatusOr<double> Advance();
  // The invalid numbers met since Start. The sites are those of SwarmPlan::followed.
  Effort effort() const { return {.invalid_counts = filter_.invalid_counts()}; }

  // These two require that the last row left some particle. The weights are normalised.
  std::span<const double> Weights();
  Point Mean();

  // Between rows: the log weights, the columns of a Cloud, the positions, extras and parameters.
  std::vector<double> Save();
  // After Start, goes on at `next_row`.
  absl::Status Restore(int64_t next_row, std::span<const double> saved);
  // The same for what a method holds beyond the particles' columns.
  virtual std::vector<double> SaveHistory() { return {}; }
  virtual void RestoreHistory(std::span<const double> /*saved*/) {}

 private:
  std::vector<double*> SavedColumns(const Cloud& cloud) const;

  ParticleFilter filter_;
  FormulaRunner constrain_;
  Columns noise_, normalized_;
  std::vector<double*> positions_, extras_, parameters_;
  RandomKey key_;
};

// A rejuvenation kernel, which restores the diversity of the parameter particles after resampling.
// Immutable.
class Rejuvenation {
 public:
  virtual ~Rejuvenation() = default;

  // For each particle: the swarm's extras, the numbers that it holds beyond those, and the work.
  virtual int extras() const { return 0; }
  virtual int64_t held_numbers() const { return 0; }
  virtual double work() const { return 0; }

  // Makes a swarm that rejuvenates in this way. This and the arguments must outlive it.
  virtual std::unique_ptr<Swarm> Make(const SwarmPlan& plan, int64_t particles,
                                      Executor& executor) const = 0;
};

// Liu and West (2001): θ becomes a θ + (1 - a) m + N(0, h² V), where m and V are the mean and
// covariance of the particles and a² + h² = 1, so that both are kept. It suits any model, and
// smooths the posterior a little each time.
absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeLiuWest(const SwarmPlan& plan);

// Storvik (2002): each particle carries sufficient statistics, and draws its parameters afresh.
absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeStorvik(const SwarmPlan& plan);

// Gilks and Berzuini (2001): each particle carries its path, given which it takes Metropolis steps
// in its parameters. They come at rows ever further apart, so that the cost stays linear.
absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeResampleMove(const SwarmPlan& plan);

}  // namespace motes

#endif  // CORE_INFER_SMC_SWARM_H_
