#include "core/language/lowering/linear_dynamics.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/language/algebra/rearrange.h"
#include "core/language/algebra/substitute.h"
#include "core/language/lowering/integrators.h"

namespace motes {
namespace {

// The graph keeps 0 * x, since x might be NaN. Here the slopes would show that.
Expr WithoutZeroTerms(Expr x, int depth = 32) {
  if (depth == 0 || x.op() < Op::kAdd || x.op() > Op::kDivide) return x;
  const Expr a = WithoutZeroTerms(x.arg(0), depth - 1);
  if ((x.op() == Op::kMultiply && (a.Is(0) || x.arg(1).Is(0))) ||
      (x.op() == Op::kDivide && a.Is(0)))
    return 0;
  x.workspace()->Charge(1);
  const Expr b = WithoutZeroTerms(x.arg(1), depth - 1);
  return x.op() == Op::kMultiply && b.Is(0) ? 0 : Binary(x.op(), a, b);
}

// The rows in sets that share no state and no noise, so that each can be solved by itself.
std::vector<std::vector<int>> IndependentParts(const LinearForm& form) {
  const int size = static_cast<int>(form.offsets.size());
  std::vector<int> parent(size);
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int row) {
    while (parent[row] != row) row = parent[row] = parent[parent[row]];
    return row;
  };
  std::map<int, int> first_reader;  // of each noise
  for (int row = 0; row < size; ++row) {
    for (const auto& [other, slope] : form.slopes[row]) parent[root(other)] = root(row);
    for (const auto& [noise, loading] : form.noise[row])
      parent[root(first_reader.try_emplace(noise, row).first->second)] = root(row);
  }
  std::vector<std::vector<int>> parts(size);
  for (int row = 0; row < size; ++row) parts[root(row)].push_back(row);
  std::erase_if(parts, [](const std::vector<int>& rows) { return rows.empty(); });
  return parts;
}

void RefuseChangingCoefficients(Unit& unit, const System& system) {
  for (const auto& [state, differential] : system.differentials) {
    const NodeId root = differential.change.In(unit.workspace);
    for (const NodeId id : unit.model.graph.Reachable({&root, 1})) {
      const Node& node = unit.model.graph[id];
      if (node.op != Op::kTime &&
          (node.op != Op::kData || !unit.model.columns[node.index].interpolated))
        continue;
      unit.diagnostics.Fail(
          differential.span,
          "under method = exact the coefficients hold for a whole gap, so they cannot read t or an "
          "interpolated input; use method = ode, or with noise euler");
    }
    unit.workspace.Charge(unit.model.graph.size() / 1000);
  }
}

// The values after a step, for some rows that are independent of the others.
std::vector<Expr> Solve(Unit& unit, const LinearForm& form, const std::vector<Expr>& states,
                        const std::vector<int>& rows) {
  const int size = static_cast<int>(rows.size());
  unit.workspace.Charge(int64_t{size} * size * size / 4);
  const Expr length = unit.Leaf(Op::kStepSize);
  Entries a, covariance = form.CovarianceOf(rows);
  for (const int row : rows) {
    for (const int column : rows)
      a.push_back(form.slopes[row].contains(column) ? form.slopes[row].at(column) * length : 0);
  }
  for (Expr& entry : covariance) entry = AddProduct(0, entry, length);
  const LinearStep step = SolveLinearStep(size, a, covariance);
  std::vector<Expr> normals(covariance.empty() ? 0 : size), values(size);
  for (Expr& normal : normals) normal = Draws(unit.workspace).Normal();
  for (int i = 0; i < size * size; ++i) {
    Expr& value = values[i / size];
    const Expr offset = form.offsets[rows[i % size]];
    value = AddProduct(value, step.transition[i], states[rows[i % size]]);
    if (!offset.Is(0)) value = value + step.integral[i] * length * offset;
    if (!normals.empty()) value = AddProduct(value, step.factor[i], normals[i % size]);
  }
  return values;
}

}  // namespace

Entries LinearForm::CovarianceOf(const std::vector<int>& rows) const {
  Entries covariance;
  if (std::ranges::all_of(rows, [&](int row) { return noise[row].empty(); })) return covariance;
  for (const int i : rows) {
    for (const int j : rows) {
      Expr& entry = covariance.emplace_back(0);
      for (const auto& [draw, loading] : noise[i]) {
        if (noise[j].contains(draw)) entry = AddProduct(entry, loading, noise[j].at(draw));
      }
    }
  }
  return covariance;
}

LinearForm FindLinearForm(Unit& unit, const std::vector<Expr>& values,
                          const std::vector<Expr>& states) {
  Workspace& workspace = unit.workspace;
  const Graph& graph = unit.model.graph;
  const std::vector<NodeId> roots = NodesOf(workspace, values);
  std::vector<NodeId> variables = NodesOf(workspace, states);
  for (const NodeId id : graph.Reachable(roots)) {
    if (graph[id].op == Op::kNormal) variables.push_back(id);
    if (IsDraw(graph[id].op) && graph[id].op != Op::kNormal) throw NotLinear{graph[id].line};
  }
  const Linearity linearity(graph, variables);
  Differentiator derivatives(workspace, variables);
  Substitution at_zero(workspace);
  for (const NodeId variable : variables) at_zero.Replace({workspace, variable}, 0);
  LinearForm form;
  for (const NodeId root : roots) {
    if (const NodeId culprit = linearity.FirstNonlinear(root); culprit != kNoNode)
      throw NotLinear{graph[culprit].line};
    Gradient &slopes = form.slopes.emplace_back(), &noise = form.noise.emplace_back();
    for (const auto& [variable, slope] : derivatives.Of(root)) {
      if (!slope.Is(0)) (variable < states.size() ? slopes : noise)[variable] = slope;
    }
    form.offsets.push_back(WithoutZeroTerms(at_zero({workspace, root})));
  }
  return form;
}

NextStates StepExactly(Unit& unit, const System& system) {
  RefuseChangingCoefficients(unit, system);
  Substitution in_unit_time(unit.workspace);
  in_unit_time.Replace(unit.Leaf(Op::kStepSize), 1);
  std::vector<int> slots;
  std::vector<Expr> states, changes;
  for (const auto& [state, differential] : system.differentials) {
    slots.push_back(state);
    states.push_back(unit.BeforeStep(state));
    changes.push_back(in_unit_time(differential.change));
  }
  LinearForm form;
  try {
    form = FindLinearForm(unit, changes, states);
  } catch (const NotLinear& fault) {
    unit.diagnostics.Fail(unit.place,
                          "method = exact needs equations that are linear in the states, with "
                          "noise that does not depend on them, and line " +
                              std::to_string(fault.line) +
                              " is not; use method = ode, or with noise euler");
  }
  NextStates next;
  for (const std::vector<int>& rows : IndependentParts(form)) {
    const std::vector<Expr> values = Solve(unit, form, states, rows);
    for (size_t i = 0; i < rows.size(); ++i) next[slots[rows[i]]] = values[i];
  }
  return next;
}

}  // namespace motes
