// Expressions of a Joint, computed for each particle of a swarm.

#ifndef CORE_INFER_SMC_SWARM_TERMS_H_
#define CORE_INFER_SMC_SWARM_TERMS_H_

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/infer/smc/swarm.h"
#include "core/language/forms/joint.h"

namespace motes {

// Immutable.
class SwarmTermsPlan {
 public:
  // `terms` has the expressions of each Sequence. `joint` and `plan` must outlive this.
  SwarmTermsPlan(Joint& joint, const SwarmPlan& plan,
                 const std::array<std::vector<NodeId>, 3>& terms);

  // For each particle, through all the rows.
  double work() const;

 private:
  friend class SwarmTerms;

  const Joint& joint_;
  const Timeline& timeline_;
  std::array<std::optional<Formula>, 3> terms_;
  std::optional<Formula> followers_;
};

// Not thread-safe.
class SwarmTerms {
 public:
  // The arguments must outlive this.
  SwarmTerms(const SwarmTermsPlan& plan, Swarm& swarm);

  // At the swarm's parameters. `now` and `before` have a column for each state; only a step reads
  // the second. The results last until the next call.
  const std::vector<double*>& Compute(Sequence sequence, int64_t moment,
                                      std::span<double* const> now,
                                      std::span<double* const> before);

  // Brings the swarm's states that follow from the parameters up to date, after `row`.
  void UpdateFollowers(int64_t row);

 private:
  void Bind(int64_t point, int group, std::span<double* const> now,
            std::span<double* const> before);

  const SwarmTermsPlan& plan_;
  Swarm& swarm_;
  std::vector<std::unique_ptr<FormulaRunner>> runners_;  // the followers' last
  Columns flags_, storage_;
  std::vector<double*> arguments_, results_, followers_;
};

}  // namespace motes

#endif  // CORE_INFER_SMC_SWARM_TERMS_H_
