// The Metropolis-Hastings proposal for one block of coordinates. Each iteration picks one of a
// fixed ladder of moves, from bold to timid: an independent draw from a mixture fitted to the
// posterior, autoregressive steps within that mixture, and random walks. Warm-up gives the most
// weight to the moves with the largest expected squared jumping distance (Pasarica and Gelman
// 2010). Unlike tuning to an acceptance rate, that still works when noise in the likelihood holds
// every rate down.
#ifndef CORE_INFER_PROPOSAL_PROPOSAL_H_
#define CORE_INFER_PROPOSAL_PROPOSAL_H_

#include <span>
#include <vector>

#include "core/engine/random.h"
#include "core/infer/proposal/box_cox.h"
#include "core/infer/proposal/gaussian.h"
#include "core/infer/proposal/mixture.h"
#include "core/saved_field.h"

namespace motes {

struct Proposal {
  // Tries every move.
  static Proposal Untuned(Mixture mixture);
  // Nothing but a random walk with these standard deviations.
  static Proposal RandomWalk(std::span<const double> sds);

  // Whether it is such a walk, which warm-up leaves alone.
  bool fixed() const { return mixture.empty(); }

  // The probabilities of an independent draw, and of a random walk.
  double IndependentShare() const;
  double RandomWalkShare() const;
  // The standard deviation of one coordinate in a full step of the random walk.
  double WalkSd(int coordinate) const;

  SAVED(1, Mixture, mixture);
  SAVED(2, Gaussian, local);  // the shape of the random walk, and the measure of distance
  SAVED(3, std::vector<double>, weights);  // of the moves; they add up to 1
  SAVED(4, BoxCox, box_cox);               // into the coordinates of `mixture` and `local`
};

struct Proposed {
  Point point;
  double log_ratio = 0;  // log q(current | point) - log q(point | current)
  int move = 0;
  double squared_distance = 0;  // for each coordinate, in standard deviations
};

Proposed Propose(const Proposal& proposal, std::span<const double> current, RandomStream& random);

// The probability of moving between points with these log densities, either of which may be -inf.
double AcceptanceProbability(double current, double proposed, double log_ratio);

// How far each move has travelled.
struct MoveTally {
  void Count(const Proposed& proposed, double probability);
  void Add(const MoveTally& other, double weight = 1);

  // The expected squared distance of a try of the best move.
  double BestDistance() const;
  // About how many independent draws the tries were worth.
  double EffectiveDraws() const;
  // The share of Proposal::local that the random walk has been able to cover, at most 1.
  double Reach() const;

  // Empty until there is a count.
  SAVED(1, std::vector<double>, tries);
  SAVED(2, std::vector<double>, distances);
};

// Weights for the moves. While `exploring`, every move keeps enough to be measured again.
std::vector<double> WeighMoves(const MoveTally& tally, bool exploring);

}  // namespace motes

#endif  // CORE_INFER_PROPOSAL_PROPOSAL_H_
