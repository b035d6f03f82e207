#include "core/infer/smc/swarm_terms.h"

#include <algorithm>

#include "core/engine/plan.h"
#include "core/infer/joint/path_sum.h"

namespace motes {

SwarmTermsPlan::SwarmTermsPlan(Joint& joint, const SwarmPlan& plan,
                               const std::array<std::vector<NodeId>, 3>& terms)
    : joint_(joint), timeline_(plan.followed->plan().timeline) {
  Graph& graph = joint.density.graph;
  std::vector<NodeId> arguments, followers;
  for (const int lag : {0, 1}) {
    for (int state = 0; state <= joint.StartFlag(); ++state)
      arguments.push_back(graph.Leaf(Op::kState, state, lag));
  }
  for (int i = 0; i < plan.posterior.model->parameters.size(); ++i)
    arguments.push_back(graph.Leaf(Op::kParameter, i));
  for (int i = 0; i < 3; ++i)
    terms_[i].emplace(graph, timeline_, static_cast<Sequence>(i), arguments, terms[i]);
  for (const Assignment& state : joint.followers) followers.push_back(state.value);
  followers_.emplace(graph, timeline_, Sequence::kStarts, arguments, followers);
}

double SwarmTermsPlan::work() const {
  double work = 0;
  for (int i = 0; i < 3; ++i)
    work += timeline_.size(static_cast<Sequence>(i)) * (terms_[i]->work() + terms_[i]->results());
  return work;
}

SwarmTerms::SwarmTerms(const SwarmTermsPlan& plan, Swarm& swarm)
    : plan_(plan),
      swarm_(swarm),
      flags_(2, swarm.particles()),
      storage_(std::max(plan.terms_[0]->results(), plan.followers_->results()), swarm.particles()),
      results_(PointersTo(storage_, plan.terms_[0]->results())),
      followers_(PointersTo(storage_, plan.followers_->results())) {
  std::fill_n(flags_[1], swarm.particles(), 1.0);
  for (const Formula* formula :
       {&*plan.terms_[0], &*plan.terms_[1], &*plan.terms_[2], &*plan.followers_}) {
    runners_.emplace_back(std::make_unique<FormulaRunner>(*formula))->Start({}, {}, std::nullopt);
  }
}

void SwarmTerms::Bind(int64_t point, int group, std::span<double* const> now,
                      std::span<double* const> before) {
  const int64_t start = PointOf(plan_.timeline_, Sequence::kStarts, group);
  arguments_.assign(now.begin(), now.end());
  arguments_.push_back(flags_[point == start ? 1 : 0]);
  arguments_.insert(arguments_.end(), before.begin(), before.end());
  arguments_.push_back(flags_[point == start + 1 ? 1 : 0]);
  arguments_.insert(arguments_.end(), swarm_.parameters().begin(), swarm_.parameters().end());
}

const std::vector<double*>& SwarmTerms::Compute(Sequence sequence, int64_t moment,
                                                std::span<double* const> now,
                                                std::span<double* const> before) {
  Bind(PointOf(plan_.timeline_, sequence, moment), plan_.timeline_.At(sequence, moment).group, now,
       before);
  runners_[static_cast<int>(sequence)]->Run(moment, arguments_, results_, swarm_.particles());
  return results_;
}

void SwarmTerms::UpdateFollowers(int64_t row) {
  if (followers_.empty()) return;
  const std::vector<double*> now = swarm_.States();
  Bind(PointOf(plan_.timeline_, Sequence::kRows, row), plan_.timeline_.GroupOf(row), now, now);
  runners_.back()->Run(0, arguments_, followers_, swarm_.particles());
  for (size_t i = 0; i < followers_.size(); ++i)
    std::copy_n(followers_[i], swarm_.particles(), now[plan_.joint_.followers[i].index]);
}

}  // namespace motes
