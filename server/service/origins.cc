// Origins: the saved states that a job takes from earlier ones.

#include "proto/origins.h"

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/job/origin.h"
#include "core/job/stable_bytes.h"
#include "core/status_macros.h"
#include "server/service/digest.h"
#include "server/service/service.h"
#include "server/service/stored_log.h"

namespace motes::server {
namespace {

constexpr int kMostComparedFits = 50;

}  // namespace

absl::StatusOr<std::string> Service::ResolveOrigin(Owner owner, v1::JobSpec& spec) {
  const std::vector<std::string*> earlier = EarlierJobs(spec);
  if (!spec.has_compare() && earlier.empty() && OriginId(spec).empty()) return "";
  // An origin holds saved states, which methods trust. No upload gets an id with such a prefix.
  const std::string kind = v1::JobSpec::descriptor()->FindFieldByNumber(spec.kind_case())->name(),
                    prefix = kind + "-";
  std::string& id = *MutableOriginId(spec);
  std::string origin;
  if (id.empty()) {
    if (!spec.has_compare() && earlier[0]->empty())
      return absl::InvalidArgumentError(spec.has_forecast()
                                            ? "a forecast needs the job_id of a filter or a fit"
                                            : "a prediction needs the job_id of a fit");
    const auto make = [&](const EndedJob& job, int64_t /*round*/) { return MakeOrigin(spec, job); };
    ASSIGN_OR_RETURN(origin, spec.has_compare() ? ComparisonOrigin(owner, spec.compare())
                                                : WithEndedJob(owner, *earlier[0], make));
    id = prefix + Sha256(origin);
  } else if (id.starts_with(prefix)) {
    ASSIGN_OR_RETURN(origin, store_->datasets(owner).Read(id));
  } else {
    return absl::InvalidArgumentError("origin_id is not one that such a job was given");
  }
  RETURN_IF_ERROR(InheritFromOrigin(origin, spec));
  return origin;
}

absl::StatusOr<std::string> Service::WithEndedJob(
    Owner owner, const std::string& id,
    absl::FunctionRef<absl::StatusOr<std::string>(const EndedJob&, int64_t round)> use) {
  ASSIGN_OR_RETURN(const v1::JobSpec spec, OwnSpec(owner, id));
  ASSIGN_OR_RETURN(const Checkpoint checkpoint, CheckpointAtEnd(id));
  const auto read_part = [&](int64_t part) { return store_->ReadPart(id, checkpoint.round, part); };
  const auto load = [&] { return LoadStored(owner, spec, checkpoint.state); };
  const StoredLog log(*store_, id, checkpoint.round);
  return use({spec, checkpoint.state, read_part, log, load}, checkpoint.round);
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
