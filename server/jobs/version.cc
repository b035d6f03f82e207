#include "server/jobs/version.h"

namespace motes::server {

const char* Version() { return MOTES_VERSION; }

}  // namespace motes::server
