// A prediction's rows beside the data, and the means of their scores.
#ifndef CORE_JOB_PREDICTIVE_SCORES_H_
#define CORE_JOB_PREDICTIVE_SCORES_H_

#include <cstdint>

#include "absl/status/status.h"
#include "core/filter/filter.h"
#include "core/job/job.h"
#include "core/job/rows.h"

namespace motes {

// Adds the row's observations, and any scores, to the columns that AddObservations has made.
// Returns how many of its log scores rest on few draws.
int AddObserved(const Model& model, const Series& observed, int64_t row,
                const Prediction& prediction, RowColumns& columns);

// Sets Result.scores from the rows in the log. `rough` is the sum of what AddObserved returned.
absl::Status ReportScores(const EventLog& log, bool by_horizon, int64_t rough, v1::Result& result);

}  // namespace motes

#endif  // CORE_JOB_PREDICTIVE_SCORES_H_
