#include "core/filter/finite/chain.h"

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/engine/cloud.h"
#include "core/engine/evaluator.h"
#include "core/engine/plan.h"
#include "core/language/compile.h"
#include "core/language/forms/form.h"
#include "core/language/forms/form_cache.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// A whole number that is drawn, with its bounds. Its nodes read only the states and earlier
// options.
struct Option {
  NodeId value = kNoNode;
  NodeId lower = kNoNode;
  NodeId upper = kNoNode;
};

// A block in which every state that is set follows from the states before and the options alone.
struct OpenBlock {
  std::vector<Option> options;
  std::vector<Action> actions;
  // Whether the way is possible at all, the requirement that it always fails, and then each
  // column's value.
  std::vector<NodeId> results;
  int line = 0;
};

absl::Status NotFinite(const Choice& choice) {
  return RuledOut(choice.line, "this does not draw one whole number between fixed bounds");
}

class Enumerator {
 public:
  Enumerator(const Model& written, Model open) : written_(written), model_(std::move(open)) {
    chain_.rings = RingsOf(written, /*effects_given=*/true);
  }

  absl::StatusOr<FiniteChain> Run() && {
    std::vector<NodeId> values;
    for (const Assignment& column : StartOf(model_.graph, model_, chain_.rings).assignments)
      values.push_back(column.value);
    ASSIGN_OR_RETURN(const OpenBlock start, Open(model_.initial, values, chain_.start));
    values = AfterStep(model_.graph, model_, chain_.rings, model_.step.assignments);
    ASSIGN_OR_RETURN(const OpenBlock step, Open(model_.step, values, chain_.step));
    RETURN_IF_ERROR(Explore(start, chain_.start, /*from_each_state=*/false));
    RETURN_IF_ERROR(Explore(step, chain_.step, /*from_each_state=*/true));
    if (chain_.states.empty()) return NoStart(start.line);
    chain_.graph = std::move(model_.graph);
    return std::move(chain_);
  }

 private:
  bool IsFixed(NodeId id) const {
    return id == kNoNode || (model_.graph[id].dependence & ~(kOnStates | kOnDraws)) == 0;
  }
  NodeId In(Expr x) { return x.In(workspace_); }

  absl::Status NoStart(int line) const {
    const std::map<int, double>& failures = chain_.start.certain_failures;
    if (failures.empty()) return RuledOut(line, "no initial state is possible");
    const Site& site = written_.sites[static_cast<int>(failures.at(0)) - 1];
    return RuledOut(site.line, site.cause);
  }

  // A comparison that reads parameters or data becomes an option, of which one outcome has
  // probability 1.
  void OpenComparisons(std::span<const NodeId> values, Substitution& opened,
                       std::map<NodeId, Option>& options, std::vector<Action>& actions) {
    for (const NodeId id : model_.graph.Reachable(values)) {
      const Op op = model_.graph[id].op;
      if (op < Op::kLess || op > Op::kEqual) continue;
      const Expr truth = opened({workspace_, id});
      if (IsFixed(In(truth))) continue;
      const Expr outcome = Draws(workspace_).Uniform();
      opened.Replace({workspace_, id}, outcome);
      options[id] = {In(outcome), In(0), In(1)};
      actions.push_back(
          {.kind = Action::kWeigh, .value = In(Select(Equal(truth, outcome), 0, -kInfinity))});
    }
  }

  absl::StatusOr<OpenBlock> Open(const Block& block, std::span<const NodeId> values,
                                 FiniteChain::Ways& ways) {
    OpenBlock open = {.line =
                          block.choices.empty() ? model_.clock.line : block.choices.back().line};
    Substitution opened(workspace_);
    std::map<NodeId, Option> options;
    OpenComparisons(values, opened, options, open.actions);
    for (const Choice& choice : block.choices) {
      const Expr value(workspace_, choice.values[0]), guard = opened({workspace_, choice.guard});
      const Expr lower = opened({workspace_, choice.lower}),
                 upper = opened({workspace_, choice.upper});
      if (choice.values.size() > 1 || upper.Is(kInfinity) || !IsFixed(In(lower)) ||
          !IsFixed(In(upper))) {
        return NotFinite(choice);
      }
      // A draw that is not made has the one outcome 0.
      const Expr made = IsFixed(In(guard)) ? guard : 1;
      options[choice.values[0]] = {choice.values[0], In(Select(made, lower, 0)),
                                   In(Select(made, upper, 0))};
      const Expr unmade = Select(Equal(value, Select(made, lower, 0)), 0, -kInfinity);
      open.actions.push_back(
          {.kind = Action::kWeigh,
           .value = In(Select(guard, opened({workspace_, choice.log_density}), unmade))});
    }
    std::vector<Action> requirements = Substitute(workspace_, block, opened).actions;
    for (Action& action : requirements) action.site = WrittenSite(action.site);
    open.actions.insert(open.actions.end(), requirements.begin(), requirements.end());
    ways.log_probability = In(LogWeightOf(workspace_, open.actions));
    ways.failure = In(FailureOf(workspace_, requirements));
    for (std::vector<Action>* actions : {&open.actions, &requirements}) {
      std::erase_if(*actions, [&](const Action& action) {
        return !IsFixed(action.value) || !IsFixed(action.guard);
      });
    }
    open.results = {In(LogWeightOf(workspace_, open.actions) > -kInfinity),
                    In(FailureOf(workspace_, requirements))};
    for (const NodeId value : values) {
      open.results.push_back(In(opened({workspace_, value})));
      if (IsFixed(open.results.back())) continue;
      return RuledOut(IsLeaf(model_.graph[value].op) ? open.line : model_.graph[value].line,
                      "the values that this state can take depend on the parameters or the data; "
                      "make it an output");
    }
    for (const auto& [order, option] : options) {
      open.options.push_back(option);
      ways.options.push_back(option.value);
    }
    return open;
  }

