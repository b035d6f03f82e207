// Runs a particle filter in legs, one for each task, with its state saved in between.
#ifndef SERVER_METHODS_SAVED_RUN_H_
#define SERVER_METHODS_SAVED_RUN_H_

#include <cstdint>
#include <memory>

#include "absl/functional/function_ref.h"
#include "core/filter/particle_filter.h"
#include "server/methods/filter_state.pb.h"
#include "server/methods/problem.h"

namespace motes::server {

// A filter as a spec asks for it, and the size of its tasks.
struct FilterSetup {
  // The random numbers of a replicate, from 0.
  RandomKey Key(int64_t replicate) const { return RandomKey(seed).With(replicate); }

  std::shared_ptr<const BoundModel> bound;
  FilterOptions options;
  uint64_t seed = 0;
  double work = 0;           // of a whole run
  int64_t leg_rows = 0;      // all the rows, unless a run takes several tasks
  int64_t stretch_rows = 0;  // between two words to the watchers, which may be less than a leg
  int64_t saved_bytes = 0;   // between two legs
  int64_t task_bytes = 0;
};

// Reads the method ("bootstrap", "lattice" or "sis") and its settings, and writes their defaults
// back. `summaries` is the number of quantities that will be summarised at each row.
absl::StatusOr<FilterSetup> SetUpFilter(Problem& problem, int summaries);

// Takes `saved` up to `rows` further. Calls `visit` after each row that leaves some particle alive.
absl::Status RunLeg(ParticleFilter& filter, const FilterRun& run, int64_t rows, saved::Run& saved,
                    absl::FunctionRef<absl::Status(const RowEstimate&)> visit);

// Sets the result's zero_likelihood, with a warning that starts with `context`.
void ReportCollapse(const saved::Collapse& collapse, const BoundModel& bound,
                    const std::string& context, v1::Result& result);

}  // namespace motes::server

#endif  // SERVER_METHODS_SAVED_RUN_H_
