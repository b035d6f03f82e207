// The twisted particle filter (Guarniero, Johansen and Lee 2017; Vihola, Helske and Franks 2020).
// Its particles make their draws as the Laplace approximation of the path says, and are weighed for
// that. They are resampled by their weights times the approximate density of all the later rows.
//
// The estimate of the likelihood is unbiased however poor the approximation is, and has no variance
// where that is exact.
#ifndef CORE_FILTER_LAPLACE_TWISTING_H_
#define CORE_FILTER_LAPLACE_TWISTING_H_

#include <span>
#include <vector>

#include "core/filter/laplace/solver.h"
#include "core/filter/particle/population.h"

namespace motes {

// The model that the particles follow. Its kGuide leaves are those that a Twisting fills.
Model TwistModel(const LaplacePlan& plan);

// Not thread-safe.
class Twisting {
 public:
  // The arguments must outlive this.
  Twisting(const LaplacePlan& plan, const Blocks& blocks);

  // Works out the guides of the run's groups, unless they are those of the run before. A group with
  // no approximation gets those of the bootstrap filter.
  const Guides& Start(const FilterRun& run);

  // Whether to look at the weights before this row. On a long series the filter is of use only if
  // they
  // decay slowly, so most rows are passed over.
  bool IsDue(int64_t row, int group) const;
  // The weights to resample by, after `row`.
  const Weights& Weigh(Population& population, int64_t row);
  // Gives the resampled particles the weights that undo the twist. Their mean is 1 on average.
  void Correct(std::span<const int32_t> ancestors, Weights& weights);

 private:
  void WriteMoves(int group, bool solved);
  void WriteRows(int group, bool solved);

  const LaplacePlan& plan_;
  const Blocks& blocks_;
  LaplaceSolver solver_;
  Guides guides_;
  std::vector<double> solved_for_;  // the group, the parameters and the effects
  Weights weights_;
  const double* twists_ = nullptr;
  double log_mean_twist_ = 0;
  std::vector<double> logs_;
};

}  // namespace motes

#endif  // CORE_FILTER_LAPLACE_TWISTING_H_
