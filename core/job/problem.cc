#include "core/job/problem.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/data/cells/text.h"
#include "core/job/memory_account.h"
#include "core/job/text.h"

namespace motes {
namespace {

double Mebibytes(double bytes) { return std::ceil(bytes / (1 << 20)); }

}  // namespace

std::string NameOf(const v1::Model& model) {
  return model.file_name().empty() ? "model" : model.file_name();
}

absl::Status ModelErrors(const Compilation& compilation, const v1::Model& model) {
  return absl::InvalidArgumentError(absl::StripTrailingAsciiWhitespace(
      FormatErrors(compilation.errors, NameOf(model), model.text())));
}

Compilation CompileInContext(const Model& model, const Series& series) {
  const MemoryAccount::Scope strict(MemoryAccount::Scope::kStrict);
  return CompileModel(
      model.text, model.limits,
      std::make_shared<const ModelContext>(ModelContext{series.calendar, series.side->tables}));
}

absl::Status SetSeries(Problem& problem, Series series) {
  problem.series = std::make_shared<const Series>(std::move(series));
  if (!problem.model->needs_context) return absl::OkStatus();
  const Compilation compilation = CompileInContext(*problem.model, *problem.series);
  if (compilation.model == nullptr) return ModelErrors(compilation, problem.spec.model());
  problem.model = compilation.model;
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const BoundModel>> Bind(Problem& problem, Purpose purpose) {
  absl::StatusOr<std::shared_ptr<const BoundModel>> bound =
      BoundModel::Create(problem.model, problem.series, purpose,
                         {problem.spec.quantiles().begin(), problem.spec.quantiles().end()});
  if (!bound.ok()) return InDataFile(problem.spec.data(), bound.status());
  for (const std::string& warning : (*bound)->warnings()) {
    if (std::ranges::count(problem.warnings, warning) == 0) problem.warnings.push_back(warning);
  }
  return bound;
}

absl::Status CheckRange(const std::string& setting, int64_t value, int64_t least, int64_t most) {
  if (value >= least && value <= most) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(setting, " is ", value, ", but must be from ", least, " to ", most));
}

absl::Status CheckMemory(const Problem& problem, double bytes, const std::string& work,
                         const std::string& advice) {
  if (bytes <= problem.memory_limit) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrFormat(
      "%s needs about %.0f MiB of memory, and the limit is %.0f MiB; %s%s", work, Mebibytes(bytes),
      Mebibytes(problem.memory_limit), advice, problem.model->limits.raise("memory")));
}

absl::Status CheckFilterMemory(const Problem& problem, double bytes, int64_t particles) {
  return CheckMemory(problem, bytes, "a filter of " + data::Count(particles, "particle"),
                     "use fewer particles");
}

void ReportInvalidParticles(const Model& model, const std::vector<int64_t>& counts,
                            v1::Result& result, bool has_particles) {
  struct Line {
    int64_t count = 0;
    std::vector<std::string> causes;
  };
  std::map<int, Line> lines;
  for (size_t site = 0; site < counts.size(); ++site) {
    if (counts[site] == 0) continue;
    Line& line = lines[model.sites[site].line];
    line.count += counts[site];
    const std::string& cause = model.sites[site].cause;
    if (std::ranges::count(line.causes, cause) == 0) line.causes.push_back(cause);
  }
  for (const auto& [number, line] : lines) {
    v1::InvalidParticles& invalid = *result.add_invalid_particles();
    invalid.set_line(number);
    invalid.set_count(line.count);
    invalid.set_cause(Sendable(absl::StrJoin(line.causes, "; ")));
    result.add_warnings(absl::StrCat(
        "line ", number, ": ", data::Count(line.count, has_particles ? "particle" : "state"),
        " met an invalid number and got weight zero (", invalid.cause(), ")"));
  }
}

absl::Status RefuseSettings(const v1::JobSpec& spec, std::initializer_list<const char*> fields,
                            const std::string& subject) {
  std::vector<const google::protobuf::FieldDescriptor*> present;
  v1::JobSpec::GetReflection()->ListFields(spec, &present);
  for (const google::protobuf::FieldDescriptor* field : present) {
    if (std::ranges::count(fields, field->name()) == 0) continue;
    return absl::InvalidArgumentError(
        absl::StrCat(field->name(), " does not apply to ", subject, "; leave it out"));
  }
  return absl::OkStatus();
}

absl::StatusOr<PartialValues> GivenParameters(const Problem& problem) {
  return FixParameters(*problem.model, {problem.spec.set().begin(), problem.spec.set().end()});
}

absl::Status InDataFile(const v1::Data& data, const absl::Status& error) {
  if (data.file_name().empty()) return error;
  return {error.code(), absl::StrCat(data.file_name(), ": ", error.message())};
}

}  // namespace motes
