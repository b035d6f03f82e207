#include "core/job/result.h"

#include <string>
#include <unordered_set>

#include "core/job/text.h"
#include "core/status_macros.h"

namespace motes {

const char* Version() { return MOTES_VERSION; }

absl::Status CompleteResult(const EventLog& log, std::span<const v1::Event> events,
                            const v1::JobSpec& spec, v1::Result& result) {
  google::protobuf::RepeatedPtrField<std::string> warnings;
  std::unordered_set<std::string> seen;
  const auto add = [&](const std::string& warning) {
    if (seen.insert(Sendable(warning)).second) warnings.Add(Sendable(warning));
  };
  RETURN_IF_ERROR(
      log.Scan(v1::Event::kWarning, [&](const v1::Event& event) { add(event.warning()); }));
  for (const std::string& warning : result.warnings()) add(warning);
  for (const v1::Event& event : events) {
    if (event.has_warning()) add(event.warning());
  }
  result.mutable_warnings()->Swap(&warnings);
  if (!result.has_route() && !spec.route().empty()) result.set_route(Sendable(spec.route()));
  *result.mutable_provenance()->mutable_spec() = spec;
  result.mutable_provenance()->set_version(Version());
  return absl::OkStatus();
}

}  // namespace motes
