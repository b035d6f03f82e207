#include "core/infer/costly/costly_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/filter/picking.h"
#include "core/infer/costly/plan.h"
#include "core/infer/costly/surface_fitter.h"
#include "core/infer/fit/searching.h"
#include "core/infer/noise.h"
#include "core/infer/optimize/matrices.h"
#include "core/stats/weights.h"

namespace motes {
namespace {

enum Stage { kNew, kApproximating, kFirstHeat, kSecondHeat, kFinal, kRefining, kAtStart, kOver };
enum Stream : uint64_t { kCandidates, kPasses, kJudging, kSurface };

constexpr int kClimbs = 4, kSwarms = 8, kFewParameters = 3;
// By heat: the passes that a swarm has made at its end.
constexpr std::array<int64_t, 3> kPassesAfter = {10, 22, 42};
constexpr int64_t kPrefixPasses = 4, kLeastPrefix = 50;
constexpr int kJudgingReplicates = 2;
constexpr size_t kMostModes = 3;
constexpr double kNegligibleFall = 15;

int64_t SwarmParticles(const FitProblem& problem, int64_t stage) {
  const double affordable = std::clamp(5e7 / problem.costly->iterated.swarm->work(), 256.0, 1024.0);
  return AffordableParticles(problem, stage == kFinal ? 2 * affordable : affordable);
}

// The share of the search that lies before each stage.
double Before(const FitProblem& problem, int64_t stage) {
  constexpr std::array<double, 8> kShares = {0, 0, 0.03, 0.25, 0.35, 0.5, 1, 1};
  return std::min(1.0, kShares[stage] * (problem.costly->refines ? 1 : 2));
}

class Runner {
 public:
  Runner(const FitProblem& problem, const FitState::Searching& searching, FitTask& task,
         Executor& executor)
      : problem_(problem),
        plan_(*problem.costly),
        searching_(searching),
        search_(task.search),
        effort_(task.effort),
        executor_(executor),
        space_(problem.posterior.parameters),
        d_(space_.dimension()),
        start_(task.index == 0 ? problem.options.start : PartialValues()),
        key_(problem.Key(static_cast<int>(task.index), searching.stage, FitProblem::kSearch)) {}

  void Run() {
    if (search_.done) return;
    if (searching_.stage == kAtStart) return StayAtStart();
    if (searching_.stage == kApproximating) return Climb();
    if (searching_.stage == kRefining) return Refine();
    Race();
  }

 private:
  // Draws of a vague prior lie far out, so every other one is pulled towards 0.
  std::vector<Point> Candidates(int64_t count) {
    std::vector<Point> candidates;
    for (int64_t i = 0; i < count; ++i) {
      Point& candidate =
          candidates.emplace_back(space_.Draw(key_.With(kCandidates).With(i), {}, start_));
      for (int j = 0; j < d_; ++j) {
        const bool given = !start_.empty() && start_[space_.coordinates()[j].index];
        if (i % 2 == 1 && !given && plan_.prior_sds[j] > 3) candidate[j] = std::asinh(candidate[j]);
        if (!std::isfinite(candidate[j])) candidate[j] = 0;
      }
    }
    return candidates;
  }

  Point BestCandidate(Approximation& approximation) {
    const std::vector<Point> candidates = Candidates(kBlockSize);
    const std::vector<double> logs = approximation.LogDensities(candidates);
    return candidates[std::ranges::max_element(logs) - logs.begin()];
  }

  // No wider than `most` times the prior.
  Gaussian Bounded(const Gaussian& shape, double most) const {
    const VectorXd sds = AsVector(plan_.prior_sds), units = sds.cwiseInverse();
    const MatrixXd scaled =
        MapEigenvalues(units.asDiagonal() * AsMatrix(shape.Covariance(), d_) * units.asDiagonal(),
                       [&](double x) { return std::min(x, most * most); });
    return Gaussian::FromCovariance(shape.centre,
                                    Flat(sds.asDiagonal() * scaled * sds.asDiagonal()))
        .value_or(shape);
  }

  Gaussian NarrowAround(const Point& centre) const {
    return Gaussian::Diagonal(centre, plan_.prior_sds).Scaled(0.1);
  }

