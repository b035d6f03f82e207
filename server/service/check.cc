// CheckModel: what a model declares, and how its data is read.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <memory>
#include <string_view>
#include <unordered_set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/job/choice.h"
#include "core/job/load.h"
#include "core/job/named_files.h"
#include "core/job/text.h"
#include "core/status_macros.h"
#include "proto/pages.h"
#include "server/service/dataset.h"
#include "server/service/service.h"

namespace motes::server {
namespace {

using Timer = std::chrono::steady_clock;

void AddTime(Timer::time_point start, v1::CheckModelResponse& response) {
  const std::chrono::duration<double> taken = Timer::now() - start;
  response.set_compile_seconds(response.compile_seconds() + taken.count());
}

void ReportErrors(const Compilation& compilation, v1::CheckModelResponse& response) {
  for (const Diagnostic& error : compilation.errors) {
    v1::Diagnostic& reported = *response.add_errors();
    reported.set_line(error.line);
    reported.set_column(error.column);
    reported.set_length(error.length);
    reported.set_message(Sendable(error.message));
  }
}

void ReportParameters(const Model& model, v1::ModelReport& report) {
  for (const Parameter& parameter : model.parameters) {
    v1::ModelReport::Parameter& reported = *report.add_parameters();
    reported.set_name(parameter.name);
    if (parameter.default_value.has_value()) reported.set_default_value(*parameter.default_value);
  }
  for (const Prior& prior : model.priors) {
    const std::string text = Sendable(prior.text);
    for (const Prior::Element& element : prior.elements) {
      report.mutable_parameters(element.index)->set_prior(text);
    }
  }
}

v1::ModelReport ReportModel(const Model& model) {
  v1::ModelReport report;
  ReportParameters(model, report);
  report.mutable_effects()->Add(model.effects.begin(), model.effects.end());
  std::unordered_set<std::string_view> states;
  for (const State& state : model.states) states.insert(state.name);
  for (const Reported& reported : model.reported) {
    *(states.contains(reported.name) ? report.add_states() : report.add_outputs()) = reported.name;
  }
  for (const Column& column : model.columns) {
    *(column.observed ? report.add_observations() : report.add_inputs()) = column.name;
  }
  if (model.time_column.has_value()) report.set_time_column(Sendable(*model.time_column));
  if (model.group_column.has_value()) report.set_group_column(Sendable(*model.group_column));
  if (model.time_unit != TimeUnit::kUndeclared)
    report.set_time_unit(motes::NameOf(model.time_unit));
  for (const std::string& file : FileNamesOf(model)) report.add_files(file);
  return report;
}

void ReportColumn(const Series::Column& column, v1::DataReport::Column& report) {
  report.set_file_column(Sendable(column.name));
  for (const double value : column.values) {
    if (std::isnan(value)) {
      report.set_missing(report.missing() + 1);
      continue;
    }
    if (!report.has_min() || value < report.min()) report.set_min(value);
    if (!report.has_max() || value > report.max()) report.set_max(value);
  }
}

v1::DataReport ReportData(const Model& model, const Reading& reading) {
  const Series& series = reading.series;
  v1::DataReport report;
  report.set_rows(series.rows());
  report.set_groups(series.groups.size());
  const auto [first, last] = std::ranges::minmax(series.times);
  report.set_first_time(series.FormatTime(first));
  report.set_last_time(series.FormatTime(last));
  for (size_t i = 0; i < model.columns.size(); ++i) {
    v1::DataReport::Column& column = *report.add_columns();
    column.set_name(model.columns[i].name);
    if (model.columns[i].file.empty()) {
      ReportColumn(series.columns[i], column);
      continue;
    }
    column.set_file(model.columns[i].file);
    for (const auto& [group, track] : series.side->covariates.at(column.name()).tracks)
      ReportColumn({series.columns[i].name, track.values}, column);
  }
  for (const std::string& note : reading.notes) report.add_notes(Sendable(note));
  return report;
}

// Compiles the model again if it needs the data as its context.
absl::Status CheckData(const Problem& problem, const JobInputs& inputs, const Limits& limits,
                       Compilation& compilation, v1::CheckModelResponse& response) {
  absl::StatusOr<Reading> reading = ReadInputs(problem, inputs, limits);
  if (!reading.ok()) return compilation.errors.empty() ? reading.status() : absl::OkStatus();
  const MemoryAccount::Scope strict(MemoryAccount::Scope::kStrict);
  const Timer::time_point start = Timer::now();
  if (problem.model->needs_context) compilation = CompileInContext(*problem.model, reading->series);
  if (compilation.model == nullptr) return absl::OkStatus();
  *response.mutable_data() = ReportData(*compilation.model, *reading);
  const auto bound = BoundModel::Create(compilation.model,
                                        std::make_shared<const Series>(std::move(reading->series)));
  if (!bound.ok()) return InDataFile(problem.spec.data(), bound.status());
  AddTime(start, response);
  for (const std::string& warning : reading->warnings) response.add_warnings(Sendable(warning));
  for (const std::string& warning : (*bound)->warnings()) response.add_warnings(Sendable(warning));
  return absl::OkStatus();
}

// Halves the limit on every list until the response fits in one message, and adds a warning.
void FitInMessage(v1::CheckModelResponse& response) {
  constexpr size_t kRoom = kMaxMessageBytes - 1024;
  if (response.ByteSizeLong() <= kRoom) return;
  int limit = 1 << 16;
  const auto cut = [&limit](auto*... lists) {
    (lists->DeleteSubrange(std::min(limit, lists->size()), std::max(0, lists->size() - limit)),
     ...);
  };
  while (response.ByteSizeLong() > kRoom) {
    limit /= 2;
    cut(response.mutable_errors(), response.mutable_warnings());
    if (response.has_data()) {
      cut(response.mutable_data()->mutable_columns(), response.mutable_data()->mutable_notes());
    }
    if (!response.has_model()) continue;
    v1::ModelReport& model = *response.mutable_model();
    cut(model.mutable_parameters(), model.mutable_effects(), model.mutable_states(),
        model.mutable_outputs(), model.mutable_observations(), model.mutable_inputs());
  }
  response.add_warnings(
      absl::StrCat("this report shows only the first ", limit, " entries of each list"));
}

}  // namespace

absl::StatusOr<v1::CheckModelResponse> Service::CheckModel(Owner owner,
                                                           const v1::CheckModelRequest& request) {
  return Counted([&] { return Check(owner, request); });
}

absl::StatusOr<v1::CheckModelResponse> Service::Check(Owner owner,
                                                      const v1::CheckModelRequest& request) {
  const MemoryAccount::Scope strict(MemoryAccount::Scope::kStrict);
  v1::CheckModelResponse response;
  ASSIGN_OR_RETURN(const std::string text, ModelText(request.model(), limits_));
  const Timer::time_point start = Timer::now();
  Compilation compilation = CompileModel(text, limits_.model);
  AddTime(start, response);
  Problem problem = {.model = compilation.draft ? compilation.draft : compilation.model};
  if (problem.model != nullptr && request.has_data()) {
    const MemoryAccount::Scope reading(MemoryAccount::Scope::kLenient);
    *problem.spec.mutable_data() = request.data();
    *problem.spec.mutable_files() = request.files();
    ASSIGN_OR_RETURN(const JobInputs inputs,
                     FetchInputs(problem.spec, store_->datasets(owner), limits_));
    RETURN_IF_ERROR(CheckData(problem, inputs, limits_, compilation, response));
  } else if (compilation.model != nullptr) {
    RETURN_IF_ERROR(CheckFileNames(*compilation.model, request.files(), /*goes_on=*/true));
  }
  if (compilation.model == nullptr) {
    ReportErrors(compilation, response);
    response.set_formatted_errors(Sendable(
        FormatErrors(compilation.errors, NameOf(request.model()), text), kMaxMessageBytes / 4));
  } else {
    *response.mutable_model() = ReportModel(*compilation.model);
    ReportMethods(*compilation.model, *response.mutable_model());
  }
  FitInMessage(response);
  return response;
}

}  // namespace motes::server
