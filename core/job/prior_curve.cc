#include "core/job/prior_curve.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/infer/prior/prior_density.h"
#include "core/status_macros.h"

namespace motes {

absl::StatusOr<v1::GetPriorResponse> PriorCurve(const Problem& problem,
                                                const v1::GetPriorRequest& request) {
  constexpr int kPriorPoints = 101;
  const std::vector<Parameter>& parameters = problem.model->parameters;
  const auto found = std::ranges::find(parameters, request.parameter(), &Parameter::name);
  if (found == parameters.end())
    return absl::InvalidArgumentError("the model has no parameter '" + request.parameter() + "'");
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(problem));
  v1::GetPriorResponse response;
  for (int i = 0; i < kPriorPoints; ++i)
    response.add_values(std::lerp(request.from(), request.to(), i / (kPriorPoints - 1.0)));
  ASSIGN_OR_RETURN(const std::vector<double> densities,
                   PriorDensity(*problem.model, fixed, found - parameters.begin(),
                                {response.values().data(), kPriorPoints}));
  response.mutable_densities()->Add(densities.begin(), densities.end());
  return response;
}

}  // namespace motes
