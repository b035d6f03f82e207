#include "core/smooth/paths.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "absl/status/status.h"
#include "core/filter/allocation.h"
#include "core/filter/gaussian/ensemble_filter.h"
#include "core/filter/particle/particle_filter.h"
#include "core/filter/picking.h"
#include "core/smooth/finite.h"
#include "core/smooth/kalman.h"
#include "core/smooth/marginal_paths.h"
#include "core/smooth/recovery.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// An ensemble's readings shift the values of this many earlier rows.
constexpr int kEnsembleLag = 30;
// The counted work of replacing one path's filters. A sampler that has stored estimates has run
// many filters for each path already, and so can afford some more however costly they are.
constexpr double kRecoveryWork = 4e8;
constexpr int kLeastStepsFromStored = 32;
// The paths of a group take its number as their key.
constexpr uint64_t kRecoveryStream = ~uint64_t{0};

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

        last_(method.bound().plan().rings, particles),
        weights_(Padded(particles)) {}

  void Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) final {
    RandomStream random(key);
    for (int64_t path = which.begin; path < which.end; ++path) {
      int32_t place = PickOne(std::span(weights_).first(last_count_), random.Uniform());
      CopyPoint(last_, place, ends, path);
      for (int64_t row = rows_.end; row-- > rows_.begin && !reported_.empty();
           place = Parent(row, place)) {
        for (int i = 0; i < reported_.size(); ++i) paths.At(row, i)[path] = Values(row, i)[place];
      }
    }
  }

 protected:
  virtual int32_t Parent(int64_t row, int32_t place) const = 0;

  // Makes room for the particles of each row of the run.
  void LayOut(const FilterRun& run, const Timeline& timeline) {
    rows_ = timeline.OfGroup(Sequence::kRows, *run.group);
    offsets_.assign(1, 0);
    for (int64_t row = rows_.begin; row < rows_.end; ++row) {
      last_count_ = RowParticles(particles_, run.allocation, row);
      offsets_.push_back(offsets_.back() + Padded(last_count_));
    }
    if (offsets_.back() <= room_) return;
    room_ = offsets_.back();
    values_ = Columns(std::ssize(reported_), room_);
  }

  int64_t OffsetOf(int64_t row) const { return offsets_[row - rows_.begin]; }
  double* Values(int64_t row, int entry) { return values_[entry] + OffsetOf(row); }

  int64_t particles_;
  std::vector<int> reported_;
  Range rows_;
  std::vector<int64_t> offsets_;
  int64_t room_ = 0, last_count_ = 0;
  Columns values_;
  Cloud last_;
  std::vector<double> weights_;
};

class ParticleTracer final : public Tracer {
 public:
  ParticleTracer(const FilterMethod& method, int64_t particles, std::span<const int> reported,
                 Executor& executor)
      : Tracer(method, particles, reported),
        filter_(Downcast<ParticleFilter>(method.Make(particles, executor))) {}

