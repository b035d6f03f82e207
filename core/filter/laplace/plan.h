// What the Laplace approximation of a model's path computes: each move of the states with its
// slopes, and each row's log density with its gradient and Hessian. The lanes of these programs are
// moments, so that one call serves a whole group.
#ifndef CORE_FILTER_LAPLACE_PLAN_H_
#define CORE_FILTER_LAPLACE_PLAN_H_

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/bound_model.h"
#include "core/engine/formula.h"

namespace motes {

// Its work grows as the cube of these.
inline constexpr int kMaxLaplaceStates = 64;

// Some nodes as functions of others, at all the moments of a group at once. Immutable.
class MomentFormula {
 public:
  // `graph` and `timeline` must outlive it.
  MomentFormula(const Graph& graph, const Timeline& timeline, Sequence sequence,
                std::vector<NodeId> variables, std::span<const NodeId> results);

  // Returns the group's moments. `columns` has one for each variable, and gets those of the data.
  int64_t AddData(int group, std::vector<double*>& columns) const;
  const Formula& formula() const { return *formula_; }

 private:
  std::optional<Formula> formula_;
  std::vector<Range> places_;  // of each group in `data_`
  size_t data_count_ = 0;
  Columns data_;
};

// Immutable.
struct LaplacePlan {
  // A move takes the states x and standard normal draws e to f(x, e): the draw of the effects, the
  // start, or a step.
  struct Move {
    // Of f_row, by state `column`, or from the count of the states on by a draw.
    struct Slope {
      int row = 0, column = 0;
    };

    Sequence sequence = Sequence::kSteps;
    std::vector<NodeId> states, draws;  // leaves; a start reads some states alone
    std::vector<Slope> slopes;          // those that are not always 0, by column
    bool affine = false;
    std::unique_ptr<MomentFormula> tangent;  // f, and then the slopes
    std::unique_ptr<Formula> value;          // f at one moment; null if it is affine
  };

  // `model` is what WithNormalDraws makes of the bound one, which must outlive the plan. May throw
  // what a Differentiator does.
  LaplacePlan(const BoundModel& bound, Model model);

  // Of finding the mode in all the groups.
  double work() const;
  int64_t bytes() const;

  const BoundModel& bound;
  Model model;
  int states = 0;  // the columns of a Cloud
  std::array<Move, 3> moves;
  std::vector<int> observed;  // the states that a row reads
  // The log density, its slopes by those, and the lower triangle of minus its Hessian.
  std::unique_ptr<MomentFormula> observe;
};

}  // namespace motes

#endif  // CORE_FILTER_LAPLACE_PLAN_H_
