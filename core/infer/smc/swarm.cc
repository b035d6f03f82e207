#include "core/infer/smc/swarm.h"

#include <algorithm>
#include <numeric>

#include "core/engine/plan.h"
#include "core/filter/gaussian/outputs.h"
#include "core/infer/joint/joint_plan.h"
#include "core/status_macros.h"

namespace motes {

SwarmPlan::SwarmPlan(const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound)
    : posterior(posterior),
      followed(GuidedIfPossible(bound)->WithOwnParameters()),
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
  return followed->work_per_particle() +
         posterior.series->rows() *
             (10 + constrain->work() + d * (8 + d) + followed->plan().columns);
}

double SwarmPlan::bytes() const {
  return 2.0 * followed->bytes_per_particle() +
         sizeof(double) * (4 + 4 * posterior.model->parameters.size());
}

Swarm::Swarm(const SwarmPlan& plan, int64_t particles, int extras, Executor& executor)
    : filter_(
          *plan.followed, {.particles = particles}, executor,
          {.hooks = this,
           .carried = plan.constrain->results() + plan.posterior.parameters.dimension() + extras}),
      constrain_(*plan.constrain),
      noise_(plan.posterior.parameters.dimension(), particles),
      normalized_(1, particles),
      positions_(plan.posterior.parameters.dimension()),
      extras_(extras),
      parameters_(plan.constrain->results()) {
  constrain_.Start(std::vector<double>(parameters_.size()), {}, std::nullopt);
  int carried = 0;
  for (auto* columns : {&parameters_, &positions_, &extras_}) {
    for (double*& column : *columns) column = filter_.population().Carried(carried++);
  }
}

std::vector<double*> Swarm::States() {
  std::vector<double*> columns(filter_.bound().model().states.size());
  for (int state = 0; state < columns.size(); ++state)
    columns[state] = filter_.population().Newest(state);
  return columns;
}

void Swarm::Start(const RandomKey& key) {
  key_ = key;
  filter_.Start({.key = key_.With(0)});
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

// Each row has random numbers of its own, so that the generators need not be saved.
absl::StatusOr<double> Swarm::Advance() {
  filter_.population().Reseed(key_.With(1).With(filter_.next_row()));
  ASSIGN_OR_RETURN(const RowEstimate estimate, filter_.Advance());
  return estimate.log_likelihood_increment;
}

std::span<const double> Swarm::Weights() {
  filter_.population().weights().Normalize(normalized_[0]);
  return {normalized_[0], static_cast<size_t>(particles())};
}

Point Swarm::Mean() {
  const std::span<const double> weights = Weights();
  Point mean(positions_.size());
  for (size_t j = 0; j < mean.size(); ++j) {
    for (size_t i = 0; i < weights.size(); ++i)
      mean[j] += weights[i] > 0 ? weights[i] * positions_[j][i] : 0;
  }
  return mean;
}

std::vector<double*> Swarm::SavedColumns(const Cloud& cloud) const {
  std::vector<double*> columns = cloud.columns();
  for (const auto* more : {&positions_, &extras_, &parameters_})
    columns.insert(columns.end(), more->begin(), more->end());
  return columns;
}

std::vector<double> Swarm::Save() {
  Cloud cloud(filter_.bound().plan().rings, particles());
  filter_.population().Export(cloud);
  std::vector<double> saved = filter_.population().weights().LogWeights();
  for (const double* column : SavedColumns(cloud))
    saved.insert(saved.end(), column, column + particles());
  return saved;
}

absl::Status Swarm::Restore(int64_t next_row, std::span<const double> saved) {
  const Cloud cloud(filter_.bound().plan().rings, particles());
  const std::vector<double*> columns = SavedColumns(cloud);
  if (saved.size() != (1 + columns.size()) * particles())
    return absl::DataLossError("a saved run does not fit its model and settings");
  for (size_t c = 0; c < columns.size(); ++c)
    std::copy_n(&saved[(1 + c) * particles()], particles(), columns[c]);
  // The filter takes its place and its weights from a snapshot, and then its states from the cloud.
  FilterSnapshot snapshot = filter_.Save();
  snapshot.next_row = next_row;
  snapshot.log_weights.assign(saved.begin(), saved.begin() + particles());
  RETURN_IF_ERROR(filter_.Resume({.key = key_.With(0)}, snapshot));
  filter_.population().Import(cloud);
  return absl::OkStatus();
}

}  // namespace motes
