#include "core/infer/costly/surface_fitter.h"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/infer/costly/plan.h"
#include "core/infer/costly/quadratic.h"
#include "core/infer/fit/searching.h"
#include "core/infer/noise.h"

namespace motes {
namespace {

constexpr int kCentrePairs = 2;
constexpr int64_t kFirstParticles = 512, kMostTravellingParticles = 2048, kMostForErrors = 4096;
constexpr size_t kMostEstimates = 1200;
// The variances of the log-likelihood that it aims at. More would bias it towards where the filter
// is quiet.
constexpr double kTravellingVariance = 16, kFinalVariance = 5, kMaximumVariance = 3;
// A maximum needs points nearer than a posterior's, or skewness would misplace it.
constexpr double kMaximumSpread = 0.7;
// What noise in the slope may cost, in log density.
constexpr double kMostLoss = 0.3;
// Of the precision of the shape, in one round.
constexpr double kLeastChange = 0.6, kMostChange = 9;

int PairsPerRound(int d) { return kCentrePairs + std::max(d, 2); }
int64_t MostRounds(int d) { return 40 + 3 * d; }

MatrixXd FactorOf(const Gaussian& shape) { return AxesOf(Frame::Of(shape)); }

std::vector<double> RandomRotation(int d, const RandomKey& key) {
  RandomStream random(key);
  return Flat(MatrixXd(AsMatrix(StandardNormal(d * d, random), d).householderQr().householderQ()));
}

// One estimate of Surface::estimates.
struct Record {
  std::span<const double> point;
  double value = 0, particles = 0;
};

std::vector<Record> RecordsOf(const Surface& surface) {
  const size_t d = surface.shape.centre.size();
  std::vector<Record> records;
  for (std::span<const double> left = surface.estimates; !left.empty(); left = left.subspan(d + 2))
    records.push_back({left.first(d), left[d], left[d + 1]});
  return records;
}

// In the shape's standard coordinates. The further out a point is, the less a quadratic can say of
// it.
NoisyValues Nearby(const Surface& surface, std::span<const Record> records, double spread) {
  const int d = surface.shape.dimension();
  NoisyValues data = {MatrixXd(d, records.size()), VectorXd(records.size()),
                      VectorXd(records.size())};
  std::vector<double> counts;
  Eigen::Index kept = 0;
  for (const Record& record : records) {
    const Point z = surface.shape.Whiten(record.point);
    const double remoteness = SquaredNorm(z) / d / (spread * spread);
    if (remoteness > 9 || !std::isfinite(record.value)) continue;
    data.points.col(kept) = AsVector(z);
    data.values[kept] = record.value;
    data.variances[kept++] =
        surface.noise / record.particles + 0.05 * d * std::pow(remoteness, 3) + 0.1;
    if (std::ranges::count(counts, record.particles) == 0) counts.push_back(record.particles);
    data.levels.push_back(
        static_cast<int>(std::ranges::find(counts, record.particles) - counts.begin()));
  }
  data.points.conservativeResize(d, kept);
  data.values.conservativeResize(kept);
  data.variances.conservativeResize(kept);
  return data;
}

// A step that led down, by more than noise explains, left the region where a quadratic holds.
void AdaptReach(double height_before, Surface& surface) {
  const double gain = surface.height - height_before,
               error = std::sqrt(surface.noise / surface.particles / kCentrePairs);
  const double usual = std::sqrt(surface.shape.dimension());
  if (gain < -2 * error - 0.5) {
    surface.reach = std::max(0.2 * usual, 0.5 * surface.last_step);
  } else if (gain > 2 * error && surface.last_step > 0.9 * surface.reach) {
    surface.reach = std::min(1.5 * surface.reach, 3 * usual);
  }
}

// Noise sends each step a new way. Steps that keep one way show that the surface is flatter along
// it than was guessed, which the estimates alone would be slow to tell. `inverse` whitens.
bool FollowDrift(std::span<const Record> records, const MatrixXd& inverse, Surface& surface) {
  const int d = surface.shape.dimension();
  const int64_t round = 2 * PairsPerRound(d),
                rounds = std::min<int64_t>(4, std::ssize(records) / round);
  const VectorXd next = AsVector(surface.shape.centre),
                 last = AsVector(records.last(round)[0].point),
                 first = AsVector(records.last(rounds * round)[0].point);
  const double cosine =
      (inverse * (next - last)).normalized().dot((inverse * (last - first)).normalized());
  const VectorXd drift = next - first;
  if (!(cosine > std::min(0.9, 1.8 / std::sqrt(d))) || surface.last_step < 0.1) return false;
  const MatrixXd guess = AsMatrix(surface.guess, d);
  const VectorXd pull = guess * drift;
  surface.guess = Flat(guess - 0.6 * pull * pull.transpose() / drift.dot(pull));
  return true;
}

// The precision that has at least `floor` in every direction, and otherwise `information`.
MatrixXd AtLeast(const MatrixXd& information, const MatrixXd& floor) {
  const MatrixXd root =
                     MapEigenvalues(floor, [](double x) { return std::sqrt(std::max(x, 1e-12)); }),
                 inverse = MapEigenvalues(
                     floor, [](double x) { return 1 / std::sqrt(std::max(x, 1e-12)); });
  return root *
         MapEigenvalues(inverse * information * inverse,
                        [](double x) { return std::max(x, 1.0); }) *
         root;
}

}  // namespace

SurfaceFitter::SurfaceFitter(const FitProblem& problem, Goal goal, Executor& executor)
    : problem_(problem), goal_(goal), target_(problem.posterior, kMaxLanes, executor) {}

int64_t SurfaceFitter::MostPairs(int dimension) {
  return MostRounds(dimension) * PairsPerRound(dimension);
}

double SurfaceFitter::UsualEstimates(int dimension) {
  return std::min(2.0 * (dimension + 2) * (dimension + 3), 0.6 * kMostEstimates);
}

double SurfaceFitter::Progress(const Surface& surface) {
  const int d = surface.shape.dimension();
  if (surface.done || d == 0) return surface.done ? 1 : 0;
  const double each = 2.0 * PairsPerRound(d), made = each * surface.round + 2.0 * surface.pairs;
  const double left = (1 - surface.settled) * surface.diligence * UsualEstimates(d) +
                      (surface.settled == 0 ? 2 * each : 0);
  return made / (each * surface.round + std::max(left, each));
}

bool SurfaceFitter::Advance(const Frame& frame, const RandomKey& key, Surface& surface) {
  const int d = frame.dimension();
  if (surface.shape.dimension() == 0) {
    surface.shape = Gaussian::Diagonal(Point(d), Point(d, 1));
    surface.guess = surface.information = Flat(MatrixXd::Identity(d, d));
    surface.particles =
        problem_.options.particles.value_or(AffordableParticles(problem_, kFirstParticles));
    surface.reach = std::sqrt(d);
    surface.diligence = 1;
  }
  if (surface.pairs == 0) surface.directions = RandomRotation(d, key.With(2));
  Point z = Flat(AsMatrix(surface.directions, d).col(surface.pairs % d));
  const double spread =
      surface.pairs < kCentrePairs ? 0 : std::sqrt(d) * (goal_ == kMaximum ? kMaximumSpread : 1);
  for (const int side : {0, 1}) {
    for (double& x : z) x *= side == 0 ? spread : -1;
    Estimate(frame, surface.shape.Unwhiten(z), key.With(side), surface);
  }
  if (++surface.pairs < PairsPerRound(d)) return false;
  EndRound(frame, surface);
  surface.pairs = 0;
  surface.done |= ++surface.round >= surface.diligence * MostRounds(d);
  return true;
}

void SurfaceFitter::Estimate(const Frame& frame, const Point& z, const RandomKey& key,
                             Surface& surface) {
  target_.Resize(surface.particles);
  const double log_prior = target_.MoveTo(frame.At(z));
  const double value = std::isfinite(log_prior)
                           ? target_.LogLikelihood({key}) + (goal_ == kPosterior ? log_prior : 0)
                           : -HUGE_VAL;
  surface.estimates.insert(surface.estimates.end(), z.begin(), z.end());
  surface.estimates.insert(surface.estimates.end(),
                           {value, static_cast<double>(surface.particles)});
}

void SurfaceFitter::EndRound(const Frame& frame, Surface& surface) {
  const int d = frame.dimension();
  if (const size_t most = kMostEstimates * (d + 2); surface.estimates.size() > most)
    surface.estimates.erase(surface.estimates.begin(),
                            surface.estimates.end() - static_cast<int64_t>(most));
  const std::vector<Record> records = RecordsOf(surface);
  const std::span<const Record> latest = std::span(records).last(2 * PairsPerRound(d));
  std::vector<double> central;
  for (const Record& record : latest.first(2 * kCentrePairs)) central.push_back(record.value);
  const double noise =
      surface.particles * NoiseVariance(2 * kCentrePairs, [&](int i) { return central[i]; });
  surface.noise = surface.round == 0
                      ? noise
                      : std::lerp(surface.noise, noise, std::max(0.25, 1.0 / (1 + surface.round)));
  const double before = std::exchange(surface.height, PoolLikelihoods(central).first);
  if (surface.round > 0) AdaptReach(before, surface);
  const auto possible = std::ranges::count_if(
      latest, [](const Record& record) { return std::isfinite(record.value); });
  if (4 * possible < 3 * std::ssize(latest)) {
    // The design reaches where the data is impossible, or where the filter loses it.
    const Record& best = *std::ranges::max_element(records, {}, &Record::value);
    if (goal_ != kCurvature && !std::isfinite(surface.height) && std::isfinite(best.value))
      surface.shape.centre.assign(best.point.begin(), best.point.end());
    surface.shape = surface.shape.Scaled(0.6);
    return ChooseParticles(/*travelling=*/true, surface);
  }

  const NoisyValues data = Nearby(surface, records, goal_ == kMaximum ? kMaximumSpread : 1);
  const MatrixXd factor = FactorOf(surface.shape), across = factor.transpose(),
                 inverse = factor.inverse();
  const Quadratic fit =
      FitQuadratic(data, MapEigenvalues(across * AsMatrix(surface.guess, d) * factor,
                                        [](double x) { return std::clamp(x, 0.0, 2.0); }));
  // Where the likelihood is flat, the design is as wide as the prior.
  const MatrixXd in_prior_sds =
      AsVector(problem_.costly->prior_sds).cwiseInverse().asDiagonal() * AxesOf(frame) * factor;
  const MatrixXd floor =
      MatrixXd(in_prior_sds.transpose()) * in_prior_sds * (goal_ == kPosterior ? 0.5 : 1);
  double change = 1;
  const MatrixXd covariance = MapEigenvalues(AtLeast(fit.information, floor), [&](double x) {
    change = std::max(change, x);
    return 1 / std::clamp(x, kLeastChange, kMostChange);
  });
  if (!covariance.allFinite() || !fit.slope.allFinite()) return;
  const VectorXd step = covariance * fit.slope;
  const double rise = fit.slope.dot(step) / 2,
               loss = (covariance * fit.slope_covariance).trace() / 2;
  // As much of the step as noise does not explain.
  const double share = goal_ == kCurvature
                           ? 0
                           : std::min(std::max(0.3, 1 - loss / rise), surface.reach / step.norm());
  surface.last_step = share * step.norm();
  surface.information = Flat(MatrixXd(inverse.transpose()) * fit.information * inverse);
  surface.shape = Gaussian::FromCovariance(surface.shape.Unwhiten(Flat(share * step)),
                                           Flat(factor * covariance * across))
                      .value_or(surface.shape);
  surface.rise = std::max(0.0, rise - loss);
  const bool travelling = goal_ != kCurvature && surface.rise > 0.5 * d;
  // The next fit sees these estimates again, so the guess learns from them only as they are left
  // behind.
  const double learned = std::min(0.5, 0.05 + std::pow(surface.last_step, 2) / (4 * d));
  const MatrixXd positive =
      MapEigenvalues(fit.information, [](double x) { return std::max(x, 0.1); });
  surface.guess = Flat((1 - learned) * AsMatrix(surface.guess, d) +
                       learned * MatrixXd(inverse.transpose()) * positive * inverse);
  const bool drifts = FollowDrift(records, inverse, surface);
  const double near = (data.variances.minCoeff() / data.variances.array()).sum();
  surface.settled = travelling ? 0
                               : std::min({1.0, near / UsualEstimates(d) * 2, kMostLoss / loss}) /
                                     surface.diligence;
  const bool enough =
      2 * near >= std::min(surface.diligence * UsualEstimates(d), 0.5 * kMostEstimates) &&
      (loss < kMostLoss / surface.diligence || records.size() == kMostEstimates);
  surface.done =
      enough && !drifts && change < 2.5 && (goal_ == kCurvature || rise < kMostLoss + loss);
  const int64_t particles = surface.particles;
  ChooseParticles(travelling, surface);
  if (goal_ != kPosterior && surface.particles > particles) surface.done = false;
  if (surface.done) surface.particles = particles;
}

// The counts are few, since each has a bias of its own, which the fit must allow for.
void SurfaceFitter::ChooseParticles(bool travelling, Surface& surface) const {
  if (problem_.options.particles) return;
  const double d = surface.shape.dimension();
  const double most = goal_ == kPosterior ? kFinalVariance : kMaximumVariance;
  double wanted = most;
  // Few parameters take few estimates, which must then be precise enough for the standard errors.
  if (goal_ != kPosterior)
    wanted = std::min(wanted, d * UsualEstimates(static_cast<int>(d)) / 1500);
  wanted = std::max(wanted, std::min(most, surface.noise / kMostForErrors));
  const double excess = surface.noise / surface.particles /
                        (travelling ? kTravellingVariance : wanted / surface.diligence);
  if (excess > 1.5 && (!travelling || surface.particles < kMostTravellingParticles))
    surface.particles = AffordableParticles(problem_, 2.0 * surface.particles);
  if (excess < 0.3 && !travelling)
    surface.particles =
        AffordableParticles(problem_, std::max(kFirstParticles / 4.0, surface.particles / 2.0));
}

}  // namespace motes
