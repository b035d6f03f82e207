#include "core/smooth/pairing.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostRows = 20'000'000;

Series FillGaps(const BoundModel& bound, std::vector<int64_t>& original_rows) {
  const Series& from = bound.series();
  Series filled = from;
  filled.times.clear();
  filled.file_rows.clear();
  for (Series::Column& column : filled.columns) column.values.clear();
  for (Series::Group& group : filled.groups) {
    const Range rows = {std::exchange(group.begin, filled.rows()), group.end};
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      const int64_t gap = row == rows.begin ? 1 : bound.plan().timeline.StepsTo(row).size();
      for (int64_t left = std::max<int64_t>(gap, 1); left-- > 0;) {
        original_rows.push_back(left == 0 ? row : -1);
        filled.times.push_back(from.times[row] - left * bound.model().clock.step);
        filled.file_rows.push_back(from.file_rows.empty() ? row + 1 : from.file_rows[row]);
        for (size_t c = 0; c < from.columns.size(); ++c) {
          const std::vector<double>& values = from.columns[c].values;
          filled.columns[c].values.push_back(left == 0 ? values[row]
                                             : bound.model().columns[c].observed ||
                                                     bound.model().columns[c].interpolated
                                                 ? kNan
                                                 : values[row - 1]);
        }
      }
    }
    group.end = filled.rows();
  }
  return filled;
}

Expr AnyObserved(const Model& model, Workspace& workspace) {
  Expr any = 0;
  for (int c = 0; c < model.columns.size(); ++c) {
    if (model.columns[c].observed)
      any = Or(any, IsPresent({workspace, workspace.graph().Leaf(Op::kData, c)}));
  }
  return any;
}

// What `observation` requires must not hold at the rows that are added.
std::shared_ptr<const BoundModel> BindFilled(const BoundModel& original, Series filled,
                                             Density& density) {
  Model model = original.model();
  Workspace workspace(model.graph), of_density(density.graph);
  Restrict(workspace, AnyObserved(model, workspace), model.observe.actions);
  density.log_observation =
      Select(AnyObserved(model, of_density), {of_density, density.log_observation}, 0)
          .In(of_density);
  return original.With(std::move(model), std::make_shared<const Series>(std::move(filled)));
}

}  // namespace

absl::StatusOr<std::shared_ptr<const PairingPlan>> PairingPlan::Create(
    const std::shared_ptr<const BoundModel>& original, const FilterKind& kind,
    const FilterOptions& options) {
  auto plan = std::make_shared<PairingPlan>();
  ASSIGN_OR_RETURN(plan->density, DeriveDensity(original->model()));
  if (original->plan().timeline.size(Sequence::kSteps) > kMostRows) {
    return RuledOut(original->model().clock.line,
                    absl::StrCat("the rows span more than ", kMostRows, " steps"));
  }
  Density& density = plan->density;
  Series filled = FillGaps(*original, plan->original_rows);
  const bool has_gaps = filled.rows() > original->series().rows();
  ASSIGN_OR_RETURN(
      plan->method,
      FilterMethod::Create(
          kind, has_gaps ? BindFilled(*original, std::move(filled), density) : original, options));
  const Model& model = plan->bound().model();
  const Plan& engine = plan->bound().plan();
  std::vector<NodeId> pair, derived;
  for (int state = 0; state < model.states.size(); ++state)
    pair.push_back(density.graph.Leaf(Op::kState, state));
  for (const NodeId leaf : LeavesOf(density.graph, model, engine.rings, 1)) pair.push_back(leaf);
  for (const Assignment& state : density.derived) derived.push_back(state.value);
  const std::vector<NodeId> own = LeavesOf(density.graph, model, engine.rings, 0);
  plan->transition.emplace(density.graph, engine.timeline, Sequence::kSteps, pair,
                           std::span(&density.log_transition, 1));
  plan->derived.emplace(density.graph, engine.timeline, Sequence::kSteps, pair, derived);
  plan->observation.emplace(density.graph, engine.timeline, Sequence::kRows, own,
                            std::span(&density.log_observation, 1));
  if (density.log_initial.ok())
    plan->initial.emplace(density.graph, engine.timeline, Sequence::kStarts, own,
                          std::span(&*density.log_initial, 1));
  return plan;
}

PairingSmoother::PairingSmoother(const PairingPlan& plan, SmoothOptions options, Executor& executor)
    : plan_(plan),
      options_(std::move(options)),
      executor_(executor),
      filter_(Downcast<ParticleFilter>(plan.method->Make(options_.particles, executor))),
      particles_(filter_->particles()),
      transition_(*plan.transition),
      derived_(*plan.derived),
      observation_(*plan.observation),
      reporter_(plan.bound(), options_.reported, particles_) {}

absl::Status PairingSmoother::Run(const FilterRun& run, Chunk& /*chunk*/, Visit visit) {
  for (FormulaRunner* runner : {&transition_, &derived_, &observation_})
    runner->Start(run.parameters, run.effects, run.group);
  reporter_.Start(run);
  generations_.clear();
  Columns weights(1, particles_);
  for (filter_->Start(run); !filter_->done();) {
    ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
    if (filter_->collapse()) return absl::OkStatus();
    filter_->population().weights().Normalize(weights[0]);
    const Range gap = plan_.bound().plan().timeline.StepsTo(estimate.row);
    Generation& generation = generations_.emplace_back(
        Generation{MakeCloud(particles_),
                   {weights[0], weights[0] + particles_},
                   std::vector<int32_t>(particles_),
                   filter_->resampled(),
                   gap.size() > 0 ? std::optional(gap.end - 1) : std::nullopt,
                   estimate.row});
    filter_->population().Export(generation.states);
    filter_->TraceParents(generation.parents.data());
  }
  RETURN_IF_ERROR(Smooth(run));
  return VisitInReverse(rows_, visit);
}

std::vector<double*> PairingSmoother::PairArguments(const Cloud& after, const Cloud& before) const {
  std::vector<double*> arguments(after.rings().size());
  for (int state = 0; state < arguments.size(); ++state) arguments[state] = after.Column(state, 0);
  arguments.insert(arguments.end(), before.columns().begin(), before.columns().end());
  return arguments;
}

void PairingSmoother::LogTransition(int64_t step, const Cloud& after, const Cloud& before,
                                    double* out) {
  transition_.Run(step, PairArguments(after, before), {&out, 1}, after.size());
}

void PairingSmoother::LogObservation(int64_t row, const Cloud& states, double* out) {
  observation_.Run(row, states.columns(), {&out, 1}, states.size());
}

void PairingSmoother::Complete(int64_t step, Cloud& after, const Cloud& before) {
  std::vector<double*> results;
  results.reserve(plan_.density.derived.size());
  for (const Assignment& state : plan_.density.derived)
    results.push_back(after.Column(state.index, 0));
  derived_.Run(step, PairArguments(after, before), results, after.size());
}

void PairingSmoother::Emit(const Generation& generation, std::span<const double> weights,
                           std::span<const int32_t> paths) {
  if (plan_.original_rows[generation.row] < 0) return;
  SmoothedRow& row = rows_.emplace_back(SmoothedRow{.row = plan_.original_rows[generation.row]});
  if (!weights.empty()) {
    row.summaries = reporter_.Summarize(generation.row, generation.states, weights);
    row.ess = 1 / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
  }
  if (paths.empty()) return;
  for (const double* values : reporter_.Report(generation.row, generation.states)) {
    for (const int32_t place : paths) row.paths.push_back(values[place]);
  }
}

}  // namespace motes
