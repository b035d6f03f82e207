// Small models and data written out in a test, and what a test needs to judge their results.
#ifndef TESTS_CORE_FILTER_SCENARIO_H_
#define TESTS_CORE_FILTER_SCENARIO_H_

#include <cmath>
#include <limits>
#include <map>
#include <memory>
#include <numbers>
#include <numeric>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "core/engine/bound_model.h"
#include "core/filter/particle/particle_filter.h"
#include "core/language/compile.h"

namespace motes::scenario {

inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

struct Data {
  std::map<std::string, std::vector<double>> columns;
  std::vector<double> times;          // 1, 2, ... if empty
  std::vector<int64_t> group_starts;  // of the groups after the first
};

inline std::shared_ptr<Series> SeriesOf(const Model& model, const Data& data) {
  auto series = std::make_shared<Series>();
  series->times = data.times;
  if (data.times.empty()) {
    series->times.resize(data.columns.begin()->second.size());
    std::iota(series->times.begin(), series->times.end(), 1);
  }
  for (const Column& column : model.columns) {
    const auto found = data.columns.find(column.name);
    series->columns.push_back({column.name, found == data.columns.end()
                                                ? std::vector<double>(series->rows(), kMissing)
                                                : found->second});
  }
  series->groups = {{"", 0, series->rows()}};
  for (const int64_t start : data.group_starts) {
    series->groups.back().end = start;
    series->groups.push_back({std::to_string(start), start, series->rows()});
  }
  return series;
}

inline absl::StatusOr<std::shared_ptr<const BoundModel>> TryBind(
    const std::string& text, const Data& data, Purpose purpose = Purpose::kFilter) {
  const Compilation compiled = CompileModel(text);
  if (!compiled.model) throw std::invalid_argument(FormatErrors(compiled.errors, "model", text));
  return BoundModel::Create(compiled.model, SeriesOf(*compiled.model, data), purpose);
}

inline std::shared_ptr<const BoundModel> Bind(const std::string& text, const Data& data,
                                              Purpose purpose = Purpose::kFilter) {
  const auto bound = TryBind(text, data, purpose);
  if (!bound.ok()) throw std::invalid_argument(bound.status().ToString());
  return *bound;
}

struct Filtered {
  double log_likelihood = 0;
  std::vector<RowEstimate> rows;
  std::map<std::string, std::vector<Summary>> reported;
  std::string collapse;
  std::map<int, int64_t> invalid_by_line;
};

inline Filtered RunFilter(const BoundModel& bound, const FilterOptions& options = {},
                          const FilterRun& run = {}, Executor&& executor = Executor()) {
  const Model& model = bound.model();
  std::vector<int> all(model.reported.size());
  std::iota(all.begin(), all.end(), 0);
  ParticleFilter filter(bound, options, executor);
  Filtered filtered;
  for (filter.Start(run); !filter.done();) {
    filtered.rows.push_back(filter.Advance().value());
    if (filter.collapse()) break;
    const std::vector<Summary> summaries = filter.Summarize(all);
    for (const int i : all) filtered.reported[model.reported[i].name].push_back(summaries[i]);
  }
  filtered.log_likelihood = filter.log_likelihood();
  if (filter.collapse()) filtered.collapse = Describe(*filter.collapse(), bound);
  const std::vector<int64_t> counts = filter.invalid_counts();
  for (size_t site = 0; site < counts.size(); ++site) {
    if (counts[site] > 0) filtered.invalid_by_line[model.sites[site].line] += counts[site];
  }
  return filtered;
}

inline std::vector<double> Means(const std::vector<Summary>& summaries) {
  std::vector<double> means(summaries.size());
  for (size_t i = 0; i < means.size(); ++i) means[i] = summaries[i].mean;
  return means;
}

// The mean of independent values, and its standard error.
class Average {
 public:
  void Add(double x) {
    const double change = x - mean_;
    mean_ += change / ++count_;
    squares_ += change * (x - mean_);
  }
  double mean() const { return mean_; }
  double error() const { return std::sqrt(squares_ / (count_ - 1) / count_); }

 private:
  double count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
};

// Estimates of the likelihood over the exact one, which should average 1.
inline Average LikelihoodRatios(const BoundModel& bound, const FilterOptions& options,
                                double exact_log_likelihood, int replicates) {
  Executor executor;
  ParticleFilter filter(bound, options, executor);
  Average ratios;
  for (int i = 0; i < replicates; ++i) {
    ratios.Add(std::exp(filter.Run({.key = RandomKey(i)}).value() - exact_log_likelihood));
  }
  return ratios;
}

inline double LogNormal(double x, double mean, double variance) {
  return -0.5 * (std::log(2 * std::numbers::pi * variance) + (x - mean) * (x - mean) / variance);
}

// The Kalman filter for one state.
struct Kalman {
  void Predict(double slope, double noise_variance) {
    mean *= slope;
    variance = slope * slope * variance + noise_variance;
  }

  void Update(double y, double slope, double noise_variance) {
    if (std::isnan(y)) return;
    const double total = slope * slope * variance + noise_variance;
    log_likelihood += LogNormal(y, slope * mean, total);
    mean += variance * slope / total * (y - slope * mean);
    variance *= noise_variance / total;
  }

  double mean = 0;
  double variance = 0;
  double log_likelihood = 0;
};

// Deals the pieces out to real threads, the last piece first.
class Threads : public Executor {
 public:
  explicit Threads(int count) : count_(count) {}
  int threads() const override { return count_; }

  void ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) override {
    std::vector<std::jthread> workers(count_);
    for (int thread = 0; thread < count_; ++thread) {
      workers[thread] = std::jthread([=, this] {
        for (int piece = pieces - 1 - thread; piece >= 0; piece -= count_) body(piece, thread);
      });
    }
  }

 private:
  int count_;
};

}  // namespace motes::scenario

#endif  // TESTS_CORE_FILTER_SCENARIO_H_
