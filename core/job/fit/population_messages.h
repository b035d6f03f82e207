// The events and results of the samplers that hold a population of parameter values.
#ifndef CORE_JOB_FIT_POPULATION_MESSAGES_H_
#define CORE_JOB_FIT_POPULATION_MESSAGES_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/infer/smc/sample.h"
#include "core/job/stages/stage.h"

namespace motes {

// Returns the events for the running posterior at these rows, which follow `before` others.
std::vector<v1::Event> RunningEvents(const Posterior& posterior, std::span<const RunningRow> rows,
                                     int64_t before);

// Gives the round its result and the events of its draws, and the later stages their input.
void Conclude(const Posterior& posterior, const std::string& method, PosteriorSample sample,
              StageContext& context);

}  // namespace motes

#endif  // CORE_JOB_FIT_POPULATION_MESSAGES_H_
