#include "core/infer/mcmc/metropolis.h"

#include <cmath>
#include <numeric>

#include "absl/strings/str_format.h"
#include "core/infer/proposal/mixture_fit.h"

namespace motes {

MetropolisKernel::MetropolisKernel(const Posterior& posterior, std::vector<int> direct)
    : direct_(std::move(direct)) {
  traits_.dimension = static_cast<int>(direct_.size());
  traits_.noisy = !posterior.estimator().exact();
}

double MetropolisKernel::ProposalWork(const Posterior& posterior) {
  const double d = posterior.parameters.dimension();
  return 1000 + 100 * d + 3 * d * d;
}

void MetropolisKernel::BeginAdaptation(const Posterior& posterior, const Mixture& modes,
                                       const Point& /*anchor*/, const PartialValues& proposal_sd,
                                       Tuning& tuning) const {
  tuning.direct = Proposal::Untuned(Marginal(modes, direct_));
  if (proposal_sd.empty() || direct_.empty()) return;
  Point sds;
  for (const int i : direct_)
    sds.push_back(*proposal_sd[posterior.parameters.coordinates()[i].index]);
  tuning.direct = Proposal::RandomWalk(sds);
}

void MetropolisKernel::Adapt(const Posterior& /*posterior*/, const Experience& experience,
                             Tuning& tuning) const {
  Proposal& proposal = tuning.direct;
  if (direct_.empty() || proposal.fixed()) return;
  const MoveTally& tally = experience.tallies.direct;
  WeightedPoints sample = Pool(experience.histories, direct_);
  Mixture modes = Marginal(experience.modes, direct_);
  proposal.box_cox = FitBoxCox(sample, modes);
  for (Component& mode : modes) mode.shape = proposal.box_cox.Apply(mode.shape);
  for (Point& point : sample.points) point = proposal.box_cox.Apply(point);

  const Gaussian guess = proposal.local.Scaled(tally.Reach());
  proposal.mixture = FitMixture(sample, guess, modes);
  proposal.local = LocalShape(proposal.mixture);
  AddDefensiveComponents(sample, guess, modes, proposal.mixture);
  proposal.weights = WeighMoves(tally, experience.exploring);
}

std::string MetropolisKernel::Describe(const Posterior& /*posterior*/, const Tuning& tuning) const {
  if (direct_.empty()) return "";
  if (tuning.direct.fixed()) return "a random walk with the given steps";
  const long independent = std::lround(100 * tuning.direct.IndependentShare());
  const long walk = std::lround(100 * tuning.direct.RandomWalkShare());
  return absl::StrFormat("%d%% independent draws, %d%% local steps, %d%% random walk", independent,
                         100 - independent - walk, walk);
}

std::vector<std::pair<int, double>> MetropolisKernel::WalkSds(const Tuning& tuning) const {
  std::vector<std::pair<int, double>> sds(direct_.size());
  for (int i = 0; i < sds.size(); ++i) sds[i] = {direct_[i], tuning.direct.WalkSd(i)};
  return sds;
}

std::vector<int> AllCoordinates(const PriorSpace& space) {
  std::vector<int> all(space.dimension());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

}  // namespace motes
