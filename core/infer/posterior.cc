#include "core/infer/posterior.h"

#include <algorithm>
#include <utility>

#include "absl/status/status.h"
#include "core/infer/mcmc/group_sampler.h"
#include "core/infer/mcmc/pmmh.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr size_t kManyGroups = 12;

void MarkParameters(const Model& model, std::vector<NodeId> roots, std::vector<bool>& marked) {
  std::erase(roots, kNoNode);
  for (const NodeId id : model.graph.Reachable(roots)) {
    if (model.graph[id].op == Op::kParameter) marked[model.graph[id].index] = true;
  }
}

void AddBounds(const Prior& prior, std::vector<NodeId>& roots) {
  for (const Prior::Element& element : prior.elements) {
    roots.insert(roots.end(), {element.lower, element.upper});
  }
}

// The parameters whose coordinates can change the likelihood while those of the effects stay put.
std::vector<bool> DirectParameters(const Model& model) {
  std::vector<NodeId> roots;
  for (const Block* block : {&model.initial, &model.step, &model.observe}) {
    for (const Action& action : block->actions)
      roots.insert(roots.end(), {action.value, action.guard});
    for (const Assignment& assignment : block->assignments) roots.push_back(assignment.value);
    roots.push_back(block->repeat_while);
  }
  for (const Prior& prior : model.effect_priors) AddBounds(prior, roots);
  std::vector<bool> direct(model.parameters.size());
  MarkParameters(model, roots, direct);
  // A value also moves with its bounds, and with the rest of its simplex.
  for (auto prior = model.priors.rbegin(); prior != model.priors.rend(); ++prior) {
    const auto is_direct = [&](const Prior::Element& element) -> bool {
      return direct[element.index];
    };
    if (std::ranges::none_of(prior->elements, is_direct)) continue;
    for (const Prior::Element& element : prior->elements) direct[element.index] = true;
    roots.clear();
    AddBounds(*prior, roots);
    MarkParameters(model, roots, direct);
  }
  return direct;
}

void ClassifyCoordinates(Posterior& posterior) {
  const Model& model = *posterior.model;
  const std::vector<bool> direct = DirectParameters(model);
  std::vector<NodeId> roots;
  roots.reserve(model.effect_priors.size());
  for (const Prior& prior : model.effect_priors) roots.push_back(prior.log_density);
  std::vector<bool> hierarchical(model.parameters.size());
  MarkParameters(model, roots, hierarchical);
  for (int i = 0; i < posterior.parameters.dimension(); ++i) {
    const int index = posterior.parameters.coordinates()[i].index;
    (direct[index] || !posterior.by_group() ? posterior.direct : posterior.population).push_back(i);
    if (hierarchical[index]) posterior.hierarchical.push_back(i);
  }
}

}  // namespace

absl::StatusOr<Posterior> Posterior::Create(std::shared_ptr<const Model> model,
                                            std::shared_ptr<const Series> series,
                                            const PartialValues& fixed,
                                            std::shared_ptr<const Estimator> marginal,
                                            std::shared_ptr<const Estimator> given_effects) {
  absl::StatusOr<PriorSpace> parameters = PriorSpace::OfParameters(*model, fixed);
  if (!parameters.ok()) return parameters.status();
  absl::StatusOr<PriorSpace> effects = PriorSpace::OfEffects(*model);
  if (!effects.ok()) return effects.status();
  if (parameters->dimension() + effects->dimension() == 0) {
    return absl::InvalidArgumentError(
        "there is nothing to fit: no parameter with a prior is left free; give one a prior, as in "
        "'param a ~ normal(0, 1)', or leave it out of --set, or use filter or likelihood");
  }
  Posterior posterior{std::move(model),    std::move(series),   *std::move(parameters),
                      *std::move(effects), std::move(marginal), std::move(given_effects)};
  ClassifyCoordinates(posterior);
  posterior.transition = posterior.by_group() ? MakeTransition<GroupSampler> : MakeTransition<Pmmh>;
  return posterior;
}

absl::StatusOr<Posterior> Posterior::ByFilter(std::shared_ptr<const Model> model,
                                              std::shared_ptr<const Series> series,
                                              const std::shared_ptr<const BoundModel>& bound,
                                              const PartialValues& fixed, const FilterKind& kind,
                                              const FilterOptions& options) {
  absl::StatusOr<std::shared_ptr<const FilterMethod>> method =
      FilterMethod::Create(kind, bound, options);
  if (!model->effects.empty() && (!method.ok() || kind.accuracy == Accuracy::kApproximate)) {
    method = FilterMethod::Create(*FindFilterKind("lattice"), bound, kLatticeFilter);
  }
  if (!method.ok()) return method.status();
  std::shared_ptr<const Estimator> marginal = EstimatorOf(*std::move(method));
  std::shared_ptr<const Estimator> given_effects;
  if (WorksByGroup(*model, *series, *marginal)) {
    ASSIGN_OR_RETURN(const auto given,
                     BoundModel::Create(model, series, Purpose::kFilterGivenEffects));
    ASSIGN_OR_RETURN(auto conditional, FilterMethod::Create(kind, given, options));
    given_effects = EstimatorOf(std::move(conditional));
  }
  return Create(std::move(model), std::move(series), fixed, std::move(marginal),
                std::move(given_effects));
}

absl::StatusOr<Posterior> Posterior::Marginal(std::shared_ptr<const Model> model,
                                              std::shared_ptr<const Series> series,
                                              const std::shared_ptr<const BoundModel>& bound,
                                              const PartialValues& fixed, const FilterKind& kind,
                                              const FilterOptions& options) {
  ASSIGN_OR_RETURN(auto method, FilterMethod::Create(kind, bound, options));
  ASSIGN_OR_RETURN(Posterior posterior, Create(std::move(model), std::move(series), fixed,
                                               EstimatorOf(std::move(method)), nullptr));
  if (posterior.parameters.dimension() > 0) return posterior;
  return absl::InvalidArgumentError(
      "no parameter with a prior is left free; to estimate the effects alone, use fit with its "
      "default method");
}

bool WorksByGroup(const Model& model, const Series& series, const Estimator& marginal) {
  return !model.effects.empty() || (series.groups.size() >= kManyGroups && !marginal.exact());
}

}  // namespace motes
