// The bootstrap particle filter (Gordon, Salmond and Smith 1993): resample if the weights have
// degenerated, move, weigh. Its estimate of the likelihood is unbiased for any number of particles.
//
// One filter serves many runs without allocating. Not thread-safe.
#ifndef CORE_FILTER_PARTICLE_FILTER_H_
#define CORE_FILTER_PARTICLE_FILTER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/bound_model.h"
#include "core/engine/executor.h"
#include "core/engine/random.h"
#include "core/filter/options.h"
#include "core/filter/summary.h"

namespace motes {

// What one run is about. The filter copies what it needs.
struct FilterRun {
  std::span<const double> parameters;  // all of Model::parameters
  RandomKey key;
  std::optional<int> group;         // one of Series::groups; otherwise all, one after another
  std::span<const double> effects;  // of `group`, for Purpose::kFilterGivenEffects
};

struct RowEstimate {
  int64_t row = 0;
  double log_likelihood_increment = 0;
  double ess = 0;  // after weighing the row
};

// Where the last particle lost its weight.
struct Collapse {
  int64_t row = 0;
  int site = 0;          // in Model::sites
  bool invalid = false;  // whether it met an invalid number there
};

// "row 2: y = 6 has probability zero under every particle (line 7)".
std::string Describe(const Collapse& collapse, const BoundModel& bound);

// A run between two rows.
struct FilterSnapshot {
  int64_t next_row = 0;
  double log_likelihood = 0;
  std::vector<double> states;  // as StateStore::Save lays them out
  std::vector<double> log_weights;
  std::vector<uint64_t> random_words;
  std::vector<int64_t> invalid_counts;
};

class ParticleFilter {
 public:
  // `options` must be valid. A deterministic model runs on one particle whatever they say.
  // `bound` and `executor` must outlive the filter.
  ParticleFilter(const BoundModel& bound, const FilterOptions& options, Executor& executor);
  ~ParticleFilter();

  void Start(const FilterRun& run);
  // True after the last row, and after a collapse.
  bool done() const;
  // Takes in the next row. Fails if cancelled, or if a step needs too many Gillespie events.
  absl::StatusOr<RowEstimate> Advance();
  // Start, then Advance until done. Returns the log-likelihood.
  absl::StatusOr<double> Run(const FilterRun& run);

  // Of the rows so far. Never NaN; -inf exactly when there is a collapse.
  double log_likelihood() const;
  const std::optional<Collapse>& collapse() const;
  // The squared coefficient of variation of the weights, summed over the stretches between
  // resamplings since Start or Resume. Over the particles, it is a rough variance of the estimate.
  double difficulty() const;
  // For each of Model::sites, how many particles have met an invalid number there in this run.
  std::vector<int64_t> invalid_counts() const;

  // The filtering distribution, at the row just taken in, of each chosen entry of Model::reported.
  // Requires that there is no collapse.
  std::vector<Summary> Summarize(std::span<const int> reported);

  // Requires that a row has been taken in, and that the run is not done.
  FilterSnapshot Save() const;
  // Goes on as the saved run would have, bit for bit. DataLoss if the snapshot does not fit.
  absl::Status Resume(const FilterRun& run, const FilterSnapshot& snapshot);

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_FILTER_H_
