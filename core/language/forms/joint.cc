#include "core/language/forms/joint.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/language/algebra/substitute.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

bool ReadsUnknown(const Model& model, const Graph& graph, NodeId root) {
  return FindNode(graph, {&root, 1}, [&](const Node& node) {
           return node.op == Op::kParameter && !model.parameters[node.index].default_value;
         }) != nullptr;
}

absl::Status Unsupported(const Model& model, const Graph& graph, const Assignment& state) {
  return RuledOut(
      graph[state.value].line,
      "'" + model.states[state.index].name +
          "' follows from a parameter and from the data or its own past, with no noise");
}

// Whether the model has normal observations, and no break in how they and its steps read the
// states.
bool IsSmooth(const Model& model) {
  std::vector<NodeId> roots;
  roots.reserve(model.step.assignments.size());
  for (const Assignment& state : model.step.assignments) roots.push_back(state.value);
  for (const Score& score : model.observe.scores) {
    if (!score.normal()) return false;
    roots.insert(roots.end(), score.means.begin(), score.means.end());
    roots.insert(roots.end(), score.covariance.begin(), score.covariance.end());
    roots.push_back(score.guard);
  }
  constexpr std::array kBreaks = {Op::kLess, Op::kLessEqual, Op::kEqual, Op::kFloor, Op::kModulo,
                                  Op::kSqrt, Op::kPower,     Op::kMin,   Op::kMax,   Op::kCall};
  return FindNode(model.graph, roots, [&](const Node& node) {
           return (node.dependence & (kOnStates | kOnDraws)) != 0 &&
                  std::ranges::count(kBreaks, node.op) > 0;
         }) == nullptr;
}

class Joiner {
 public:
  Joiner(const Model& model, Joint& joint)
      : model_(model), joint_(joint), density_(joint.density), graph_(density_.graph) {}

  absl::Status Run() {
    RETURN_IF_ERROR(RequireKnownConstants());
    const NodeId start = density_.log_initial.ok() ? *density_.log_initial : graph_.Constant(0);
    for (const Assignment& state : model_.initial.assignments) {
      if (!density_.log_initial.ok() && ReadsUnknown(model_, model_.graph, state.value))
        return density_.log_initial.status();
    }
    for (int state = 0; state < joint_.states; ++state) RETURN_IF_ERROR(WriteOut(state));

    Substitution written(workspace_), earlier(workspace_);
    for (int state = 0; state <= joint_.StartFlag(); ++state)
      earlier.Replace(State(state, 0), State(state, 1));
    for (const Assignment& state : joint_.followers) {
      written.Replace(State(state.index, 0), {workspace_, state.value});
      written.Replace(State(state.index, 1), earlier({workspace_, state.value}));
    }
    joint_.terms = {start, density_.log_transition, density_.log_observation};
    for (NodeId& term : joint_.terms) term = written({workspace_, term}).In(workspace_);
    for (const Density::Coordinate& drawn : density_.drawn) {
      if (!drawn.whole && all_written_) joint_.movable.push_back(drawn.state);
    }
    joint_.smooth = density_.unbounded && IsSmooth(model_);
    return absl::OkStatus();
  }

 private:
  Expr State(int state, int lag) { return {workspace_, graph_.Leaf(Op::kState, state, lag)}; }

  static const Assignment* Setting(std::span<const Assignment> all, int state) {
    const auto found = std::ranges::find(all, state, &Assignment::index);
    return found == all.end() ? nullptr : &*found;
  }

  // A state that is never drawn is stored with the path, so it must not move with the parameters.
  absl::Status RequireKnownConstants() const {
    for (const Block* block : {&model_.initial, &model_.step}) {
      for (const Assignment& state : block->assignments) {
        const bool drawn =
            std::ranges::count(density_.drawn, state.index, &Density::Coordinate::state) > 0;
        if (!drawn && Setting(density_.derived, state.index) == nullptr &&
            ReadsUnknown(model_, model_.graph, state.value))
          return Unsupported(model_, model_.graph, state);
      }
    }
    return absl::OkStatus();
  }

  absl::Status WriteOut(int state) {
    const std::array<const Assignment*, 2> settings = {Setting(density_.derived_at_start, state),
                                                       Setting(density_.derived, state)};
    std::array<Expr, 2> values = {State(state, 0), State(state, 0)};
    for (int i = 0; i < 2; ++i) {
      if (settings[i] == nullptr) continue;
      const NodeId value = settings[i]->value;
      if (FindNode(graph_, {&value, 1}, [](const Node& node) {
            return (node.dependence & kOnData) != 0 || node.lag > 0;
          }) == nullptr) {
        values[i] = {workspace_, value};
      } else if (ReadsUnknown(model_, graph_, value)) {
        return Unsupported(model_, graph_, *settings[i]);
      } else if (i == 1) {
        all_written_ = false;
      }
    }
    const Expr value = Select(State(joint_.StartFlag(), 0), values[0], values[1]);
    if (!value.SameAs(State(state, 0))) joint_.followers.push_back({state, value.In(workspace_)});
    return absl::OkStatus();
  }

  const Model& model_;
  Joint& joint_;
  Density& density_;
  Graph& graph_;
  Workspace workspace_{graph_};
  bool all_written_ = true;
};

}  // namespace

absl::StatusOr<Joint> DeriveJoint(const Model& model) {
  Joint joint;
  joint.states = static_cast<int>(model.states.size());
  ASSIGN_OR_RETURN(joint.density, DeriveDensityOfAnyStates(model));
  for (const auto& [roots, lag] :
       {std::pair(RootsOf(model.step), 2), std::pair(RootsOf(model.observe), 1)}) {
    const Node* old = FindNode(model.graph, roots, [lag = lag](const Node& node) {
      return node.op == Op::kState && node.lag >= lag;
    });
    if (old != nullptr)
      return RuledOut(old->line, "this reads '" + model.states[old->index].name + "' at a lag");
  }
  RETURN_IF_ERROR(WithinBudget([&] { return Joiner(model, joint).Run(); }));
  return joint;
}

absl::Status RequireSmoothInParameters(const Joint& joint) {
  const Node* call = FindNode(joint.density.graph, joint.terms, [](const Node& node) {
    return node.op == Op::kCall && node.function->partial == nullptr &&
           (node.dependence & kOnParameters) != 0;
  });
  return call == nullptr ? absl::OkStatus() : Refuse({call->function->name, call->line});
}

}  // namespace motes
