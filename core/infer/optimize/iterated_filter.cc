#include "core/infer/optimize/iterated_filter.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/filter/particle/block_filter.h"
#include "core/filter/picking.h"
#include "core/language/forms/form.h"
#include "core/language/labels.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// The share of the way to the mean of all the copies that those of a block go after each row.
constexpr double kPull = 0.1;

class WholeSwarm final : public IteratedFilter, private Swarm {
 public:
  WholeSwarm(const IteratedPlan& plan, int64_t particles, Executor& executor)
      : IteratedFilter(plan), Swarm(*plan.swarm, particles, 0, executor) {}

 private:
  void Load(const std::vector<double>& swarm, const RandomKey& key) override {
    for (size_t j = 0; j < positions().size(); ++j)
      std::copy_n(&swarm[j * particles()], particles(), positions()[j]);
    Start(key);
  }

  absl::StatusOr<double> Step(const std::vector<double>& covariance,
                              const RandomKey& key) override {
    Perturb(covariance, key);
    Constrain();
    return Advance();
  }

  void Reached(Sequence /*sequence*/, int64_t /*row*/) override {
    const std::span<const double> weights = Weights();
    for (int j = 0; j < positions().size(); ++j)
      Note(j, std::span(positions()[j], particles()), weights, 1);
  }

  void CountInvalid() override { effort_.Add(Swarm::effort()); }

  std::vector<double> Unload(const RandomKey& key) override {
    std::vector<int32_t> places(particles());
    PickEvenly(Weights(), RandomStream(key).Uniform(), places);
    std::vector<double> all;
    for (const double* column : positions()) {
      for (const int32_t place : places) all.push_back(column[place]);
    }
    return all;
  }
};

class BlockSwarm final : public IteratedFilter {
 public:
  BlockSwarm(const IteratedPlan& plan, int64_t particles, Executor& executor)
      : IteratedFilter(plan),
        particles_(particles),
        blocks_(static_cast<int>(CeilDivide(plan.units->count, plan.block_size))),
        filter_(*plan.swarm->followed, *plan.units,
                {.particles = particles, .block_size = plan.block_size}, executor,
                static_cast<int>(plan.swarm->followed->model().parameters.size())),
        constrain_(*plan.swarm->constrain),
        noise_(1, particles) {
    constrain_.Start(std::vector<double>(plan.swarm->constrain->results()), {}, std::nullopt);
    for (const int unit : plan.unit_of_coordinate) positions_.emplace_back(Copies(unit), particles);
  }

 private:
  int Copies(int unit) const { return unit < 0 ? blocks_ : 1; }
  int CopiesOf(int coordinate) const { return Copies(plan_.unit_of_coordinate[coordinate]); }
  std::span<double> At(int coordinate, int copy) {
    return {positions_[coordinate][copy], static_cast<size_t>(particles_)};
  }

  void Load(const std::vector<double>& swarm, const RandomKey& key) override {
    for (int j = 0; j < positions_.size(); ++j) {
      for (int copy = 0; copy < CopiesOf(j); ++copy)
        std::copy_n(&swarm[j * particles_], particles_, positions_[j][copy]);
    }
    filter_.Start({.key = key});
  }

  // Coordinates of different blocks cannot move together, so only the variances count.
  absl::StatusOr<double> Step(const std::vector<double>& covariance,
                              const RandomKey& key) override {
    RandomLanes random(key);
    for (int j = 0; j < positions_.size(); ++j) {
      for (int copy = 0; copy < CopiesOf(j); ++copy)
        Perturb(At(j, copy), std::sqrt(covariance[j * positions_.size() + j]), random);
    }
    Constrain();
    ASSIGN_OR_RETURN(const RowEstimate estimate, filter_.Advance());
    for (int j = 0; j < positions_.size() && !filter_.collapse(); ++j) Resample(j);
    return estimate.log_likelihood_increment;
  }

  void Perturb(std::span<double> values, double sd, RandomLanes& random) {
    for (int64_t first = 0; first < particles_ && sd > 0; first += kBlockSize)
      FindSamplerKernel(Op::kNormal)(nullptr, nullptr, nullptr, noise_[0] + first,
                                     std::min<int64_t>(kBlockSize, Padded(particles_) - first),
                                     &random);
    for (int64_t i = 0; i < particles_ && sd > 0; ++i) values[i] += sd * noise_[0][i];
  }

  void Constrain() {
    std::vector<double*> position(positions_.size()), parameters(plan_.swarm->constrain->results());
    const int count = static_cast<int>(parameters.size()),
              shared = static_cast<int>(plan_.shared.size());
    for (int block = 0; block < (shared == 0 ? 1 : blocks_); ++block) {
      for (int j = 0; j < position.size(); ++j)
        position[j] = positions_[j][CopiesOf(j) == 1 ? 0 : block];
      for (int i = 0; i < count; ++i) parameters[i] = filter_.population().Carried(i);
      for (int s = 0; s < shared; ++s)
        parameters[plan_.shared[s]] = filter_.population().Carried(count + block * shared + s);
      constrain_.Run(0, position, parameters, particles_);
    }
  }

