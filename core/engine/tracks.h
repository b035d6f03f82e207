// The inputs that are read by the time and not by the row: those from another file, and those that
// are interpolated.

#ifndef CORE_ENGINE_TRACKS_H_
#define CORE_ENGINE_TRACKS_H_

#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/language/model.h"

namespace motes {

// Times that differ by no more than this are one, which rounding has parted.
inline double SlackAt(double time) {
  return 1e-12 + 16 * std::numeric_limits<double>::epsilon() * std::abs(time);
}

// One input in one group. It has at least one point, and is constant beyond its ends.
struct Track {
  // The last value at or before the time.
  double Held(double time) const;
  // At a time with several points, it is the first if `arriving`, and otherwise the last.
  double Interpolated(double time, bool arriving) const;

  std::vector<double> times;  // in order
  std::vector<double> values;
};

class Tracks {
 public:
  // Refuses a file that lacks a group, or that ends before the data.
  static absl::StatusOr<Tracks> Create(const Model& model, const Series& series,
                                       std::vector<std::string>& warnings);

  // Null if the column is read by the row.
  const Track* Find(int column, int group) const {
    const std::vector<Track>& all = by_column_[column];
    return all.empty() ? nullptr : &all[all.size() == 1 ? 0 : group];
  }

 private:
  std::vector<std::vector<Track>> by_column_;  // one for each group, or one for all
};

}  // namespace motes

#endif  // CORE_ENGINE_TRACKS_H_
