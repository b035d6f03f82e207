// Sums over a whole path, by vector programs whose lanes are its starts, steps or rows.

#ifndef CORE_INFER_JOINT_PATH_SUM_H_
#define CORE_INFER_JOINT_PATH_SUM_H_

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/formula.h"

namespace motes {

// A value for each point of the first state, then for each of the second, and so on.
using Path = std::vector<double>;

// A group has a point at its initial time, and one after each step.
int64_t CountPoints(const Timeline& timeline);
int64_t PointOf(const Timeline& timeline, Sequence sequence, int64_t moment);

// Immutable.
class PathSumPlan {
 public:
  // `terms` has, for each Sequence, what one of its moments adds to each sum. `graph` and
  // `timeline` must outlive the plan.
  PathSumPlan(const Graph& graph, const Timeline& timeline,
              const std::array<std::vector<NodeId>, 3>& terms);

  double work() const { return work_; }

 private:
  friend class PathSum;

  // Its arguments are `states`, and then the parts that read data alone.
  struct Part {
    std::vector<int64_t> points;
    std::vector<Node> states;
    mutable Columns data;
    int data_columns = 0;
    std::optional<Formula> formula;
  };

  void Compile(const Graph& graph, const Timeline& timeline, Sequence sequence,
               std::span<const NodeId> terms);

  std::vector<std::unique_ptr<Part>> parts_;
  int64_t points_;
  int sums_;
  double work_ = 0;
};

// Not thread-safe.
class PathSum {
 public:
  // `plan` must outlive this.
  explicit PathSum(const PathSumPlan& plan);

  // Any states beyond those of `path` are in `more`.
  void Load(std::span<const double> path, std::span<const double> more);
  void Start(std::span<const double> parameters, std::span<const double> effects);
  // After both of those.
  const std::vector<double>& Compute();

 private:
  struct Part {
    Part(const PathSumPlan::Part& plan, int sums);

    const PathSumPlan::Part& plan;
    FormulaRunner runner;
    Columns storage;
    std::vector<double*> results, arguments;
  };

  const PathSumPlan& plan_;
  std::vector<std::unique_ptr<Part>> parts_;
  std::vector<double> sums_;
};

}  // namespace motes

#endif  // CORE_INFER_JOINT_PATH_SUM_H_
