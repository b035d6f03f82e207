#include "core/smooth/paths.h"

#include <algorithm>
#include <map>

#include "absl/status/status.h"
#include "core/filter/gaussian/ensemble_filter.h"
#include "core/filter/particle_filter.h"
#include "core/filter/picking.h"
#include "core/smooth/finite.h"
#include "core/smooth/kalman.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// An ensemble's readings shift the values of this many earlier rows.
constexpr int kEnsembleLag = 30;
constexpr int kMostAttempts = 200;

void CopyPoint(const Cloud& from, int64_t place, Cloud& to, int64_t point) {
  for (size_t c = 0; c < from.columns().size(); ++c)
    to.columns()[c][point] = from.columns()[c][place];
}

// What the particles or members had at each row.
class Tracer : public PathSampler {
 public:
  Tracer(const FilterMethod& method, int64_t particles, std::span<const int> reported)
      : particles_(particles),
        reported_(reported.begin(), reported.end()),
        values_(LongestGroup(method.bound(), Sequence::kRows) * reported.size(), particles),
        last_(method.bound().plan().rings, particles),
        weights_(Padded(particles)) {}

  void Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) final {
    RandomStream random(key);
    for (int64_t path = which.begin; path < which.end; ++path) {
      int32_t place = PickOne(std::span(weights_).first(particles_), random.Uniform());
      CopyPoint(last_, place, ends, path);
      for (int64_t row = rows_.end; row-- > rows_.begin && !reported_.empty();
           place = Parent(row, place)) {
        for (int i = 0; i < reported_.size(); ++i) paths.At(row, i)[path] = Values(row, i)[place];
      }
    }
  }

 protected:
  virtual int32_t Parent(int64_t row, int32_t place) const = 0;

  double* Values(int64_t row, int entry) {
    return values_[(row - rows_.begin) * reported_.size() + entry];
  }

  int64_t particles_;
  std::vector<int> reported_;
  Range rows_;
  Columns values_;
  Cloud last_;
  std::vector<double> weights_;
};

class ParticleTracer final : public Tracer {
 public:
  ParticleTracer(const FilterMethod& method, int64_t particles, std::span<const int> reported,
                 Executor& executor)
      : Tracer(method, particles, reported),
        filter_(Downcast<ParticleFilter>(method.Make(particles, executor))),
        parents_(reported.empty() ? 0 : LongestGroup(method.bound(), Sequence::kRows), particles) {}

  absl::Status Prepare(const FilterRun& run) override {
    rows_ = filter_->bound().plan().timeline.OfGroup(Sequence::kRows, *run.group);
    Population& population = filter_->population();
    for (filter_->Start(run); !filter_->done();) {
      ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
      if (filter_->collapse()) return absl::OkStatus();
      if (reported_.empty()) continue;
      filter_->TraceParents(parents_[estimate.row - rows_.begin]);
      population.Report(estimate.row);
      for (int i = 0; i < reported_.size(); ++i)
        std::copy_n(population.Reported(reported_[i]), particles_, Values(estimate.row, i));
    }
    population.Export(last_);
    Columns weights(1, particles_);
    population.weights().Normalize(weights[0]);
    std::copy_n(weights[0], particles_, weights_.begin());
    return absl::OkStatus();
  }

  Filter& filter() override { return *filter_; }

 private:
  int32_t Parent(int64_t row, int32_t place) const override {
    return parents_[row - rows_.begin][place];
  }

  std::unique_ptr<ParticleFilter> filter_;
  ColumnsOf<int32_t> parents_;
};

class EnsembleTracer final : public Tracer {
 public:
  EnsembleTracer(const FilterMethod& method, int64_t members, std::span<const int> reported,
                 Executor& executor)
      : Tracer(method, members, reported),
        filter_(Downcast<EnsembleFilter>(method.Make(members, executor))) {
    std::ranges::fill(weights_, 1);
  }

  absl::Status Prepare(const FilterRun& run) override {
    rows_ = filter_->bound().plan().timeline.OfGroup(Sequence::kRows, *run.group);
    std::vector<double*> recent;
    for (filter_->Start(run); !filter_->done();) {
      ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
      if (filter_->collapse()) return absl::OkStatus();
      if (recent.size() == kEnsembleLag * reported_.size())
        recent.erase(recent.begin(), recent.begin() + reported_.size());
      Projector& measured = filter_->Measured();
      for (int i = 0; i < reported_.size(); ++i) {
        std::copy_n(measured.Result(reported_[i]), particles_,
                    recent.emplace_back(Values(estimate.row, i)));
      }
      filter_->Follow(recent);
    }
    filter_->Sample({}, last_);
    return absl::OkStatus();
  }

  Filter& filter() override { return *filter_; }

 private:
  int32_t Parent(int64_t /*row*/, int32_t place) const override { return place; }

