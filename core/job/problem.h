// A job's spec with its model compiled and its data read: what every job is made from.
#ifndef CORE_JOB_PROBLEM_H_
#define CORE_JOB_PROBLEM_H_

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/engine/bound_model.h"
#include "core/infer/prior/parameters.h"
#include "core/language/compile.h"
#include "core/language/model.h"
#include "motes/v1/result.pb.h"

namespace motes {

// JobKind::make takes a Problem&, refuses what is wrong with it, writes the defaults that it
// uses into `spec`, and copies what it needs. It runs at submission, so it must be quick. After a
// restart it runs on the spec that it completed, and must make the same job from that.
struct Problem {
  v1::JobSpec spec;  // always has a seed
  std::shared_ptr<const Model> model;
  std::shared_ptr<const Series>
      series;                         // null for a comparison; a forecast with no data has no rows
  std::string origin;                 // a saved::Origin or saved::ComparedFits
  std::vector<std::string> warnings;  // logged when the job starts, and so part of its result
  int64_t memory_limit = 0;           // bytes that one task may use
  // Those of a model that is a draft. Its tables and dates are stand-ins, which may be the cause.
  absl::Status draft_errors;
};

// What errors call a model.
std::string NameOf(const v1::Model& model);

// The errors of compiling its text, for a terminal.
absl::Status ModelErrors(const Compilation& compilation, const v1::Model& model);

// The model compiled with the series' calendar and tables.
Compilation CompileInContext(const Model& model, const Series& series);

// Gives the problem its rows, and if the model needs a context, compiles it in theirs.
absl::Status SetSeries(Problem& problem, Series series);

// BoundModel::Create, naming the data file in an error and adding to the problem's warnings.
absl::StatusOr<std::shared_ptr<const BoundModel>> Bind(Problem& problem, Purpose purpose);

// The most whole paths that a result may have.
inline constexpr int kMaxPaths = 10'000;

// InvalidArgument, naming the setting, unless least <= value <= most.
absl::Status CheckRange(const std::string& setting, int64_t value, int64_t least, int64_t most);

// ResourceExhausted if `work`, such as "a filter of 1000 particles", would not fit in the problem's
// limit. `advice` says how to make it smaller.
absl::Status CheckMemory(const Problem& problem, double bytes, const std::string& work,
                         const std::string& advice);

// The same for the bytes of a filter of this many particles.
absl::Status CheckFilterMemory(const Problem& problem, double bytes, int64_t particles);

// Adds the particles counted at each of Model::sites to the result, with a warning for each line.
// A filter with no particles counts its states.
void ReportInvalidParticles(const Model& model, const std::vector<int64_t>& counts,
                            v1::Result& result, bool has_particles = true);

// InvalidArgument if the spec sets any of these fields, which do not apply to `subject`.
absl::Status RefuseSettings(const v1::JobSpec& spec, std::initializer_list<const char*> fields,
                            const std::string& subject);

// The spec's `set`, and the defaults of the parameters that it leaves out.
absl::StatusOr<PartialValues> GivenParameters(const Problem& problem);

// An error in the data, with the name of its file.
absl::Status InDataFile(const v1::Data& data, const absl::Status& error);

}  // namespace motes

#endif  // CORE_JOB_PROBLEM_H_
