#include "core/job/routes/pilot.h"

#include <algorithm>
#include <utility>

#include "core/engine/window.h"
#include "core/infer/gradient/peak_search.h"
#include "core/infer/gradient/standardized.h"
#include "core/infer/noise.h"
#include "core/status_macros.h"
#include "core/supervisor.h"

namespace motes {
namespace {

constexpr int64_t kMostRows = 600;
constexpr double kSearchWork = 2e8;
constexpr int kReplicates = 12;
constexpr int64_t kTwistedParticles = 16, kPlainParticles = 128;
constexpr int kPowerIterations = 12;
// A filter that is noisier has lost the states, and more particles help less than its law says.
constexpr double kLostVariance = 4;
constexpr uint64_t kStream = ~uint64_t{700};

// A job is made with no executor of its own.
class SupervisedExecutor final : public Executor {
 public:
  bool Cancelled() const override {
    Supervisor::Poll();
    return false;
  }
};

std::shared_ptr<const Series> FirstRows(const std::shared_ptr<const Series>& series) {
  if (series->rows() <= kMostRows) return series;
  Series first = EmptyLike(*series);
  for (int group = 0; first.rows() < kMostRows; ++group) {
    Series::Group& rows = first.groups.emplace_back(series->groups[group]);
    const int64_t begin = rows.begin, end = std::min(rows.end, kMostRows);
    rows.end = rows.begin;
    CopyRows(*series, begin, end, first);
  }
  return std::make_shared<const Series>(std::move(first));
}

// A tuned chain needs about this many estimates for an effective draw, its warm-up included.
double EstimatesPerDraw(int dimension) { return 3 + dimension * dimension / 3.0; }

// `share` is that of the rows which the posterior has. The variance grows in proportion to the
// rows.
double CostOfParticles(const Posterior& posterior, int64_t particles, double variance,
                       double share) {
  const Estimator& estimator = *posterior.marginal;
  const NoiseLaw law = estimator.noise_law();

  const double wanted =
      particles * law.Excess(variance / share) * std::max(1.0, variance / kLostVariance);
  return EstimatesPerDraw(posterior.parameters.dimension()) *
         estimator.Work(RoundParticles(wanted, law.least_particles, kMaxParticles)) / share;
}

// The steps of a trajectory grow as the root of the largest curvature among the draws, which the
// power method finds, and as the fourth root of the dimension. The metric takes care of the draws
// of the start, since they are few.
double CostOfDraws(const Posterior& posterior, const Point& position, const RandomKey& key) {
  constexpr double kStepsPerUnit = 8, kNudge = 1e-4;
  SupervisedExecutor executor;
  TargetDensity target(posterior, 1, executor);
  const int d = posterior.unrolled->dimension();
  const int first =
      std::min(d, static_cast<int>(position.size()) +
                      posterior.marginal->filter()->bound().plan().initial.program.normal_draws);
  Point point = position, gradient(d), moved_gradient(d);
  point.resize(d);
  if (!target.Differentiate(point, gradient, {1, 1, 1})) return HUGE_VAL;
  RandomStream random(key);
  Point direction = StandardNormal(d - first, random);
  double curvature = std::sqrt(SquaredNorm(direction));
  for (int iteration = 0; iteration < kPowerIterations && first < d; ++iteration) {
    for (int i = first; i < d; ++i) point[i] = kNudge * direction[i - first] / curvature;
    if (executor.Cancelled() || !target.Differentiate(point, moved_gradient, {1, 1, 1}))
      return HUGE_VAL;
    for (int i = first; i < d; ++i)
      direction[i - first] = (gradient[i] - moved_gradient[i]) / kNudge;
    curvature = std::sqrt(SquaredNorm(direction));
  }
  return kStepsPerUnit * std::sqrt(std::max(curvature, 1.0)) * std::pow(d, 0.25) *
         (posterior.unrolled->tape.work + 4.0 * d);
}

absl::StatusOr<Posterior> PosteriorBy(const std::shared_ptr<const BoundModel>& bound,
                                      const PartialValues& fixed, const char* filter) {
  const FilterKind& kind = *FindFilterKind(filter);
  return Posterior::ByFilter(bound, fixed, kind, kind.defaults);
}

absl::StatusOr<RouteCosts> Measure(const Problem& problem) {
  const absl::Status no_peak = absl::NotFoundError("no peak");
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(problem));
  ASSIGN_OR_RETURN(const auto first, BoundModel::Create(problem.model, FirstRows(problem.series)));
  ASSIGN_OR_RETURN(const Posterior twisted, PosteriorBy(first, fixed, "twisted"));
  if (!twisted.approximation) return no_peak;
  const RandomKey key = RandomKey(problem.spec.seed()).With(kStream);
  SupervisedExecutor executor;
  Search search;
  SearchByApproximation(twisted, {}, key, kSearchWork, executor, search);
  if (!search.done) return no_peak;
  std::vector<double> values(problem.model->parameters.size());
  PriorSpace(twisted.parameters).Constrain(search.anchor, values);

  ASSIGN_OR_RETURN(const Posterior plain,
                   PosteriorBy(first, fixed, LatticePays(*first) ? "lattice" : "bootstrap"));
  const double share = 1.0 * first->series().rows() / problem.series->rows();
  const Trial unguided =
      TryFilter(*plain.marginal->filter(), kPlainParticles, values, problem.spec.seed());
  const Trial guided =
      TryFilter(*twisted.marginal->filter(), kTwistedParticles, values, problem.spec.seed());
  // The states are then far from Gaussian, and gradients would keep to one mode too.
  if (!guided.Reaches(unguided) || !(guided.variance < kLostVariance))
    return RouteCosts{.plain = 0};
  RouteCosts costs = {CostOfParticles(plain, kPlainParticles, unguided.variance, share)};
  if (twisted.marginal->Bytes(kPlainParticles) / share <
      static_cast<double>(problem.memory_limit) / 8)
    costs.twisted = CostOfParticles(twisted, kTwistedParticles, guided.variance, share);
  ASSIGN_OR_RETURN(const auto whole, BoundModel::Create(problem.model, problem.series));
  ASSIGN_OR_RETURN(Posterior drawn, PosteriorBy(whole, fixed, "bootstrap"));
  if (drawn.Unroll(problem.memory_limit).ok()) costs.drawn = CostOfDraws(drawn, search.anchor, key);
  return costs;
}

}  // namespace

Trial TryFilter(const FilterMethod& method, int64_t particles, std::span<const double> parameters,
                uint64_t seed) {
  SupervisedExecutor executor;
  const std::unique_ptr<Filter> filter = method.Make(particles, executor);
  std::vector<double> logs(kReplicates);
  for (int i = 0; i < kReplicates; ++i)
    logs[i] = filter->Run({parameters, RandomKey(seed).With(kStream).With(i)}).value_or(-HUGE_VAL);
  const auto [log_mean, error] = PoolLikelihoods(logs);
  return {NoiseVariance(kReplicates, [&](int i) { return logs[i]; }), log_mean,
          std::isfinite(error) ? error : 0};
}

std::optional<RouteCosts> RunPilot(const Problem& problem) {
  if (!CheckFilter(*FindFilterKind("twisted"), *problem.model).ok()) return std::nullopt;
  const absl::StatusOr<RouteCosts> costs = Measure(problem);
  return costs.ok() ? std::optional(*costs) : std::nullopt;
}

}  // namespace motes
