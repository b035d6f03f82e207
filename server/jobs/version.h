// The release, as results record it.
#ifndef SERVER_JOBS_VERSION_H_
#define SERVER_JOBS_VERSION_H_

namespace motes::server {

const char* Version();

}  // namespace motes::server

#endif  // SERVER_JOBS_VERSION_H_