  absl::Status Prepare(const FilterRun& run) override {
    LayOut(run, filter_->bound().plan().timeline);
    if (!reported_.empty()) parents_.resize(room_);
    Population& population = filter_->population();
    for (filter_->Start(run); !filter_->done();) {
      ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
      if (filter_->collapse()) return absl::OkStatus();
      if (reported_.empty()) continue;
      filter_->TraceParents(&parents_[OffsetOf(estimate.row)]);
      population.Report(estimate.row);
      for (int i = 0; i < reported_.size(); ++i)
        std::copy_n(population.Reported(reported_[i]), filter_->particles(),
                    Values(estimate.row, i));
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
    return parents_[OffsetOf(row) + place];
  }

  std::unique_ptr<ParticleFilter> filter_;
  std::vector<int32_t> parents_;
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
    LayOut(run, filter_->bound().plan().timeline);
    std::vector<double*> recent;
    for (filter_->Start(run); !filter_->done();) {
      ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
      if (filter_->collapse()) return absl::OkStatus();
      if (recent.size() == kEnsembleLag * reported_.size())
        recent.erase(recent.begin(), recent.begin() + reported_.size());
      Propagator& measured = filter_->Measured();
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
        seed(replay.seeds[replay.seeds.size() == 1 ? 0 : group]),
        allocation(replay.allocation),
        particles(PeakParticles(replay.particles, allocation)) {
    if (replay.log_likelihoods.size() == groups) stored = replay.log_likelihoods[group];
  }

  bool operator==(const GroupReplay&) const = default;

  FilterRun Run(uint64_t from_seed, int group) const {
    return {parameters, RandomKey(from_seed), group, effects, allocation};
  }

  std::vector<double> parameters, effects;
  uint64_t seed;
  std::vector<double> allocation;
  int64_t particles;
  std::optional<double> stored;  // the group's own estimate, if that is known
};

// Draws a path from the filter of each replay, group after group.
class Replayer {
 public:
  Replayer(const FilterMethod& method, std::span<const Replay> replays,
           std::span<const int> reported, const RandomKey& key, Executor& executor)
      : method_(method),
        replays_(replays),
        reported_(reported),
        key_(key),
        executor_(executor),
        groups_(static_cast<int>(method.bound().series().groups.size())),
        count_(static_cast<int>(replays.size())),
        drawn_{
            Paths({0, method.bound().series().rows()}, static_cast<int>(reported.size()), count_)},
        totals_(count_) {
    const std::vector<Ring> rings = RingsOf(method.bound().model(), /*effects_given=*/false);
    for (int group = 0; group < groups_; ++group) drawn_.ends.emplace_back(rings, count_);
  }

  // A fresh filter can match a stored estimate by chance, where estimates take few values. To keep
  // just those would favour the commonest estimates, so one mismatch condemns all the filters.
  absl::StatusOr<ReplayedPaths> Run() && {
    ASSIGN_OR_RETURN(const bool intact, DrawAll(/*recover=*/false));
    if (!intact) RETURN_IF_ERROR(DrawAll(/*recover=*/true).status());
    return std::move(drawn_);
  }

 private:
  // Returns false as soon as a filter is known not to be the stored one.
  absl::StatusOr<bool> DrawAll(bool recover) {
    for (int group = 0; group < groups_; ++group) {
      plan_.reset();
      for (int first = 0, end = 1; first < count_; first = end++) {
        GroupReplay replay(replays_[first], group, groups_);
        while (end < count_ && GroupReplay(replays_[end], group, groups_) == replay) ++end;
        std::unique_ptr<PathSampler>& sampler = samplers_[replay.particles];
        if (!sampler) sampler = MakePathSampler(method_, replay.particles, reported_, executor_);
        if (recover) Recover(group, {first, end}, replay);
        const absl::Status status = sampler->Prepare(replay.Run(replay.seed, group));
        const double estimate = status.ok() ? sampler->filter().log_likelihood() : -HUGE_VAL;
        if (executor_.Cancelled()) return absl::CancelledError("cancelled");
        if (!recover && method_.random() && !Matches(group, {first, end}, estimate)) return false;
        RETURN_IF_ERROR(status);
        RETURN_IF_ERROR(Draw(*sampler, group, {first, end}, replay));
      }
    }
    return true;
  }

  // A sampler has stored an estimate for each group, or their sum.
  bool Matches(int group, Range which, double estimate) {
    for (int64_t i = which.begin; i < which.end; ++i) {
      const std::vector<double>& stored = replays_[i].log_likelihoods;
      totals_[i] += estimate;
      if (stored.empty() || !std::isfinite(estimate)) return false;
      if (stored.size() == groups_ ? !SameEstimate(estimate, stored[group])
                                   : group + 1 == groups_ && !SameEstimate(totals_[i], stored[0]))
        return false;
    }
    return true;
  }

  // Given the parameters the groups are independent, so each has a chain of its own.
  void Recover(int group, Range which, GroupReplay& replay) {
    const std::unique_ptr<Filter> filter = method_.Make(replay.particles, executor_);
    const auto estimate = [&](uint64_t seed) {
      if (executor_.Cancelled()) return -HUGE_VAL;
      return filter->Run(replay.Run(seed, group)).value_or(-HUGE_VAL);
    };
    const RandomKey key = key_.With(kRecoveryStream).With(group).With(which.begin);
    if (!plan_) {
      const double affordable =
          std::clamp<double>(kRecoveryWork / method_.Work(replay.particles),
                             replay.stored ? kLeastStepsFromStored : 1, kMostRecoverySteps);
      plan_ = PlanRecovery(estimate, key.With(0), static_cast<int>(affordable));
    }
    const RecoveredFilter recovered = RecoverFilter(estimate, replay.stored, *plan_, key.With(1));
    replay.seed = recovered.seed;
    drawn_.recovered += which.size();
    if (!recovered.exact) drawn_.inexact += which.size();
  }

  absl::Status Draw(PathSampler& sampler, int group, Range which, const GroupReplay& replay) {
    if (sampler.filter().collapse()) {
      return absl::FailedPreconditionError(
          "no path of the states was found for one of the draws (--state-draws 0 leaves them "
          "out): " +
          Describe(*sampler.filter().collapse(), method_.followed()));
    }
    Cloud& ends = drawn_.ends[group];
    sampler.Draw(key_.With(group).With(which.begin), which, drawn_.paths, ends);
    for (size_t i = 0; i < replay.effects.size(); ++i) {
      std::fill_n(ends.Column(method_.bound().model().states.size() + i, 0) + which.begin,
                  which.size(), replay.effects[i]);
    }
    return absl::OkStatus();
  }

  const FilterMethod& method_;
  std::span<const Replay> replays_;
  std::span<const int> reported_;
  RandomKey key_;
  Executor& executor_;
  int groups_;
  int count_;
  ReplayedPaths drawn_;
  std::vector<double> totals_;  // of each replay's estimates, over the groups so far
  std::map<int64_t, std::unique_ptr<PathSampler>> samplers_;  // by their particles
  std::optional<RecoveryPlan> plan_;  // of the recoveries in the group at hand
};

}  // namespace

std::unique_ptr<PathSampler> MakePathSampler(const FilterMethod& method, int64_t particles,
                                             std::span<const int> reported, Executor& executor) {
  if (method.marginal() != nullptr)
    return MakeMarginalPathSampler(method, particles, reported, executor);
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
    return method.Bytes(particles) + rows * (4 * saved + 16);
  if (method.kind().family == FilterKind::kFinite)
    return method.Bytes(particles) + 2 * (steps + rows) * saved;
  if (method.marginal() != nullptr) entries = method.followed().plan().columns;
  const double each = entries == 0 ? 0 : rows * (sizeof(int32_t) + entries * sizeof(double));
  return method.Bytes(particles) + saved + each * (method.random() ? particles + 16 : 16);
}

absl::StatusOr<ReplayedPaths> DrawPaths(const FilterMethod& method, std::span<const Replay> replays,
                                        std::span<const int> reported, const RandomKey& key,
                                        Executor& executor) {
  return Replayer(method, replays, reported, key, executor).Run();
}

}  // namespace motes
