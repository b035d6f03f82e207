// Turns some expressions in the states and in normal draws into a LinearMap near a belief. That is
// all that the Kalman filter, the extended one and the unscented one differ in.
#ifndef CORE_FILTER_GAUSSIAN_LINEARIZER_H_
#define CORE_FILTER_GAUSSIAN_LINEARIZER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/formula.h"
#include "core/filter/filter.h"
#include "core/filter/gaussian/belief.h"
#include "core/language/algebra/expr.h"

namespace motes {

enum class Approximation {
  kNone,     // the expressions are affine
  kTangent,  // their derivatives at the mean
  // Regression on the points of the unscented transform (Julier and Uhlmann 2004; Lefebvre,
  // Bruyninckx and De Schutter 2002). What the line misses becomes noise.
  kSigmaPoints,
};

// Immutable.
class LinearizerPlan {
 public:
  struct Nodes {
    std::vector<NodeId> states;  // the leaf of each
    std::vector<NodeId> values;
    std::vector<NodeId> extras;   // to evaluate at the mean, with the draws at 0
    std::vector<Action> actions;  // of which only the requirements count
    std::vector<NodeId> diffuse;  // the draws of infinite variance; not for kSigmaPoints
  };

  // `graph` and `timeline` must outlive the plan. May throw what a Differentiator does.
  LinearizerPlan(Graph& graph, const Timeline& timeline, Sequence sequence, const Nodes& nodes,
                 Approximation approximation);

  // For each call of Linearizer::Linearize, with the step that follows it.
  double work() const;

 private:
  friend class Linearizer;

  void Differentiate(Workspace& workspace, std::span<const NodeId> variables,
                     std::vector<NodeId>& results);

  const Timeline& timeline_;
  Sequence sequence_;
  Approximation approximation_;
  int states_, draws_ = 0, values_, extras_;
  int diffuse_ = 0;  // the last of the draws
  LinearMap pattern_;
  std::vector<bool> affine_;  // for kSigmaPoints: of each value
  // The results are the values, the extras, the failure of the actions, and the pattern's entries.
  int results_ = 0;
  std::unique_ptr<const SharedPlan> shared_;  // for kNone, with the states at 0
  std::unique_ptr<const Formula> formula_;    // otherwise
};

// Not thread-safe.
class Linearizer {
 public:
  // `plan` must outlive the linearizer.
  explicit Linearizer(const LinearizerPlan& plan);

  void Start(const FilterRun& run);

  // The map lasts until the next call, and so do the extras and the failure; see FailureOf.
  // Under kSigmaPoints its slopes are by the belief's coordinates, which this appends to it.
  const LinearMap& Linearize(int64_t moment, Belief& belief);
  // The same for the other approximations.
  const LinearMap& At(int64_t moment, const Belief& belief);
  // For any approximation, with slopes by the states, and leaving the belief as it is.
  const LinearMap& Near(int64_t moment, const Belief& belief);

  std::span<const double> extras() const {
    return std::span(numbers_).subspan(plan_.values_, plan_.extras_);
  }
  double failure() const { return numbers_[plan_.values_ + plan_.extras_]; }

 private:
  // Returns whether the map's entries may have changed.
  bool ReadShared(int64_t moment);
  void Evaluate(int64_t moment, const Belief& belief);
  void PlaceSigmaPoints(const Belief& belief);
  void Regress(const Belief& belief);

  const LinearizerPlan& plan_;
  std::optional<SharedValues> shared_;
  std::optional<FormulaRunner> runner_;
  Range moments_;
  int lanes_;
  double reach_;  // of the sigma points, in standard deviations
  Columns storage_;
  std::vector<double*> arguments_, results_;
  std::vector<double> numbers_;  // the results in the first lane
  // For kNone: the results that vary with the moment, and whether the others are those of this run.
  std::vector<int> varying_;
  bool fixed_known_ = false;
  std::vector<double> shifts_;  // of each value's mean, by the sigma points
  LinearMap map_;
};

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_LINEARIZER_H_
