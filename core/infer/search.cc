#include "core/infer/search.h"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "core/infer/noise.h"

namespace motes {
namespace {

enum Stream : uint64_t { kCandidates, kFilter, kGenerations, kNoise };

// Stands for the log of zero, scaled so that a run which lasts more rows ranks higher. That leads
// the search to where the data is possible.
constexpr double kImpossible = -1e200;
constexpr double kLeastGain = 0.5;  // in log mass over an epoch, to go on
constexpr int kNoiseReplicates = 8;

int GenerationSize(int d) { return 8 + d; }
int EpochLength(int d) { return 4 + d; }
int64_t MostGenerations(int d) { return 300 + 150 * d; }
bool Possible(double log_density) { return log_density > kImpossible; }

struct Trial {
  Point z;
  Point position;
  double log_density = 0;
  double log_weight = 0;
};

// A robust standard deviation of one coordinate of the draws, or 1 if too few are finite.
double Spread(const std::vector<Point>& draws, int coordinate) {
  std::vector<double> values;
  for (const Point& draw : draws) {
    if (std::isfinite(draw[coordinate])) values.push_back(draw[coordinate]);
  }
  if (values.size() < 4) return 1;
  std::ranges::sort(values);
  const double spread = (values[values.size() * 3 / 4] - values[values.size() / 4]) / 1.35;
  return spread > 0 && std::isfinite(spread) ? spread : 1;
}

// Positive for the better half, and adding up to 1.
std::vector<double> RankWeights(int size) {
  std::vector<double> weights;
  for (int rank = 1; rank <= size; ++rank) {
    weights.push_back(std::max(0.0, std::log((size / 2.0 + 1) / rank)));
  }
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return weights;
}

// Multiplies the covariance, in standard coordinates, by exp(gradient) to second order.
void Reshape(const std::vector<double>& gradient, Gaussian& shape) {
  const int d = shape.dimension();
  std::vector<double> change(d * d);
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) {
      const double square =
          std::inner_product(&gradient[i * d], &gradient[i * d] + d, &gradient[j * d], 0.0);
      change[i * d + j] = (i == j) + gradient[i * d + j] + square / 2;
    }
  }
  const std::optional<Gaussian> root = Gaussian::FromCovariance(Point(d), std::move(change));
  if (!root) return;
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) {
      double sum = 0;
      for (int k = j; k <= i; ++k) sum += shape.factor[i * d + k] * root->factor[k * d + j];
      shape.factor[i * d + j] = sum;
    }
  }
}

// The natural gradient in the log scale of each coordinate. There are only d of those, so they can
// be learned far faster than the whole covariance (Akimoto and Hansen 2020).
Point ScaleGradient(const std::vector<Trial>& ranked, std::span<const double> utilities,
                    const Gaussian& shape) {
  const int d = shape.dimension();
  const std::vector<double> inverse = shape.InverseFactor();
  Point gradient(d);
  for (int j = 0; j < d; ++j) {
    double precision = 0;
    for (int i = j; i < d; ++i) precision += std::pow(inverse[i * d + j] * shape.Sd(j), 2);
    for (size_t k = 0; k < ranked.size(); ++k) {
      double slope = 0;
      for (int i = j; i < d; ++i) slope += inverse[i * d + j] * ranked[k].z[i];
      gradient[j] += utilities[k] * slope * (ranked[k].position[j] - shape.centre[j]);
    }
    gradient[j] /= 1 + precision;
  }
  return gradient;
}

// One step of natural gradient ascent, from trials in order of merit.
void Update(const std::vector<Trial>& ranked, Gaussian& shape) {
  const int d = shape.dimension();
  std::vector<double> utilities = RankWeights(static_cast<int>(ranked.size()));
  const double shape_rate = 0.6 / SquaredNorm(utilities) / std::pow(d + 2, 1.5);
  const double scale_rate = 0.25;
  Point shift(d);
  std::vector<double> gradient(d * d);
  for (size_t k = 0; k < ranked.size(); ++k) {
    const Point& z = ranked[k].z;
    for (int i = 0; i < d; ++i) shift[i] += utilities[k] * z[i];
    utilities[k] -= 1.0 / ranked.size();
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j < d; ++j) gradient[i * d + j] += shape_rate * utilities[k] * z[i] * z[j];
    }
  }
  const Point scales = ScaleGradient(ranked, utilities, shape);
  Gaussian next{shape.Unwhiten(shift), shape.factor};
  Reshape(gradient, next);
  for (int i = 0; i < d; ++i) {
    const double ratio = std::exp(scale_rate * scales[i]);
    for (int j = 0; j <= i; ++j) next.factor[i * d + j] *= ratio;
  }
  if (std::isfinite(next.LogVolume() + SquaredNorm(next.centre))) shape = std::move(next);
}

}  // namespace

bool Search::found() const { return Possible(anchor_density); }

double Search::Progress() const {
  return done ? 1 : 1 - std::exp(-generation / (4.0 * EpochLength(shape.dimension())));
}

Point PriorSpreads(const PriorSpace& space, const std::vector<Point>& draws) {
  Point sds(space.dimension());
  for (int i = 0; i < space.dimension(); ++i)
    sds[i] = space.coordinates()[i].bounded ? std::min(Spread(draws, i), 1.5) : Spread(draws, i);
  return sds;
}

void Search::Reopen() {
  log_mass = -INFINITY;
  done = false;
}

Searcher::Searcher(TargetDensity& target, std::span<const int> groups, const RandomKey& key,
                   Goal goal)
    : target_(target), space_(target.space()), groups_(groups), key_(key), goal_(goal) {}

