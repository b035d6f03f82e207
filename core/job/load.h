// From a spec to a Problem: decodes and compiles the model, and reads the data for it.
#ifndef CORE_JOB_LOAD_H_
#define CORE_JOB_LOAD_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/job/content.h"
#include "core/job/problem.h"
#include "core/language/compile.h"
#include "core/language/model.h"

namespace motes {

// As UTF-8 with plain newlines. Refuses a model that is absent or too long.
absl::StatusOr<std::string> ModelText(const v1::Model& model, const InputLimits& limits);

// The errors for a terminal, under the model's file name.
std::string FormatModelErrors(const Compilation& compilation, const v1::Model& model,
                              const std::string& text);

// `spec` has the model as ModelText gives it. The problem has no series yet.
absl::StatusOr<Problem> CompileProblem(const v1::JobSpec& spec, const InputLimits& limits,
                                       int64_t memory_limit);

// The same with its series. `content` is that of the spec's data, if it has any. It is `appended`
// if it adds rows to a job that has some.
absl::StatusOr<Problem> LoadProblem(const v1::JobSpec& spec, const std::string& content,
                                    const InputLimits& limits, int64_t memory_limit,
                                    bool appended = false);

// To simulate, the observed columns may be absent.
inline SeriesRequest RequestOf(const Model& model, bool simulating) {
  SeriesRequest request{.time = model.time_column, .group = model.group_column};
  for (const Column& column : model.columns) {
    request.columns.push_back({.name = column.name,
                               .required = !(simulating && column.observed),
                               .observed = column.observed});
  }
  return request;
}

}  // namespace motes

#endif  // CORE_JOB_LOAD_H_
