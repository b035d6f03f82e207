#include "core/infer/summaries/simulator.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/evaluator.h"
#include "core/engine/plan.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {

absl::StatusOr<std::shared_ptr<const SummaryPlan>> SummaryPlan::Create(
    const std::shared_ptr<const BoundModel>& bound, bool own_parameters) {
  const Series& series = bound->series();
  PresentRows present(series.columns.size());
  for (size_t column = 0; column < present.size(); ++column) {
    for (int64_t row = 0; row < series.rows() && bound->model().columns[column].observed; ++row) {
      if (!std::isnan(series.columns[column].values[row])) present[column].push_back(row);
    }
  }
  ASSIGN_OR_RETURN(SummaryForm form, CompileSummaries(bound->model(), present));
  if (form.values.empty()) return RuledOut(0, "the data has no observation to summarise");
  const auto plan = std::make_shared<const SummaryPlan>(bound, std::move(form), own_parameters);
  for (int i = 0; i < plan->size(); ++i) {
    if (!std::isfinite(plan->observed[i]))
      return RuledOut(
          0, "the summary '" + plan->form.names[i] + "' is not a finite number on the data");
  }
  return plan;
}

SummaryPlan::SummaryPlan(std::shared_ptr<const BoundModel> model, SummaryForm summaries,
                         bool own_parameters)
    : bound(std::move(model)),
      form(std::move(summaries)),
      propagator(*bound, {.own_parameters = own_parameters,
                          .own_observations = true,
                          .measures = std::vector<NodeId>()}),
      cells_by_row(bound->series().rows()) {
  std::vector<NodeId> leaves;
  for (int cell = 0; cell < form.cells.size(); ++cell) {
    leaves.push_back(form.graph.Leaf(Op::kGuide, cell));
    cells_by_row[form.cells[cell].row].push_back(cell);
  }
  formula.emplace(form.graph, bound->plan().timeline, Sequence::kStarts, leaves, form.values);
  Evaluator evaluator(form.graph, form.values);
  const std::span<const double> values = evaluator.Evaluate([&](const Node& leaf) {
    return bound->series()
        .columns[form.cells[leaf.index].column]
        .values[form.cells[leaf.index].row];
  });
  observed.assign(values.begin(), values.end());
}

Simulator::Simulator(const SummaryPlan& plan, int lanes, const Executor& executor)
    : plan_(plan),
      lanes_(lanes),
      propagator_(plan.propagator, lanes, executor),
      formula_(*plan.formula),
      cells_(std::ssize(plan.form.cells), lanes),
      summaries_(plan.size(), lanes) {}

void Simulator::SetParameters(int lane, std::span<const double> values) {
  for (int i = 0; i < values.size(); ++i) propagator_.Parameter(i)[lane] = values[i];
}

void Simulator::Run(std::span<const double> parameters, const RandomKey& key, Effort& effort) {
  const Series& series = plan_.bound->series();
  propagator_.Start({parameters});
  propagator_.Reset(key);
  failed_ = true;
  for (int group = 0; group < series.groups.size(); ++group) {
    propagator_.Initialize(group);
    for (int64_t row = series.groups[group].begin; row < series.groups[group].end; ++row) {
      if (const absl::Status moved = propagator_.MoveTo(row); !moved.ok())
        return effort.CountFailure(moved);
      propagator_.Draw(row);
      for (const int cell : plan_.cells_by_row[row]) {
        const int column = plan_.form.cells[cell].column;
        // Where no statement draws a column, it is data that the model is given.
        std::replace_copy_if(
            propagator_.Result(column), propagator_.Result(column) + Padded(lanes_), cells_[cell],
            [](double x) { return std::isnan(x); }, series.columns[column].values[row]);
      }
    }
  }
  failed_ = false;
  effort.particle_rows += 1.0 * lanes_ * series.rows();
  for (int lane = 0; lane < lanes_; ++lane) {
    if (const double failure = propagator_.failures()[lane]; failure != 0)
      effort.CountInvalid(Collapse::Of(0, failure));
  }
  formula_.Start(parameters, {}, std::nullopt);
  formula_.Run(0, PointersTo(cells_, plan_.form.cells.size()), PointersTo(summaries_, plan_.size()),
               lanes_);
}

bool Simulator::Read(int lane, std::span<double> summaries) const {
  for (int i = 0; i < summaries.size(); ++i) summaries[i] = summaries_[i][lane];
  return !failed_ && propagator_.failures()[lane] == 0 &&
         std::ranges::all_of(summaries, [](double x) { return std::isfinite(x); });
}

}  // namespace motes