  std::unique_ptr<EnsembleFilter> filter_;
};

// What a replay says of one group.
struct GroupReplay {
  GroupReplay(const Replay& replay, int group, int groups)
      : parameters(replay.parameters),
        effects(replay.effects.begin() + replay.effects.size() / groups * group,
                replay.effects.begin() + replay.effects.size() / groups * (group + 1)),
        noise(replay.noise[replay.noise.size() == 1 ? 0 : group]),
        particles(replay.particles) {}

  bool operator==(const GroupReplay&) const = default;

  std::vector<double> parameters, effects;
  uint64_t noise;
  int64_t particles;
};

}  // namespace

std::unique_ptr<PathSampler> MakePathSampler(const FilterMethod& method, int64_t particles,
                                             std::span<const int> reported, Executor& executor) {
  switch (method.kind().family) {
    case FilterKind::kKalman:
      return std::make_unique<KalmanSmoother>(
          method, SmoothOptions{.reported = {reported.begin(), reported.end()}}, executor);
    case FilterKind::kFinite:
      return std::make_unique<FiniteSmoother>(
          method, SmoothOptions{.reported = {reported.begin(), reported.end()}}, executor);
    case FilterKind::kEnsemble:
      return std::make_unique<EnsembleTracer>(method, std::max<int64_t>(2, particles), reported,
                                              executor);
    default:
      return std::make_unique<ParticleTracer>(method, method.random() ? particles : 1, reported,
                                              executor);
  }
}

int64_t LongestGroup(const BoundModel& bound, Sequence sequence) {
  int64_t longest = 0;
  for (int group = 0; group < bound.series().groups.size(); ++group) {
    longest = std::max(longest, bound.plan().timeline.OfGroup(sequence, group).size());
  }
  return longest;
}

double PathSamplerBytes(const FilterMethod& method, int64_t particles, int entries) {
  const double rows = LongestGroup(method.bound(), Sequence::kRows),
               steps = LongestGroup(method.bound(), Sequence::kSteps);
  const double saved = sizeof(double) * method.SavedNumbers(particles);
  if (method.kind().family == FilterKind::kKalman)
    return method.Bytes(particles) + rows * 4 * saved;
  if (method.kind().family == FilterKind::kFinite)
    return method.Bytes(particles) + 2 * (steps + rows) * saved;
  const double each = entries == 0 ? 0 : rows * (sizeof(int32_t) + entries * sizeof(double));
  return method.Bytes(particles) + saved + each * (method.random() ? particles + 16 : 16);
}

absl::StatusOr<ReplayedPaths> DrawPaths(const FilterMethod& method, std::span<const Replay> replays,
                                        std::span<const int> reported, const RandomKey& key,
                                        Executor& executor) {
  const BoundModel& bound = method.bound();
  const int groups = static_cast<int>(bound.series().groups.size()),
            count = static_cast<int>(replays.size());
  ReplayedPaths drawn = {
      Paths({0, bound.series().rows()}, static_cast<int>(reported.size()), count)};
  const std::vector<Ring> rings = RingsOf(bound.model(), /*effects_given=*/false);
  std::map<int64_t, std::unique_ptr<PathSampler>> samplers;  // by their particles
  for (int group = 0; group < groups; ++group) {
    Cloud& ends = drawn.ends.emplace_back(rings, count);
    for (int first = 0, end = 1; first < count; first = end++) {
      const GroupReplay replay(replays[first], group, groups);
      while (end < count && GroupReplay(replays[end], group, groups) == replay) ++end;
      std::unique_ptr<PathSampler>& sampler = samplers[replay.particles];
      if (!sampler) sampler = MakePathSampler(method, replay.particles, reported, executor);
      RETURN_IF_ERROR(
          sampler->Prepare({replay.parameters, RandomKey(replay.noise), group, replay.effects}));
      // A filter that no chain has accepted may lose its particles.
      for (int attempt = 0; sampler->filter().collapse() && attempt < kMostAttempts; ++attempt) {
        RETURN_IF_ERROR(sampler->Prepare(
            {replay.parameters, RandomKey(replay.noise).With(~attempt), group, replay.effects}));
      }
      if (sampler->filter().collapse()) {
        return absl::FailedPreconditionError(
            "no path of the states was found for one of the draws (--state-draws 0 leaves them "
            "out): " +
            Describe(*sampler->filter().collapse(), method.followed()));
      }
      sampler->Draw(key.With(group).With(first), {first, end}, drawn.paths, ends);
      for (size_t i = 0; i < replay.effects.size(); ++i) {
        std::fill_n(ends.Column(bound.model().states.size() + i, 0) + first, end - first,
                    replay.effects[i]);
      }
    }
  }
  return drawn;
}

}  // namespace motes
