// A Gibbs step for each group's effects and standardised draws, given the parameters, by a
// conditional particle filter (Andrieu, Doucet and Holenstein 2010). A group's data may have two
// explanations, such as which of two states carries a rise. No trajectory leads from one to the
// other, but a filter starts afresh and finds both.
//
// The filter's particles share a few candidates for the effects: the group's own, and draws of the
// prior. The first particle keeps to the group's effects and draws.
#ifndef CORE_INFER_MCMC_NUTS_REDRAW_H_
#define CORE_INFER_MCMC_NUTS_REDRAW_H_

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/formula.h"
#include "core/filter/picking.h"
#include "core/infer/gradient/density.h"
#include "core/infer/hierarchical_prior.h"
#include "core/infer/mcmc/state.h"

namespace motes {

// Immutable.
struct RedrawPlan {
  // Null unless the posterior has effects and draws, and all the draws are normal. It must outlive
  // the plan.
  static std::unique_ptr<const RedrawPlan> Create(const Posterior& posterior);

  // One of the model's blocks.
  struct Stage {
    std::vector<int> draws;        // the Node::index of each
    std::optional<Formula> noise;  // makes them
    // From the effects, the states and the draws, to the log weight and any new states.
    std::optional<Formula> move;
  };

  Graph graph;
  std::array<Stage, 3> stages;  // by Sequence
  int carried = 0;              // columns of effects and states
  int64_t most_moments = 0;     // of one group
  int64_t most_draws = 0;       // of one moment
  double work = 0;              // for all the groups
};

// Not thread-safe. The arguments of the constructor must outlive it.
class Redrawer {
 public:
  Redrawer(const RedrawPlan& plan, const Posterior& posterior);

  // Changes only the chain's effects and draws.
  void Redraw(ChainState& chain, const RandomKey& key);

 private:
  // A moment that the filter has passed, and the chain's draws that belong to it.
  struct Visit {
    Sequence sequence = Sequence::kStarts;
    Range draws;
    bool resampled = false;  // before it
  };

  void Filter(int group, const ChainState& chain, const RandomKey& key);
  void DealEffects(int group, const ChainState& chain, const RandomKey& key);
  void Move(Sequence sequence, int64_t moment, const ChainState& chain);
  bool Resample();
  void Trace(int group, ChainState& chain);
  // The column in which a visit keeps one of the chain's draws.
  double* ColumnOf(size_t visit, int64_t draw);

  const RedrawPlan& plan_;
  const Posterior& posterior_;
  const std::vector<DrawPlace>& places_;
  HierarchicalPrior prior_;
  std::vector<std::unique_ptr<FormulaRunner>> noise_, move_;  // by Sequence
  Columns storage_, draws_;
  ColumnsOf<int32_t> parents_;
  std::vector<double*> carried_, spare_;
  AliasTable table_;

  // Of the filter under way.
  RandomStream random_{RandomKey()};
  RandomLanes lanes_;
  std::vector<Point> candidates_;
  std::vector<int> dealt_;  // each first particle's candidate
  std::vector<double> log_weights_;
  std::vector<Visit> visits_;
  int64_t next_draw_ = 0;
  bool weighed_ = false;  // since it last thought of resampling
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_NUTS_REDRAW_H_
