// Early returns for functions that return absl::Status or absl::StatusOr.
#ifndef CORE_STATUS_MACROS_H_
#define CORE_STATUS_MACROS_H_

#include <utility>

#include "absl/status/statusor.h"

#define RETURN_IF_ERROR(expression)                                      \
  do {                                                                   \
    if (absl::Status error_ = (expression); !error_.ok()) return error_; \
  } while (false)

// ASSIGN_OR_RETURN(const int n, Count()); expands to several statements.
#define ASSIGN_OR_RETURN(target, ...) \
  MOTES_ASSIGN_VIA(MOTES_JOIN(status_or_, __LINE__), target, __VA_ARGS__)

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are declarations.
#define MOTES_ASSIGN_VIA(name, target, ...) \
  auto name = (__VA_ARGS__);                \
  if (!name.ok()) return name.status();     \
  target = *std::move(name)
// NOLINTEND(bugprone-macro-parentheses)
#define MOTES_JOIN(a, b) MOTES_JOIN_EXPANDED(a, b)
#define MOTES_JOIN_EXPANDED(a, b) a##b

#endif  // CORE_STATUS_MACROS_H_
