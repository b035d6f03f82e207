// What the jobs that go on from other jobs take from them.

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/job/origin.h"
#include "core/job/stable_bytes.h"
#include "core/status_macros.h"
#include "server/service/digest.h"
#include "server/service/requests.h"
#include "server/service/service.h"

namespace motes::server {
namespace {

constexpr int kMostComparedFits = 50;

// An origin holds saved states, which methods trust. No upload gets an id with such a start.
constexpr char kOfForecast[] = "forecast-", kOfComparison[] = "compare-";

absl::StatusOr<std::string> ReadOrigin(const std::string& id, const char* start,
                                       const Datasets& datasets) {
  if (id.starts_with(start)) return datasets.Read(id);
  return absl::InvalidArgumentError("origin_id is not one that such a job was given");
}

}  // namespace

absl::StatusOr<std::string> Service::SettleOrigin(Owner owner, v1::JobSpec& spec) {
  v1::ForecastSettings& settings = *spec.mutable_forecast();
  std::string origin;
  if (!settings.origin_id().empty()) {
    ASSIGN_OR_RETURN(origin,
                     ReadOrigin(settings.origin_id(), kOfForecast, store_->datasets(owner)));
  } else {
    if (settings.job_id().empty())
      return absl::InvalidArgumentError("a forecast needs the job_id of a filter or a fit");
    ASSIGN_OR_RETURN(const v1::JobSpec of_job, OwnSpec(owner, settings.job_id()));
    ASSIGN_OR_RETURN(const Checkpoint checkpoint, CheckpointAtEnd(settings.job_id()));
    ASSIGN_OR_RETURN(origin, MakeOrigin(of_job, checkpoint.state));
    settings.set_origin_id(kOfForecast + Sha256(origin));
  }
  RETURN_IF_ERROR(InheritFromOrigin(origin, spec));
  return origin;
}

absl::StatusOr<std::string> Service::SettleComparedFits(Owner owner, v1::JobSpec& spec) {
  v1::CompareSettings& settings = *spec.mutable_compare();
  saved::ComparedFits compared;
  std::string origin;
  if (!settings.origin_id().empty()) {
    ASSIGN_OR_RETURN(origin,
                     ReadOrigin(settings.origin_id(), kOfComparison, store_->datasets(owner)));
  } else {
    RETURN_IF_ERROR(
        CheckRange("the number of jobs to compare", settings.job_ids_size(), 1, kMostComparedFits));
    for (const std::string& id : settings.job_ids()) {
      ASSIGN_OR_RETURN(const v1::JobSpec of_job, OwnSpec(owner, id));
      if (!of_job.has_fit())
        return absl::FailedPreconditionError("only fits can be compared, which job " + id +
                                             " is not");
      ASSIGN_OR_RETURN(const Checkpoint checkpoint, CheckpointAtEnd(id));
      ASSIGN_OR_RETURN(const Problem fit, LoadStored(owner, of_job, checkpoint.state));
      RETURN_IF_ERROR(AddComparedFit(id, fit, checkpoint.state, compared));
    }
    settings.set_origin_id(kOfComparison + Sha256(origin = StableBytes(compared)));
  }
  RETURN_IF_ERROR(InheritFromOrigin(origin, spec));
  return origin;
}

}  // namespace motes::server
