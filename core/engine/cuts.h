// The times between the rows at which a step must end: those of events, of the rows of other files,
// and of the starts of windows.

#ifndef CORE_ENGINE_CUTS_H_
#define CORE_ENGINE_CUTS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/tracks.h"

namespace motes {

struct Cut {
  enum Kind { kInput, kEvent, kWindowStart };
  double time = 0;
  Kind kind = kInput;
  int which = 0;  // in Model::timed_events or Model::counters
};

struct GroupCuts {
  std::vector<Cut> cuts;                          // in order, from the initial time to the last row
  std::vector<std::vector<int64_t>> window_ends;  // for each of Model::counters, rows
};

// `start` is the group's initial time, or that of its first row if that has been taken in. Refuses
// windows that overlap.
absl::StatusOr<GroupCuts> FindCuts(const Model& model, const Series& series, const Tracks& tracks,
                                   int group, double start, std::vector<std::string>& warnings);

// Whether the row has a value in a column that reads the counter.
bool Observes(const Series& series, int64_t row, const Counter& counter);

double InitialTime(const Clock& clock, double first_time);

}  // namespace motes

#endif  // CORE_ENGINE_CUTS_H_
