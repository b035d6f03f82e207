#include "core/language/forms/linear_part.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Each particle holds the square of twice as many numbers.
constexpr size_t kMostStates = 16;
constexpr int kMostRounds = 200;

// Begins with every state and normal draw, and gives up those that stand in the way.
class Finder {
 public:
  explicit Finder(const Model& model) : model_(model), graph_(model.graph) {
    std::vector<bool> lagged(model.states.size());
    std::vector<NodeId> at_rows = RootsOf(model.observe);
    for (const Reported& reported : model.reported) at_rows.push_back(reported.value);
    for (const auto& [roots, newest] : {std::pair(RootsOf(model.step), 1), std::pair(at_rows, 0)}) {
      for (const NodeId id : graph_.Reachable(roots)) {
        if (graph_[id].op == Op::kState && graph_[id].lag > newest) lagged[graph_[id].index] = true;
      }
    }
    for (int state = 0; state < model.states.size(); ++state) {
      if (!lagged[state] && model.states[state].reset == State::kNever)
        part_.states.push_back(state);
    }
    for (const Block* block : {&model.initial, &model.step}) {
      for (const NodeId id : DrawsUnder(graph_, RootsOf(*block))) {
        if (graph_[id].op == Op::kNormal) part_.draws.push_back(id);
      }
    }
  }

  absl::StatusOr<LinearPart> Run() && {
    for (int round = 0; !part_.states.empty() && (GiveUpObstacles() || GiveUpCertainStates());
         ++round) {
      if (round == kMostRounds) return TooLarge();
    }
    if (part_.states.empty())
      return RuledOut(line_, "no state is linear and Gaussian given the others");
    if (part_.states.size() > kMostStates)
      return RuledOut(model_.clock.line,
                      absl::StrCat("the linear states number more than ", kMostStates));
    return std::move(part_);
  }

 private:
  // Returns whether there were any.
  bool GiveUpObstacles() {
    const Linearity linearity(graph_, VariablesOf(graph_, part_));
    std::vector<NodeId> obstacles, products;
    const auto must_not_vary = [&](NodeId id) {
      if (linearity.Varies(id)) obstacles.push_back(id);
    };
    const auto must_be_affine = [&](NodeId root) {
      const NodeId id = linearity.FirstNonlinear(root);
      if (id == kNoNode) return;
      const Node& node = graph_[id];
      if (node.op == Op::kMultiply) return products.push_back(id);
      obstacles.push_back(node.op == Op::kSelect   ? node.args[0]
                          : node.op == Op::kDivide ? node.args[1]
                                                   : id);
    };
    part_.observed = false;
    for (const Score& score : model_.observe.scores) {
      std::ranges::for_each(score.means, must_be_affine);
      std::ranges::for_each(score.covariance, must_not_vary);
      part_.observed |=
          std::ranges::any_of(score.means, [&](NodeId id) { return linearity.Varies(id); });
    }
    for (const Block* block : {&model_.initial, &model_.step, &model_.observe}) {
      for (const Assignment& state : block->assignments) must_be_affine(state.value);
      for (const Action& action : block->actions) {
        must_not_vary(action.guard);
        const bool is_free = action.kind == Action::kWeigh
                                 ? IsNormalScore(action)
                                 : action.low <= -kLargest && action.high >= kLargest;
        if (!is_free) must_not_vary(action.value);
      }
    }
    // A product is often no obstacle once the others are gone.
    if (obstacles.empty() && !products.empty()) obstacles = {SmallerFactor(graph_[products[0]])};
    if (!obstacles.empty()) line_ = graph_[obstacles[0]].line;
    for (const NodeId id : graph_.Reachable(obstacles)) {
      if (graph_[id].op == Op::kState) std::erase(part_.states, graph_[id].index);
      std::erase(part_.draws, id);
    }
    return !obstacles.empty();
  }

  bool IsNormalScore(const Action& action) const {
    bool found = false;
    for (const Score& score : model_.observe.scores) {
      if (!IsSameObservation(model_, score.site, action.site)) continue;
      if (!score.normal()) return false;
      found = true;
    }
    return found;
  }

  NodeId SmallerFactor(const Node& product) const {
    const auto count = [&](NodeId root) {
      return std::ranges::count_if(graph_.Reachable({&root, 1}), [&](NodeId id) {
        return graph_[id].op == Op::kState || IsDraw(graph_[id].op);
      });
    };
    return product.args[count(product.args[0]) <= count(product.args[1]) ? 0 : 1];
  }

  // Those that none of the draws reaches.
  bool GiveUpCertainStates() {
    LinearPart reached = {.draws = part_.draws};
    for (size_t before = ~size_t{0};
         std::exchange(before, reached.states.size()) != reached.states.size();) {
      const Linearity linearity(graph_, VariablesOf(graph_, reached));
      reached.states = part_.states;
      std::erase_if(reached.states, [&](int state) {
        const auto varies = [&](const Assignment& each) {
          return each.index == state && linearity.Varies(each.value);
        };
        return std::ranges::none_of(model_.initial.assignments, varies) &&
               std::ranges::none_of(model_.step.assignments, varies);
      });
    }
    return std::exchange(part_.states, reached.states) != reached.states;
  }

  const Model& model_;
  const Graph& graph_;
  LinearPart part_;
  int line_ = model_.clock.line;
};

}  // namespace

bool IsSameObservation(const Model& model, int site, int other) {
  return model.sites[site].line == model.sites[other].line &&
         model.sites[site].column == model.sites[other].column;
}

std::vector<NodeId> VariablesOf(const Graph& graph, const LinearPart& part) {
  std::vector<NodeId> variables;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (graph[id].op == Op::kState && std::ranges::binary_search(part.states, graph[id].index))
      variables.push_back(id);
  }
  variables.insert(variables.end(), part.draws.begin(), part.draws.end());
  return variables;
}

absl::StatusOr<LinearPart> FindLinearPart(const Model& model, bool effects_given) {
  RETURN_IF_ERROR(RequireProperStart(model));
  RETURN_IF_ERROR(RequirePlainObservation(model));
  if (!model.effects.empty() && !effects_given)
    return RuledOut(model.effect_priors[0].line, "the effects must be given, as they are in a fit");
  if (model.step.repeat_while != kNoNode)
    return RuledOut(model.clock.line, "the steps are Gillespie's");
  for (const Assignment& state : model.initial.assignments) {
    if (state.lag > 0 && (model.graph[state.value].dependence & kOnDraws) != 0)
      return RuledOut(model.graph[state.value].line, "a state is drawn before the initial time");
  }
  return Finder(model).Run();
}

}  // namespace motes
