#include "core/engine/tracks.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/table/names.h"
#include "core/status_macros.h"

namespace motes {
namespace {

Track OwnTrack(const Series& series, int column, const Series::Group& group) {
  Track track;
  for (int64_t row = group.begin; row < group.end; ++row) {
    const double value = series.columns[column].values[row];
    if (std::isnan(value)) continue;
    track.times.push_back(series.times[row]);
    track.values.push_back(value);
  }
  return track.times.empty() ? Track{{0}, {NAN}} : track;
}

Track OnCalendar(const Covariate::Track& given, const Calendar& calendar) {
  const bool within_period = calendar.by_period && !calendar.OneToAPeriod(given.when);
  Track track = {given.when, given.values};
  for (double& time : track.times) time = calendar.TimeOf(time, within_period);
  return track;
}

// The longest time from one row to the next, with room for months of unequal lengths.
double ReachOf(const Track& track) {
  double longest = 0;
  for (size_t i = 1; i < track.times.size(); ++i)
    longest = std::max(longest, track.times[i] - track.times[i - 1]);
  return 1.05 * longest;
}

class Coverage {
 public:
  Coverage(const Series& series, std::vector<std::string>& warnings)
      : series_(series), warnings_(warnings) {}

  // A single row is a constant.
  absl::Status Check(const Column& column, const Track& track, double reach,
                     const Series::Group& group) {
    if (track.times.size() == 1) return absl::OkStatus();
    const auto subject = [&] {
      return absl::StrCat(data::Quote(column.name), " (line ", column.line, ") of the file ",
                          data::Quote(column.file));
    };
    if (series_.times[group.end - 1] > track.times.back() + reach) {
      const std::string fact =
          absl::StrCat(subject(), " ends at ", series_.FormatTime(track.times.back()), ", before ",
                       series_.DescribeRow(group.end - 1));
      if (!column.interpolated) {
        return absl::InvalidArgumentError(
            absl::StrCat(fact, "; give a longer file (--with ", column.file,
                         "=FILE), with a last row that repeats the value if that still holds"));
      }
      Warn(column, fact + ", and is taken as constant from there");
    }
    if (group.past.kept == 0 &&
        series_.times[group.begin] <
            track.times[0] - (column.interpolated ? reach : SlackAt(track.times[0]))) {
      Warn(column,
           absl::StrCat(subject(), " starts at ", series_.FormatTime(track.times[0]), ", after ",
                        series_.DescribeRow(group.begin), ", and has its first value until then"));
    }
    return absl::OkStatus();
  }

 private:
  void Warn(const Column& column, std::string warning) {
    if (warned_.insert(column.file).second) warnings_.push_back(std::move(warning));
  }

  const Series& series_;
  std::vector<std::string>& warnings_;
  std::set<std::string> warned_;  // files
};

absl::StatusOr<std::vector<Track>> GivenTracks(const Column& column, const Series& series,
                                               Coverage& coverage) {
  const auto found = series.side->covariates.find(column.name);
  std::vector<Track> tracks;
  double reach = 0;
  for (const Series::Group& group : series.groups) {
    const Covariate::Track* given =
        found == series.side->covariates.end() ? nullptr : found->second.TrackOf(group.label);
    if (given == nullptr || given->when.empty()) {
      return absl::InvalidArgumentError(absl::StrCat(
          "the file ", data::Quote(column.file), " has no value of ", data::Quote(column.name),
          " (line ", column.line, ")",
          series.group_name.empty() ? "" : " for the group " + data::Quote(group.label),
          "; add a row for it"));
    }
    if (tracks.empty() || found->second.by_group)
      reach = ReachOf(tracks.emplace_back(OnCalendar(*given, series.calendar)));
    RETURN_IF_ERROR(coverage.Check(column, tracks.back(), reach, group));
  }
  return tracks;
}

}  // namespace

double Track::Held(double time) const {
  const auto after = std::ranges::upper_bound(times, time + SlackAt(time)) - times.begin();
  return values[std::max<int64_t>(after - 1, 0)];
}

double Track::Interpolated(double time, bool arriving) const {
  const size_t after = (arriving ? std::ranges::lower_bound(times, time - SlackAt(time))
                                 : std::ranges::upper_bound(times, time + SlackAt(time))) -
                       times.begin();
  if (after == 0 || after == times.size()) return after == 0 ? values.front() : values.back();
  return std::lerp(
      values[after - 1], values[after],
      std::clamp((time - times[after - 1]) / (times[after] - times[after - 1]), 0.0, 1.0));
}

absl::StatusOr<Tracks> Tracks::Create(const Model& model, const Series& series,
                                      std::vector<std::string>& warnings) {
  Tracks tracks;
  Coverage coverage(series, warnings);
  for (int c = 0; c < model.columns.size(); ++c) {
    std::vector<Track>& own = tracks.by_column_.emplace_back();
    if (!model.columns[c].file.empty()) {
      ASSIGN_OR_RETURN(own, GivenTracks(model.columns[c], series, coverage));
    } else if (model.columns[c].interpolated) {
      for (const Series::Group& group : series.groups) own.push_back(OwnTrack(series, c, group));
    }
  }
  return tracks;
}

}  // namespace motes
