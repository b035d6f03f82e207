// A model's joint density, compiled for the methods that work with whole paths.
//
// A path and the parameters often pin each other down, so that such methods crawl. The density is
// therefore expanded (Liu, Rubin and Wu 1998) by a deformation of each real-valued state: with a
// fixed centre c, x becomes c + exp(a1) (x - c) + exp(a1 / 2) (a2 c + a3). Negating a undoes that,
// and the likelihood, in which the path is integrated out, does not depend on a.

#ifndef CORE_INFER_JOINT_JOINT_PLAN_H_
#define CORE_INFER_JOINT_JOINT_PLAN_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/bound_model.h"
#include "core/infer/joint/path_sum.h"
#include "core/infer/prior/prior_space.h"
#include "core/language/forms/conjugacy.h"

namespace motes {

inline constexpr int kDeformations = 3;  // for each state

// Immutable.
struct JointPlan {
  enum Use {
    kGibbs,        // values, conjugate draws, and a filter that follows the transition
    kDerivatives,  // values, gradients and Hessians, and a guided filter where there is one
  };

  struct Conjugate {
    Conjugacy form;
    PathSumPlan statistics;
  };

  // Refuses what DeriveJoint does, and for kDerivatives what has none.
  static absl::StatusOr<std::shared_ptr<const JointPlan>> Create(
      std::shared_ptr<const BoundModel> bound, const PriorSpace& space, Use use);

  int deformations() const { return kDeformations * static_cast<int>(moved.size()); }
  int64_t points() const { return std::ssize(start_flags); }

  // What PathSum::Load needs besides the path.
  std::vector<double> Beside(const Path& centre) const;
  void Deform(std::span<const double> amounts, const Path& centre, Path& path) const;

  std::shared_ptr<const BoundModel> bound, followed;
  Joint joint;
  std::vector<int> moved;  // the states that deform
  std::vector<double> start_flags;
  // The first takes the new states and then the old; the second, the states and their flag.
  std::optional<Formula> transition, followers;
  // These take the parameters' values, and as effects the deformations. Their Jacobian is included.
  std::optional<PathSumPlan> value;
  std::vector<Conjugate> conjugates;
  // This takes as effects a position and the deformations. It gives the value, the gradient, and
  // the lower triangle of the second derivatives, row by row.
  std::optional<PathSumPlan> derivatives;
};

// The guided form of the model, if it has one; otherwise the model.
std::shared_ptr<const BoundModel> GuidedIfPossible(const std::shared_ptr<const BoundModel>& bound);

}  // namespace motes

#endif  // CORE_INFER_JOINT_JOINT_PLAN_H_
