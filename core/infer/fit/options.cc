#include "core/infer/fit/options.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/infer/proposal/gaussian.h"

namespace motes {
namespace {

constexpr double kMaxTargetEss = 1e6;
// The cost of tuning grows as the cube of the first; an event must hold one draw of the second.
constexpr int kMaxDimension = 500;
constexpr int64_t kMaxEffects = 50'000;

template <typename Number>
absl::Status CheckRange(const char* field, std::optional<Number> value, int64_t low, int64_t high) {
  if (!value || (*value >= low && *value <= high)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(field, " is ", *value, ", but must be from ", low, " to ", high));
}

absl::Status CheckSize(const Posterior& posterior) {
  if (posterior.parameters.dimension() > kMaxDimension) {
    return absl::InvalidArgumentError(
        absl::StrCat("the model has ", posterior.parameters.dimension(),
                     " free parameters, but fit takes at most ", kMaxDimension,
                     "; write those that belong to one group or time as effects or states"));
  }
  const int64_t effects = int64_t{posterior.groups()} * posterior.model->effects.size();
  return CheckRange("the number of effects over all groups", std::optional(effects), 0,
                    kMaxEffects);
}

absl::Status CheckFree(const char* field, const PartialValues& values, const Posterior& posterior) {
  for (int i = 0; i < values.size(); ++i) {
    if (!values[i] || std::ranges::count(posterior.parameters.free(), i) > 0) continue;
    return absl::InvalidArgumentError(
        absl::StrCat(field, ": '", posterior.model->parameters[i].name,
                     "' is fixed, by --set or for want of a prior, so the fit does not move it"));
  }
  return absl::OkStatus();
}

const Prior& PriorOf(const Model& model, int parameter) {
  return *std::ranges::find_if(model.priors, [&](const Prior& prior) {
    return std::ranges::count(prior.elements, parameter, &Prior::Element::index) > 0;
  });
}

// Bounds may depend on parameters that are drawn, so a value is refused only if no draw admits it.
absl::Status CheckStart(const PartialValues& start, const Posterior& posterior) {
  if (start.empty()) return absl::OkStatus();
  PriorSpace space = posterior.parameters;
  std::vector<bool> admitted(space.dimension());
  for (int attempt = 0; attempt < 100; ++attempt) {
    const Point position = space.Draw(RandomKey(attempt), {}, start);
    for (size_t i = 0; i < position.size(); ++i) {
      if (std::isfinite(position[i])) admitted[i] = true;
    }
  }
  for (size_t i = 0; i < admitted.size(); ++i) {
    const int index = space.coordinates()[i].index;
    if (admitted[i] || !start[index]) continue;
    const Prior& prior = PriorOf(*posterior.model, index);
    return absl::InvalidArgumentError(absl::StrCat(
        "start: ", posterior.model->parameters[index].name, " = ", *start[index],
        " is not strictly inside the support of its prior, ", prior.text, " (line ", prior.line,
        ")", prior.support == Prior::kSimplex ? ", whose elements must add up to 1" : ""));
  }
  return absl::OkStatus();
}

absl::Status CheckProposal(const PartialValues& sds, const Posterior& posterior) {
  if (sds.empty()) return absl::OkStatus();
  for (const PriorSpace::Coordinate& coordinate : posterior.parameters.coordinates()) {
    const std::optional<double>& sd = sds[coordinate.index];
    if (sd && std::isnormal(*sd) && *sd > 0) continue;
    const std::string& name = posterior.model->parameters[coordinate.index].name;
    return absl::InvalidArgumentError(
        sd ? absl::StrCat("proposal_sd: ", name, " is ", *sd, ", but must be positive and finite")
           : absl::StrCat("proposal_sd: no value for '", name,
                          "'; give one for every free parameter, or one number for them all"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status StoppingRule::Validate() const {
  if (iterations && (target_ess || max_iterations)) {
    return absl::InvalidArgumentError(
        absl::StrCat("iterations fixes the length of the run, so it cannot go with ",
                     target_ess ? "target_ess" : "max_iterations"));
  }
  absl::Status status = CheckRange("iterations", iterations, 1, kMaxIterations);
  status.Update(CheckRange("target_ess", target_ess, 1, static_cast<int64_t>(kMaxTargetEss)));
  status.Update(CheckRange("max_iterations", max_iterations, 1, kMaxIterations));
  return status;
}

absl::Status FitOptions::Validate(const Posterior& posterior) const {
  absl::Status status = CheckRange("chains", std::optional(chains), 1, kMaxChains);
  status.Update(CheckRange("warmup", warmup, 0, kMaxIterations));
  status.Update(CheckRange("particles", particles, 1, kMaxParticles));
  status.Update(stop.Validate());
  status.Update(CheckSize(posterior));
  status.Update(CheckFree("start", start, posterior));
  status.Update(CheckFree("proposal_sd", proposal_sd, posterior));
  if (!status.ok()) return status;
  status.Update(CheckStart(start, posterior));
  status.Update(CheckProposal(proposal_sd, posterior));
  return status;
}

}  // namespace motes
