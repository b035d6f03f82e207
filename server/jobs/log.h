// The operator's log, on standard error. Lines may hold users' text: control characters are
// escaped.
#ifndef SERVER_JOBS_LOG_H_
#define SERVER_JOBS_LOG_H_

#include <string>
#include <string_view>

namespace motes::server {

// "debug", "info", "warn", "error" or "off". Until this is called, it is "off".
void SetLogLevel(const std::string& level);

void LogDebug(std::string_view line);
void LogInfo(std::string_view line);
void LogWarning(std::string_view line);
void LogError(std::string_view line);

}  // namespace motes::server

#endif  // SERVER_JOBS_LOG_H_
