// The per-row part of a result: which quantities it has, and how it is cut into events.
#ifndef CORE_JOB_ROWS_H_
#define CORE_JOB_ROWS_H_

#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/filter/filter.h"
#include "core/job/job.h"
#include "core/job/problem.h"
#include "motes/v1/job.pb.h"

namespace motes {

// The entries of Model::reported that the spec's `keep` names, in the model's order; with no
// `keep`, all of them.
absl::StatusOr<std::vector<int>> KeptEntries(const Problem& problem);

// The names of the kept entries, of the groups, and of the time and group columns.
v1::Names NameRows(const BoundModel& bound, std::span<const int> kept);

// But for the chosen quantiles, and with them.
inline constexpr size_t kNumbersPerSummary = 2 + kQuantileLevels.size();
inline size_t NumbersPerSummary(const BoundModel& bound) {
  return kNumbersPerSummary + bound.levels().size();
}

// The key of a level in a result: its shortest decimal.
std::string NameOfLevel(double level);

// Each of these adds one row to a column.
void AddSummary(const Summary& summary, v1::RowSummary& column);
void AddPaths(std::span<const double> values, v1::RowSummary& column);

using RowColumns = google::protobuf::Map<std::string, v1::RowSummary>;

// The same for each kept entry. `paths` has those of the first, then of the second, and so on; it
// or `summaries` may be empty.
void AddStates(const Model& model, std::span<const int> kept, std::span<const Summary> summaries,
               std::span<const double> paths, RowColumns& columns);

// The same for each observed column.
void AddObservations(const Model& model, const Prediction& prediction, RowColumns& columns);

void NameObservations(const Model& model, v1::Names& names);

// The observed columns that have no value, by their names in the file.
std::vector<std::string> EmptyColumns(const Model& model, const Series& series);

// Adds the time, date and group label of a row.
void AddLabels(const Series& series, int64_t row, v1::Result& columns);

v1::Progress ProgressOf(const std::string& phase, double fraction);

// Gathers rows into events, which it publishes with the progress after each stretch of them.
class RowStream {
 public:
  // `taken` rows come before the first that is added, and the work is done after `total`.
  struct Options {
    std::string phase;
    size_t numbers_per_row = 0;
    int64_t stretch_rows = 0;
    int64_t taken = 0;
    int64_t total = 0;
  };

  // `series` and `worker` must outlive the stream.
  RowStream(const Series& series, Options options, Worker& worker)
      : series_(series), options_(std::move(options)), worker_(worker) {}

  // `fill` adds the row's columns, but for its labels.
  absl::Status Add(int64_t row, absl::FunctionRef<void(v1::Result& columns)> fill);
  int64_t taken() const { return options_.taken; }
  // Those that are not yet published.
  std::vector<v1::Event> TakeEvents();

 private:
  void CloseEvent();

  const Series& series_;
  Options options_;
  Worker& worker_;
  std::vector<v1::Event> events_;
  size_t bytes_ = 0;  // of the last event, if it has room for more
  int64_t held_rows_ = 0;
};

// The numbers that a row's covariance has.
inline size_t CovarianceNumbers(size_t kept) { return kept * (kept + 1) / 2; }

// Refuses more states than the covariance of one row can have and still fit in an event.
absl::Status CheckCovarianceSize(size_t kept);

// `covariance` is as Filter::Covariance gives it, or empty.
void AddCovariance(const Model& model, std::span<const int> kept,
                   std::span<const double> covariance, RowColumns& columns);

}  // namespace motes

#endif  // CORE_JOB_ROWS_H_
