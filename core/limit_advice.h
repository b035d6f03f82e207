// How a refusal tells its reader to raise a limit. Only the program that sets the limits knows how.
#ifndef CORE_LIMIT_ADVICE_H_
#define CORE_LIMIT_ADVICE_H_

#include <string>
#include <string_view>

namespace motes {

struct LimitAdvice {
  // For the limit "steps": ", or raise " and then the prefix and "steps". Nothing without a prefix.
  std::string operator()(std::string_view limit) const {
    return prefix.empty() ? "" : ", or raise " + std::string(prefix) + std::string(limit);
  }

  std::string_view prefix;  // must outlive the advice
};

}  // namespace motes

#endif  // CORE_LIMIT_ADVICE_H_
