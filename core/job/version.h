// The release, as results record it.
#ifndef CORE_JOB_VERSION_H_
#define CORE_JOB_VERSION_H_

namespace motes {

const char* Version();

}  // namespace motes

#endif  // CORE_JOB_VERSION_H_
