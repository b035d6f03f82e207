#include "core/smooth/marginal_paths.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/filter/particle/particle_filter.h"
#include "core/filter/picking.h"
#include "core/language/forms/marginal.h"
#include "core/smooth/reporter.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// A variance that has fallen to this share of what it was is rounding.
constexpr double kDetermined = 1e-11;

class MarginalPathSampler final : public PathSampler {
 public:
  MarginalPathSampler(const FilterMethod& method, int64_t particles, std::span<const int> reported,
                      Executor& executor)
      : bound_(method.bound()),
        layout_(*method.marginal()),
        reported_(reported.begin(), reported.end()),
        filter_(Downcast<ParticleFilter>(method.Make(particles, executor))),
        parents_(LongestGroup(bound_, Sequence::kRows), particles),
        weights_(1, particles) {
    for (int64_t row = reported.empty() ? 1 : LongestGroup(bound_, Sequence::kRows); row > 0; --row)
      clouds_.emplace_back(method.followed().plan().rings, particles);
  }

  absl::Status Prepare(const FilterRun& run) override {
    rows_ = bound_.plan().timeline.OfGroup(Sequence::kRows, *run.group);
    parameters_.assign(run.parameters.begin(), run.parameters.end());
    effects_.assign(run.effects.begin(), run.effects.end());
    for (filter_->Start(run); !filter_->done();) {
      ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
      if (filter_->collapse()) return absl::OkStatus();
      filter_->TraceParents(parents_[estimate.row - rows_.begin]);
      filter_->population().Export(CloudAt(estimate.row));
    }
    filter_->population().weights().Normalize(weights_[0]);
    return absl::OkStatus();
  }

  void Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) override {
    RandomStream random(key);
    if (!reporter_ || reporter_points_ < which.size())
      reporter_.emplace(bound_, reported_, reporter_points_ = which.size());
    reporter_->Start({parameters_, {}, std::nullopt, effects_});
    std::vector<int32_t> places(which.size());
    for (int32_t& place : places)
      place = PickOne(std::span(weights_[0], filter_->particles()), random.Uniform());
    // For each path: the linear states at the row at hand, and at the row before.
    std::vector<std::vector<double>> linear(places.size());
    Cloud points(bound_.plan().rings, which.size());
    for (int64_t row = rows_.end; row-- > rows_.begin;) {
      points.Gather(CloudAt(row), places);
      for (size_t path = 0; path < places.size(); ++path) {
        DrawRest(CloudAt(row), places[path], random, linear[path]);
        for (size_t i = 0; i < layout_.linear.size(); ++i)
          points.Column(layout_.linear[i], 0)[path] = linear[path][i];
        linear[path].erase(linear[path].begin(), linear[path].begin() + std::ssize(layout_.linear));
        places[path] = parents_[row - rows_.begin][places[path]];
      }
      for (size_t c = 0; c < points.columns().size() && row + 1 == rows_.end; ++c)
        std::copy_n(points.columns()[c], which.size(), ends.columns()[c] + which.begin);
      if (reported_.empty()) return;
      const std::vector<double*>& values = reporter_->Report(row, points);
      for (int entry = 0; entry < reported_.size(); ++entry)
        std::copy_n(values[entry], which.size(), paths.At(row, entry) + which.begin);
    }
  }

  Filter& filter() override { return *filter_; }

 private:
  // With nothing to report, only the last row is kept.
  Cloud& CloudAt(int64_t row) { return clouds_[reported_.empty() ? 0 : row - rows_.begin]; }

  // Draws the entries of a particle's filter that `values` lacks, given those that it has.
  void DrawRest(const Cloud& cloud, int32_t place, RandomStream& random,
                std::vector<double>& values) {
    const int size = layout_.size();
    const auto entry = [&](int i, int j) {
      return cloud.Column(layout_.covariance(i, j), 0)[place];
    };
    mean_.resize(size);
    covariance_.resize(size * size);
    for (int i = 0; i < size; ++i) {
      mean_[i] = cloud.Column(layout_.mean(i), 0)[place];
      for (int j = 0; j <= i; ++j) covariance_[i * size + j] = entry(i, j);
    }
    for (int k = 0; k < size; ++k) {
      const double variance = covariance_[k * size + k];
      const bool determined = !(variance > kDetermined * std::abs(entry(k, k)));
      if (k == values.size())
        values.push_back(mean_[k] + (determined ? 0 : std::sqrt(variance) * random.Normal()));
      for (int i = k + 1; i < size && !determined; ++i) {
        const double gain = covariance_[i * size + k] / variance;
        mean_[i] += gain * (values[k] - mean_[k]);
        for (int j = k + 1; j <= i; ++j)
          covariance_[i * size + j] -= gain * covariance_[j * size + k];
      }
    }
  }

  const BoundModel& bound_;
  const MarginalLayout& layout_;
  const std::vector<int> reported_;
  std::unique_ptr<ParticleFilter> filter_;
  std::vector<Cloud> clouds_;
  ColumnsOf<int32_t> parents_;
  Columns weights_;
  Range rows_;
  std::vector<double> parameters_, effects_, mean_, covariance_;
  std::optional<Reporter> reporter_;
  int64_t reporter_points_ = 0;
};

}  // namespace

std::unique_ptr<PathSampler> MakeMarginalPathSampler(const FilterMethod& method, int64_t particles,
                                                     std::span<const int> reported,
                                                     Executor& executor) {
  return std::make_unique<MarginalPathSampler>(method, particles, reported, executor);
}

}  // namespace motes
