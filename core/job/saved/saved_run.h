// Runs a filter in chunks of rows, one for each task, with its state saved in between.
#ifndef CORE_JOB_SAVED_SAVED_RUN_H_
#define CORE_JOB_SAVED_SAVED_RUN_H_

#include <cstdint>
#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/filter/method.h"
#include "core/job/problem.h"
#include "core/job/saved/filter_state.pb.h"
#include "core/job/saved/saving.h"

namespace motes {

// A filter as a spec asks for it, and the size of its tasks.
struct FilterSetup {
  // The random numbers of a replicate, from 0.
  RandomKey Key(int64_t replicate) const { return RandomKey(seed).With(replicate); }

  const BoundModel& bound() const { return method->bound(); }
  const FilterOptions& options() const { return method->options(); }
  std::unique_ptr<Filter> Make(Executor& executor) const {
    return method->Make(options().particles, executor);
  }

  std::shared_ptr<const FilterMethod> method;
  uint64_t seed = 0;
  double work = 0;           // of a whole run
  int64_t chunk_rows = 0;    // all the rows, unless a run takes several tasks
  int64_t stretch_rows = 0;  // between two reports of progress; a chunk may have several
  int64_t saved_bytes = 0;   // between two chunks
  int64_t task_bytes = 0;
};

// A larger filter runs as one task: its state might not fit in a message, or in a row of the store.
inline constexpr int64_t kMaxSavedBytes = int64_t{512} << 20;

// Reads the method and its settings, and writes their defaults back. SizeTasks comes next.
absl::StatusOr<FilterSetup> SetUpFilter(Problem& problem);

// The counted work of summarising this many quantities at one row.
double SummaryWork(double summaries, int64_t particles);

// Cuts a run into chunks, given its work, its memory and the size of the state saved between them.
void SizeTasks(double work, int64_t bytes, int64_t saved_bytes, FilterSetup& setup);

// The size of a snapshot.
int64_t SavedBytes(const FilterSetup& setup);

// Starts the run, or resumes it from the snapshot in `saved`, which is then cleared.
absl::Status Enter(Filter& filter, const FilterRun& run, saved::FilterSnapshot& saved);

FilterSnapshot TakeSnapshot(saved::FilterSnapshot& saved);

// Returns whether the pass has been through every group, or has met a likelihood of zero.
bool Ended(const saved::Pass& pass, const Series& series);

void AddCounts(const google::protobuf::RepeatedField<int64_t>& counts,
               google::protobuf::RepeatedField<int64_t>& total);

// Sets the result's log-likelihood, zero likelihood and invalid particles from those of its groups.
void ReportEnds(const google::protobuf::RepeatedPtrField<saved::FilterSnapshot>& ends,
                const FilterMethod& method, v1::Result& result);

// Counts the row if its effective sample size is below `least`.
void NoteIfLowEss(const Series& series, int64_t row, double ess, double least,
                  saved::LowEss& low_ess);

// With fewer effective particles, a mean is uncertain by a third of its standard deviation.
inline constexpr double kLeastFilterEss = 10;

// The warning for a filter whose weights have collapsed at some rows. `doubt` is what follows from
// that, such as "the estimates there are unreliable".
std::string DescribeLowEss(const saved::LowEss& low_ess, const FilterMethod& method,
                           const std::string& doubt);

// "; --method kalman is exact for this model", and the like for block; or nothing if neither suits.
std::string AdviseOtherFilter(const FilterMethod& method);

// Sets the result's zero_likelihood, with a warning that starts with `context`.
void ReportCollapse(const saved::Collapse& collapse, const FilterMethod& method,
                    const std::string& context, v1::Result& result);

// Warns that a filter ended with some of a diffuse start undetermined.
void ReportUndetermined(const Model& model, v1::Result& result);

}  // namespace motes

#endif  // CORE_JOB_SAVED_SAVED_RUN_H_
