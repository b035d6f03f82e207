#include "core/job/load.h"

#include <memory>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/data/formats/encoding.h"
#include "core/data/read.h"
#include "core/job/filtering/open_filter.h"
#include "core/job/kinds/simulate.h"
#include "core/job/memory_account.h"
#include "core/status_macros.h"

namespace motes {
namespace {

std::string NameOf(const v1::Model& model) {
  return model.file_name().empty() ? "model" : model.file_name();
}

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

absl::StatusOr<Reading> ReadRows(const Problem& problem, const std::string& content,
                                 const InputLimits& limits, bool appended) {
  const v1::JobSpec& spec = problem.spec;
  if (spec.simulate().has_rows()) {
    return absl::InvalidArgumentError(
        "rows does not apply when there is data, whose rows are simulated; leave out one of the "
        "two");
  }
  SeriesRequest request = RequestOf(*problem.model, spec.has_simulate() || spec.has_forecast());
  request.continues = appended;
  request.may_grow = spec.has_filter() || IsSmc2(spec);
  absl::StatusOr<Reading> reading = ReadContent(content, request, spec.data(), limits);
  if (!reading.ok()) return InDataFile(spec.data(), reading.status());
  return reading;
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

std::string FormatModelErrors(const Compilation& compilation, const v1::Model& model,
                              const std::string& text) {
  return FormatErrors(compilation.errors, NameOf(model), text);
}

absl::StatusOr<Problem> CompileProblem(const v1::JobSpec& spec, const InputLimits& limits,
                                       int64_t memory_limit) {
  const MemoryAccount::Scope strict(MemoryAccount::Scope::kStrict);
  const Compilation compilation = CompileModel(spec.model().text(), limits.model);
  if (compilation.model == nullptr) {
    return absl::InvalidArgumentError(absl::StripTrailingAsciiWhitespace(
        FormatModelErrors(compilation, spec.model(), spec.model().text())));
  }
  return Problem{.spec = spec, .model = compilation.model, .memory_limit = memory_limit};
}

absl::StatusOr<Problem> LoadProblem(const v1::JobSpec& spec, const std::string& content,
                                    const InputLimits& limits, int64_t memory_limit,
                                    bool appended) {
  ASSIGN_OR_RETURN(Problem problem, CompileProblem(spec, limits, memory_limit));
  RETURN_IF_ERROR(CheckRows(spec.forecast().rows(), limits));
  if (spec.has_compare() || (spec.has_forecast() && !spec.has_data())) return problem;
  ASSIGN_OR_RETURN(Reading reading, spec.has_data() ? ReadRows(problem, content, limits, appended)
                                                    : MakeRows(problem, limits));
  problem.series = std::make_shared<const Series>(std::move(reading.series));
  problem.warnings = std::move(reading.warnings);
  return problem;
}

}  // namespace motes
