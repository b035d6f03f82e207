// GetData and GetPrior: what a plot draws behind a job's result.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/job/all_rows.h"
#include "core/job/load.h"
#include "core/job/origin.h"
#include "core/job/prior_curve.h"
#include "core/job/rows.h"
#include "core/status_macros.h"
#include "proto/origins.h"
#include "server/service/dataset.h"
#include "server/service/service.h"
#include "server/service/stored_log.h"

namespace motes::server {
namespace {

constexpr int64_t kMostNumbers = 20'000;
constexpr size_t kMostBytes = size_t{700} << 10;
constexpr int kMostColumns = 100;

// Every `stride`th row.
v1::GetDataResponse TakeRows(const Model& model, const Series& series, int64_t stride) {
  v1::GetDataResponse response;
  response.set_thinned(stride > 1);
  v1::Result& result = *response.mutable_columns();
  std::vector<size_t> observed;
  for (size_t i = 0; i < model.columns.size(); ++i) {
    if (!model.columns[i].observed) continue;
    if (observed.size() == kMostColumns) {
      response.set_thinned(true);
      break;
    }
    observed.push_back(i);
    result.mutable_names()->add_observations(model.columns[i].name);
  }
  if (model.time_column) result.mutable_names()->set_time_column(*model.time_column);
  if (model.group_column) result.mutable_names()->set_group_column(*model.group_column);
  for (int64_t row = 0; row < series.rows(); row += stride) {
    AddLabels(series, row, result);
    for (const size_t i : observed)
      (*result.mutable_observations())[model.columns[i].name].add_values(
          series.columns[i].values[row]);
  }
  return response;
}

}  // namespace

absl::StatusOr<v1::GetDataResponse> Service::GetData(Owner owner,
                                                     const v1::GetDataRequest& request) {
  return Counted([&] { return DataOf(owner, request.job_id()); });
}

absl::StatusOr<v1::GetDataResponse> Service::DataOf(Owner owner, std::string id) {
  ASSIGN_OR_RETURN(v1::JobSpec spec, OwnSpec(owner, id));
  const Datasets datasets = store_->datasets(owner);
  if (spec.has_forecast() || spec.has_predict()) {
    if (OriginId(spec).empty()) return v1::GetDataResponse();
    id = *EarlierJobs(spec)[0];
    ASSIGN_OR_RETURN(const std::string bytes, datasets.Read(OriginId(spec)));
    ASSIGN_OR_RETURN(const saved::Origin origin, ParseOrigin(bytes));
    spec = origin.spec();
  }
  if (!spec.has_data() || spec.has_simulate()) return v1::GetDataResponse();
  std::vector<v1::Event> appended;
  if (OwnJob(owner, id).ok()) appended = StoredLog(*store_, id).Appended().value_or(appended);
  const auto fetch = [&](const v1::JobSpec& reading) {
    return FetchInputs(reading, datasets, limits_);
  };
  ASSIGN_OR_RETURN(const Problem problem,
                   LoadAllRows(spec, appended, fetch, limits_, memory_bytes_));
  const int64_t numbers =
      problem.series->rows() * std::min<int64_t>(std::ssize(problem.series->columns), kMostColumns);
  for (int64_t stride = 1 + numbers / (kMostNumbers + 1);; stride *= 2) {
    v1::GetDataResponse response = TakeRows(*problem.model, *problem.series, stride);
    if (response.ByteSizeLong() <= kMostBytes || stride > numbers) return response;
  }
}

absl::StatusOr<v1::GetPriorResponse> Service::GetPrior(Owner owner,
                                                       const v1::GetPriorRequest& request) {
  ASSIGN_OR_RETURN(const v1::JobSpec spec, OwnSpec(owner, request.job_id()));
  if (!(request.from() < request.to()) || !std::isfinite(request.to() - request.from()))
    return absl::InvalidArgumentError("from and to must be finite, with from below to");
  ASSIGN_OR_RETURN(Problem problem, CompileProblem(spec, limits_, memory_bytes_));
  if (problem.model->needs_context && spec.has_data() && !spec.has_forecast()) {
    ASSIGN_OR_RETURN(problem, LoadStored(owner, spec, /*state=*/""));
  }
  return PriorCurve(problem, request);
}

}  // namespace motes::server
