#include "core/engine/plan.h"

#include <algorithm>
#include <span>
#include <unordered_map>
#include <utility>

#include "core/engine/lagged_sums.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

// A ring is lazy if it has this many columns, and this many for each sum that is taken over it.
constexpr int kLeastLazyDepth = 12;
constexpr int kLazyDepthPerSum = 4;

constexpr double kWorkPerTerm = 0.06;

// A block on its way to becoming a Stage.
struct Draft {
  std::vector<NodeId> Roots() const {
    std::vector<NodeId> roots = RootsOf(block);
    roots.insert(roots.end(), results.begin(), results.end());
    return roots;
  }

  Stage* stage = nullptr;
  Sequence sequence = Sequence::kStarts;
  Block block;
  std::vector<NodeId> results;
  std::vector<LaggedSum> sums;

  // The lag at which the block finds the newest stored value.
  int newest_lag() const { return sequence == Sequence::kSteps ? 1 : 0; }
};

class Planner {
 public:
  Planner(const Model& model, bool effects_given, Plan& plan)
      : model_(model),
        plan_(plan),
        graph_(plan.graph),
        varying_(kOnStates | kOnDraws | (effects_given ? 0 : kOnEffects) |
                 (plan.own_parameters ? kOnParameters : 0)),
        drafts_{
            {&plan.draw_effects, Sequence::kStarts, effects_given ? Block() : model.draw_effects},
            {&plan.initial, Sequence::kStarts, model.initial},
            {&plan.step, Sequence::kSteps, model.step},
            {&plan.observe, Sequence::kRows, model.observe},
            {&plan.report, Sequence::kRows},
            {&plan.twist, Sequence::kRows}} {
    plan.rings = RingsOf(model, effects_given);
    for (Assignment& effect : drafts_[0].block.assignments) effect.index += model.states.size();
    if (model.step.repeat_while != kNoNode) step().results = {model.step.repeat_while};
    for (const Reported& reported : model.reported) drafts_[4].results.push_back(reported.value);
    if (model.twist != kNoNode) drafts_[5].results = {model.twist};
  }

  void Run() {
    for (Draft& draft : drafts_) FoldVaryingGuards(draft.block);
    SizeRings();
    CarryUnsetStates();
    ChooseLazyRings();
    for (const Draft& draft : drafts_) Compile(draft);
    FindSoleMovingState();
  }

 private:
  Draft& step() { return drafts_[2]; }
  bool Varies(NodeId id) const { return id != kNoNode && (graph_[id].dependence & varying_) != 0; }

  // Where a particle's guard is 0, its action gets a value that does nothing.
  void FoldVaryingGuards(Block& block) {
    for (Action& action : block.actions) {
      if (!Varies(action.guard)) continue;
      const bool weighs = action.kind == Action::kWeigh;
      const NodeId idle =
          graph_.Constant(weighs ? 0 : std::min(std::max(0.0, action.low), action.high));
      action.value =
          graph_.Apply(Op::kSelect, std::exchange(action.guard, kNoNode), action.value, idle);
    }
  }

  void SizeRings() {
    plan_.columns = CountColumns(plan_.rings);
    std::erase_if(drafts_[1].block.assignments, [&](const Assignment& assignment) {
      return assignment.lag >= plan_.rings[assignment.index].depth;
    });
  }

  // In a ring of one column a state keeps its value by itself.
  void CarryUnsetStates() {
    std::vector<bool> is_set(plan_.rings.size());
    std::vector<Assignment>& assignments = step().block.assignments;
    std::erase_if(assignments, [&](const Assignment& assignment) {
      return assignment.value == graph_.Leaf(Op::kState, assignment.index, 1);
    });
    for (const Assignment& assignment : assignments) is_set[assignment.index] = true;
    for (int state = 0; state < is_set.size(); ++state) {
      if (is_set[state] || plan_.rings[state].depth == 1) continue;
      assignments.push_back({state, graph_.Leaf(Op::kState, state, 1)});
    }
  }

  void ChooseLazyRings() {
    std::vector<int> sums(plan_.rings.size());
    for (Draft& draft : drafts_) {
      draft.sums = FindLaggedSums(graph_, draft.Roots(), draft.newest_lag(), varying_);
      for (const LaggedSum& sum : draft.sums) ++sums[sum.state];
    }
    for (size_t state = 0; state < sums.size(); ++state) {
      Ring& ring = plan_.rings[state];
      ring.lazy = ring.depth >= std::max(kLeastLazyDepth, kLazyDepthPerSum * sums[state]);
    }
  }

