// One pass of iterated filtering, IF2 (Ionides, Nguyen, Atchadé, Stoev and King 2015): the data is
// filtered while each particle's parameters take a random walk. Those that only set the initial
// states are perturbed only there.
//
// Under the block filter it is the iterated block particle filter (Ionides, Ning and Wheeler 2024).
// A unit's own parameters are resampled with its block. Each block has a copy of the shared ones,
// which is drawn towards the mean of all the copies.
#ifndef CORE_INFER_OPTIMIZE_ITERATED_FILTER_H_
#define CORE_INFER_OPTIMIZE_ITERATED_FILTER_H_

#include <memory>
#include <optional>
#include <vector>

#include "core/infer/smc/swarm.h"
#include "core/language/forms/units.h"

namespace motes {

class IteratedFilter;

// Immutable.
struct IteratedPlan {
  // `posterior` must outlive the plan. May throw BudgetSpent.
  IteratedPlan(const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound);

  std::unique_ptr<IteratedFilter> Make(int64_t particles, Executor& executor) const;

  std::optional<SwarmPlan> swarm;
  std::vector<bool> initial_only;  // by coordinate
  // The rest is for the block filter.
  std::optional<Units> units;
  int block_size = 1;
  std::vector<int> unit_of_coordinate;  // -1 if it is shared
  std::vector<int> shared;              // in Model::parameters
};

// Not thread-safe.
class IteratedFilter {
 public:
  struct Pass {
    double log_likelihood = 0;
    // Of the particles' positions, averaged over the rows. That leans less on the last few rows
    // than the swarm at the end does.
    Point mean, variance;
  };

  virtual ~IteratedFilter() = default;

  // `swarm` has each coordinate of all the particles in turn, equally weighted. It is replaced
  // unless the likelihood is zero. The parameters wander by `covariance` over all the rows, of
  // which the pass takes in the first `rows`.
  Pass Run(std::vector<double>& swarm, const std::vector<double>& covariance, int64_t rows,
           const RandomKey& key);
  const Effort& effort() const { return effort_; }

 protected:
  explicit IteratedFilter(const IteratedPlan& plan) : plan_(plan) {}

  // Adds the moments of one coordinate at a row to the pass. With no weights they are equal.
  void Note(int coordinate, std::span<const double> values, std::span<const double> weights,
            double share);

  const IteratedPlan& plan_;
  Effort effort_;

 private:
  virtual void Load(const std::vector<double>& swarm, const RandomKey& key) = 0;
  // Perturbs the parameters, and takes in the next row.
  virtual absl::StatusOr<double> Step(const std::vector<double>& covariance,
                                      const RandomKey& key) = 0;
  virtual void CountInvalid() = 0;
  virtual std::vector<double> Unload(const RandomKey& key) = 0;

  Pass pass_;
};

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_ITERATED_FILTER_H_
