// `x ~ stationary()`: draws states from the law to which their linear Gaussian dynamics settle.

#include <algorithm>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/algebra/substitute.h"
#include "core/language/distributions/family.h"
#include "core/language/lowering/code.h"
#include "core/language/lowering/linear_dynamics.h"
#include "core/language/lowering/parts.h"

namespace motes {
namespace {

// A state at a lag from the initial time.
using Place = std::pair<int, int>;

class StationaryStart {
 public:
  explicit StationaryStart(Unit& unit)
      : unit_(unit), workspace_(unit.workspace), span_(unit.stationary.begin()->second.second) {}

  void Lower(const Dynamics& dynamics) {
    const bool continuous = unit_.model.clock.kind == Clock::kContinuous;
    std::vector<Expr> values = continuous ? Differentials(dynamics) : Transitions();
    AddLags(values, continuous);
    std::vector<Expr> states;
    states.reserve(places_.size());
    for (const auto& [state, lag] : places_)
      states.push_back(unit_.Leaf(Op::kState, state, lag + 1));
    LinearForm form;
    try {
      form = FindLinearForm(unit_, values, states);
    } catch (const NotLinear& fault) {
      Fail(absl::StrCat("stationary() needs dynamics that are linear, with normal noise, and line ",
                        fault.line, " is not; give the state a distribution"));
    }
    Draw(Solve(form, continuous));
  }

 private:
  [[noreturn]] void Fail(const std::string& message) const {
    unit_.diagnostics.Fail(span_, message);
  }

  std::vector<Expr> Differentials(const Dynamics& dynamics) {
    Substitution in_unit_time(workspace_);
    in_unit_time.Replace(unit_.Leaf(Op::kStepSize), 1);
    return ValuesOf(dynamics.differentials, in_unit_time,
                    "a differential, and nothing else, to change");
  }

  std::vector<Expr> Transitions() {
    const Block& step = unit_.model.step;
    Substitution drawn(workspace_);
    for (const Choice& choice : step.choices) {
      for (size_t i = 0; i < choice.values.size(); ++i)
        drawn.Replace({workspace_, choice.values[i]}, drawn({workspace_, choice.draws[i]}));
    }
    std::map<int, Expr> next;
    for (const Assignment& state : step.assignments) next[state.index] = {workspace_, state.value};
    return ValuesOf(next, drawn, "a 'transition' to set");
  }

  std::vector<Expr> ValuesOf(const std::map<int, Expr>& all, Substitution& substitution,
                             const std::string& need) {
    std::vector<Expr> values;
    for (const auto& [state, start] : unit_.stationary) {
      if (!all.contains(state))
        Fail("stationary() needs " + need + " " + Quoted(unit_.model.states[state].name));
      places_.emplace_back(state, 0);
      values.push_back(substitution(all.at(state)));
    }
    return values;
  }

  // Each lag that the step reads is one more coordinate.
  void AddLags(std::vector<Expr>& values, bool continuous) {
    const Graph& graph = unit_.model.graph;
    for (const NodeId id : graph.Reachable(NodesOf(workspace_, values))) {
      if (graph[id].op != Op::kState) continue;
      const std::string name = Quoted(unit_.model.states[graph[id].index].name);
      if (!unit_.stationary.contains(graph[id].index))
        Fail("the stationary states follow " + name +
             ", which is not one of them; mark it too, or give them a distribution");
      if (continuous && graph[id].lag > 1)
        Fail("stationary() cannot follow a lag of " + name + " in continuous time");
    }
    std::map<int, int> depths;
    for (NodeId id = 0; id < graph.size() && !continuous; ++id) {
      if (graph[id].op == Op::kState && unit_.stationary.contains(graph[id].index))
        depths[graph[id].index] = std::max(depths[graph[id].index], graph[id].lag);
    }
    for (const auto& [state, depth] : depths) {
      for (int lag = 1; lag < depth; ++lag) {
        places_.emplace_back(state, lag);
        values.push_back(unit_.Leaf(Op::kState, state, lag));
      }
    }
  }

  StationaryLaw Solve(const LinearForm& form, bool continuous) {
    std::vector<int> rows(places_.size());
    std::iota(rows.begin(), rows.end(), 0);
    workspace_.Charge(std::ssize(rows) * std::ssize(rows) * (1 + std::ssize(rows) / 16));
    Entries a, covariance = form.CovarianceOf(rows);
    for (const int row : rows) {
      for (const int column : rows)
        a.push_back(form.slopes[row].contains(column) ? form.slopes[row].at(column) : 0);
    }
    covariance.resize(a.size());
    return SolveStationaryLaw(a, form.offsets, covariance, continuous);
  }

  void Draw(const StationaryLaw& law) {
    Code code(unit_);
    if (unit_.open_draws) code.LeaveDrawsOpen();
    code.Require({law.mean[0], -kLargest, kLargest, "the dynamics have no stationary distribution"},
                 span_);
    const auto standard = FindFamily("normal")->univariate({{Expr(0), "mean"}, {Expr(1), "sd"}});
    Substitution drawn(workspace_);
    std::vector<Assignment> lags;
    std::vector<Expr> normals;
    for (size_t i = 0; i < places_.size(); ++i) {
      normals.push_back(code.Draw(*standard, span_)[0]);
      Expr value = law.mean[i];
      for (size_t j = 0; j <= i; ++j)
        value = AddProduct(value, law.factor[i * places_.size() + j], normals[j]);
      const auto [state, lag] = places_[i];
      if (lag == 0) drawn.Replace(unit_.stationary.at(state).first, value);
      if (lag > 0) lags.push_back({state, value.In(workspace_), lag});
    }
    Replace(drawn, lags, code.Finish());
  }

  // Puts the draws in the place of their stand-ins, and ahead of all that `initial` does.
  void Replace(Substitution& drawn, const std::vector<Assignment>& lags, const Block& first) {
    Block& initial = unit_.model.initial;
    const auto replace = [&](NodeId& id) {
      if (id != kNoNode) id = drawn({workspace_, id}).In(workspace_);
    };
    for (Assignment& state : initial.assignments) replace(state.value);
    for (Action& action : initial.actions) {
      replace(action.value);
      replace(action.guard);
    }
    for (Choice& choice : initial.choices) {
      for (NodeId* id : {&choice.log_density, &choice.guard, &choice.lower, &choice.upper})
        replace(*id);
      std::ranges::for_each(choice.draws, replace);
    }
    for (const Assignment& lag : lags) {
      const auto is_set = [&](const Assignment& other) {
        return other.index == lag.index && other.lag == lag.lag;
      };
      if (std::ranges::none_of(initial.assignments, is_set)) initial.assignments.push_back(lag);
    }
    initial.actions.insert(initial.actions.begin(), first.actions.begin(), first.actions.end());
    initial.choices.insert(initial.choices.begin(), first.choices.begin(), first.choices.end());
    initial.data_checks.insert(initial.data_checks.end(), first.data_checks.begin(),
                               first.data_checks.end());
  }

  Unit& unit_;
  Workspace& workspace_;
  Span span_;
  std::vector<Place> places_;
};

}  // namespace

void LowerStationaryStart(Unit& unit, const Dynamics& dynamics) {
  if (unit.stationary.empty() || !unit.diagnostics.empty()) return;
  unit.Attempt(unit.stationary.begin()->second.second,
               [&] { StationaryStart(unit).Lower(dynamics); });
}

}  // namespace motes