  // The filter has the last word. `log_mass` is left as the searcher's own view.
  void Judge() {
    TargetDensity target(problem_.posterior, searching_.particles, executor_);
    search_.anchor = search_.shape.centre;
    const double log_prior = target.MoveTo(search_.anchor);
    std::array<double, kJudgingReplicates> logs = {};
    for (int i = 0; i < kJudgingReplicates; ++i)
      logs[i] = target.LogLikelihoodAt(search_.anchor, key_.With(kJudging).With(i));
    search_.anchor_density = log_prior + PoolLikelihoods(logs).first;
    search_.noise_variance = NoiseVariance(kJudgingReplicates, [&](int i) { return logs[i]; });
    search_.done = true;
    effort_.Add(target.effort());
  }

  // Even a poor approximation knows which parameters trade off against each other.
  void TakeCurvature(Approximation& approximation) {
    const auto objective = [&](std::span<const double> x, std::span<double> gradient) {
      return approximation(x, gradient);
    };
    search_.shape = Bounded(
        Curvature(objective, NarrowAround(search_.shape.centre)).value_or(search_.shape), 0.5);
  }

  void StayAtStart() {
    std::optional<Approximation> approximation;
    if (plan_.approximation)
      approximation.emplace(*plan_.approximation, problem_.posterior, executor_);
    const std::vector<Point> candidates = Candidates(kBlockSize);
    Point centre(d_);
    for (int j = 0; j < d_; ++j) {
      std::vector<double> values;
      values.reserve(candidates.size());
      for (const Point& candidate : candidates) values.push_back(candidate[j]);
      std::ranges::sort(values);
      centre[j] = values[values.size() / 2];
    }
    search_.shape = NarrowAround(approximation ? BestCandidate(*approximation) : centre);
    if (approximation) TakeCurvature(*approximation);
    Judge();
  }

  void Climb() {
    Approximation approximation(*plan_.approximation, problem_.posterior, executor_);
    const auto objective = [&](std::span<const double> x, std::span<double> gradient) {
      return approximation(x, gradient);
    };
    const Peak peak = FindPeak(objective, BestCandidate(approximation), 0.02);
    search_.shape = Bounded(peak.shape, 1);
    search_.log_mass = peak.value;
    search_.done = true;
    if (std::isfinite(peak.value)) Judge();
  }

  // Around the search's shape if it has been given one, and otherwise from the prior.
  void BeginSwarm(int64_t particles) {
    std::vector<Point> points = Candidates(particles);
    search_.spreads = plan_.prior_sds;
    if (search_.shape.dimension() > 0) {
      RandomStream random(key_.With(kCandidates));
      for (Point& point : points)
        point = search_.shape.Scaled(2).Unwhiten(StandardNormal(d_, random));
      for (int j = 0; j < d_; ++j)
        search_.spreads[j] = std::min(search_.spreads[j], 3 * search_.shape.Sd(j));
    }
    search_.swarm = Flat(Transposed(points));
    search_.shape = NarrowAround(Point(d_));
  }

  void Race() {
    const int64_t particles = SwarmParticles(problem_, searching_.stage),
                  rows = problem_.posterior.series->rows();
    if (search_.swarm.empty()) BeginSwarm(particles);
    const std::unique_ptr<IteratedFilter> filter = plan_.iterated.Make(particles, executor_);
    const int64_t last = kPassesAfter[searching_.stage - kFirstHeat];
    for (double work = 0;
         work < problem_.options.task_work && search_.generation < last && !executor_.Cancelled();
         work += particles * plan_.iterated.swarm->work()) {
      const RandomKey key = key_.With(kPasses).With(search_.generation);
      WeighByPrior(particles, key.With(3));
      const int64_t seen = search_.generation < kPrefixPasses
                               ? std::min(rows, std::max(kLeastPrefix, rows / 4))
                               : rows;
      Learn(filter->Run(search_.swarm, Gaussian::Diagonal(Point(d_), search_.spreads).Covariance(),
                        seen, key),
            seen == rows);
    }
    effort_.Add(filter->effort());
    if (search_.generation < last) return;
    search_.done = true;
    if (searching_.stage != kFinal || !std::isfinite(search_.log_mass)) return;
    if (plan_.approximation) {
      Approximation approximation(*plan_.approximation, problem_.posterior, executor_);
      TakeCurvature(approximation);
    }
    Judge();
  }

  MatrixXd Transposed(const std::vector<Point>& points) const {
    MatrixXd rows(points.size(), d_);
    for (Eigen::Index i = 0; i < rows.rows(); ++i) rows.row(i) = AsVector(points[i]).transpose();
    return rows;
  }

