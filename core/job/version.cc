#include "core/job/version.h"

namespace motes {

const char* Version() { return MOTES_VERSION; }

}  // namespace motes
