// What every smoother is to its users: it gives the distribution of the states at each row of a
// group, given the rows after it too. Not thread-safe.
#ifndef CORE_SMOOTH_SMOOTHER_H_
#define CORE_SMOOTH_SMOOTHER_H_

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/filter/filter.h"
#include "core/status_macros.h"

namespace motes {

struct SmoothOptions {
  int64_t particles = 0;
  int64_t lag = 0;
  int paths = 0;              // whole paths to draw
  std::vector<int> reported;  // the entries of Model::reported to give
  bool covariance = false;    // whether to give theirs, on a filter of the Kalman family
};

struct SmoothedRow {
  int64_t row = 0;
  std::vector<Summary> summaries;  // empty for the most probable path
  // Over the distinct particles that are left of this row; 0 if there are no particles.
  double ess = 0;
  std::vector<double> paths;       // those of the first entry, then of the second, and so on
  std::vector<double> covariance;  // as Filter::Covariance
};

// How far to go in one call, for a smoother that can stop part of the way through a group.
struct Chunk {
  int64_t rows = std::numeric_limits<int64_t>::max() / 2;
  std::optional<FilterSnapshot> snapshot;  // where to resume; absent at the start and at the end
};

class Smoother {
 public:
  using Visit = absl::FunctionRef<absl::Status(SmoothedRow)>;

  virtual ~Smoother() = default;

  // Visits rows of the run's one group in order. If the filter collapses, some or all are left out.
  virtual absl::Status Run(const FilterRun& run, Chunk& chunk, Visit visit) = 0;

  // Has the likelihood once the group is done.
  virtual Filter& filter() = 0;
  // False if it iterates, and gave up on the last group.
  virtual bool converged() const { return true; }
};

// The random numbers that a smoother uses beyond those of its filter.
inline RandomKey SmoothingKey(const FilterRun& run) {
  return run.key.With(~uint64_t{1}).With(*run.group);
}

// Visits rows that were found last first.
inline absl::Status VisitInReverse(std::vector<SmoothedRow>& rows, Smoother::Visit visit) {
  for (; !rows.empty(); rows.pop_back()) RETURN_IF_ERROR(visit(std::move(rows.back())));
  return absl::OkStatus();
}

// FilterMethod::Make, for a caller that knows the family.
template <typename Class>
std::unique_ptr<Class> Downcast(std::unique_ptr<Filter> filter) {
  return std::unique_ptr<Class>(static_cast<Class*>(filter.release()));
}

}  // namespace motes

#endif  // CORE_SMOOTH_SMOOTHER_H_
