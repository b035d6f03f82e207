#include <algorithm>

#include "core/infer/mcmc/group_sampler.h"

namespace motes {
namespace {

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

}  // namespace

GroupRoles::GroupRoles(const Posterior& posterior) {
  const Model& model = *posterior.model;
  const std::vector<bool> is_direct = DirectParameters(model);
  std::vector<NodeId> roots;
  roots.reserve(model.effect_priors.size());
  for (const Prior& prior : model.effect_priors) roots.push_back(prior.log_density);
  std::vector<bool> is_hierarchical(model.parameters.size());
  MarkParameters(model, roots, is_hierarchical);
  for (int i = 0; i < posterior.parameters.dimension(); ++i) {
    const int index = posterior.parameters.coordinates()[i].index;
    (is_direct[index] ? direct : hyperparameters).push_back(i);
    if (is_hierarchical[index]) hierarchical.push_back(i);
  }
}

}  // namespace motes
