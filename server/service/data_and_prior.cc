// GetData and GetPrior: what a plot draws behind a job's result.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/data/clock.h"
#include "core/job/load.h"
#include "core/job/model_rows.h"
#include "core/job/origin.h"
#include "core/job/prior_curve.h"
#include "core/job/rows.h"
#include "core/status_macros.h"
#include "server/service/dataset.h"
#include "server/service/service.h"

namespace motes::server {
namespace {

constexpr int64_t kMostNumbers = 20'000;
constexpr size_t kMostBytes = size_t{700} << 10;
constexpr int kMostColumns = 100;

// The data that AppendRows added to a job, if that still exists.
std::vector<v1::Data> AppendedTo(const std::string& id, Store& store) {
  std::vector<v1::Data> appended;
  for (EventQuery query = {.kinds = KindBit(v1::Event::kAppended)};;) {
    const absl::StatusOr<EventBatch> batch = store.ReadEvents(id, query);
    if (!batch.ok()) return appended;
    for (const v1::Event& event : batch->events) appended.push_back(event.appended());
    query.after = batch->through;
    if (query.after == batch->job.last_event()) return appended;
  }
}

// Every `stride`th row of the chunks.
v1::GetDataResponse TakeRows(const Model& model, std::span<const Series> chunks, int64_t stride) {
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
  std::map<std::string, int64_t> rows_before;
  int64_t seen = 0;
  for (const Series& chunk : chunks) {
    for (const Series::Group& group : chunk.groups) {
      int64_t& before = rows_before[group.label];
      for (int64_t row = group.begin; row < group.end; ++row) {
        if (seen++ % stride != 0) continue;
        AddLabels(chunk, row, result);
        result.set_times(result.times_size() - 1,
                         chunk.times[row] + (model.time_column ? 0 : before));
        for (const size_t i : observed)
          (*result.mutable_observations())[model.columns[i].name].add_values(
              chunk.columns[i].values[row]);
      }
      before += group.end - group.begin;
    }
  }
  return response;
}

}  // namespace

absl::StatusOr<v1::GetDataResponse> Service::GetData(Owner owner,
                                                     const v1::GetDataRequest& request) {
  std::string id = request.job_id();
  ASSIGN_OR_RETURN(v1::JobSpec spec, OwnSpec(owner, id));
  const Datasets datasets = store_->datasets(owner);
  if (spec.has_forecast()) {
    id = spec.forecast().job_id();
    ASSIGN_OR_RETURN(const std::string origin, datasets.Read(spec.forecast().origin_id()));
    ASSIGN_OR_RETURN(spec, SpecOfOrigin(origin));
  }
  if (!spec.has_data() || spec.has_simulate()) return v1::GetDataResponse();
  ASSIGN_OR_RETURN(const Problem problem, CompileProblem(spec, limits_, memory_bytes_));
  std::vector<v1::Data> files;
  if (OwnJob(owner, id).ok()) files = AppendedTo(id, *store_);
  files.insert(files.begin(), spec.data());
  SeriesRequest columns = RequestOf(*problem.model, /*simulating=*/false);
  std::vector<Series> chunks;
  int64_t numbers = 0;
  for (const v1::Data& data : files) {
    ASSIGN_OR_RETURN(const std::string content, FetchContent(data, datasets));
    if (!chunks.empty()) ContinueFrom(chunks[0], columns);
    ASSIGN_OR_RETURN(Reading reading, ReadRows(*problem.model, data, content, columns, limits_));
    if (!chunks.empty()) RETURN_IF_ERROR(FollowCalendar(chunks.back(), reading.series));
    numbers += reading.series.rows() * std::min<int64_t>(columns.columns.size(), kMostColumns);
    chunks.push_back(std::move(reading.series));
  }
  for (int64_t stride = 1 + numbers / (kMostNumbers + 1);; stride *= 2) {
    v1::GetDataResponse response = TakeRows(*problem.model, chunks, stride);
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
