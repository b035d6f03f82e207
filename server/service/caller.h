// Ends the work of a call whose client has gone.

#ifndef SERVER_SERVICE_CALLER_H_
#define SERVER_SERVICE_CALLER_H_

#include <functional>
#include <utility>

#include "core/supervisor.h"

namespace motes::server {

// A transport keeps one on the thread of a call while the Service answers it.
class Caller final : public Supervisor {
 public:
  explicit Caller(std::function<bool()> has_gone) : has_gone_(std::move(has_gone)) {}

 private:
  bool IsAbandoned() override { return has_gone_(); }

  std::function<bool()> has_gone_;
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_CALLER_H_
