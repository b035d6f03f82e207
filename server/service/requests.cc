#include "server/service/requests.h"

#include <random>

#include "absl/strings/str_format.h"
#include "core/job/text.h"

namespace motes::server {

absl::StatusOr<v1::Job> NewJob(const std::string& owner, const v1::JobSpec& spec) {
  constexpr size_t kMaxNameBytes = 1024;
  const auto* kind = v1::JobSpec::descriptor()->FindFieldByNumber(spec.kind_case());
  if (kind == nullptr)
    return absl::InvalidArgumentError(
        "the job has no kind: give one of simulate, likelihood, filter, smooth, fit, maximize, "
        "forecast, predict, backtest and compare");
  v1::Job job;
  // It starts with a letter, so that no spreadsheet or script takes it for a number.
  std::random_device random;
  job.set_id(absl::StrFormat("%c%03x%08x", 'a' + random() % 6, random() & 0xfff, random()));
  job.set_kind(kind->name());
  job.set_owner(owner);
  job.set_model_name(Sendable(spec.model().file_name(), kMaxNameBytes));
  job.set_data_name(Sendable(spec.data().file_name(), kMaxNameBytes));
  return job;
}

}  // namespace motes::server
