// The parameter values at which a likelihood job estimates: every combination of its axes' values,
// the last axis varying fastest. With no axes there is one point.
#ifndef CORE_JOB_FILTERING_GRID_H_
#define CORE_JOB_FILTERING_GRID_H_

#include <cstdint>
#include <string>
#include <vector>

#include "core/job/problem.h"

namespace motes {

// Over all points and replicates of one job.
inline constexpr int64_t kMaxEstimates = 10'000'000;

class ParameterGrid {
 public:
  // Refuses a bad axis, and a parameter that has no value.
  static absl::StatusOr<ParameterGrid> Create(const Problem& problem);

  bool has_axes() const { return !axes_.empty(); }
  int64_t points() const { return points_; }

  // All of Model::parameters.
  std::vector<double> At(int64_t point) const;
  // "a = 0.5, b = 2".
  std::string Describe(int64_t point) const;
  // Adds the axes' names, and their values at every point.
  void Tabulate(v1::Result& result) const;

 private:
  struct Axis {
    std::string name;
    int parameter = 0;
    std::vector<double> values;
  };

  std::vector<double> fixed_;
  std::vector<Axis> axes_;
  int64_t points_ = 1;
};

}  // namespace motes

#endif  // CORE_JOB_FILTERING_GRID_H_