void Searcher::Advance(Search& search, const PartialValues& start) {
  if (search.generation == 0) {
    Begin(search, start);
  } else {
    Evolve(search);
  }
  ++search.generation;
  if (goal_ == kStayNear && search.found()) {
    search.done = true;
    search.log_mass = search.anchor_density;
  }
  if (!search.done) return;
  if (!search.found()) {
    const bool supported = std::isfinite(LogDensity(search.anchor, key_.With(kFilter)));
    search.obstacle = supported ? target_.obstacle().description : "the prior has no density";
  } else if (!target_.estimator().exact()) {
    search.noise_variance = NoiseVariance(kNoiseReplicates, [&](int replicate) {
      const double value = LogDensity(search.anchor, key_.With(kNoise).With(replicate));
      return Possible(value) ? value : -INFINITY;
    });
  }
}

// Vague priors give draws that overflow or are absurd, so some candidates are instead near zero.
void Searcher::Begin(Search& search, const PartialValues& start) {
  const int d = space_.dimension();
  const RandomKey key = key_.With(kCandidates);
  RandomStream random(key);
  const auto held = [&](int i) { return !start.empty() && start[space_.coordinates()[i].index]; };
  std::vector<Point> draws;
  Point last;
  for (int n = 0; n < 16 + 4 * d; ++n) {
    draws.push_back(space_.Draw(key.With(2 * n)));
    Point candidate = space_.Draw(key.With(2 * n + 1), {}, start);
    for (int i = 0; i < d; ++i) {
      const bool replace = (n % 4 == 3 && !held(i)) || !std::isfinite(candidate[i]);
      if (replace) candidate[i] = 4 * random.Uniform() - 2;
    }
    if (n > 0 && candidate == last) continue;
    last = candidate;
    const double density = LogDensity(candidate, key_.With(kFilter));
    if (n > 0 && density <= search.anchor_density) continue;
    search.anchor = std::move(candidate);
    search.anchor_density = density;
  }
  Point sds = PriorSpreads(space_, draws);
  FindSteps(search, sds);
  search.shape = Gaussian::Diagonal(search.anchor, sds);
}

// Shortens each coordinate's step until it does little harm in one direction or the other.
void Searcher::FindSteps(Search& search, Point& sds) {
  constexpr double kHarmless = 3;
  constexpr int kMostCuts = 24;
  for (size_t i = 0; i < sds.size(); ++i) {
    const Point from = search.anchor;
    const double before = search.anchor_density;
    for (int cut = 0; cut < kMostCuts; ++cut) {
      double best = -INFINITY;
      for (const double sign : {1, -1}) {
        Point trial = from;
        trial[i] += sign * sds[i];
        const double density = LogDensity(trial, key_.With(kFilter));
        best = std::max(best, density);
        if (density <= search.anchor_density) continue;
        search.anchor = std::move(trial);
        search.anchor_density = density;
      }
      if (best >= before - kHarmless) break;
      sds[i] /= 3;
    }
    sds[i] /= 2;
  }
}

void Searcher::Evolve(Search& search) {
  const int d = space_.dimension();
  const RandomKey key = key_.With(kGenerations).With(search.generation);
  RandomStream random(key);
  std::vector<Trial> trials(GenerationSize(d));
  for (Trial& trial : trials) {
    trial.z = StandardNormal(d, random);
    trial.position = search.shape.Unwhiten(trial.z);
    trial.log_density = LogDensity(trial.position, key.With(random()));
    trial.log_weight = trial.log_density;
    if (goal_ != kMaximumLikelihood)
      trial.log_weight += SquaredNorm(trial.z) / 2 + search.shape.LogVolume();
  }
  std::ranges::stable_sort(trials, std::greater(), &Trial::log_weight);
  const Trial& best = *std::ranges::max_element(trials, {}, &Trial::log_density);
  if (Possible(best.log_density) || best.log_density >= search.anchor_density) {
    search.anchor = best.position;
    search.anchor_density = best.log_density;
    Update(trials, search.shape);
  } else {
    search.shape = Gaussian{search.anchor, search.shape.factor}.Scaled(0.7);
  }
  const auto possible = std::ranges::count_if(trials, Possible, &Trial::log_weight);
  RecordMass(search, possible > 0 ? trials[(possible - 1) / 2].log_weight : search.anchor_density);
}

void Searcher::RecordMass(Search& search, double log_mass) {
  const int d = space_.dimension();
  search.epoch_sum += log_mass;
  if (++search.epoch_generations < EpochLength(d)) return;
  const double mean = search.epoch_sum / search.epoch_generations;
  search.done = !(mean > search.log_mass + kLeastGain) || search.generation >= MostGenerations(d);
  search.log_mass = mean;
  search.epoch_sum = 0;
  search.epoch_generations = 0;
}

double Searcher::LogDensity(std::span<const double> position, const RandomKey& key) {
  double density = target_.MoveTo(position);
  if (!std::isfinite(density)) return -INFINITY;
  if (goal_ == kMaximumLikelihood) density = 0;
  ++estimates_;
  TargetDensity::Query query{key};
  for (size_t i = 0; i < std::max<size_t>(groups_.size(), 1); ++i) {
    if (!groups_.empty()) query.group = groups_[i];
    const double estimate = target_.LogLikelihood(query);
    if (!std::isfinite(estimate)) return kImpossible * (1 + 1.0 / (1 + target_.obstacle().row));
    density += estimate;
  }
  return std::max(density, kImpossible / 1e6);
}

}  // namespace motes
