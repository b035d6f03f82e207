// The linear noise approximation of a model (Fearnhead, Giagos and Sherlock 2014): every draw is
// replaced by a normal one of the same mean and variance, rounding is left out, and an extended
// Kalman filter runs on what remains. That filter is written out as expressions, so a point of the
// parameters costs about as much as one particle. It serves only to find where to look.
#ifndef CORE_LANGUAGE_FORMS_LINEAR_NOISE_H_
#define CORE_LANGUAGE_FORMS_LINEAR_NOISE_H_

#include <span>
#include <vector>

#include "core/language/model.h"

namespace motes {

struct LinearNoiseForm {
  // The values of a moment's beliefs, which are the means and then the covariance.
  struct Update {
    std::vector<NodeId> before, after;
  };

  Graph graph;
  Update start, step, row;  // `row.after` ends with the row's term of the log-likelihood
  // What reads the parameters alone, and the leaves that stand for that in the updates.
  std::vector<NodeId> invariants, invariant_leaves;
};

// `start` and `step` assign every state and lag, whose leaves are `before_step` and `at_row`. They
// are in `graph`, which is the model's with more nodes. May throw what a Differentiator does.
LinearNoiseForm DeriveLinearNoise(const Model& model, Graph graph, const Block& start,
                                  const Block& step, std::span<const NodeId> before_step,
                                  std::span<const NodeId> at_row);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_LINEAR_NOISE_H_
