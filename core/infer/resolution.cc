#include "core/infer/resolution.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/infer/target.h"

namespace motes {
namespace {

constexpr size_t kMostDraws = 200;
constexpr int kMostChecks = 8;
constexpr int64_t kParticles = 64;
constexpr double kFarOut = 15;            // of a coordinate; no nearer one rounds to a bound
constexpr double kMaterialChange = 0.01;  // in the log-likelihood

// The values with one coordinate moved a little way in from the edge at which it stands. Absent if
// it stands at none.
std::optional<std::vector<double>> InsideTheEdge(PriorSpace& space,
                                                 const std::vector<double>& start, int coordinate,
                                                 size_t parameters) {
  const PriorSpace::Coordinate& about = space.coordinates()[coordinate];
  if (about.whole || !(std::abs(start[coordinate]) > kFarOut)) return std::nullopt;
  std::vector<double> position = start, values(parameters);
  double& u = position[coordinate];
  const auto value_at = [&](double factor) {
    u *= factor;
    space.Constrain(position, values);
    return values[about.index];
  };
  const double edge = value_at(1);
  if (value_at(2) != edge) return std::nullopt;
  while (std::abs(u) > 1 && value_at(0.9) == edge) {
  }
  value_at(0.9);
  return values;
}

}  // namespace

std::optional<std::string> DiagnoseLostResolution(const Posterior& posterior,
                                                  std::span<const Replay> draws,
                                                  Executor& executor) {
  PriorSpace space = posterior.parameters;
  std::optional<TargetDensity> target;
  // Both estimates have the same random numbers, so that they differ only by the parameter.
  const RandomKey key(0);
  const auto log_likelihood = [&](const std::vector<double>& values) {
    if (!target) target.emplace(posterior, kParticles, executor);
    target->prior().SetValues(values);
    return target->LogLikelihood({key});
  };
  int checks = 0;
  const size_t count = std::min(kMostDraws, draws.size());
  for (size_t i = 0; i < count; ++i) {
    const std::vector<double>& values = draws[i * draws.size() / count].parameters;
    const std::vector<double> position = space.Place(values, key);
    for (int coordinate = 0; coordinate < space.dimension(); ++coordinate) {
      const std::optional<std::vector<double>> inside =
          InsideTheEdge(space, position, coordinate, values.size());
      if (!inside) continue;
      if (++checks > kMostChecks) return std::nullopt;
      const double at_edge = log_likelihood(values);
      if (!(std::abs(log_likelihood(*inside) - at_edge) > kMaterialChange)) continue;
      return absl::StrFormat(
          "the posterior reaches where %s rounds to its bound, and the likelihood is still "
          "changing there, so this result may be wrong; make its logit or its logarithm the "
          "parameter",
          posterior.model->parameters[space.coordinates()[coordinate].index].name);
    }
  }
  return std::nullopt;
}

}  // namespace motes
