// The free parameters of a model, or the effects of one group, as a point of unconstrained space,
// with the prior's density there. Each value is mapped to its Interval, whose bounds may depend on
// earlier values. A simplex is broken off a stick. A whole number is the floor of a continuous
// value, whose fraction is uniform.
//
// Not thread-safe; copies are independent. The model must outlive it.
#ifndef CORE_INFER_PRIOR_PRIOR_SPACE_H_
#define CORE_INFER_PRIOR_PRIOR_SPACE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/engine/evaluator.h"
#include "core/engine/random.h"
#include "core/engine/timeline.h"
#include "core/infer/prior/interval.h"
#include "core/infer/prior/parameters.h"
#include "core/infer/prior/prior_terms.h"
#include "core/language/algebra/expr.h"
#include "core/language/model.h"

namespace motes {

// What the priors of effects may read besides earlier effects.
struct GroupContext {
  std::span<const double> parameters;
  const Timeline* timeline = nullptr;
  int number = 0;
};

// "Values" are all of Model::parameters, the fixed ones too, or all of Model::effects.
class PriorSpace {
 public:
  struct Coordinate {
    int index = 0;  // of the value that it sets
    bool whole = false;
    bool bounded = false;
  };

  // The prior of a fixed parameter counts if it reads a free one: the fit is conditional on it.
  static absl::StatusOr<PriorSpace> OfParameters(const Model& model, const PartialValues& fixed);
  static absl::StatusOr<PriorSpace> OfEffects(const Model& model);

  int dimension() const { return static_cast<int>(coordinates_.size()); }
  const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  // The values that vary: those of the coordinates, and the last element of each simplex.
  const std::vector<int>& free() const { return free_; }
  const PartialValues& fixed() const { return fixed_; }

  // Sets `values` and returns the log of the prior density of `position`, Jacobian included. That
  // is -inf, never NaN, outside the support.
  double Constrain(std::span<const double> position, std::span<double> values,
                   const GroupContext& group = {});

  // Draws from the prior, except for the values in `given`, if that is not empty. A coordinate is
  // NaN if its value is invalid, or is given and not strictly inside its bounds.
  std::vector<double> Draw(const RandomKey& key, const GroupContext& group = {},
                           const PartialValues& given = {});

  // The position of parameters with these values. A value that has rounded to a bound stands for
  // many positions, of which one is drawn from the prior.
  std::vector<double> Place(std::span<const double> values, const RandomKey& key);

  // The line of a prior that a fixed value makes part of the likelihood, so that Draw does not
  // follow the density of Constrain; 0 if there is none.
  int conditioning_line() const { return conditioning_line_; }

  // What Constrain makes of all the parameters, as expressions. `priors` are the model's, in the
  // workspace's graph. Requires that no coordinate is whole.
  std::vector<Expr> Express(Workspace& workspace, std::span<const Prior> priors,
                            std::span<const Expr> position) const;

 private:
  struct Element {
    int index = 0;
    Interval bounds;
    std::optional<Evaluator> varying_bounds;
  };
  // The free elements of one prior.
  struct Factor {
    Prior::Support support = Prior::kInterval;
    std::vector<Element> elements;
    Evaluator draws;
    double stick = 1;  // what the fixed elements of a simplex leave
  };

  PriorSpace(const Model& model, Op leaf, PartialValues fixed);
  static absl::StatusOr<PriorSpace> Create(const Model& model, const std::vector<Prior>& priors,
                                           Op leaf, const PartialValues& fixed);
  absl::Status AddFactor(const Prior& prior);
  void AddElement(const Prior::Element& source, Factor& factor);
  bool ReadsFreeValue(NodeId root) const;
  std::span<const double> Evaluate(Evaluator& evaluator, std::span<const double> values,
                                   const GroupContext& group, RandomLanes* random = nullptr) const;
  Interval Bounds(const Factor& factor, Element& element, std::span<const double> values,
                  const GroupContext& group) const;
  double Read(const Node& leaf, std::span<const double> values, const GroupContext& group) const;
  double BreakStick(const Factor& factor, std::span<const double> position,
                    std::span<double> values);
  // A position in the making, and for each coordinate its Interval::TailOf.
  struct Placement {
    std::vector<double> position;
    std::vector<int> tails;
  };
  void PlaceFactor(Factor& factor, std::span<const double> values, const GroupContext& group,
                   RandomStream& random, Placement& placement) const;
  std::vector<double> DrawTails(Placement placement, const GroupContext& group,
                                RandomStream& random);

  const Model* model_;
  Op leaf_;
  PartialValues fixed_;
  std::vector<Factor> factors_;
  std::vector<Coordinate> coordinates_;
  std::vector<int> free_;
  std::optional<PriorTerms> log_densities_;
  std::vector<PriorTerms::Logs> logs_;  // of the values that Constrain last set
  int conditioning_line_ = 0;
};

}  // namespace motes

#endif  // CORE_INFER_PRIOR_PRIOR_SPACE_H_
