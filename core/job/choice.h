// Which method a spec asks for, with what settings, and how a result names it.
#ifndef CORE_JOB_CHOICE_H_
#define CORE_JOB_CHOICE_H_

#include <string>

#include "absl/status/statusor.h"
#include "core/job/problem.h"
#include "core/smooth/method.h"

namespace motes {

struct OptimizerKind;
struct SamplerKind;

// The filter that `setting` ("method" or "filter") names. One that the model does not allow is
// refused with the line responsible and those that it does allow.
absl::StatusOr<const FilterKind*> ChooseFilter(const Model& model, const std::string& name,
                                               const std::string& setting,
                                               bool effects_given = false);

// The same for a smoother.
absl::StatusOr<const SmootherKind*> ChooseSmoother(const Model& model, const std::string& name);

// The same for the spec's sampler or optimiser.
absl::StatusOr<const SamplerKind*> ChooseSampler(const Problem& problem);
absl::StatusOr<const OptimizerKind*> ChooseOptimizer(const Problem& problem);

// Whether the spec has a setting that only a particle filter has, other than the particles.
bool AsksForResampling(const v1::JobSpec& spec);

// The spec's particles, resampling, ESS threshold and moves, validated, with the filter's defaults
// for those absent. Writes back those that apply, but for the particles, which the caller may
// choose later.
absl::StatusOr<FilterOptions> ResolveFilterOptions(const FilterKind& kind, Problem& problem);

// Lists every method in the report, with the reason if it cannot run on the model.
void ReportMethods(const Model& model, v1::ModelReport& report);

// Sets the result's method and accuracy. If `filter` is approximate, so is the result, with a
// warning.
void ReportAccuracy(const std::string& method, const FilterMethod& filter, v1::Result& result);

}  // namespace motes

#endif  // CORE_JOB_CHOICE_H_
