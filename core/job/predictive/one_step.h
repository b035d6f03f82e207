// The filter that later work runs at the draws of a job. It integrates the effects out, and looks
// at no row before it has reached it, so that its increments and states are those given the rows so
// far.
#ifndef CORE_JOB_PREDICTIVE_ONE_STEP_H_
#define CORE_JOB_PREDICTIVE_ONE_STEP_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "core/filter/method.h"
#include "core/job/problem.h"

namespace motes {

// That of the fit or the maximisation, if it is such a one, and otherwise the model's default.
absl::StatusOr<std::shared_ptr<const FilterMethod>> OneStepFilter(Problem job);

// About the most particles that ParticlesFor chooses.
int64_t MostOneStepParticles(const FilterMethod& method, int64_t memory_limit);

struct ParticleChoice {
  int64_t particles = 1;
  double variance = 0;  // of the log-likelihood, with those
};

// Enough for that variance at these parameters, if they are affordable.
ParticleChoice ParticlesFor(const FilterMethod& method, std::span<const double> parameters,
                            double variance, int64_t memory_limit, const RandomKey& key,
                            Executor& executor);

// Makes the result approximate, with a warning, if a job on this filter was. `subject` names the
// result.
void ReportApproximateStart(const v1::JobSpec& job, const std::string& subject, v1::Result& result);

}  // namespace motes

#endif  // CORE_JOB_PREDICTIVE_ONE_STEP_H_
