#include "core/infer/joint/joint_plan.h"

#include <array>
#include <cmath>
#include <utility>

#include "absl/status/status.h"
#include "core/engine/plan.h"
#include "core/language/algebra/derivatives.h"
#include "core/language/algebra/substitute.h"
#include "core/language/forms/form.h"
#include "core/language/forms/guided.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Beyond this, the deformations would outnumber what they help with.
constexpr size_t kMostMovedStates = 4;

using Sums = std::array<std::vector<NodeId>, 3>;

// The terms, with the deformations in the effects from `first` on.
std::array<Expr, 3> Deformed(JointPlan& plan, Workspace& workspace, int first,
                             Substitution& substitution) {
  Graph& graph = workspace.graph();
  const auto leaf = [&](Op op, int index, int lag = 0) {
    return Expr(workspace, graph.Leaf(op, index, lag));
  };
  const int flag = plan.joint.StartFlag();
  Expr log_jacobian = 0;
  for (const int state : plan.moved) {
    const Expr stretch = leaf(Op::kEffect, first), slope = leaf(Op::kEffect, first + 1),
               shift = leaf(Op::kEffect, first + 2);
    for (const int lag : {0, 1}) {
      const Expr x = leaf(Op::kState, state, lag), centre = leaf(Op::kState, flag + 1 + state, lag);
      substitution.Replace(x, Select(leaf(Op::kState, flag, lag), x,
                                     centre + Exp(stretch) * (x - centre) +
                                         Exp(stretch * 0.5) * (slope * centre + shift)));
    }
    log_jacobian = log_jacobian + stretch;
    first += kDeformations;
  }
  const Terms& terms = plan.joint.terms;
  return {substitution({workspace, terms[0]}), substitution({workspace, terms[1]}) + log_jacobian,
          substitution({workspace, terms[2]})};
}

Sums ValueNodes(JointPlan& plan) {
  Workspace workspace(plan.joint.density.graph);
  Substitution substitution(workspace);
  const std::array<Expr, 3> terms = Deformed(plan, workspace, 0, substitution);
  return {{{terms[0].In(workspace)}, {terms[1].In(workspace)}, {terms[2].In(workspace)}}};
}

Sums DerivativeNodes(JointPlan& plan, const PriorSpace& space) {
  Graph& graph = plan.joint.density.graph;
  Workspace workspace(graph);
  std::vector<NodeId> variables(space.dimension() + plan.deformations());
  for (int i = 0; i < variables.size(); ++i) variables[i] = graph.Leaf(Op::kEffect, i);
  Substitution substitution(workspace);
  const std::vector<Expr> values =
      space.Express(workspace, plan.joint.density.priors, ExprsOf(workspace, variables));
  for (int i = 0; i < values.size(); ++i)
    substitution.Replace({workspace, graph.Leaf(Op::kParameter, i)}, values[i]);

  Differentiator differentiator(workspace, variables);
  const auto slope = [&](NodeId of, int variable) {
    const Gradient& gradient = differentiator.Of(of);
    return (gradient.contains(variable) ? gradient.at(variable) : 0).In(workspace);
  };
  Sums sums;
  auto nodes = sums.begin();
  for (const Expr term : Deformed(plan, workspace, space.dimension(), substitution)) {
    *nodes = {term.In(workspace)};
    for (int i = 0; i < variables.size(); ++i) nodes->push_back(slope(nodes->front(), i));
    for (int i = 0; i < variables.size(); ++i) {
      for (int j = 0; j <= i; ++j) nodes->push_back(slope((*nodes)[1 + i], j));
    }
    ++nodes;
  }
  return sums;
}

void CompileForFilters(JointPlan& plan) {
  Graph& graph = plan.joint.density.graph;
  const Timeline& timeline = plan.bound->plan().timeline;
  std::vector<NodeId> pair, point, followers;
  for (const int lag : {0, 1}) {
    for (int state = 0; state < plan.joint.states; ++state)
      pair.push_back(graph.Leaf(Op::kState, state, lag));
  }
  for (int state = 0; state <= plan.joint.StartFlag(); ++state)
    point.push_back(graph.Leaf(Op::kState, state));
  for (const Assignment& state : plan.joint.followers) followers.push_back(state.value);
  plan.transition.emplace(graph, timeline, Sequence::kSteps, pair,
                          std::span(&plan.joint.density.log_transition, 1));
  plan.followers.emplace(graph, timeline, Sequence::kStarts, point, followers);
}

absl::Status Compile(JointPlan& plan, const PriorSpace& space, JointPlan::Use use) {
  const Graph& graph = plan.joint.density.graph;
  const Timeline& timeline = plan.bound->plan().timeline;
  CompileForFilters(plan);
  if (use == JointPlan::kDerivatives) {
    plan.derivatives.emplace(graph, timeline, DerivativeNodes(plan, space));
    return absl::OkStatus();
  }
  plan.value.emplace(graph, timeline, ValueNodes(plan));
  for (const int& parameter : space.free()) {
    absl::StatusOr<Conjugacy> form =
        FindConjugacy(plan.bound->model(), plan.joint, {&parameter, 1});
    if (form.ok())
      plan.conjugates.push_back({*form, PathSumPlan(graph, timeline, form->increments)});
  }
  return absl::OkStatus();
}

}  // namespace

std::shared_ptr<const BoundModel> GuidedIfPossible(const std::shared_ptr<const BoundModel>& bound) {
  absl::StatusOr<Model> guided = Guide(bound->model());
  return guided.ok() ? bound->With(*std::move(guided)) : bound;
}

absl::StatusOr<std::shared_ptr<const JointPlan>> JointPlan::Create(
    std::shared_ptr<const BoundModel> bound, const PriorSpace& space, Use use) {
  auto plan = std::make_shared<JointPlan>();
  ASSIGN_OR_RETURN(plan->joint, DeriveJoint(bound->model()));
  plan->followed = use == kGibbs ? bound : GuidedIfPossible(bound);
  plan->bound = std::move(bound);
  // A Metropolis step may deform any density, but a gradient must not miss an edge.
  if ((use == kGibbs || plan->joint.smooth) && plan->joint.movable.size() <= kMostMovedStates)
    plan->moved = plan->joint.movable;
  const Timeline& timeline = plan->bound->plan().timeline;
  plan->start_flags.resize(CountPoints(timeline));
  for (int group = 0; group < timeline.size(Sequence::kStarts); ++group)
    plan->start_flags[PointOf(timeline, Sequence::kStarts, group)] = 1;
  RETURN_IF_ERROR(WithinBudget([&] { return Compile(*plan, space, use); }));
  return plan;
}

std::vector<double> JointPlan::Beside(const Path& centre) const {
  std::vector<double> more = start_flags;
  more.insert(more.end(), centre.begin(), centre.end());
  return more;
}

void JointPlan::Deform(std::span<const double> amounts, const Path& centre, Path& path) const {
  for (const int state : moved) {
    const double stretch = std::exp(amounts[0]), half = std::exp(amounts[0] / 2);
    for (int64_t point = 0, i = state * points(); point < points(); ++point, ++i) {
      if (start_flags[point] == 0)
        path[i] = centre[i] + stretch * (path[i] - centre[i]) +
                  half * (amounts[1] * centre[i] + amounts[2]);
    }
    amounts = amounts.subspan(kDeformations);
  }
}

}  // namespace motes
