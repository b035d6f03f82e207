#include "core/job/routes/routes.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/infer/costly/plan.h"
#include "core/infer/gradient/density.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/routes/pilot.h"
#include "core/language/forms/linear_part.h"
#include "core/language/forms/standardized.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// With no more parameters, a proposal that is fitted to the whole posterior beats trajectories.
constexpr int kFewParameters = 4;
constexpr size_t kFewLinearStates = 6;
// A shorter warm-up cannot tune trajectories.
constexpr int kLeastWarmup = 100;

constexpr int64_t kFewRows = 500;
constexpr int kMostForASurface = 24;  // parameters
// A pilot's figures are rough, so a route must seem this much cheaper than plain particles.
constexpr double kClearGain = 1.5;
// Of the log-likelihood: above it, too few of a smoother's filters would be accepted.
constexpr double kMostSmoothingVariance = 1.5;
constexpr double kMostSmoothingPilotWork = 2e8;

bool AsksForPmmh(const v1::JobSpec& spec) {
  const v1::FitSettings& fit = spec.fit();
  return spec.has_particles() || AsksForResampling(spec) || !fit.filter().empty() ||
         !fit.proposal_sd().empty() || fit.has_default_proposal_sd() ||
         (fit.has_warmup() && fit.warmup() < kLeastWarmup);
}

Route Pmmh(std::string reason) { return {"pmmh", "", std::move(reason)}; }

// Integrating out states that are observed repays a Kalman filter in each particle, if they are
// few.
std::vector<Route> ByParticles(const Model& model, const std::string& reason) {
  const absl::StatusOr<LinearPart> part = FindLinearPart(model, !model.effects.empty());
  if (!part.ok() || !part->observed || part->states.size() > kFewLinearStates)
    return {Pmmh(reason)};
  return {{"pmmh", "marginal",
           "some states are linear and Gaussian given the others, and each particle can integrate "
           "those out"},
          Pmmh(reason)};
}

// For states that no exact filter integrates out.
std::vector<Route> RoutesForStates(const Problem& problem, int parameters,
                                   const absl::Status& gradient) {
  const Model& model = *problem.model;
  if (!HasSmoothPaths(model))
    return ByParticles(model, "the states can jump, which only particles can follow");
  const Route drawn = {"nuts", "",
                       "the states are smooth functions of continuous draws, which gradients can "
                       "move together with the parameters"};
  const Route too_large = Pmmh("the model and its data are too large for gradients");
  if (!model.effects.empty() && gradient.ok()) return {drawn, too_large};
  // Particles are at their best on a short series with few parameters, where a pilot repays its
  // cost only if its approximation is likely to hold.
  const bool is_large = parameters > kFewParameters || problem.series->rows() > kFewRows,
             is_linear = IsLinearInStates(model);
  if (const auto costs =
          model.effects.empty() && (is_large || is_linear) ? RunPilot(problem) : std::nullopt) {
    const double best = std::min(costs->twisted, gradient.ok() ? costs->drawn : HUGE_VAL);
    if (!(kClearGain * best < costs->plain))
      return ByParticles(
          model,
          "in a pilot, neither guided particles nor gradients did better than plain particles");
    if (best < costs->twisted) return {drawn, too_large};
    return {{"pmmh", "twisted",
             "the states are nearly Gaussian, so that in a pilot few guided particles gave an "
             "unbiased likelihood"},
            too_large};
  }
  if (!gradient.ok())
    return ByParticles(
        model, absl::StrCat("there is no exact likelihood and no gradient: ", gradient.message()));
  if (is_large && is_linear) return {drawn, too_large};
  return ByParticles(model, "there is no exact likelihood, and particles suit these states");
}

}  // namespace

std::vector<Route> FitRoutes(const Problem& problem) {
  const Model& model = *problem.model;
  if (!problem.spec.defaults_of().empty()) return {Pmmh("")};
  if (AsksForPmmh(problem.spec)) return {Pmmh("the settings that were given belong to it")};
  const absl::StatusOr<PartialValues> fixed = GivenParameters(problem);
  const absl::StatusOr<PriorSpace> space = PriorSpace::OfParameters(model, *fixed);
  if (!space.ok()) return {Pmmh("")};
  const absl::Status gradient = CheckParameterMethod(
      {"nuts", ParameterMethod::kRealValues | ParameterMethod::kGradient}, model, *fixed);
  if (!RequireExactLikelihood(model).ok())
    return RoutesForStates(problem, space->dimension(), gradient);
  if (!gradient.ok())
    return {Pmmh(absl::StrCat("the likelihood has no gradient: ", gradient.message()))};
  if (model.effects.empty() && space->dimension() <= kFewParameters)
    return {
        Pmmh("the likelihood needs no particles, and with so few parameters a proposal fitted to "
             "the posterior costs least")};
  return {{"nuts", "",
           model.effects.empty()
               ? "the likelihood needs no particles and has a gradient"
               : "given the effects, the likelihood needs no particles and has a gradient"},
          Pmmh("the gradient of this likelihood cannot be written out")};
}