  // A pass multiplies the swarm by the likelihood, so it climbs the posterior if it is also
  // multiplied by the prior. In many dimensions that would leave one particle. This also sets their
  // number.
  void WeighByPrior(int64_t particles, const RandomKey& key) {
    constexpr int kMostWeighed = 30;
    const MatrixXd swarm = AsMatrix(search_.swarm, std::ssize(search_.swarm) / d_);
    std::vector<double> logs(swarm.rows()), values(problem_.posterior.model->parameters.size());
    for (Eigen::Index i = 0; i < swarm.rows() && search_.generation > 0 && d_ <= kMostWeighed; ++i)
      logs[i] = std::max(space_.Constrain(Flat(swarm.row(i)), values), -1e100);
    std::vector<int32_t> places(particles);
    PickEvenly(NormalizedWeights(logs).each, RandomStream(key).Uniform(), places);
    search_.swarm = Flat(swarm(places, Eigen::all));
  }

  // A swarm that wanders by a variance Q in a pass settles at a variance V with V² = Q C, where C
  // is the posterior's. Its perturbations cool faster while they are far wider than that.
  void Learn(const IteratedFilter::Pass& pass, bool whole) {
    const double wanted = std::lerp(40.0, 6.0, 1.0 * search_.generation++ / kPassesAfter.back());
    if (!std::isfinite(pass.log_likelihood)) return;
    Point sds(d_);
    for (int j = 0; j < d_; ++j) {
      double& spread = search_.spreads[j];
      const double sd = plan_.iterated.initial_only[j] ? 0.3 * spread : pass.variance[j] / spread;
      sds[j] = std::min(std::sqrt(std::max(sd, 1e-3 * spread) * search_.shape.Sd(j)),
                        plan_.prior_sds[j]);
      spread *= whole && spread > wanted * sds[j] ? 0.75 : 0.96;
    }
    search_.shape = Gaussian::Diagonal(search_.anchor = pass.mean, sds);
    if (!whole) return;
    search_.log_mass = std::isfinite(search_.log_mass)
                           ? std::lerp(search_.log_mass, pass.log_likelihood, 0.6)
                           : pass.log_likelihood;
    std::vector<double> values(problem_.posterior.model->parameters.size());
    search_.anchor_density = search_.log_mass + space_.Constrain(pass.mean, values);
  }

  void Refine() {
    SurfaceFitter fitter(problem_, SurfaceFitter::kPosterior, executor_);
    const Frame frame = Frame::Of(search_.shape);
    Surface& surface = search_.surface;
    for (double work = 0;
         work < problem_.options.task_work && !surface.done && !executor_.Cancelled();
         work += 2 * problem_.posterior.marginal->Work(surface.particles)) {
      const Point centre = surface.round == 0 ? frame.origin : frame.At(surface.shape.centre);
      if (!fitter.Advance(frame, key_.With(kSurface).With(surface.round).With(surface.pairs),
                          surface) ||
          !std::isfinite(surface.height))
        continue;
      search_.anchor = centre;
      search_.anchor_density = surface.height;
    }
    effort_.Add(fitter.effort());
    if (!surface.done) return;
    const MatrixXd axes = AxesOf(frame), across = axes.transpose();
    search_.shape =
        Gaussian::FromCovariance(frame.At(surface.shape.centre),
                                 Flat(axes * AsMatrix(surface.shape.Covariance(), d_) * across))
            .value_or(search_.shape);
    search_.noise_variance = surface.noise / searching_.particles;
    search_.done = true;
    surface = {};
  }