  int WrittenSite(int site) const {
    const auto found = std::ranges::find_if(written_.sites, [&](const Site& other) {
      return other.line == model_.sites[site].line && other.cause == model_.sites[site].cause;
    });
    return found == written_.sites.end() ? 0 : static_cast<int>(found - written_.sites.begin());
  }

  absl::Status Explore(const OpenBlock& block, FiniteChain::Ways& ways, bool from_each_state);

  const Model& written_;
  Model model_;
  Workspace workspace_{model_.graph};
  FiniteChain chain_;
  std::map<std::vector<double>, int> numbers_;  // of the states
  int64_t tries_ = 0;
};

// Counts through the options like an odometer. States that it finds join the queue.
absl::Status Enumerator::Explore(const OpenBlock& block, FiniteChain::Ways& ways,
                                 bool from_each_state) {
  // The options are evaluated as parameters, which a fixed node does not read.
  Substitution as_leaves(workspace_);
  const int count = static_cast<int>(block.options.size());
  for (int i = 0; i < count; ++i)
    as_leaves.Replace({workspace_, block.options[i].value},
                      {workspace_, model_.graph.Leaf(Op::kParameter, i)});
  const auto evaluator = [&](std::vector<NodeId> roots) {
    for (NodeId& root : roots) root = In(as_leaves({workspace_, root}));
    return Evaluator(model_.graph, roots);
  };
  std::vector<Evaluator> bounds;
  bounds.reserve(count);
  for (const Option& option : block.options)
    bounds.push_back(evaluator({option.lower, option.upper}));
  Evaluator results = evaluator(block.results);
  std::vector<double> outcomes(count), uppers(count);
  for (int from = 0; from < (from_each_state ? chain_.states.size() : 1); ++from) {
    const auto leaf = [&](const Node& node) {
      return node.op == Op::kParameter
                 ? outcomes[node.index]
                 : chain_.states[from][chain_.rings[node.index].first_column + node.lag - 1];
    };
    for (int depth = 0; depth >= 0;) {
      if (++tries_ > 2 * kMaxFiniteWays || ways.all.size() > kMaxFiniteWays ||
          chain_.states.size() > kMaxFiniteStates) {
        return RuledOut(block.line, absl::StrCat("the states have more than ", kMaxFiniteStates,
                                                 " values, or more than ", kMaxFiniteWays,
                                                 " ways between them"));
      }
      if (depth < count) {
        const std::span<const double> range = bounds[depth].Evaluate(leaf);
        outcomes[depth] = range[0];
        uppers[depth] = range[1];
        if (range[0] <= range[1] && ++depth > 0) continue;
      } else if (const std::span<const double> values = results.Evaluate(leaf); values[0] != 0) {
        const auto [entry, is_new] =
            numbers_.try_emplace({values.begin() + 2, values.end()}, chain_.states.size());
        if (is_new) chain_.states.push_back(entry->first);
        ways.all.push_back({from, entry->second, outcomes});
      } else if (values[1] > 0) {
        ways.certain_failures.try_emplace(from, values[1]);
      }
      while (--depth >= 0 && ++outcomes[depth] > uppers[depth]) {
      }
      if (depth >= 0) ++depth;
    }
  }
  std::ranges::stable_sort(ways.all, {}, &FiniteChain::Ways::Way::to);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<FiniteChain> Enumerate(const Model& model, bool effects_given) {
  if (model.clock.kind == Clock::kContinuous) return RequireTransition(model);
  RETURN_IF_ERROR(RequirePlainSteps(model));
  if (!effects_given && !model.effects.empty()) {
    return RuledOut(model.effect_priors[0].line, "an effect cannot be summed over");
  }
  RETURN_IF_ERROR(RequirePlainObservation(model));
  const auto open = FormCache::Remember(WithOpenDraws, model);
  if (!*open) return TooLarge();
  for (const Block* block : {&(*open)->initial, &(*open)->step}) {
    const auto real = std::ranges::find(block->choices, false, &Choice::whole);
    if (real != block->choices.end()) return NotFinite(*real);
  }
  return WithinBudget([&] { return Enumerator(model, **open).Run(); });
}

}  // namespace motes
