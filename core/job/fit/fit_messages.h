// A fit's draws and findings as the API's messages.
#ifndef CORE_JOB_FIT_FIT_MESSAGES_H_
#define CORE_JOB_FIT_FIT_MESSAGES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/infer/fit/state.h"
#include "motes/v1/job.pb.h"

namespace motes {

// What cannot be worked out is left absent.
v1::ParameterSummary SummaryMessage(const DrawSummary& summary);

const std::string& NameOfFree(const Posterior& posterior, size_t place);

// Adds the summary of each free parameter.
void AddParameters(const Posterior& posterior, std::span<const DrawSummary> summaries,
                   v1::Result& result);

// Names the estimator's filter in a FitReport or a MaximumReport, unless the model draws nothing.
template <typename Report>
void ReportFilter(const Estimator& estimator, int64_t particles, Report& report) {
  const auto filter = estimator.filter();
  if (filter && (filter->random() || filter->kind().family != FilterKind::kParticle))
    report.set_filter(filter->kind().name);
  if (!estimator.exact()) report.set_particles(particles);
}

// Sets the result's method and accuracy, which is at best Monte Carlo if the method is `random`.
void ReportAccuracy(const std::string& method, bool random, const Estimator& estimator,
                    v1::Result& result);

// Warns of the estimates that were given up, and of the particles that met invalid numbers. `own`
// is the form of the model that the method's own particles follow, if it has any.
void ReportFailures(const Posterior& posterior, const Model* own, const Effort& effort,
                    v1::Result& result);

// Cuts the block into the fewest events that each stay under kEventBytes.
std::vector<v1::Event> DrawEvents(const Posterior& posterior, const DrawBatch& block);

// Reads one of those events back. The block is empty if the columns do not fit the posterior.
DrawBatch ReadDraws(const Posterior& posterior, const v1::Draws& draws);

// Shows the values of the free parameters, if there are any, as the best estimate so far.
void AddEstimate(const Posterior& posterior, std::span<const double> estimate,
                 std::optional<double> log_likelihood, v1::Progress& progress);

// The result of a job that was finished when it had no more than such an estimate.
v1::Result EstimateResult(const Posterior& posterior, const std::string& method,
                          std::span<const double> estimate);

// Marks the result as finished early, and puts what that means ahead of its other warnings.
void MarkFinishedEarly(const std::string& consequence, v1::Result& result);

// Requires that the round has checked convergence.
v1::Event ConvergenceEvent(const FitState& state, const FitRound& round);

// Requires that the round has a result.
v1::Result FitResult(const std::string& method, const FitProblem& problem, const FitState& state,
                     const FitRound& round);

void AddDerived(std::span<const DerivedSummary> derived, v1::Result& result);

}  // namespace motes

#endif  // CORE_JOB_FIT_FIT_MESSAGES_H_
