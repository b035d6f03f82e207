#include "proto/origins.h"

namespace motes {

std::vector<std::string*> EarlierJobs(v1::JobSpec& spec) {
  if (spec.has_forecast()) return {spec.mutable_forecast()->mutable_job_id()};
  if (spec.has_predict()) return {spec.mutable_predict()->mutable_job_id()};
  if (!spec.fit().warm().empty()) return {spec.mutable_fit()->mutable_warm()};
  if (!spec.has_compare()) return {};
  auto& ids = *spec.mutable_compare()->mutable_job_ids();
  return {ids.pointer_begin(), ids.pointer_end()};
}

const std::string& OriginId(const v1::JobSpec& spec) {
  if (spec.has_forecast()) return spec.forecast().origin_id();
  if (spec.has_predict()) return spec.predict().origin_id();
  return spec.has_fit() ? spec.fit().origin_id() : spec.compare().origin_id();
}

std::string* MutableOriginId(v1::JobSpec& spec) {
  if (spec.has_forecast()) return spec.mutable_forecast()->mutable_origin_id();
  if (spec.has_predict()) return spec.mutable_predict()->mutable_origin_id();
  if (spec.has_fit()) return spec.mutable_fit()->mutable_origin_id();
  return spec.has_compare() ? spec.mutable_compare()->mutable_origin_id() : nullptr;
}

}  // namespace motes
