// Reads the rows of a job's data, as its model declares them.

#ifndef CORE_JOB_MODEL_ROWS_H_
#define CORE_JOB_MODEL_ROWS_H_

#include <string>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/job/content.h"
#include "core/language/labels.h"
#include "core/language/model.h"

namespace motes {

// To simulate, the observed columns may be absent.
SeriesRequest RequestOf(const Model& model, bool simulating);

// Columns over an index are read from long data, or else as any vector's are. Renamings that are
// for the named files are left out. Errors name the file.
absl::StatusOr<Reading> ReadRows(const Model& model, const v1::Data& data,
                                 const std::string& content, const SeriesRequest& request,
                                 const InputLimits& limits);

// Makes a request one for rows that follow those of `earlier`: see FollowCalendar.
void ContinueFrom(const Series& earlier, SeriesRequest& request);

}  // namespace motes

#endif  // CORE_JOB_MODEL_ROWS_H_
