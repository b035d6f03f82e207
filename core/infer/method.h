// What a sampler or an optimiser of the parameters needs of a model.

#ifndef CORE_INFER_METHOD_H_
#define CORE_INFER_METHOD_H_

#include <string>

#include "absl/status/status.h"
#include "core/infer/prior/parameters.h"

namespace motes {

struct ParameterMethod {
  enum Need {
    kPriorDraws = 1,
    kRealValues = 2,
    kJointDensity = 4,
    kConjugacy = 8,
    kDerivatives = 16,
    kGradient = 32,          // of the whole posterior: see CheckGradient
    kExactLikelihood = 64,   // given any effects
    kNoisyLikelihood = 128,  // and so a CostlyPlan, whatever the cost
    kSummaries = 256,        // of simulated data, in place of the likelihood
  };

  std::string name;
  int needs = 0;
  // Whether the job's particles are its own, and not those of the filter that gives likelihoods.
  bool own_particles = false;
};

// FailedPrecondition, with the line that is responsible, if the method cannot move the parameters
// that `fixed` leaves free.
absl::Status CheckParameterMethod(const ParameterMethod& method, const Model& model,
                                  const PartialValues& fixed);

}  // namespace motes

#endif  // CORE_INFER_METHOD_H_
