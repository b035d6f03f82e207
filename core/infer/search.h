// Finds the posterior from afar, before any chain starts: a natural evolution strategy
// (Glasmachers, Schaul, Yi, Wierstra and Schmidhuber 2010) moves and shapes a normal distribution,
// generation by generation. It uses only the ranks of its draws, so neither a lucky estimate of the
// likelihood nor the units of the parameters can mislead it. Draws are ranked by importance weight,
// not by density. So the distribution settles on the posterior, with about its covariance, in place
// of shrinking to the mode or sliding down a funnel.
#ifndef CORE_INFER_SEARCH_H_
#define CORE_INFER_SEARCH_H_

#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/engine/random.h"
#include "core/infer/costly/surface.h"
#include "core/infer/prior/parameters.h"
#include "core/infer/prior/prior_space.h"
#include "core/infer/proposal/gaussian.h"
#include "core/infer/proposal/mixture.h"
#include "core/infer/target.h"
#include "core/saved_field.h"

namespace motes {

struct Search {
  // Whether it has met a point at which the data is possible.
  bool found() const;
  // A guess at the share of its generations that it has run.
  double Progress() const;
  // Goes on from where it ended, for a less noisy likelihood.
  void Reopen();

  SAVED(1, Gaussian, shape);  // of no dimension until it begins
  SAVED(2, Point, anchor);    // the best point of the latest generation that had any
  SAVED(3, double, anchor_density) = -INFINITY;
  SAVED(4, int64_t, generation) = 0;
  // The median log importance weight, which estimates the log of the posterior mass here, up to a
  // constant: the mean over the last epoch of generations, and the sum over the present one.
  SAVED(5, double, log_mass) = -INFINITY;
  SAVED(6, double, epoch_sum) = 0;
  SAVED(7, int64_t, epoch_generations) = 0;
  SAVED(8, bool, done) = false;
  SAVED(9, double, noise_variance) = 0;   // of the log-likelihood at the anchor, once done
  SAVED(10, std::string, obstacle);       // why the data is impossible, if nothing was found
  SAVED(11, double, work) = 0;            // counted, if it was one of those in peak_search.h
  SAVED(12, std::vector<double>, swarm);  // of iterated filtering, whose passes are the generations
  SAVED(13, Point, spreads);              // of its perturbations in one pass
  SAVED(14, Surface, surface);            // in the frame of `shape`
};

// A robust standard deviation of each coordinate under the prior, from some draws.
Point PriorSpreads(const PriorSpace& space, const std::vector<Point>& draws);

class Searcher {
 public:
  // For maximum likelihood, draws are ranked by their likelihood alone. With kStayNear, it ends as
  // soon as the data is possible, which at a sound start is once it has found each coordinate's
  // scale.
  enum Goal { kPosterior, kMaximumLikelihood, kStayNear };

  // `groups` is a subset to stand in for the data; empty for all of it.
  Searcher(TargetDensity& target, std::span<const int> groups, const RandomKey& key,
           Goal goal = kPosterior);

  // Begins at the best of some draws from the prior, with the values in `start` held; or runs a
  // generation.
  void Advance(Search& search, const PartialValues& start);

  int64_t estimates() const { return estimates_; }

 private:
  void Begin(Search& search, const PartialValues& start);
  void FindSteps(Search& search, Point& sds);
  void Evolve(Search& search);
  void RecordMass(Search& search, double log_mass);
  double LogDensity(std::span<const double> position, const RandomKey& key);

  TargetDensity& target_;
  PriorSpace space_;
  std::span<const int> groups_;
  RandomKey key_;
  Goal goal_;
  int64_t estimates_ = 0;
};

// Pools finished searches into the distinct places that may hold the posterior's mass.

// The searches whose mass is not negligible, the greatest first. Empty if none found anything.
std::vector<Search> Contenders(std::span<const Search> searches);

// One component for each place, in the order given and with equal weights. Searches that ended in
// the same place are averaged.
Mixture MergeModes(std::span<const Search> contenders);

}  // namespace motes

#endif  // CORE_INFER_SEARCH_H_
