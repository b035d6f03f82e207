#include "core/job/origin.h"

#include "core/job/content.h"
#include "core/job/saved/path_state.pb.h"
#include "core/status_macros.h"

namespace motes {
namespace {

absl::Status TakeModel(const v1::Model& model, const std::string& job, v1::JobSpec& spec) {
  if (spec.has_model() && spec.model().text() != model.text()) {
    return absl::InvalidArgumentError("model does not apply to " + job + "; leave it out");
  }
  *spec.mutable_model() = model;
  return absl::OkStatus();
}

}  // namespace

absl::Status InheritFromOrigin(const std::string& origin, v1::JobSpec& spec) {
  if (spec.has_compare()) {
    saved::ComparedFits compared;
    if (!compared.ParseFromString(origin) || compared.fits().empty())
      return absl::DataLossError("a comparison's fits are damaged");
    return TakeModel(compared.fits(0).spec().model(), "a comparison, which takes those of its jobs",
                     spec);
  }
  ASSIGN_OR_RETURN(const v1::JobSpec earlier, SpecOfOrigin(origin));
  if (spec.has_data()) InheritReading(earlier.data(), *spec.mutable_data());
  InheritReading(earlier.files(), *spec.mutable_files());
  return TakeModel(earlier.model(), "a forecast, which takes that of its job", spec);
}

}  // namespace motes
