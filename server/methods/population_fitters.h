// The samplers that hold a population of parameter values.

#ifndef SERVER_METHODS_POPULATION_FITTERS_H_
#define SERVER_METHODS_POPULATION_FITTERS_H_

#include <memory>

#include "absl/status/statusor.h"
#include "server/methods/fitter.h"
#include "server/methods/problem.h"

namespace motes::server {

// "importance" or "pmc".
std::unique_ptr<Fitter> MakeWeighingFitter(FitProblem problem, const v1::JobSpec& spec);

std::unique_ptr<Fitter> MakeSmc2Fitter(FitProblem problem, const v1::JobSpec& spec);

// "liu-west", "storvik" or "resample-move". The spec has the particles.
absl::StatusOr<std::unique_ptr<Fitter>> MakeOnlineFitter(
    FitProblem problem, const v1::JobSpec& spec, const std::shared_ptr<const BoundModel>& bound);

}  // namespace motes::server

#endif  // SERVER_METHODS_POPULATION_FITTERS_H_
