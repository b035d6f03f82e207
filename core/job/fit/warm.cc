#include "core/job/fit/warm.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/infer/proposal/least_squares.h"
#include "core/job/origin.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// FailedPrecondition says why they will not do.
absl::StatusOr<WarmStart> PlaceDraws(const saved::PosteriorDraws& draws, const Posterior& posterior,
                                     const RandomKey& key) {
  const Model& model = *posterior.model;
  std::vector<std::pair<int, int64_t>> places;  // of each free parameter, here and there
  for (const int index : posterior.parameters.free()) {
    const auto found = std::ranges::find(draws.names(), model.parameters[index].name);
    if (found == draws.names().end())
      return absl::FailedPreconditionError("it has no parameter " + model.parameters[index].name);
    places.emplace_back(index, found - draws.names().begin());
  }
  PriorSpace space = posterior.parameters;
  std::vector<double> values(model.parameters.size());
  for (size_t i = 0; i < values.size(); ++i) values[i] = space.fixed()[i].value_or(NAN);
  WarmStart warm;
  const int64_t count = draws.parameters_size() / draws.names_size();
  for (int64_t draw = 0; draw < count; ++draw) {
    for (const auto& [here, there] : places)
      values[here] = draws.parameters(static_cast<int>(draw * draws.names_size() + there));
    Point position = space.Place(values, key.With(draw));
    if (std::isfinite(SquaredNorm(position))) warm.positions.push_back(std::move(position));
  }
  if (std::ssize(warm.positions) <= count / 10)
    return absl::FailedPreconditionError("its draws lie outside the new priors");
  std::optional<Gaussian> shape =
      warm.positions.size() > 2 * places.size() ? SampleShape(warm.positions) : std::nullopt;
  if (!shape)
    return absl::FailedPreconditionError(
        "its draws are too few, or do not vary in every parameter");
  warm.shape = *std::move(shape);
  warm.particles = static_cast<int64_t>(std::clamp(
      1.0 * draws.particles() * posterior.series->rows() / std::max<int64_t>(1, draws.rows()), 0.0,
      1.0 * kMaxParticles));
  return warm;
}

}  // namespace

absl::Status SetWarmStart(Problem& problem, const Posterior& posterior, FitOptions& options) {
  if (problem.origin.empty()) return absl::OkStatus();
  if (!options.start.empty() || problem.spec.fit().search())
    return absl::InvalidArgumentError(
        "warm says where the chains start, so it cannot go with start or search");
  if (posterior.parameters.dimension() == 0) return absl::OkStatus();
  ASSIGN_OR_RETURN(const saved::Origin origin, ParseOrigin(problem.origin));
  absl::StatusOr<WarmStart> warm = PlaceDraws(origin.draws(), posterior, RandomKey(options.seed));
  if (!warm.ok()) {
    problem.warnings.push_back(
        absl::StrCat("the fit started from the prior, and not from the earlier one, since ",
                     warm.status().message()));
    return absl::OkStatus();
  }
  options.warm = std::make_shared<const WarmStart>(*std::move(warm));
  options.search = false;
  return absl::OkStatus();
}

}  // namespace motes
