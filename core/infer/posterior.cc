#include "core/infer/posterior.h"

#include <algorithm>
#include <utility>

#include "absl/status/status.h"
#include "core/infer/gradient/density.h"
#include "core/infer/mcmc/group_sampler.h"
#include "core/infer/mcmc/pmmh.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr size_t kManyGroups = 12;

// True for a model with effects, and for one with so many groups that it pays to refresh their
// estimates one at a time (Tran, Kohn, Quiroz and Villani 2016).
bool WorksByGroup(const Model& model, const Series& series, const Estimator& marginal) {
  return !model.effects.empty() || (series.groups.size() >= kManyGroups && !marginal.exact());
}

}  // namespace

absl::StatusOr<Posterior> Posterior::Create(std::shared_ptr<const Model> model,
                                            std::shared_ptr<const Series> series,
                                            const PartialValues& fixed,
                                            std::shared_ptr<const Estimator> marginal,
                                            std::shared_ptr<const Estimator> given_effects) {
  ASSIGN_OR_RETURN(PriorSpace parameters, PriorSpace::OfParameters(*model, fixed));
  ASSIGN_OR_RETURN(PriorSpace effects, PriorSpace::OfEffects(*model));
  if (parameters.dimension() + effects.dimension() == 0) {
    return absl::InvalidArgumentError(
        "there is nothing to fit: no parameter with a prior is left free; give one a prior, as in "
        "'param a ~ normal(0, 1)', or leave it out of --set, or use filter or likelihood");
  }
  Posterior posterior{std::move(model),   std::move(series),   std::move(parameters),
                      std::move(effects), std::move(marginal), std::move(given_effects)};
  if (posterior.by_group()) {
    posterior.kernel = MakeGroupKernel(posterior);
  } else {
    posterior.kernel = std::make_shared<PmmhKernel>(posterior);
  }
  return posterior;
}

absl::Status Posterior::Unroll(int64_t most_bytes) {
  ASSIGN_OR_RETURN(auto density, UnrolledDensity::Create(*this, most_bytes));
  ASSIGN_OR_RETURN(centring, Centring::Create(*this, *density));
  unrolled = std::move(density);
  return absl::OkStatus();
}

absl::StatusOr<Posterior> Posterior::ByFilter(const std::shared_ptr<const BoundModel>& bound,
                                              const PartialValues& fixed, const FilterKind& kind,
                                              const FilterOptions& options) {
  absl::StatusOr<std::shared_ptr<const FilterMethod>> method =
      FilterMethod::Create(kind, bound, options);
  if (!bound->model().effects.empty() && bound->model().diffuse_line != 0 && !method.ok()) {
    // It serves the search alone, so it need not be exact.
    method = FilterMethod::Create(*FindFilterKind("ekf"), bound, {});
  } else if (!bound->model().effects.empty() && bound->model().diffuse_line == 0 &&
             (!method.ok() || kind.accuracy == Accuracy::kApproximate)) {
    method = FilterMethod::Create(*FindFilterKind("lattice"), bound, kLatticeFilter);
  }
  if (!method.ok()) return method.status();
  std::shared_ptr<const Estimator> marginal = EstimatorOf(*std::move(method));
  std::shared_ptr<const Estimator> given_effects;
  if (WorksByGroup(bound->model(), bound->series(), *marginal)) {
    ASSIGN_OR_RETURN(const auto given,
                     BoundModel::Create(bound->shared_model(), bound->shared_series(),
                                        Purpose::kFilterGivenEffects, bound->levels()));
    ASSIGN_OR_RETURN(auto conditional, FilterMethod::Create(kind, given, options));
    given_effects = EstimatorOf(std::move(conditional));
  }
  ASSIGN_OR_RETURN(Posterior posterior, Create(bound->shared_model(), bound->shared_series(), fixed,
                                               std::move(marginal), std::move(given_effects)));
  const bool smooth =
      std::ranges::none_of(posterior.parameters.coordinates(), &PriorSpace::Coordinate::whole);
  if (kind.reads_ahead && kind.has_particles() && smooth) {
    if (MadeFilter laplace = FilterMethod::Create(*FindFilterKind("laplace"), bound, {});
        laplace.ok())
      posterior.approximation = EstimatorOf(*std::move(laplace));
  }
  return posterior;
}

absl::StatusOr<Posterior> Posterior::Marginal(const std::shared_ptr<const BoundModel>& bound,
                                              const PartialValues& fixed, const FilterKind& kind,
                                              const FilterOptions& options) {
  ASSIGN_OR_RETURN(auto method, FilterMethod::Create(kind, bound, options));
  ASSIGN_OR_RETURN(Posterior posterior, Create(bound->shared_model(), bound->shared_series(), fixed,
                                               EstimatorOf(std::move(method)), nullptr));
  if (posterior.parameters.dimension() > 0) return posterior;
  return absl::InvalidArgumentError(
      "no parameter with a prior is left free; to estimate the effects alone, use fit with its "
      "default method");
}

}  // namespace motes
