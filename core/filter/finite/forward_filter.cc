#include "core/filter/finite/forward_filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/plan.h"
#include "core/filter/picking.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

bool AnyLeft(std::span<const double> chances) {
  return std::ranges::any_of(chances, [](double chance) { return chance > 0; });
}

}  // namespace

FinitePlan::Ways::Ways(FiniteChain& chain, const FiniteChain::Ways& ways, const BoundModel& bound,
                       Sequence sequence)
    : count(std::ssize(ways.all)),
      varies((chain.graph[ways.probability].dependence & kOnData) != 0) {
  std::vector<NodeId> nodes = ways.options;
  if (sequence == Sequence::kSteps) {
    for (const NodeId leaf : LeavesOf(chain.graph, bound.model(), chain.rings, 1))
      nodes.push_back(leaf);
  }
  storage = Columns(nodes.size(), count);
  arguments = PointersTo(storage, nodes.size());
  for (int64_t i = 0; i < count; ++i) {
    const auto& [from, to, outcomes] = ways.all[i];
    for (size_t c = 0; c < nodes.size(); ++c)
      storage[c][i] = c < outcomes.size() ? outcomes[c] : chain.states[from][c - outcomes.size()];
    if (links.empty() || links.back().from != from || links.back().to != to)
      links.push_back({from, to});
    link_of.push_back(static_cast<int>(links.size()) - 1);
  }
  probability.emplace(chain.graph, bound.plan().timeline, sequence, nodes,
                      std::span(&ways.probability, 1));
  failure.emplace(chain.graph, bound.plan().timeline, sequence, nodes, std::span(&ways.failure, 1));
}

FinitePlan::FinitePlan(const BoundModel& bound, FiniteChain finite)
    : bound(bound),
      chain(std::move(finite)),
      start(chain, chain.start, bound, Sequence::kStarts),
      step(chain, chain.step, bound, Sequence::kSteps),
      values(chain.rings, std::ssize(chain.states)),
      graph(bound.model().graph) {
  for (int state = 0; state < states(); ++state) {
    for (size_t c = 0; c < values.columns().size(); ++c)
      values.columns()[c][state] = chain.states[state][c];
  }
  chain.start.all = chain.step.all = {};
  const Model& model = bound.model();
  Workspace workspace(graph);
  const std::vector<NodeId> leaves = LeavesOf(graph, model, chain.rings, 0);
  const auto compile = [&](std::optional<Formula>& formula, const std::vector<NodeId>& results) {
    formula.emplace(graph, bound.plan().timeline, Sequence::kRows, leaves, results);
  };
  compile(observe, {LogWeightOf(workspace, model.observe.actions).In(workspace)});
  compile(failure, {FailureOf(workspace, model.observe.actions).In(workspace)});
  std::vector<NodeId> reported(model.reported.size());
  std::ranges::transform(model.reported, reported.begin(), &Reported::value);
  compile(report, reported);
}

double FinitePlan::work() const {
  const Timeline& timeline = bound.plan().timeline;
  const double ways = (step.count + 40) * (1 + step.probability->work());
  return timeline.size(Sequence::kStarts) * (500 + start.count + ways) +
         timeline.size(Sequence::kSteps) * (10 + step.links.size() + (step.varies ? ways : 0)) +
         timeline.size(Sequence::kRows) * (30 + (states() + 40) * observe->work() + 10 * states());
}

FiniteRunner::FiniteRunner(const FinitePlan& plan)
    : plan_(plan),
      start_(plan.start),
      step_(plan.step),
      observe_(*plan.observe),
      report_(*plan.report),
      storage_(plan.report->results() + 1, plan.states()),
      densities_{storage_[plan.report->results()]},
      reported_(PointersTo(storage_, plan.report->results())) {}

void FiniteRunner::Start(const FilterRun& run) {
  for (FormulaRunner* runner : {&start_.runner, &step_.runner, &observe_, &report_})
    runner->Start(run.parameters, run.effects, run.group);
  start_.links.clear();
  step_.links.clear();
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  effects_.assign(run.effects.begin(), run.effects.end());
}

std::span<const double> FiniteRunner::Probabilities(Moves& moves, int64_t moment) {
  if (!moves.links.empty() && !moves.ways.varies) return moves.links;
  double* each = moves.each[0];
  moves.runner.Run(moment, moves.ways.arguments, {&each, 1}, moves.ways.count);
  moves.links.assign(moves.ways.links.size(), 0);
  for (int64_t way = 0; way < moves.ways.count; ++way)
    moves.links[moves.ways.link_of[way]] += each[way];
  return moves.links;
}

void FiniteRunner::Step(int64_t step, std::span<const double> before, std::vector<double>& after) {
  const double* probability = StepProbabilities(step).data();
  after.assign(before.size(), 0);
  for (const auto [from, to] : plan_.step.links) after[to] += before[from] * *probability++;
}

