// The log density of a posterior as a tape, which gives its gradient. A point is the unconstrained
// coordinates of the parameters, then of each group's effects, and then the standardised draws of
// the states, unless an exact filter integrates those out.
#ifndef CORE_INFER_GRADIENT_DENSITY_H_
#define CORE_INFER_GRADIENT_DENSITY_H_

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/tape/tape.h"
#include "core/engine/timeline.h"
#include "core/infer/posterior.h"

namespace motes {

// Where the model makes one of the standardised draws.
struct DrawPlace {
  Sequence sequence = Sequence::kStarts;
  int64_t moment = 0;
  int index = 0;  // Node::index
};

// Immutable, and safe to share between threads.
struct UnrolledDensity {
  // The sums of the tape, which add up to the log density. The second is of the effects and draws.
  enum Part { kParameterPrior, kLatentPrior, kLikelihood, kParts };

  // The states are treated as the posterior's filter does: kalman, ekf and hmm integrate them out,
  // and for a particle filter they are drawn. FailedPrecondition says what rules that out, such as
  // a size beyond `most_bytes`.
  static absl::StatusOr<std::shared_ptr<const UnrolledDensity>> Create(const Posterior& posterior,
                                                                       int64_t most_bytes);

  int dimension() const { return tape.inputs; }
  int draws() const { return dimension() - parameters - effects; }

  // If the model has effects, sum kParts + g has group g's own terms of the last two.
  Tape tape;
  int parameters = 0;
  int effects = 0;  // of all the groups
  bool integrates_states = false;
  std::vector<DrawPlace> places;  // of each draw
};

// FailedPrecondition, with the line that is responsible, if the model has no such density whatever
// its filter and its data.
absl::Status CheckGradient(const Model& model);

// The same if, given its effects, its likelihood needs particles.
absl::Status RequireExactLikelihood(const Model& model);

// The same if its states cannot be written as a smooth function of continuous draws.
absl::Status RequireContinuousDraws(const Model& model);

// For a density that does not integrate the states out: a tape with the same inputs, whose outputs
// are those of MakePathWriter, group after group.
absl::StatusOr<Tape> UnrollPaths(const Posterior& posterior, std::span<const int> reported);

// Where the prior of a coordinate reads other free values, as an effect's does, the posterior may
// be a funnel. A sampler then moves q in place of the coordinate u = centre + width q. Those two
// are the mean and sd of the product of the prior, taken as normal, and a normal factor exp(b u - I
// u² / 2) that stands for the likelihood. With I = 0 that is the non-centred form, and with a large
// I the centred one (Papaspiliopoulos, Roberts and Sköld 2007).
//
// In a model with effects, the draws of the states are mapped too. Their factors are of the state
// that each moves, and so stand for the rows to come.
//
// Both tapes read the coordinates that are mapped, and then I and b for each of `hierarchical`.
struct Centring {
  // Null if no prior is hierarchical.
  static absl::StatusOr<std::shared_ptr<const Centring>> Create(const Posterior& posterior,
                                                                const UnrolledDensity& density);

  std::vector<int> hierarchical;  // coordinates
  // From q. The outputs are u, and the sum is the log of the Jacobian.
  Tape natural;
  // From u. The outputs are q. After kParts sums, each of `hierarchical` has three: the slope of
  // its normal prior, the value that its factor reads, and the slope of that by the coordinate.
  Tape standardized;
};

}  // namespace motes

#endif  // CORE_INFER_GRADIENT_DENSITY_H_
