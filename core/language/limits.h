// The most that a model may ask for.
#ifndef CORE_LANGUAGE_LIMITS_H_
#define CORE_LANGUAGE_LIMITS_H_

#include <cstdint>

#include "core/limit_advice.h"

namespace motes {

struct ModelLimits {
  int nesting = 100;            // of brackets and blocks
  int operations = 1'000'000;   // once loops and vectors are written out
  int64_t steps = 100'000'000;  // from the initial time to the last row, over all groups
  int64_t events = 10'000'000;  // of Gillespie's method, for one particle between two rows
  LimitAdvice raise;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_LIMITS_H_