std::span<const double> FiniteRunner::LogDensities(int64_t row) {
  observe_.Run(row, plan_.values.columns(), densities_, plan_.states());
  return {densities_[0], densities_[0] + plan_.states()};
}

const std::vector<double*>& FiniteRunner::Report(int64_t row) {
  report_.Run(row, plan_.values.columns(), reported_, plan_.states());
  return reported_;
}

Columns FiniteRunner::Evaluate(const Formula& formula, int64_t moment,
                               std::span<double* const> arguments, int64_t lanes) {
  FormulaRunner runner(formula);
  runner.Start(parameters_, effects_, std::nullopt);
  Columns results(1, lanes);
  runner.Run(moment, arguments, PointersTo(results, 1), lanes);
  return results;
}

// Where the ways that fail were left out of the chain, the first site stands in.
double FiniteRunner::Failure(const FinitePlan::Ways& ways, int64_t moment,
                             std::span<const double> before) {
  const Columns failures = Evaluate(*ways.failure, moment, ways.arguments, ways.count);
  for (int64_t way = 0; way < ways.count; ++way) {
    if (failures[0][way] != 0 && (before.empty() || before[ways.links[ways.link_of[way]].from] > 0))
      return failures[0][way];
  }
  const std::vector<Action>& actions =
      (before.empty() ? plan_.bound.model().initial : plan_.bound.model().step).actions;
  return actions.empty() ? 1 : actions[0].site + 1;
}

double FiniteRunner::RowFailure(int64_t row, std::span<const double> before) {
  const Columns failures = Evaluate(*plan_.failure, row, plan_.values.columns(), plan_.states());
  double least = kInfinity;  // a density of zero, if any state has one
  for (int state = 0; state < plan_.states(); ++state) {
    if (before[state] > 0 && failures[0][state] != 0) least = std::min(least, failures[0][state]);
  }
  return least < kInfinity ? least : 1;
}

ForwardFilter::ForwardFilter(const FinitePlan& plan, const Executor& executor)
    : Filter(plan.bound),
      plan_(plan),
      executor_(executor),
      runner_(plan),
      summarizer_(plan.states()),
      chances_(plan.states()) {}

absl::StatusOr<RowEstimate> ForwardFilter::TakeIn(int64_t row) {
  if (IsFirst(row)) {
    std::ranges::fill(chances_, 0);
    const double* probability = runner_.StartProbabilities(group()).data();
    for (const FinitePlan::Link& link : plan_.start.links) chances_[link.to] = *probability++;
    if (!AnyLeft(chances_)) return Fail(Collapse::Of(row, runner_.StartFailure(group())));
  }
  const Range gap = bound().plan().timeline.StepsTo(row);
  for (int64_t step = gap.begin; step < gap.end; ++step) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    if (steps_ != nullptr) steps_->insert(steps_->end(), chances_.begin(), chances_.end());
    runner_.Step(step, chances_, next_);
    if (!AnyLeft(next_)) return Fail(Collapse::Of(row, runner_.StepFailure(step, chances_)));
    chances_.swap(next_);
  }
  return Update(row);
}

RowEstimate ForwardFilter::Update(int64_t row) {
  const std::span<const double> logs = runner_.LogDensities(row);
  double largest = -kInfinity, total = 0;
  for (size_t state = 0; state < logs.size(); ++state) {
    if (chances_[state] > 0) largest = std::max(largest, logs[state]);
  }
  if (largest == -kInfinity) return Fail(Collapse::Of(row, runner_.RowFailure(row, chances_)));
  for (size_t state = 0; state < logs.size(); ++state) {
    if (chances_[state] > 0) total += chances_[state] *= std::exp(logs[state] - largest);
  }
  for (double& chance : chances_) chance /= total;
  // Probabilities that add up to 1 but for rounding lose nothing.
  constexpr double kRounding = 1e-14;
  return {row, largest + (std::abs(total - 1) < kRounding ? 0 : std::log(total))};
}

std::vector<Summary> ForwardFilter::SummarizeAt(int64_t row, std::span<const double> chances,
                                                std::span<const int> reported) {
  if (reported.empty()) return {};
  std::ranges::copy(chances, summarizer_.weights());
  const std::vector<double*>& values = runner_.Report(row);
  std::vector<Summary> summaries;
  summaries.reserve(reported.size());
  for (const int index : reported) summaries.push_back(summarizer_.Summarize(values[index]));
  return summaries;
}

void ForwardFilter::Sample(const RandomKey& key, Cloud& cloud) {
  std::vector<int32_t> places(cloud.size());
  PickEvenly(chances_, RandomStream(key).Uniform(), places);
  cloud.Gather(plan_.values, places);
}

bool ForwardFilter::Restore(int64_t /*row*/, const FilterSnapshot& snapshot) {
  if (snapshot.states.size() != chances_.size()) return false;
  chances_ = snapshot.states;
  return true;
}

}  // namespace motes
