// The adaptation of a Metropolis-Hastings update of some parameters together, whose proposal is
// Tuning::direct. After each window it fits a Box-Cox transform and then a defensive mixture to the
// pooled draws, and weights the moves by their expected squared jumping distance.
#ifndef CORE_INFER_MCMC_METROPOLIS_H_
#define CORE_INFER_MCMC_METROPOLIS_H_

#include <string>
#include <utility>
#include <vector>

#include "core/infer/mcmc/kernel.h"

namespace motes {

class MetropolisKernel : public McmcKernel {
 public:
  // The coordinates that the update moves.
  const std::vector<int>& direct() const { return direct_; }

  // That of one proposal and one estimate over all the rows.
  double StepWork(const Posterior& posterior, const Tuning& tuning) const override {
    return ProposalWork(posterior) + posterior.estimator().Work(tuning.particles);
  }
  void BeginAdaptation(const Posterior& posterior, const Mixture& modes, const Point& anchor,
                       const PartialValues& proposal_sd, Tuning& tuning) const override;
  void Adapt(const Posterior& posterior, const Experience& experience,
             Tuning& tuning) const override;
  std::string Describe(const Posterior& posterior, const Tuning& tuning) const override;
  std::vector<std::pair<int, double>> WalkSds(const Tuning& tuning) const override;

 protected:
  MetropolisKernel(const Posterior& posterior, std::vector<int> direct);

  static double ProposalWork(const Posterior& posterior);

 private:
  std::vector<int> direct_;
};

// The numbers from 0 to one less than the dimension.
std::vector<int> AllCoordinates(const PriorSpace& space);

}  // namespace motes

#endif  // CORE_INFER_MCMC_METROPOLIS_H_