  void FindSoleMovingState() {
    const std::vector<Stage::StateLink>& read = plan_.step.state_inputs;
    if (read.size() != 1 || !plan_.step.program.draws) return;
    if (std::ranges::none_of(plan_.rings, &Ring::lazy)) plan_.sole_moving_state = read[0].state;
  }

  void Compile(const Draft& draft) {
    std::unordered_map<NodeId, LaggedSum> sums;
    for (const LaggedSum& sum : draft.sums) {
      if (plan_.rings[sum.state].lazy) sums[sum.node] = sum;
    }
    Stage& stage = *draft.stage;
    stage.program = CompileProgram(
        graph_, SpecOf(draft, [&](NodeId id) {
          if (!Varies(id)) return Role::kShared;
          return IsLeaf(graph_[id].op) || sums.contains(id) ? Role::kColumn : Role::kComputed;
        }));
    stage.work = stage.program.work;
    std::vector<NodeId> shared;
    for (int port = 0; port < stage.program.inputs.size(); ++port) {
      const NodeId id = stage.program.inputs[port];
      if (!Varies(id)) {
        stage.shared_inputs.push_back({port, static_cast<int>(shared.size())});
        shared.push_back(id);
      } else if (sums.contains(id)) {
        LinkSum(port, sums[id], shared, stage);
      } else if (graph_[id].op == Op::kParameter) {
        stage.parameter_inputs.push_back({port, graph_[id].index});
      } else {
        const int first = graph_[id].op == Op::kEffect ? model_.states.size() : 0;
        stage.state_inputs.push_back({port, first + graph_[id].index, graph_[id].lag});
      }
    }
    stage.shared = std::make_unique<SharedPlan>(graph_, plan_.timeline, draft.sequence, shared);
  }

  // Also links the stage's state outputs.
  ProgramSpec SpecOf(const Draft& draft, std::function<Role(NodeId)> role) {
    ProgramSpec spec{.role = std::move(role), .actions = draft.block.actions};
    for (const auto [state, value, lag] : draft.block.assignments) {
      draft.stage->state_outputs.push_back({static_cast<int>(spec.outputs.size()), state, lag});
      spec.outputs.push_back(
          {value, graph_.Leaf(Op::kState, state,
                              plan_.rings[state].depth - (draft.sequence == Sequence::kRows))});
    }
    for (const NodeId result : draft.results) spec.outputs.push_back({result});
    return spec;
  }

  void LinkSum(int port, const LaggedSum& sum, std::vector<NodeId>& shared, Stage& stage) {
    Stage::SumLink& link = stage.sum_inputs.emplace_back(Stage::SumLink{port, sum.state});
    for (const auto [lag, factor] : TermsOf(graph_, sum)) {
      link.terms.push_back({lag, static_cast<int>(shared.size())});
      shared.push_back(factor == kNoNode ? graph_.Constant(1) : factor);
      stage.work += kWorkPerTerm;
    }
  }

  const Model& model_;
  Plan& plan_;
  Graph& graph_;
  uint8_t varying_;
  std::vector<Draft> drafts_;
};

}  // namespace

std::vector<Ring> RingsOf(const Model& model, bool effects_given) {
  std::vector<Ring> rings(model.states.size() + (effects_given ? 0 : model.effects.size()));
  const auto deepen = [&](std::span<const NodeId> roots, int newest_lag) {
    for (const NodeId id : model.graph.Reachable(roots)) {
      const Node& node = model.graph[id];
      if (node.op != Op::kState) continue;
      rings[node.index].depth = std::max(rings[node.index].depth, node.lag - newest_lag + 1);
    }
  };
  std::vector<NodeId> at_rows = RootsOf(model.observe);
  for (const Reported& reported : model.reported) at_rows.push_back(reported.value);
  deepen(at_rows, 0);
  deepen(RootsOf(model.step), 1);
  if (model.lookahead) deepen(RootsOf(*model.lookahead), 0);
  int columns = 0;
  for (Ring& ring : rings) ring.first_column = std::exchange(columns, columns + ring.depth);
  return rings;
}

Plan::Plan(const Model& model, Timeline timeline, bool effects_given, bool own_parameters)
    : graph(model.graph), timeline(std::move(timeline)), own_parameters(own_parameters) {
  Planner(model, effects_given, *this).Run();
}

}  // namespace motes