  const FitProblem& problem_;
  const CostlyPlan& plan_;
  const FitState::Searching& searching_;
  Search& search_;
  Effort& effort_;
  Executor& executor_;
  PriorSpace space_;
  const int d_;
  const PartialValues start_;
  const RandomKey key_;
};

bool AreDistinct(const FitProblem& problem, const Search& a, const Search& b) {
  for (int j = 0; j < a.shape.dimension(); ++j) {
    const double apart = std::abs(a.anchor[j] - b.anchor[j]);
    if (apart > 5 * std::max(a.shape.Sd(j), b.shape.Sd(j)) &&
        apart > 0.5 * problem.costly->prior_sds[j] && !problem.costly->iterated.initial_only[j])
      return true;
  }
  return false;
}

// The best at each place that may matter.
std::vector<Search> Winners(const FitProblem& problem, std::vector<Search> searches) {
  std::erase_if(searches, [](const Search& search) { return !search.found(); });
  std::ranges::stable_sort(searches, std::greater(), &Search::anchor_density);
  std::vector<Search> winners;
  for (Search& search : searches) {
    const auto distinct = [&](const Search& other) { return AreDistinct(problem, search, other); };
    if (winners.size() == kMostModes ||
        (!winners.empty() && search.anchor_density < winners[0].anchor_density - kNegligibleFall))
      break;
    if (std::ranges::all_of(winners, distinct))
      winners.push_back({.shape = search.shape,
                         .anchor = search.anchor,
                         .anchor_density = search.anchor_density,
                         .log_mass = search.log_mass,
                         .noise_variance = search.noise_variance});
  }
  return winners;
}

bool ApproximationHolds(const FitProblem& problem, const std::vector<Search>& winners) {
  return !winners.empty() && std::abs(winners[0].anchor_density - winners[0].log_mass) <
                                 10 + 0.05 * problem.posterior.series->rows();
}

void AddTasks(std::vector<Search> searches, std::vector<FitTask>& tasks) {
  for (Search& search : searches) {
    search.done = false;
    tasks.push_back({.index = std::ssize(tasks), .search = std::move(search)});
  }
}

}  // namespace

void PlanCostlySearch(const FitProblem& problem, FitState::Searching& searching,
                      std::vector<FitTask>& tasks) {
  std::vector<Search> ended;
  for (FitTask& task : std::exchange(tasks, {})) ended.push_back(std::move(task.search));
  const int64_t stage = searching.stage++;
  if (stage == kFirstHeat || stage == kSecondHeat) {
    std::ranges::stable_sort(ended, std::greater(), &Search::anchor_density);
    ended.resize(ended.size() / 2);
    return AddTasks(std::move(ended), tasks);
  }
  std::ranges::move(searching.finished, std::back_inserter(ended));
  searching.finished = Winners(problem, std::move(ended));
  if (stage == kNew)
    searching.particles = problem.options.particles.value_or(AffordableParticles(problem, 1000));
  if (stage == kNew && !problem.options.search) {
    searching.stage = kAtStart;
    return AddTasks({Search()}, tasks);
  }
  if (stage == kAtStart && !searching.finished.empty()) return;
  if ((stage == kNew || stage == kAtStart) && problem.costly->approximation) {
    searching.stage = kApproximating;
    return AddTasks(std::vector<Search>(kClimbs), tasks);
  }
  if (stage != kFinal && stage != kRefining && !ApproximationHolds(problem, searching.finished)) {
    searching.stage = kFirstHeat;
    searching.widened = true;
    std::vector<Search> swarms(
        problem.posterior.parameters.dimension() <= kFewParameters ? kSwarms / 2 : kSwarms);
    for (size_t i = 0; i < searching.finished.size(); ++i)
      swarms[swarms.size() - 1 - i].shape = searching.finished[i].shape;
    return AddTasks(std::move(swarms), tasks);
  }
  searching.stage = stage != kRefining && problem.costly->refines ? kRefining : kOver;
  if (searching.stage == kRefining) AddTasks(std::exchange(searching.finished, {}), tasks);
}

void RunCostlySearch(const FitProblem& problem, const FitState::Searching& searching, FitTask& task,
                     Executor& executor) {
  Runner(problem, searching, task, executor).Run();
}

double CostlyProgress(const FitProblem& problem, const FitState::Searching& searching,
                      const std::vector<FitTask>& tasks) {
  const int64_t stage = searching.stage;
  if (stage >= kAtStart) return stage == kAtStart ? 0 : 1;
  double sum = 0;
  for (const FitTask& task : tasks) {
    if (stage == kRefining)
      sum += task.search.done ? 1 : SurfaceFitter::Progress(task.search.surface);
    if (stage < kFirstHeat || stage > kFinal) continue;
    const double first = stage == kFirstHeat ? 0 : kPassesAfter[stage - kSecondHeat];
    sum += (task.search.generation - first) / (kPassesAfter[stage - kFirstHeat] - first);
  }
  const bool raced = stage != kRefining || searching.widened;
  return std::lerp(Before(problem, raced ? stage : int64_t{kFirstHeat}), Before(problem, stage + 1),
                   sum / std::max<size_t>(tasks.size(), 1));
}

}  // namespace motes
