#include "core/infer/mcmc/nuts/redraw.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/cloud.h"
#include "core/engine/plan.h"
#include "core/language/forms/form.h"
#include "core/stats/weights.h"

namespace motes {
namespace {

constexpr int kParticles = 96, kCandidates = 8;
constexpr int64_t kMostDrawsOfGroup = 5000;
constexpr double kWorkOfCandidate = 3000, kWorkOfMoment = 30 * kParticles;

const Timeline& TimelineOf(const Posterior& posterior) {
  return posterior.marginal->filter()->bound().plan().timeline;
}

// Returns whether all the block's draws are normal.
bool AddStage(const Timeline& timeline, Sequence sequence, const Block& block,
              std::vector<NodeId> arguments, RedrawPlan& plan) {
  Workspace workspace(plan.graph);
  std::vector<NodeId> results = ValuesOf(block);
  results.insert(results.begin(), LogWeightOf(workspace, block.actions).In(workspace));
  const std::vector<NodeId> draws = DrawsUnder(plan.graph, RootsOf(block));
  RedrawPlan::Stage& stage = plan.stages[static_cast<int>(sequence)];
  for (const NodeId draw : draws) {
    if (plan.graph[draw].op != Op::kNormal) return false;
    stage.draws.push_back(plan.graph[draw].index);
  }
  arguments.insert(arguments.end(), draws.begin(), draws.end());
  stage.noise.emplace(plan.graph, timeline, sequence, std::span<const NodeId>(), draws);
  stage.move.emplace(plan.graph, timeline, sequence, arguments, results);
  plan.most_draws = std::max(plan.most_draws, std::ssize(draws));
  plan.work += timeline.size(sequence) *
               (kWorkOfMoment + kParticles * (stage.noise->work() + stage.move->work()));
  return true;
}

std::unique_ptr<const RedrawPlan> MakePlan(const Posterior& posterior) {
  const Model& model = *posterior.model;
  const Timeline& timeline = TimelineOf(posterior);
  auto plan = std::make_unique<RedrawPlan>();
  Graph& graph = plan->graph = model.graph;
  const std::vector<Ring> rings = RingsOf(model, /*effects_given=*/true);
  const auto leaves = [&](int newest_lag) {
    std::vector<NodeId> all(model.effects.size());
    for (int i = 0; i < all.size(); ++i) all[i] = graph.Leaf(Op::kEffect, i);
    std::ranges::copy(LeavesOf(graph, model, rings, newest_lag), std::back_inserter(all));
    return all;
  };
  if (!AddStage(timeline, Sequence::kStarts, StartOf(graph, model, rings), leaves(0), *plan) ||
      !AddStage(timeline, Sequence::kSteps, StepOf(graph, model, rings), leaves(1), *plan) ||
      !AddStage(timeline, Sequence::kRows, model.observe, leaves(0), *plan))
    return nullptr;
  plan->carried = static_cast<int>(leaves(0).size());
  for (int group = 0; group < posterior.groups(); ++group) {
    plan->most_moments =
        std::max(plan->most_moments, 1 + timeline.OfGroup(Sequence::kSteps, group).size() +
                                         timeline.OfGroup(Sequence::kRows, group).size());
  }
  plan->work += kWorkOfCandidate * kCandidates * posterior.groups();
  if (plan->most_moments * plan->most_draws > kMostDrawsOfGroup) return nullptr;
  return plan;
}

}  // namespace

std::unique_ptr<const RedrawPlan> RedrawPlan::Create(const Posterior& posterior) {
  if (posterior.unrolled->effects == 0 || posterior.unrolled->draws() == 0 ||
      !std::ranges::all_of(posterior.model->effect_priors, &Prior::drawable))
    return nullptr;
  auto plan = WithinBudget(
      [&]() -> absl::StatusOr<std::unique_ptr<const RedrawPlan>> { return MakePlan(posterior); });
  return plan.ok() ? *std::move(plan) : nullptr;
}

Redrawer::Redrawer(const RedrawPlan& plan, const Posterior& posterior)
    : plan_(plan),
      posterior_(posterior),
      places_(posterior.unrolled->places),
      prior_(posterior),
      storage_(2 * plan.carried + 1, kParticles),
      draws_(plan.most_moments * plan.most_draws, kParticles),
      parents_(plan.most_moments, kParticles) {
  for (const RedrawPlan::Stage& stage : plan.stages) {
    noise_.push_back(std::make_unique<FormulaRunner>(*stage.noise));
    move_.push_back(std::make_unique<FormulaRunner>(*stage.move));
  }
  for (int i = 0; i < plan.carried; ++i) {
    carried_.push_back(storage_[1 + i]);
    spare_.push_back(storage_[1 + plan.carried + i]);
  }
}

void Redrawer::Redraw(ChainState& chain, const RandomKey& key) {
  prior_.SetParameters(chain.position);
  const std::vector<double> unread(posterior_.model->effects.size());
  for (const auto* runners : {&noise_, &move_}) {
    for (const auto& runner : *runners)
      runner->Start(prior_.parameter_values(), unread, std::nullopt);
  }
  random_ = RandomStream(key.With(0));
  lanes_ = RandomLanes(key.With(1));
  next_draw_ = 0;
  for (int group = 0; group < posterior_.groups(); ++group) {
    Filter(group, chain, key.With(2).With(group));
    Trace(group, chain);
  }
}

void Redrawer::Filter(int group, const ChainState& chain, const RandomKey& key) {
  const Timeline& timeline = TimelineOf(posterior_);
  visits_.clear();
  weighed_ = false;
  DealEffects(group, chain, key);
  Move(Sequence::kStarts, group, chain);
  const Range rows = timeline.OfGroup(Sequence::kRows, group);
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const Range gap = timeline.StepsTo(row);
    for (int64_t step = gap.begin; step < gap.end; ++step) Move(Sequence::kSteps, step, chain);
    Move(Sequence::kRows, row, chain);
    weighed_ = true;
  }
}

