// The samplers of a fit by name. Each file in samplers/ adds some: see CONTRIBUTING.md.
#ifndef CORE_JOB_FIT_SAMPLER_KIND_H_
#define CORE_JOB_FIT_SAMPLER_KIND_H_

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/method.h"
#include "core/job/fit/fitter.h"
#include "motes/v1/spec.pb.h"

namespace motes {

using MadeFitter = absl::StatusOr<std::unique_ptr<Fitter>>;

struct SamplerKind : ParameterMethod {
  // The fields of FitSettings that it takes, besides filter, state_draws and paths.
  std::set<std::string> settings;
  // Writes to the spec the defaults that it chooses.
  MadeFitter (*make)(FitProblem, v1::JobSpec&, const std::shared_ptr<const BoundModel>&) = nullptr;
  // Whether it draws the effects itself. Otherwise the filter integrates them out.
  bool holds_effects = false;
};

// Those of every file in samplers/. The build writes this function.
std::vector<SamplerKind> CollectSamplers();

inline const std::vector<SamplerKind>& SamplerKinds() {
  static const auto* const kinds = new std::vector(CollectSamplers());
  return *kinds;
}

}  // namespace motes

#endif  // CORE_JOB_FIT_SAMPLER_KIND_H_
