// Origins: the saved states that a forecast or a comparison takes from earlier jobs.

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/job/origin.h"
#include "core/job/stable_bytes.h"
#include "core/status_macros.h"
#include "server/service/digest.h"
#include "server/service/service.h"

namespace motes::server {
namespace {

constexpr int kMostComparedFits = 50;

}  // namespace

absl::StatusOr<std::string> Service::ResolveOrigin(Owner owner, v1::JobSpec& spec) {
  if (!spec.has_forecast() && !spec.has_compare()) return "";
  // An origin holds saved states, which methods trust. No upload gets an id with such a prefix.
  const std::string prefix = spec.has_forecast() ? "forecast-" : "compare-";
  std::string& id = spec.has_forecast() ? *spec.mutable_forecast()->mutable_origin_id()
                                        : *spec.mutable_compare()->mutable_origin_id();
  std::string origin;
  if (id.empty()) {
    ASSIGN_OR_RETURN(origin, spec.has_forecast() ? ForecastOrigin(owner, spec.forecast().job_id())
                                                 : ComparisonOrigin(owner, spec.compare()));
    id = prefix + Sha256(origin);
  } else if (id.starts_with(prefix)) {
    ASSIGN_OR_RETURN(origin, store_->datasets(owner).Read(id));
  } else {
    return absl::InvalidArgumentError("origin_id is not one that such a job was given");
  }
  RETURN_IF_ERROR(InheritFromOrigin(origin, spec));
  return origin;
}

absl::StatusOr<std::string> Service::ForecastOrigin(Owner owner, const std::string& id) {
  if (id.empty())
    return absl::InvalidArgumentError("a forecast needs the job_id of a filter or a fit");
  ASSIGN_OR_RETURN(const v1::JobSpec spec, OwnSpec(owner, id));
  ASSIGN_OR_RETURN(const Checkpoint checkpoint, CheckpointAtEnd(id));
  return MakeOrigin(spec, checkpoint.state,
                    [&](int64_t part) { return store_->ReadPart(id, checkpoint.round, part); });
}

absl::StatusOr<std::string> Service::ComparisonOrigin(Owner owner,
                                                      const v1::CompareSettings& settings) {
  RETURN_IF_ERROR(
      CheckRange("the number of jobs to compare", settings.job_ids_size(), 1, kMostComparedFits));
  saved::ComparedFits compared;
  for (const std::string& id : settings.job_ids()) {
    ASSIGN_OR_RETURN(const v1::JobSpec spec, OwnSpec(owner, id));
    if (!spec.has_fit())
      return absl::FailedPreconditionError("only fits can be compared, which job " + id +
                                           " is not");
    ASSIGN_OR_RETURN(const Checkpoint checkpoint, CheckpointAtEnd(id));
    ASSIGN_OR_RETURN(const Problem fit, LoadStored(owner, spec, checkpoint.state));
    RETURN_IF_ERROR(AddComparedFit(id, fit, checkpoint.state, compared));
  }
  return StableBytes(compared);
}

}  // namespace motes::server
