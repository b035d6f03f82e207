#include "core/filter/finite/runner.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/engine/plan.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

// A term this far below the largest, in logs, adds nothing to a sum.
constexpr double kNegligible = 50;

// As WideProbability::FromLog.
NodeId CodeOf(Graph& graph, NodeId log_probability) {
  Workspace workspace(graph);
  const Expr log(workspace, log_probability), tiny = Select(log > -kInfinity, log, 0);
  const Expr usual = Exp(log);
  return Select(log > WideProbability::kLogLeast, usual, tiny).In(workspace);
}

void TakeLogs(std::span<const WideProbability> distribution, std::vector<double>& logs) {
  logs.resize(distribution.size());
  std::ranges::transform(distribution, logs.begin(), &WideProbability::log);
}

}  // namespace

FinitePlan::Ways::Ways(FiniteChain& chain, const FiniteChain::Ways& ways, const BoundModel& bound,
                       Sequence sequence)
    : count(std::ssize(ways.all)),
      varies((chain.graph[ways.log_probability].dependence & kOnData) != 0),
      first_links(chain.states.size() + 1),
      certain_failures(ways.certain_failures) {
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
  for (const Link& link : links) ++first_links[link.to + 1];
  std::partial_sum(first_links.begin(), first_links.end(), first_links.begin());
  const NodeId code = CodeOf(chain.graph, ways.log_probability);
  probability.emplace(chain.graph, bound.plan().timeline, sequence, nodes, std::span(&code, 1));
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
      failure_(*plan.failure),
      report_(*plan.report),
      storage_(plan.report->results() + 2, plan.states()),
      densities_{storage_[plan.report->results()]},
      failures_{storage_[plan.report->results() + 1]},
      reported_(PointersTo(storage_, plan.report->results())) {}

void FiniteRunner::Start(const FilterRun& run) {
  for (FormulaRunner* runner : {&start_.runner, &step_.runner, &observe_, &failure_, &report_})
    runner->Start(run.parameters, run.effects, run.group);
  start_.links.clear();
  step_.links.clear();
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  effects_.assign(run.effects.begin(), run.effects.end());
}

std::span<const WideProbability> FiniteRunner::Probabilities(Moves& moves, int64_t moment) {
  if (!moves.links.empty() && !moves.ways.varies) return moves.links;
  double* each = moves.each[0];
  moves.runner.Run(moment, moves.ways.arguments, {&each, 1}, moves.ways.count);
  moves.links.assign(moves.ways.links.size(), WideProbability());
  moves.log_links.clear();
  for (int64_t way = 0; way < moves.ways.count; ++way)
    moves.links[moves.ways.link_of[way]] += WideProbability(each[way]);
  return moves.links;
}

void FiniteRunner::Step(int64_t step, std::span<const WideProbability> before,
                        std::vector<WideProbability>& after) {
  const std::span<const WideProbability> probabilities = StepProbabilities(step);
  const FinitePlan::Ways& ways = plan_.step;
  after.resize(before.size());
  log_before_.clear();
  for (int to = 0; to < after.size(); ++to) {
    double sum = 0;
    for (int link = ways.first_links[to]; link < ways.first_links[to + 1]; ++link)
      sum += before[ways.links[link].from].value() * probabilities[link].value();
    after[to] = WideProbability(sum);
    if (sum >= WideProbability::kSafeSum || ways.first_links[to] == ways.first_links[to + 1])
      continue;
    if (log_before_.empty()) TakeLogs(before, log_before_);
    if (step_.log_links.empty()) TakeLogs(probabilities, step_.log_links);
    after[to] = InflowByLogs(to);
  }
}

WideProbability FiniteRunner::InflowByLogs(int to) const {
  const FinitePlan::Ways& ways = plan_.step;
  const int begin = ways.first_links[to], end = ways.first_links[to + 1];
  const auto term = [&](int link) {
    return log_before_[ways.links[link].from] + step_.log_links[link];
  };
  double largest = -kInfinity, sum = 0;
  for (int link = begin; link < end; ++link) largest = std::max(largest, term(link));
  if (largest == -kInfinity) return {};
  for (int link = begin; link < end; ++link) {
    if (term(link) >= largest - kNegligible) sum += std::exp(term(link) - largest);
  }
  return WideProbability::FromLog(largest + std::log(sum));
}

std::span<const double> FiniteRunner::Origins(std::span<const WideProbability> probabilities,
                                              std::span<const WideProbability> before, int to) {
  const FinitePlan::Ways& ways = plan_.step;
  const int first = ways.first_links[to];
  origins_.resize(ways.first_links[to + 1] - first);
  const auto fill = [&](const auto& weight) {
    for (int i = 0; i < origins_.size(); ++i)
      origins_[i] = weight(before[ways.links[first + i].from], probabilities[first + i]);
  };
  fill([](WideProbability from, WideProbability move) { return from.value() * move.value(); });
  double total = std::reduce(origins_.begin(), origins_.end());
  if (total < WideProbability::kSafeSum) {
    fill([](WideProbability from, WideProbability move) { return from.log() + move.log(); });
    const double largest = std::ranges::max(origins_);
    for (double& weight : origins_) weight = std::exp(weight - largest);
    total = std::reduce(origins_.begin(), origins_.end());
  }
  for (double& weight : origins_) weight /= total;
  return origins_;
}

std::span<const double> FiniteRunner::LogDensities(int64_t row) {
  observe_.Run(row, plan_.values.columns(), densities_, plan_.states());
  return {densities_[0], densities_[0] + plan_.states()};
}

std::span<const double> FiniteRunner::RowFailures(int64_t row) {
  failure_.Run(row, plan_.values.columns(), failures_, plan_.states());
  return {failures_[0], failures_[0] + plan_.states()};
}

const std::vector<double*>& FiniteRunner::Report(int64_t row) {
  report_.Run(row, plan_.values.columns(), reported_, plan_.states());
  return reported_;
}

double FiniteRunner::Failure(const FinitePlan::Ways& ways, int64_t moment,
                             std::span<const WideProbability> before) {
  const auto possible = [&](int from) { return before.empty() || before[from].possible(); };
  for (const auto& [from, failure] : ways.certain_failures) {
    if (possible(from)) return failure;
  }
  FormulaRunner runner(*ways.failure);
  runner.Start(parameters_, effects_, std::nullopt);
  Columns failures(1, ways.count);
  runner.Run(moment, ways.arguments, PointersTo(failures, 1), ways.count);
  for (int64_t way = 0; way < ways.count; ++way) {
    if (failures[0][way] != 0 && possible(ways.links[ways.link_of[way]].from))
      return failures[0][way];
  }
  return 0;
}

}  // namespace motes
