// The samplers of a fit by name. Each file in samplers/ adds some: see CONTRIBUTING.md.
#ifndef CORE_JOB_FIT_SAMPLER_KIND_H_
#define CORE_JOB_FIT_SAMPLER_KIND_H_

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/method.h"
#include "core/job/stages/stage.h"
#include "motes/v1/spec.pb.h"

namespace motes {

using MadeStages = absl::StatusOr<Stages>;

struct SamplerKind : ParameterMethod {
  // The fields of FitSettings that it takes, besides filter, state_draws and paths.
  std::set<std::string> settings;
  // Lists the stages that lead to the sampler's result, and writes the defaults that it chooses to
  // the spec. It may change the problem, which outlives the stages.
  MadeStages (*make)(FitProblem&, v1::JobSpec&, const std::shared_ptr<const BoundModel>&) = nullptr;
  // Whether it draws the effects itself. Otherwise the filter integrates them out.
  bool holds_effects = false;
};

// It takes every model, and every setting that a fit with no method does.
inline constexpr char kGeneralSampler[] = "pmmh";

// Returns the samplers of every file in samplers/. The build writes this function.
std::vector<SamplerKind> CollectSamplers();

inline const std::vector<SamplerKind>& SamplerKinds() {
  static const auto* const kinds = new std::vector(CollectSamplers());
  return *kinds;
}

}  // namespace motes

#endif  // CORE_JOB_FIT_SAMPLER_KIND_H_
