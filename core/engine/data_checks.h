// Checks a series against what a model asks of it, before any method runs.
#ifndef CORE_ENGINE_DATA_CHECKS_H_
#define CORE_ENGINE_DATA_CHECKS_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/data/series.h"
#include "core/engine/timeline.h"
#include "core/language/model.h"

namespace motes {

// InvalidArgument for the first of the model's DataChecks that fails, naming the row, the column
// and the line. With `simulating`, observed columns are not judged.
absl::Status CheckData(const Model& model, const Series& series, const Timeline& timeline,
                       bool simulating);

// What is legal, but probably not meant.
std::vector<std::string> DataWarnings(const Model& model, const Series& series,
                                      const Timeline& timeline);

}  // namespace motes

#endif  // CORE_ENGINE_DATA_CHECKS_H_