absl::StatusOr<std::vector<Route>> MaximizeRoutes(const Problem& problem) {
  const v1::JobSpec& spec = problem.spec;
  const bool by_blocks = spec.maximize().filter() == "block";
  if (!by_blocks && (AsksForResampling(spec) || !spec.maximize().filter().empty()))
    return std::vector<Route>{{"search", "", "the settings that were given belong to it"}};
  Problem trial = problem;
  ASSIGN_OR_RETURN(
      const BoundPosterior made,
      PosteriorOf(trial, {"search"}, *trial.spec.mutable_maximize()->mutable_filter(), false));
  const bool exact = made.posterior.marginal->exact(),
             has_effects = !problem.model->effects.empty();
  std::vector<Route> routes;
  if (spec.defaults_of().empty() && !spec.has_particles() && exact != has_effects)
    routes.push_back({"lbfgs", "",
                      exact ? "the likelihood needs no particles and has a gradient"
                            : "given the effects the likelihood needs no particles, and Laplace's "
                              "method integrates those out"});
  if (spec.defaults_of().empty() && IsCostly(made.posterior) && !spec.has_particles() &&
      !spec.maximize().has_iterations() &&
      made.posterior.parameters.dimension() <= kMostForASurface)
    routes.push_back({"surface", "",
                      "the likelihood needs particles and is costly, and a surface fitted to noisy "
                      "estimates of it needs the fewest"});
  routes.push_back({exact ? "search" : "if2", "",
                    exact ? "the likelihood needs no particles, but has no gradient here"
                          : "the likelihood needs particles"});
  return routes;
}

MadeJob MakeByRoute(Problem& problem, std::span<const Route> routes,
                    absl::FunctionRef<MadeJob(Problem&)> make) {
  for (;; routes = routes.subspan(1)) {
    const Route& route = routes.front();
    Problem attempt = problem;
    v1::JobSpec& spec = attempt.spec;
    spec.set_method(route.method);
    if (!route.filter.empty()) spec.mutable_fit()->set_filter(route.filter);
    if (route.method == "nuts") spec.mutable_fit()->set_fallback("pmmh");
    if (spec.defaults_of().empty())
      spec.set_route(absl::StrCat(route.method, route.filter.empty() ? "" : " with the filter ",
                                  route.filter, ", since ", route.reason));
    MadeJob job = make(attempt);
    if (!job.ok() && routes.size() > 1) continue;
    problem = std::move(attempt);
    return job;
  }
}

// Where the smoother backward can run, it serves well enough.
bool TwistingSmoothsBest(Problem& problem, int64_t particles) {
  const v1::JobSpec& spec = problem.spec;
  const v1::SmoothSettings& settings = spec.smooth();
  if (!spec.defaults_of().empty() || spec.has_particles() || AsksForResampling(spec) ||
      settings.has_lag() || settings.covariance() || !settings.filter().empty())
    return false;
  for (const SmootherKind& kind : SmootherKinds()) {
    if (kind.by_default && kind.family == SmootherKind::kWholeSeries && kind.has_paths &&
        CheckSmoother(kind, *problem.model).ok())
      return false;
  }
  const absl::StatusOr<std::vector<double>> parameters =
      RequireParameters(*problem.model, *GivenParameters(problem));
  const auto bound = BoundModel::Create(problem.model, problem.series);
  if (!parameters.ok() || !bound.ok() || (*bound)->deterministic() ||
      !HasSmoothPaths(*problem.model))
    return false;
  const FilterKind& twisted = *FindFilterKind("twisted");
  const MadeFilter method = FilterMethod::Create(twisted, *bound, twisted.defaults);
  if (!method.ok() || (*method)->Bytes(particles) > problem.memory_limit / 4 ||
      (*method)->Work(particles) + (*method)->SetupWork() > kMostSmoothingPilotWork)
    return false;
  const Trial guided = TryFilter(**method, particles, *parameters, spec.seed());
  const MadeFilter plain = FilterMethod::Create(*FindFilterKind("bootstrap"), *bound, {});
  if (!(guided.variance < kMostSmoothingVariance) ||
      !guided.Reaches(TryFilter(**plain, 4 * particles, *parameters, spec.seed())))
    return false;
  problem.spec.set_route(
      "twisted, since the states have no transition density but are nearly Gaussian, so that in a "
      "pilot few guided particles followed the whole path");
  return true;
}

}  // namespace motes
