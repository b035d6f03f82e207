// Carries a series on without its history. A tail is the last rows of each group, as far back as
// the model's lags and its counters' windows read; a window is some groups' tails, each followed by
// new rows. On a window, a filter that is resumed after a tail does just what it would on the whole
// series.
#ifndef CORE_ENGINE_WINDOW_H_
#define CORE_ENGINE_WINDOW_H_

#include <cstdint>
#include <map>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/engine/bound_model.h"

namespace motes {

// Of a whole series, or of a window.
Series TailOf(const BoundModel& bound);

// `older`, which has every group so far in order, with the groups of `newer` put in or added.
Series MergeTails(const Series& older, const Series& newer);

// Puts rows that were read on their own onto the clock of the tail, which has every group so far.
absl::Status Align(const Series& tail, Series& fresh);

// The window of the groups that the aligned `fresh` has. Refuses a row before its group's last.
// New groups are numbered from `known_groups`, if the tail lacks some that are not in `fresh`.
absl::StatusOr<Series> Continue(const Series& tail, const Series& fresh, int known_groups = 0);

// The median of the times between the rows of a group; 0 if there are none.
double UsualSpacing(const Series& series);

// Each group's last time, by its label.
std::map<std::string, double> LastTimes(const Series& tail);

// The same columns and clock, with no rows.
Series EmptyLike(const Series& series);

// Adds a group of `from`, with its rows and its number, to the end of `to`.
void CopyGroup(const Series& from, int group, Series& to);

// Adds rows `begin` to `end` - 1 of `from` to the last group of `to`.
void CopyRows(const Series& from, int64_t begin, int64_t end, Series& to);

}  // namespace motes

#endif  // CORE_ENGINE_WINDOW_H_
