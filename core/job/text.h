// Makes text fit to send. A string that is not UTF-8 makes its whole message unreadable.
#ifndef CORE_JOB_TEXT_H_
#define CORE_JOB_TEXT_H_

#include <cstddef>
#include <string>
#include <string_view>

namespace motes {

// The most that an error, a warning or a note takes.
inline constexpr size_t kMaxSentenceBytes = 6000;

// `text` repaired to UTF-8. If that takes more than `max_bytes`, it is cut between characters and
// "..." is added.
std::string Sendable(std::string_view text, size_t max_bytes = kMaxSentenceBytes);

}  // namespace motes

#endif  // CORE_JOB_TEXT_H_
