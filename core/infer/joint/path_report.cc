#include "core/infer/joint/path_report.h"

#include <algorithm>
#include <cstdint>

#include "core/engine/plan.h"
#include "core/filter/propagator.h"
#include "core/infer/joint/path_sum.h"

namespace motes {
namespace {

// Each state's values grow older by a step.
void Age(Cloud& cloud) {
  for (int state = 0; state < cloud.rings().size(); ++state) {
    for (int age = cloud.rings()[state].depth - 1; age > 0; --age)
      std::copy_n(cloud.Column(state, age - 1), cloud.size(), cloud.Column(state, age));
  }
}

// Sets the newest states to those at one of the paths' `points`.
void Place(std::span<const Replay> replays, int64_t point, int64_t points, Cloud& cloud) {
  for (int state = 0; state < cloud.rings().size(); ++state) {
    for (size_t i = 0; i < replays.size(); ++i)
      cloud.Column(state, 0)[i] = replays[i].path[state * points + point];
  }
}

}  // namespace

ReplayedPaths ReportPaths(const BoundModel& bound, std::span<const Replay> replays,
                          std::span<const int> reported, const Executor& executor) {
  const Timeline& timeline = bound.plan().timeline;
  const auto count = static_cast<int>(replays.size());
  const int64_t points = CountPoints(timeline);
  const PropagatorPlan plan(bound, {.own_parameters = true});
  Propagator propagator(plan, count, executor);
  propagator.Start({replays[0].parameters});
  for (int index = 0; index < replays[0].parameters.size(); ++index) {
    for (int i = 0; i < count; ++i) propagator.Parameter(index)[i] = replays[i].parameters[index];
  }
  Cloud& cloud = propagator.cloud();
  ReplayedPaths drawn = {
      Paths({0, bound.series().rows()}, static_cast<int>(reported.size()), count)};
  for (int group = 0; group < bound.series().groups.size(); ++group) {
    // This sets the lags from before the initial time, which are not random and not in a path.
    propagator.Reset(RandomKey());
    propagator.Initialize(group);
    int64_t point = PointOf(timeline, Sequence::kStarts, group);
    Place(replays, point, points, cloud);
    const Range rows = timeline.OfGroup(Sequence::kRows, group);
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      while (point < PointOf(timeline, Sequence::kRows, row)) {
        Age(cloud);
        Place(replays, ++point, points, cloud);
      }
      propagator.Measure(row);
      for (int entry = 0; entry < reported.size(); ++entry)
        std::copy_n(propagator.Result(reported[entry]), count, drawn.paths.At(row, entry));
    }
    Cloud& ends = drawn.ends.emplace_back(RingsOf(bound.model(), /*effects_given=*/false), count);
    for (size_t column = 0; column < ends.columns().size(); ++column)
      std::copy_n(cloud.columns()[column], count, ends.columns()[column]);
  }
  return drawn;
}

}  // namespace motes
