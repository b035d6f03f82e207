#include "core/infer/mcmc/pmmh.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/filter/allocation.h"
#include "core/infer/noise.h"

namespace motes {
namespace {

enum Stream : uint64_t { kProposal, kFilter };

constexpr int kRefreshTries = 20;
constexpr double kRefreshStep = 0.05;

// Empty unless all the runs reached the same row.
std::vector<double> NoiseByRow(const std::vector<std::vector<double>>& increments,
                               std::span<const double> allocation) {
  std::vector<double> noises(increments[0].size());
  if (std::ranges::any_of(increments, [&](const auto& run) { return run.size() != noises.size(); }))
    return {};
  for (size_t row = 0; row < noises.size(); ++row) {
    double mean = 0;
    for (const std::vector<double>& run : increments) mean += run[row] / Noise::kReplicates;
    for (const std::vector<double>& run : increments) noises[row] += std::pow(run[row] - mean, 2);
    if (!allocation.empty()) noises[row] *= allocation[row];
  }
  const double total = std::reduce(noises.begin(), noises.end());
  if (!std::isnormal(total)) return {};
  for (double& noise : noises) noise /= total;
  return noises;
}

}  // namespace

ChainState Pmmh::Start(const Point& position, const RandomKey& key) {
  ChainState chain{.position = position,
                   .log_prior = target_.MoveTo(position),
                   .log_likelihoods = {-INFINITY},
                   .seeds = {RandomStream(key)()}};
  // Where the prior rules a point out, no filter runs.
  if (std::isfinite(chain.log_prior)) {
    target_.Resize(chain.particles = tuning_.ParticlesAt(position), tuning_.allocation);
    chain.log_likelihoods[0] = target_.LogLikelihood({RandomKey(chain.seeds[0])});
    chain.difficulty = target_.difficulty();
  }
  return chain;
}

// Starts again a short step away, so that no draw is ever recorded with two estimates.
void Pmmh::Refresh(ChainState& chain, const RandomKey& key) {
  RandomStream random(key);
  const Gaussian nearby = tuning_.direct.local.Scaled(kRefreshStep);
  for (int attempt = 0; attempt < kRefreshTries; ++attempt) {
    const Point z = StandardNormal(target_.space().dimension(), random);
    ChainState fresh = Start(nearby.Unwhiten(z, chain.position), key.With(attempt));
    if (!std::isfinite(fresh.LogDensity())) continue;
    chain = std::move(fresh);
    return;
  }
}

void Pmmh::Step(ChainState& chain, const RandomKey& key, Tallies& tallies) {
  RandomStream random(key.With(kProposal));
  const Proposed proposed = Propose(tuning_.direct, chain.position, random);
  ChainState next = Start(proposed.point, key.With(kFilter));
  const double probability =
      AcceptanceProbability(chain.LogDensity(), next.LogDensity(), proposed.log_ratio);
  tallies.direct.Count(proposed, probability);
  ++tallies.proposed;
  if (random.Uniform() >= probability) return;
  ++tallies.accepted;
  chain = std::move(next);
}

Noise Pmmh::Probe(const ChainState& chain, const RandomKey& key) {
  const bool by_row = target_.estimator().allocates();
  std::vector<std::vector<double>> increments(Noise::kReplicates);
  target_.MoveTo(chain.position);
  target_.Resize(tuning_.ParticlesAt(chain.position), tuning_.allocation);
  const double variance = NoiseVariance(Noise::kReplicates, [&](int replicate) {
    return target_.LogLikelihood({RandomKey(RandomStream(key.With(replicate))())},
                                 [&](const RowEstimate& row) {
                                   if (by_row)
                                     increments[replicate].push_back(row.log_likelihood_increment);
                                   return true;
                                 });
  });
  return {variance, target_.estimator().noise_law().Excess(variance),
          NoiseByRow(increments, tuning_.allocation)};
}

PmmhKernel::PmmhKernel(const Posterior& posterior)
    : MetropolisKernel(posterior, AllCoordinates(posterior.parameters)) {
  traits_.replayable = true;
}

std::unique_ptr<Sampler> PmmhKernel::MakeSampler(const Posterior& /*posterior*/,
                                                 const Tuning& tuning, TargetDensity& target,
                                                 Executor& /*executor*/) const {
  return std::make_unique<Pmmh>(tuning, target);
}

void PmmhKernel::Adapt(const Posterior& posterior, const Experience& experience,
                       Tuning& tuning) const {
  MetropolisKernel::Adapt(posterior, experience, tuning);
  if (!experience.most_particles) return;
  std::vector<Point> positions;
  std::vector<double> difficulties;
  for (const History* history : experience.histories) {
    for (size_t row = 0; row < history->difficulties.size(); ++row) {
      positions.emplace_back(history->Row(row).begin(), history->Row(row).end());
      difficulties.push_back(history->difficulties[row]);
    }
  }
  tuning.particle_rule = FitParticleRule(positions, difficulties, *experience.most_particles);
}

}  // namespace motes
