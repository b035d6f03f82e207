// The kinds of job. A new one is a member of JobSpec.kind, a Method, and a line in registry.cc.
#ifndef SERVER_METHODS_REGISTRY_H_
#define SERVER_METHODS_REGISTRY_H_

#include <memory>

#include "server/jobs/method.h"
#include "server/methods/problem.h"

namespace motes::server {

// The method for the kind of job that the problem's spec asks for.
absl::StatusOr<std::unique_ptr<Method>> MakeMethod(Problem& problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_REGISTRY_H_
