#include "core/job/load.h"

#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/formats/encoding.h"
#include "core/data/read.h"
#include "core/job/filtering/open_filter.h"
#include "core/job/kinds/simulate.h"
#include "core/job/memory_account.h"
#include "core/job/model_rows.h"
#include "core/job/named_files.h"
#include "core/job/origin.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// The rows as a file with no time column would have them, unless the model's own clock differs.
TimeGrid GridOf(const Model& model, int64_t rows) {
  const Clock& clock = model.clock;
  const double step = clock.kind == Clock::kDiscrete ? clock.step : 1;
  if (!model.time_column.has_value() && step == 1 && clock.start_time <= 1) return {.rows = rows};
  const double start = clock.start == Clock::kGivenTime ? clock.start_time : 0;
  return {.rows = rows, .first = start + step, .step = step};
}

absl::Status CheckRows(int64_t rows, const InputLimits& limits) {
  if (rows <= limits.data.rows) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat("rows is more than ", limits.data.rows,
                                                   "; ask for fewer", limits.data.raise("rows")));
}

absl::StatusOr<Reading> MakeRows(const Problem& problem, const InputLimits& limits) {
  if (!problem.spec.has_simulate()) return absl::InvalidArgumentError("the job has no data");
  if (!problem.spec.simulate().has_rows()) {
    return absl::InvalidArgumentError(
        "simulate needs either data, for its times and inputs, or a number of rows (--rows)");
  }
  const int64_t rows = problem.spec.simulate().rows();
  RETURN_IF_ERROR(CheckSimulationMemory(problem, rows));
  RETURN_IF_ERROR(CheckRows(rows, limits));
  Reading reading;
  ASSIGN_OR_RETURN(reading.series, BlankSeries(RequestOf(*problem.model, /*simulating=*/true),
                                               GridOf(*problem.model, rows)));
  return reading;
}

absl::StatusOr<Reading> ReadData(const Problem& problem, const std::string& content,
                                 const InputLimits& limits, const Series* earlier) {
  const v1::JobSpec& spec = problem.spec;
  if (spec.simulate().has_rows()) {
    return absl::InvalidArgumentError(
        "rows does not apply when there is data, whose rows are simulated; leave out one of the "
        "two");
  }
  SeriesRequest request = RequestOf(*problem.model, spec.has_simulate() || spec.has_forecast());
  if (earlier != nullptr) ContinueFrom(*earlier, request);
  request.continues = earlier != nullptr && !spec.has_forecast();
  request.may_grow = spec.has_filter() || IsSmc2(spec);
  return ReadRows(*problem.model, spec.data(), content, request, limits);
}

}  // namespace

absl::StatusOr<std::string> ModelText(const v1::Model& model, const InputLimits& limits) {
  if (model.source_case() == v1::Model::SOURCE_NOT_SET) {
    return absl::InvalidArgumentError("the model is missing: give its text or content");
  }
  absl::StatusOr<DecodedText> decoded =
      DecodeText(model.has_text() ? model.text() : model.content());
  if (!decoded.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat(NameOf(model), ": ", decoded.status().message()));
  }
  if (decoded->text.size() > limits.model_kib << 10) {
    return absl::InvalidArgumentError(
        absl::StrCat(NameOf(model), " is longer than the ", limits.model_kib,
                     " KiB that a model may be; check that it is not the data file",
                     limits.model.raise("model")));
  }
  return std::move(decoded->text);
}

absl::StatusOr<Problem> CompileProblem(const v1::JobSpec& spec, const InputLimits& limits,
                                       int64_t memory_limit) {
  const MemoryAccount::Scope strict(MemoryAccount::Scope::kStrict);
  const Compilation compilation = CompileModel(spec.model().text(), limits.model);
  Problem problem{.spec = spec,
                  .model = compilation.draft ? compilation.draft : compilation.model,
                  .memory_limit = memory_limit};
  if (!compilation.errors.empty()) problem.draft_errors = ModelErrors(compilation, spec.model());
  if (problem.model == nullptr) return problem.draft_errors;
  return problem;
}

absl::StatusOr<Reading> ReadInputs(const Problem& problem, const JobInputs& inputs,
                                   const InputLimits& limits, const Series* earlier) {
  const auto read = [&]() -> absl::StatusOr<Reading> {
    RETURN_IF_ERROR(CheckFileNames(*problem.model, problem.spec.files(), earlier != nullptr));
    Reading reading;
    if (problem.spec.has_data()) {
      ASSIGN_OR_RETURN(reading, ReadData(problem, inputs.data, limits, earlier));
    } else if (earlier == nullptr) {
      ASSIGN_OR_RETURN(reading, MakeRows(problem, limits));
    }
    RETURN_IF_ERROR(
        ReadNamedFiles(*problem.model, problem.spec, inputs.files, limits, earlier, reading));
    return reading;
  };
  absl::StatusOr<Reading> reading = read();
  // What a faulty model asks of its files may be wrong.
  if (!reading.ok() && earlier == nullptr) RETURN_IF_ERROR(problem.draft_errors);
  return reading;
}

absl::StatusOr<Problem> LoadProblem(const v1::JobSpec& spec, const JobInputs& inputs,
                                    const InputLimits& limits, int64_t memory_limit) {
  ASSIGN_OR_RETURN(Problem problem, CompileProblem(spec, limits, memory_limit));
  RETURN_IF_ERROR(CheckRows(spec.forecast().rows(), limits));
  problem.origin = inputs.origin;
  if (spec.has_compare()) {
    RETURN_IF_ERROR(RefuseSettings(spec, {"files"}, "a comparison, which takes those of its jobs"));
    return problem;
  }
  if (spec.has_predict()) {
    RETURN_IF_ERROR(
        RefuseSettings(spec, {"data", "files"}, "a prediction, which is of its job's own rows"));
    ASSIGN_OR_RETURN(const saved::Origin origin, ParseOrigin(inputs.origin));
    RETURN_IF_ERROR(SetSeries(problem, RowsOf(origin)));
    return problem;
  }
  std::optional<Series> tail;
  if (spec.has_forecast()) {
    ASSIGN_OR_RETURN(const saved::Origin origin, ParseOrigin(inputs.origin));
    tail = RowsOf(origin);
  }
  ASSIGN_OR_RETURN(Reading reading, ReadInputs(problem, inputs, limits, tail ? &*tail : nullptr));
  problem.warnings = std::move(reading.warnings);
  if (tail) {
    problem.series = std::make_shared<const Series>(std::move(reading.series));
  } else {
    RETURN_IF_ERROR(SetSeries(problem, std::move(reading.series)));
  }
  return problem;
}

}  // namespace motes
