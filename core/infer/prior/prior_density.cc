#include "core/infer/prior/prior_density.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "absl/status/status.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int kDrawsToAverage = 1000, kDrawsToCount = 50'000;

// Calls `take` with all the parameters of each draw, and divides the sums by the number of draws.
void AverageOverDraws(const Model& model, PriorSpace& space, int draws, std::vector<double>& sums,
                      absl::FunctionRef<void(std::vector<double>&)> take) {
  std::vector<double> parameters(model.parameters.size());
  for (int draw = 0; draw < draws; ++draw) {
    if (std::isfinite(space.Constrain(space.Draw(RandomKey(draw)), parameters))) take(parameters);
  }
  for (double& sum : sums) sum /= draws;
}

}  // namespace

absl::StatusOr<std::vector<double>> PriorDensity(const Model& model, const PartialValues& fixed,
                                                 int parameter, std::span<const double> values) {
  ASSIGN_OR_RETURN(PriorSpace space, PriorSpace::OfParameters(model, fixed));
  if (std::ranges::count(space.free(), parameter) == 0)
    return absl::InvalidArgumentError(model.parameters[parameter].name +
                                      " is fixed, or has no prior");
  const Prior& prior = *std::ranges::find_if(model.priors, [&](const Prior& candidate) {
    return std::ranges::count(candidate.elements, parameter, &Prior::Element::index) > 0;
  });
  std::vector<double> densities(values.size());
  if (prior.elements.size() > 1) {
    const double step = values[1] - values[0];
    AverageOverDraws(model, space, kDrawsToCount, densities, [&](std::vector<double>& drawn) {
      const double bin = std::round((drawn[parameter] - values[0]) / step);
      if (bin >= 0 && bin < values.size()) densities[static_cast<size_t>(bin)] += 1 / step;
    });
    return densities;
  }
  Evaluator log_density(model.graph, std::array{prior.log_density});
  const auto add = [&](std::vector<double>& drawn) {
    for (size_t i = 0; i < values.size(); ++i) {
      drawn[parameter] = prior.support == Prior::kIntegers ? std::round(values[i]) : values[i];
      densities[i] +=
          std::exp(log_density.Evaluate([&](const Node& leaf) { return drawn[leaf.index]; })[0]);
    }
  };
  const bool alone =
      std::ranges::none_of(model.graph.Reachable({&prior.log_density, 1}), [&](NodeId id) {
        const Node& node = model.graph[id];
        return node.op == Op::kParameter && node.index != parameter && !fixed[node.index];
      });
  if (alone) {
    std::vector<double> given;
    for (const std::optional<double>& value : fixed) given.push_back(value.value_or(0));
    add(given);
  } else {
    AverageOverDraws(model, space, kDrawsToAverage, densities, add);
  }
  return densities;
}

}  // namespace motes
