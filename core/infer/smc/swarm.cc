#include "core/infer/smc/swarm.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/engine/plan.h"
#include "core/filter/gaussian/outputs.h"

namespace motes {

SwarmPlan::SwarmPlan(const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound)
    : posterior(posterior),
      followed(GuidedIfPossible(bound)),
      propagator(*followed, {.own_parameters = true}),
      graph(posterior.model->graph) {
  Workspace workspace(graph);
  std::vector<NodeId> position(posterior.parameters.dimension());
  for (int i = 0; i < position.size(); ++i) position[i] = graph.Leaf(Op::kState, i);
  const std::vector<Expr> values = posterior.parameters.Express(workspace, posterior.model->priors,
                                                                ExprsOf(workspace, position));
  constrain.emplace(graph, followed->plan().timeline, Sequence::kStarts, position,
                    NodesOf(workspace, values));
}

double SwarmPlan::work() const {
  const double d = posterior.parameters.dimension();
  return propagator.work() + posterior.series->rows() *
                                 (10 + constrain->work() + d * (8 + d) + followed->plan().columns);
}

double SwarmPlan::bytes() const {
  return 2.0 * followed->bytes_per_particle() +
         sizeof(double) * (4 + 4 * posterior.model->parameters.size());
}

Swarm::Swarm(const SwarmPlan& plan, int64_t particles, int extras, Executor& executor)
    : blocks_(particles, executor),
      weights_(blocks_),
      resampler_(Resampling::kSystematic, blocks_),
      propagator_(plan.propagator, particles, executor),
      constrain_(*plan.constrain),
      storage_(plan.posterior.parameters.dimension() + extras, particles),
      noise_(plan.posterior.parameters.dimension(), particles),
      normalized_(1, particles),
      positions_(PointersTo(storage_, plan.posterior.parameters.dimension())),
      log_weights_(particles) {
  const std::vector<double> unused(plan.posterior.model->parameters.size());
  propagator_.Start({unused});
  constrain_.Start(unused, {}, std::nullopt);
  for (int i = 0; i < extras; ++i) extras_.push_back(storage_[positions_.size() + i]);
  for (int i = 0; i < unused.size(); ++i) parameters_.push_back(propagator_.Parameter(i));
  std::fill_n(normalized_[0], particles, 1.0 / particles);
}

void Swarm::Constrain() { constrain_.Run(0, positions_, parameters_, particles()); }

void Swarm::Perturb(const std::vector<double>& covariance, const RandomKey& key) {
  const Belief noise(std::vector<double>(positions_.size()), covariance);
  std::vector<int> all(positions_.size());
  std::iota(all.begin(), all.end(), 0);
  RandomLanes random(key);
  DrawFrom(noise, all, random, PointersTo(noise_, all.size()), particles());
  for (const int j : all)
    std::transform(positions_[j], positions_[j] + particles(), noise_[j], positions_[j],
                   std::plus());
}

double Swarm::Reweight() {
  // A particle that has lost its weight is carried until the next resampling, but counts once.
  const double* failures = propagator_.failures();
  for (size_t i = 0; i < log_weights_.size(); ++i) {
    if (failures[i] != 0 && std::isfinite(log_weights_[i]))
      effort_.CountInvalid(Collapse::Of(0, failures[i]));
  }
  std::transform(log_weights_.begin(), log_weights_.end(), propagator_.log_weights(),
                 log_weights_.begin(), std::plus());
  if (!weights_.Assign(log_weights_) || !std::isfinite(weights_.log_mean())) return -HUGE_VAL;
  weights_.Normalize(normalized_[0]);
  const double log_mean = weights_.log_mean();
  for (double& log_weight : log_weights_) log_weight -= log_mean;
  return log_mean;
}

Point Swarm::Mean() const {
  Point mean(positions_.size());
  for (size_t j = 0; j < mean.size(); ++j) {
    for (int64_t i = 0; i < particles(); ++i)
      mean[j] += weights()[i] > 0 ? weights()[i] * positions_[j][i] : 0;
  }
  return mean;
}

std::vector<double*> Swarm::Carried() {
  std::vector<double*> columns = propagator_.cloud().columns();
  for (const auto* more : {&positions_, &extras_, &parameters_})
    columns.insert(columns.end(), more->begin(), more->end());
  return columns;
}

std::span<const int32_t> Swarm::Resample(const RandomKey& key) {
  const std::span<const int32_t> ancestors = resampler_.Resample(weights_, key).first(particles());
  double* spare = normalized_[0];
  for (double* column : Carried()) {
    for (size_t i = 0; i < ancestors.size(); ++i) spare[i] = column[ancestors[i]];
    std::copy_n(spare, particles(), column);
  }
  MakeEqual();
  std::fill_n(normalized_[0], particles(), 1.0 / particles());
  return ancestors;
}

std::vector<double> Swarm::Save() {
  std::vector<double> saved = log_weights_;
  for (const double* column : Carried()) saved.insert(saved.end(), column, column + particles());
  return saved;
}

bool Swarm::Restore(std::span<const double> saved) {
  const std::vector<double*> columns = Carried();
  if (saved.size() != (1 + columns.size()) * particles()) return false;
  std::copy_n(saved.begin(), particles(), log_weights_.begin());
  for (size_t c = 0; c < columns.size(); ++c)
    std::copy_n(&saved[(1 + c) * particles()], particles(), columns[c]);
  return true;
}

}  // namespace motes
