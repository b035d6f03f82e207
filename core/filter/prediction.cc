#include "core/filter/prediction.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/engine/plan.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// A filter's own streams start with the number of a group.
constexpr uint64_t kPredicting = ~uint64_t{0};

// Ties are broken at random, which keeps the transform of a count uniform (Dunn and Smyth 1996).
double Transform(std::span<const double> draws, const double* weights, double observed,
                 double uniform) {
  double below = 0, equal = 0;
  for (size_t i = 0; i < draws.size(); ++i) {
    below += draws[i] < observed ? weights[i] : 0;
    equal += draws[i] == observed ? weights[i] : 0;
  }
  return std::min(below + uniform * equal, 1.0);
}

}  // namespace

std::optional<Prediction> CloudSummarizer::DrawRow(Propagator& propagator, int64_t row,
                                                   std::span<const int> reported,
                                                   const Series* observed, RandomStream& random) {
  const size_t columns = plan_.bound().model().columns.size();
  std::vector<double> seen(observed == nullptr ? 0 : columns);
  bool unobserved = observed != nullptr;
  for (size_t i = 0; i < seen.size(); ++i) {
    seen[i] = observed->columns[i].values[row];
    unobserved &= !plan_.bound().model().columns[i].observed || std::isnan(seen[i]);
  }
  // Such a row may have no distribution, as has the log of a drug's level at its first dose.
  if (unobserved) {
    propagator.DrawIfPossible(row);
  } else {
    propagator.Draw(row);
  }
  const std::span<const double> failures(propagator.failures(), points_);
  const int64_t live = std::ranges::count(failures, 0);
  if (live == 0) return std::nullopt;
  double* weights = summarizer_.weights();
  std::ranges::transform(failures, weights,
                         [share = 1.0 / live](double failure) { return failure == 0 ? share : 0; });
  Prediction prediction;
  for (int column = 0; column < columns; ++column) {
    const std::span<const double> draws(propagator.Result(column), points_);
    const Summary& summary = prediction.columns.emplace_back(summarizer_.Summarize(draws.data()));
    KeepPaths(propagator, draws.data(), prediction.column_paths);
    if (seen.empty()) continue;
    const bool known = !std::isnan(seen[column]) && !std::isnan(summary.quantiles[0]);
    prediction.pits.push_back(known ? Transform(draws, weights, seen[column], random.Uniform())
                                    : NAN);
  }
  if (plan_.has_densities() && !seen.empty()) Score(propagator, row, seen, prediction);
  propagator.Measure(row);
  for (const int index : reported) {
    prediction.reported.push_back(summarizer_.Summarize(propagator.Result(index)));
    KeepPaths(propagator, propagator.Result(index), prediction.reported_paths);
  }
  return prediction;
}

std::vector<double> CloudSummarizer::LiveValues(const Propagator& propagator,
                                                const double* values) const {
  std::vector<double> live;
  for (int64_t point = 0; point < points_; ++point) {
    if (propagator.failures()[point] == 0) live.push_back(values[point]);
  }
  return live;
}

void CloudSummarizer::Score(Propagator& propagator, int64_t row, std::span<const double> observed,
                            Prediction& prediction) const {
  prediction.scores.resize(observed.size());
  for (int column = 0; column < observed.size(); ++column) {
    if (std::isnan(prediction.pits[column])) continue;
    std::vector<double> draws = LiveValues(propagator, propagator.Result(column));
    std::ranges::sort(draws);
    prediction.scores[column] = {Crps(draws, observed[column]),
                                 WeightedIntervalScore(draws, observed[column])};
  }
  propagator.Densities(row, observed);
  for (int column = 0; column < observed.size() && !plan_.bound().model().observes_exactly;
       ++column) {
    if (!std::isnan(prediction.pits[column]))
      AddLogScore(LiveValues(propagator, propagator.Result(column)), prediction.scores[column]);
  }
}

void CloudSummarizer::KeepPaths(const Propagator& propagator, const double* values,
                                std::vector<double>& paths) const {
  for (int path = 0; path < paths_; ++path) {
    const int64_t point = (2 * path + 1) * points_ / (2 * paths_);
    paths.push_back(propagator.failures()[point] == 0 ? values[point] : NAN);
  }
}

Predictor::Predictor(const PropagatorPlan& plan, int64_t points, const Executor& executor)
    : bound_(plan.bound()), propagator_(plan, points, executor), summarizer_(plan, points) {}

void Predictor::Start(const FilterRun& run) {
  propagator_.Start(run);
  key_ = run.key.With(kPredicting);
}

absl::StatusOr<Prediction> Predictor::Predict(Filter& filter, std::span<const int> reported) {
  if (std::optional<Prediction> exact = filter.Predict(reported)) return *std::move(exact);
  const Series& series = bound_.series();
  const int64_t row = filter.next_row();
  const int group = bound_.plan().timeline.GroupOf(row);
  const Series::Group& rows = series.groups[group];
  const RandomKey key = key_.With(series.NumberOf(group)).With(rows.past.rows + row - rows.begin);
  propagator_.Reset(key.With(0));
  row == rows.begin ? propagator_.Initialize(group)
                    : filter.Sample(key.With(1), propagator_.cloud());
  RETURN_IF_ERROR(propagator_.MoveTo(row));
  RandomStream random(key.With(2));
  const Summary undefined = UndefinedSummary(bound_.levels());
  Prediction prediction =
      summarizer_.DrawRow(propagator_, row, reported, &series, random)
          .value_or(Prediction{std::vector(reported.size(), undefined),
                               std::vector(series.columns.size(), undefined),
                               std::vector<double>(series.columns.size(), NAN)});
  prediction.failure = std::max(
      0.0, std::ranges::max(std::span(propagator_.failures(), propagator_.cloud().size())));
  return prediction;
}

}  // namespace motes
