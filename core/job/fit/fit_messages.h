// A fit's draws and findings as the API's messages.
#ifndef CORE_JOB_FIT_FIT_MESSAGES_H_
#define CORE_JOB_FIT_FIT_MESSAGES_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/infer/fit/state.h"
#include "motes/v1/job.pb.h"

namespace motes {

const std::string& NameOfFree(const Posterior& posterior, size_t place);

// Adds the summary of each free parameter.
void AddParameters(const Posterior& posterior, std::span<const DrawSummary> summaries,
                   v1::Result& result);

// Names what gave the likelihood in a FitReport or a MaximumReport, unless the model draws nothing.
template <typename Report>
void ReportFilter(const FilterMethod& filter, int64_t particles, Report& report) {
  if (filter.random() || filter.kind().family != FilterKind::kParticle)
    report.set_filter(filter.kind().name);
  if (filter.random()) report.set_particles(particles);
}

// Warns of the filters that were given up, and of the particles that met invalid numbers at the
// sites of `followed`.
void ReportFailures(const Model& followed, const Effort& effort, v1::Result& result);

// Cuts the block into the fewest events that each stay under kEventBytes.
std::vector<v1::Event> DrawEvents(const Posterior& posterior, const DrawBatch& block);

// Reads one of those events back. The block is empty if the columns do not fit the posterior.
DrawBatch ReadDraws(const Posterior& posterior, const v1::Draws& draws);

// Requires that the round has checked convergence.
v1::Event ConvergenceEvent(const FitState& state, const FitRound& round);

// Requires that the round has a result.
v1::Result FitResult(const std::string& method, const FitProblem& problem, const FitState& state,
                     const FitRound& round);

}  // namespace motes

#endif  // CORE_JOB_FIT_FIT_MESSAGES_H_
