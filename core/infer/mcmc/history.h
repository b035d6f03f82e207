// The recent warm-up draws of the chains, from which a fit tunes itself.
#ifndef CORE_INFER_MCMC_HISTORY_H_
#define CORE_INFER_MCMC_HISTORY_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/infer/mcmc/state.h"
#include "core/infer/proposal/mixture_fit.h"
#include "core/saved_field.h"

namespace motes {

// One chain's draws, with a row for each that was kept.
struct History {
  size_t size() const { return log_densities.size(); }
  // The position, then the effects.
  std::span<const double> Row(size_t row) const;

  void Add(const ChainState& chain);
  void DropOldest(size_t count);
  void DropEveryOther();

  SAVED(1, std::vector<double>, rows);
  SAVED(2, std::vector<double>, log_densities);
  SAVED(3, std::vector<double>, difficulties);  // empty for the draws of a warm start
  // If the chain has gradients: its latest whole points, each followed by the gradient there.
  SAVED(4, std::vector<double>, samples);
  SAVED(5, int64_t, sample_width) = 0;
};

// The histories of several chains. They all have the same size, which is at least 1.
using Histories = std::vector<const History*>;

// One coordinate of every row, chain after chain.
std::vector<double> DrawsOf(const Histories& histories, int coordinate);

// Some coordinates of every row. Their effective size counts each chain on its own, so that chains
// in different modes are still worth what they say of those modes.
WeightedPoints Pool(const Histories& histories, std::span<const int> coordinates);

// The chains that sit in a place of negligible mass, judged by their recent density and the volume
// that they roam, beside the chain that does best. `noise_variance` is that of the log densities.
std::vector<bool> FindStrays(const Histories& histories, double noise_variance);

}  // namespace motes

#endif  // CORE_INFER_MCMC_HISTORY_H_
