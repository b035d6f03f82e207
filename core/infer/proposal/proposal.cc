#include "core/infer/proposal/proposal.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

namespace motes {
namespace {

struct Move {
  enum Kind { kIndependent, kAutoregressive, kRandomWalk };
  Kind kind;
  double step;
  // The least weights, while exploring and afterwards. Whatever the tally says, some independent
  // draws are kept to cross between modes, and some walking to leave places the mixture misses.
  double exploring_floor;
  double final_floor;
};

constexpr std::array<Move, 8> kMoves = {{
    {Move::kIndependent, 1, 0.2, 0.05},
    {Move::kAutoregressive, 0.7, 0.06, 0.03},
    {Move::kAutoregressive, 0.35, 0.04, 0},
    {Move::kAutoregressive, 0.15, 0.03, 0},
    {Move::kRandomWalk, 1, 0.08, 0.05},
    {Move::kRandomWalk, 0.3, 0.04, 0.02},
    {Move::kRandomWalk, 0.08, 0.02, 0},
    {Move::kRandomWalk, 0.02, 0.02, 0},
}};
constexpr int kFullWalk = 4;

// A leap between modes counts for no more than this, or it would hide all else.
constexpr double kLongestSquaredDistance = 6;

// The best scale for a normal target (Roberts, Gelman and Gilks 1997).
double WalkScale(int dimension) { return 2.38 / std::sqrt(dimension); }

double Distance(const MoveTally& tally, size_t move) {
  // The extra tries keep one lucky jump from winning.
  return tally.tries.empty() ? 0 : tally.distances[move] / (tally.tries[move] + 2);
}

double Share(const Proposal& proposal, Move::Kind kind) {
  double share = 0;
  for (size_t m = 0; m < kMoves.size(); ++m) {
    if (kMoves[m].kind == kind) share += proposal.weights[m];
  }
  return share;
}

Proposed ProposeTransformed(const Proposal& proposal, std::span<const double> current,
                            RandomStream& random) {
  const int d = static_cast<int>(current.size());
  Proposed proposed{.move = PickByWeight(proposal.weights, random)};
  const Move& move = kMoves[proposed.move];
  if (move.kind == Move::kRandomWalk) {
    Point z = StandardNormal(d, random);
    for (double& value : z) value *= move.step * WalkScale(d);
    proposed.point = proposal.local.Unwhiten(z, current);
  } else {
    std::vector<double> responsibilities;
    const double here = LogDensity(proposal.mixture, current, &responsibilities);
    proposed.point =
        move.kind == Move::kIndependent
            ? DrawFrom(proposal.mixture, random)
            : StepWithin(proposal.mixture, current, responsibilities, move.step, random);
    proposed.log_ratio = here - LogDensity(proposal.mixture, proposed.point, &responsibilities);
  }
  proposed.squared_distance = SquaredNorm(proposal.local.Whiten(proposed.point, current)) / d;
  return proposed;
}

}  // namespace

Proposal Proposal::Untuned(Mixture mixture) {
  Gaussian local = LocalShape(mixture);
  return {std::move(mixture), std::move(local), WeighMoves({}, /*exploring=*/true)};
}

Proposal Proposal::RandomWalk(std::span<const double> sds) {
  const Gaussian shape = Gaussian::Diagonal(Point(sds.size()), sds);
  Proposal proposal{.local = shape.Scaled(1 / WalkScale(shape.dimension())),
                    .weights = std::vector<double>(kMoves.size())};
  proposal.weights[kFullWalk] = 1;
  return proposal;
}

double Proposal::IndependentShare() const { return Share(*this, Move::kIndependent); }
double Proposal::RandomWalkShare() const { return Share(*this, Move::kRandomWalk); }

double Proposal::WalkSd(int coordinate) const {
  return WalkScale(local.dimension()) * local.Sd(coordinate);
}

Proposed Propose(const Proposal& proposal, std::span<const double> current, RandomStream& random) {
  const BoxCox& box_cox = proposal.box_cox;
  Proposed proposed = ProposeTransformed(proposal, box_cox.Apply(current), random);
  proposed.point = box_cox.Undo(std::move(proposed.point));
  proposed.log_ratio += box_cox.LogJacobian(current) - box_cox.LogJacobian(proposed.point);
  return proposed;
}

double AcceptanceProbability(double current, double proposed, double log_ratio) {
  if (!std::isfinite(proposed) || std::isnan(log_ratio)) return 0;
  if (!std::isfinite(current)) return 1;
  return std::exp(std::min(proposed - current + log_ratio, 0.0));
}

void MoveTally::Count(const Proposed& proposed, double probability) {
  tries.resize(kMoves.size());
  distances.resize(kMoves.size());
  ++tries[proposed.move];
  distances[proposed.move] +=
      probability * std::fmin(proposed.squared_distance, kLongestSquaredDistance);
}

void MoveTally::Add(const MoveTally& other, double weight) {
  tries.resize(kMoves.size());
  distances.resize(kMoves.size());
  for (size_t m = 0; m < other.tries.size(); ++m) {
    tries[m] += weight * other.tries[m];
    distances[m] += weight * other.distances[m];
  }
}

double MoveTally::BestDistance() const {
  double best = 0;
  for (size_t m = 0; m < kMoves.size(); ++m) best = std::max(best, Distance(*this, m));
  return best;
}

// A slow autoregression with squared steps of s has an autocorrelation time of 4 / s.
double MoveTally::EffectiveDraws() const {
  return std::accumulate(distances.begin(), distances.end(), 0.0) / 4;
}

double MoveTally::Reach() const {
  size_t best = kFullWalk;
  for (size_t m = kFullWalk; m < kMoves.size(); ++m) {
    if (Distance(*this, m) > Distance(*this, best)) best = m;
  }
  return std::min(1.0, 4 * kMoves[best].step);
}

std::vector<double> WeighMoves(const MoveTally& tally, bool exploring) {
  const double best = tally.BestDistance();
  std::vector<double> merits, weights;
  for (size_t m = 0; m < kMoves.size(); ++m) {
    merits.push_back(best > 0 ? std::pow(Distance(tally, m) / best, 4) : kMoves[m].exploring_floor);
    weights.push_back(exploring ? kMoves[m].exploring_floor : kMoves[m].final_floor);
  }
  const double spare = 1 - std::accumulate(weights.begin(), weights.end(), 0.0);
  const double total = std::accumulate(merits.begin(), merits.end(), 0.0);
  for (size_t m = 0; m < kMoves.size(); ++m) weights[m] += spare * merits[m] / total;
  return weights;
}

}  // namespace motes