void Redrawer::DealEffects(int group, const ChainState& chain, const RandomKey& key) {
  const std::span<const double> own = prior_.Of(group, chain.effects);
  candidates_.assign(1, Point(own.begin(), own.end()));
  for (int i = 1; i < kCandidates; ++i)
    candidates_.push_back(prior_.DrawEffects(group, key.With(i)));
  dealt_.assign(kParticles, 0);
  for (int i = 1; i < kParticles; ++i) dealt_[i] = static_cast<int>(random_() % kCandidates);
  log_weights_.assign(kParticles, 0);
  for (int candidate = 0; candidate < kCandidates; ++candidate) {
    const bool possible = std::isfinite(prior_.EffectsPrior(group, candidates_[candidate]));
    const std::vector<double>& values = prior_.effect_values();
    for (int i = 0; i < kParticles; ++i) {
      if (dealt_[i] != candidate) continue;
      for (size_t k = 0; k < values.size(); ++k) carried_[k][i] = values[k];
      if (!possible) log_weights_[i] = -HUGE_VAL;
    }
  }
}

double* Redrawer::ColumnOf(size_t visit, int64_t draw) {
  const std::vector<int>& draws = plan_.stages[static_cast<int>(visits_[visit].sequence)].draws;
  return draws_[static_cast<int64_t>(visit) * plan_.most_draws +
                (std::ranges::find(draws, places_[draw].index) - draws.begin())];
}

// A draw that the density leaves out changes nothing, so the first particle may have any.
void Redrawer::Move(Sequence sequence, int64_t moment, const ChainState& chain) {
  const auto stage = static_cast<int>(sequence);
  const size_t visit = visits_.size();
  const bool resampled =
      sequence == Sequence::kSteps && std::exchange(weighed_, false) && Resample();
  Range own = {next_draw_, next_draw_};
  while (own.end < std::ssize(places_) && places_[own.end].sequence == sequence &&
         places_[own.end].moment == moment)
    ++own.end;
  next_draw_ = own.end;
  visits_.push_back({sequence, own, resampled});

  std::vector<double*> arguments = carried_, results = {storage_[0]};
  for (int i = 0; i < plan_.stages[stage].draws.size(); ++i)
    arguments.push_back(draws_[static_cast<int64_t>(visit) * plan_.most_draws + i]);
  if (arguments.size() > carried_.size())
    noise_[stage]->Run(moment, {}, std::span(arguments).subspan(carried_.size()), kParticles,
                       &lanes_);
  for (int64_t draw = own.begin; draw < own.end; ++draw)
    ColumnOf(visit, draw)[0] = chain.nuts.draws[draw];
  const int states = plan_.stages[stage].move->results() - 1;
  results.insert(results.end(), spare_.end() - states, spare_.end());
  move_[stage]->Run(moment, arguments, results, kParticles);
  std::swap_ranges(carried_.end() - states, carried_.end(), spare_.end() - states);
  for (int i = 0; i < kParticles; ++i) log_weights_[i] += results[0][i];
}

bool Redrawer::Resample() {
  const NormalizedWeights weights(log_weights_);
  if (!(weights.ess > 0 && weights.ess < kParticles / 2.0)) return false;
  table_.Assign(weights.each);
  int32_t* parents = parents_[std::ssize(visits_)];
  parents[0] = 0;
  for (int i = 1; i < kParticles; ++i) parents[i] = table_.Pick(random_);
  for (size_t k = 0; k < carried_.size(); ++k) {
    for (int i = 0; i < kParticles; ++i) spare_[k][i] = carried_[k][parents[i]];
  }
  std::swap(carried_, spare_);
  log_weights_.assign(kParticles, 0);
  return true;
}

void Redrawer::Trace(int group, ChainState& chain) {
  const NormalizedWeights weights(log_weights_);
  if (!(weights.ess > 0)) return;
  int32_t place = PickOne(weights.each, random_.Uniform());
  for (size_t visit = visits_.size(); visit-- > 0;) {
    for (int64_t draw = visits_[visit].draws.begin; draw < visits_[visit].draws.end; ++draw)
      chain.nuts.draws[draw] = ColumnOf(visit, draw)[place];
    if (visits_[visit].resampled) place = parents_[static_cast<int64_t>(visit)][place];
  }
  std::ranges::copy(candidates_[dealt_[place]], prior_.Of(group, chain.effects).begin());
}

}  // namespace motes
