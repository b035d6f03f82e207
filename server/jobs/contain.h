// Keeps an exception, such as a failed allocation, within the job or call that raised it.
#ifndef SERVER_JOBS_CONTAIN_H_
#define SERVER_JOBS_CONTAIN_H_

#include <exception>
#include <new>
#include <string>

#include "absl/status/status.h"
#include "core/supervisor.h"

namespace motes::server {

// Returns what `body` does, which is a Status or a StatusOr; or an error if it throws.
template <typename Body>
auto Contain(const Body& body) -> decltype(body()) {
  try {
    return body();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the server ran out of memory");
  } catch (const Abandoned& abandoned) {
    return absl::CancelledError(abandoned.what());
  } catch (const std::exception& exception) {
    return absl::InternalError(std::string("internal error: ") + exception.what());
  } catch (...) {
    return absl::InternalError("internal error");
  }
}

}  // namespace motes::server

#endif  // SERVER_JOBS_CONTAIN_H_
