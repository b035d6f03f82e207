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

// What a spec refers to.
struct JobInputs {
  std::string data;  // the content of its data, if it has any
  FileContents files;
  std::string origin;  // as Problem::origin
};

// `spec` has the model as ModelText gives it. The problem has no series yet, and a model that needs
// a context is only a draft until SetSeries.
absl::StatusOr<Problem> CompileProblem(const v1::JobSpec& spec, const InputLimits& limits,
                                       int64_t memory_limit);

// The spec's data and named files. `earlier` has the rows that they go on from, if any; their times
// are then still to be put on its calendar.
absl::StatusOr<Reading> ReadInputs(const Problem& problem, const JobInputs& inputs,
                                   const InputLimits& limits, const Series* earlier = nullptr);

// A problem with its series and origin.
absl::StatusOr<Problem> LoadProblem(const v1::JobSpec& spec, const JobInputs& inputs,
                                    const InputLimits& limits, int64_t memory_limit);

}  // namespace motes

#endif  // CORE_JOB_LOAD_H_
