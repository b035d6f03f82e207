// Series as jobs save them.
#ifndef SERVER_METHODS_SAVED_SERIES_H_
#define SERVER_METHODS_SAVED_SERIES_H_

#include "core/data/series.h"
#include "server/methods/filter_state.pb.h"

namespace motes::server {

saved::Series Save(const Series& series);
Series Restore(const saved::Series& message);

}  // namespace motes::server

#endif  // SERVER_METHODS_SAVED_SERIES_H_
