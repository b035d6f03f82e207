// Series as jobs save them.
#ifndef CORE_JOB_SAVED_SAVED_SERIES_H_
#define CORE_JOB_SAVED_SAVED_SERIES_H_

#include "core/data/series.h"
#include "core/job/saved/filter_state.pb.h"

namespace motes {

saved::Series Save(const Series& series);
Series Restore(const saved::Series& message);

}  // namespace motes

#endif  // CORE_JOB_SAVED_SAVED_SERIES_H_