  void Resample(int coordinate) {
    const int unit = plan_.unit_of_coordinate[coordinate];
    std::vector<double> means(Copies(unit));
    for (int copy = 0; copy < means.size(); ++copy) {
      const std::span<double> values = At(coordinate, copy);
      filter_.Follow(unit < 0 ? copy : unit / plan_.block_size, values.data());
      means[copy] = std::reduce(values.begin(), values.end()) / particles_;
      Note(coordinate, values, {}, 1.0 / means.size());
    }
    const double overall = std::reduce(means.begin(), means.end()) / means.size();
    for (int copy = 0; copy < means.size() && unit < 0; ++copy) {
      for (double& value : At(coordinate, copy)) value += kPull * (overall - means[copy]);
    }
  }

  void CountInvalid() override { effort_.Add({.invalid_counts = filter_.invalid_counts()}); }

  std::vector<double> Unload(const RandomKey& /*key*/) override {
    std::vector<double> all;
    for (int j = 0; j < positions_.size(); ++j) {
      for (int64_t i = 0; i < particles_; ++i) all.push_back(positions_[j][i % CopiesOf(j)][i]);
    }
    return all;
  }

  const int64_t particles_;
  const int blocks_;
  BlockFilter filter_;
  FormulaRunner constrain_;
  Columns noise_;
  std::vector<Columns> positions_;  // for each coordinate, its copies
};

}  // namespace

IteratedPlan::IteratedPlan(const Posterior& posterior,
                           const std::shared_ptr<const BoundModel>& bound) {
  const Model& model = *posterior.model;
  std::vector<bool> read_later(model.parameters.size());
  for (const Block* block : {&model.step, &model.observe}) {
    for (const NodeId id : model.graph.Reachable(RootsOf(*block))) {
      if (model.graph[id].op == Op::kParameter) read_later[model.graph[id].index] = true;
    }
  }
  for (const PriorSpace::Coordinate& coordinate : posterior.parameters.coordinates())
    initial_only.push_back(!read_later[coordinate.index]);
  const std::shared_ptr<const FilterMethod> filter = posterior.marginal->filter();
  if (!filter || filter->kind().family != FilterKind::kBlock) {
    swarm.emplace(posterior, bound);
    return;
  }
  units = *FindUnits(model, filter->options().block_index);
  block_size = filter->options().block_size;
  const VectorIndices indices(model);
  const auto unit_of = [&](int parameter) {
    return indices.LabelOf(model.parameters[parameter].name, units->index);
  };
  for (const PriorSpace::Coordinate& coordinate : posterior.parameters.coordinates())
    unit_of_coordinate.push_back(unit_of(coordinate.index));
  std::ranges::copy_if(posterior.parameters.free(), std::back_inserter(shared),
                       [&](int index) { return unit_of(index) < 0; });
  swarm.emplace(posterior, bound->With(WithCopiedParameters(WithUnitWeights(model, *units), *units,
                                                            block_size, shared)));
}

std::unique_ptr<IteratedFilter> IteratedPlan::Make(int64_t particles, Executor& executor) const {
  if (units) return std::make_unique<BlockSwarm>(*this, particles, executor);
  return std::make_unique<WholeSwarm>(*this, particles, executor);
}

IteratedFilter::Pass IteratedFilter::Run(std::vector<double>& swarm,
                                         const std::vector<double>& covariance, int64_t rows,
                                         const RandomKey& key) {
  const Series& series = *plan_.swarm->posterior.series;
  const size_t d = plan_.initial_only.size();
  std::vector<double> at_rows(d * d), at_starts(d * d);
  for (size_t i = 0; i < d * d; ++i) {
    const int initial = plan_.initial_only[i / d] + plan_.initial_only[i % d];
    at_rows[i] = initial == 0 ? covariance[i] / series.rows() : 0;
    at_starts[i] = initial == 2 ? covariance[i] / series.groups.size() : at_rows[i];
  }
  pass_ = {0, Point(d), Point(d)};
  Load(swarm, key.With(0));
  auto group = series.groups.begin();
  for (int64_t row = 0; row < rows && std::isfinite(pass_.log_likelihood); ++row) {
    if (row == group->end) ++group;
    const absl::StatusOr<double> increment =
        Step(row == group->begin ? at_starts : at_rows, key.With(1).With(row));
    if (!increment.ok()) effort_.CountFailure(increment.status());
    pass_.log_likelihood += increment.value_or(-HUGE_VAL);
  }
  CountInvalid();
  if (std::isfinite(pass_.log_likelihood)) swarm = Unload(key.With(2));
  for (Point* moments : {&pass_.mean, &pass_.variance}) {
    for (double& moment : *moments) moment /= rows;
  }
  return pass_;
}

void IteratedFilter::Note(int coordinate, std::span<const double> values,
                          std::span<const double> weights, double share) {
  double sum = 0, squares = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    const double weight = weights.empty() ? 1.0 / values.size() : weights[i],
                 offset = values[i] - values[0];
    sum += weight * offset;
    squares += weight * offset * offset;
  }
  pass_.mean[coordinate] += share * (values[0] + sum);
  pass_.variance[coordinate] += share * std::max(squares - sum * sum, 0.0);
}

}  // namespace motes
