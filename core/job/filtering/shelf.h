// Where a filter of many groups keeps them between appends: each group's tail and last state is one
// part of the job's state, so that an append reads and writes only the groups that it has rows for.

#ifndef CORE_JOB_FILTERING_SHELF_H_
#define CORE_JOB_FILTERING_SHELF_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/job/job.h"
#include "core/job/saved/filter_state.pb.h"

namespace motes {

// Every group's label, by its number. Requires a tail.
std::vector<std::string> LabelsOf(const saved::FilterJob& job);

// The place of a group in the job's `ends`; their count if it is new. It must not be on the shelf.
int PlaceOf(const saved::FilterJob& job, int number);

// What every group came to, by its number: enough for ReportEnds.
google::protobuf::RepeatedPtrField<saved::FilterSnapshot> OutcomesOf(const saved::FilterJob& job);

// Moves the job's groups to the shelf, if it has many and can go on.
void Shelve(saved::FilterJob& job, StateParts& parts);

// Takes the groups with these numbers, which are in order, off the shelf, if the job has one.
absl::Status Unshelve(const std::vector<int>& numbers, PartReader read, saved::FilterJob& job);

}  // namespace motes

#endif  // CORE_JOB_FILTERING_SHELF_H_
