// What does not vary between particles, computed as seldom as it can be: what hangs on the
// parameters alone once a run, on the data alone once a job, and on both once a moment. The last
// two are vector programs too, whose lanes are a chunk of successive moments.
#ifndef CORE_ENGINE_SHARED_VALUES_H_
#define CORE_ENGINE_SHARED_VALUES_H_

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "core/engine/columns.h"
#include "core/engine/evaluator.h"
#include "core/engine/interpreter.h"
#include "core/engine/program.h"
#include "core/engine/timeline.h"

namespace motes {

// Computes nodes that hang on the data alone.
class DataValues {
 public:
  // The arguments must outlive this. `program` is from Compile.
  DataValues(const Graph& graph, const Program& program, const Timeline& timeline);
  static Program Compile(const Graph& graph, std::span<const NodeId> nodes);

  // Writes node i at up to kBlockSize `moments` to out[i], from `offset`, a whole vector in.
  void Compute(Sequence sequence, Range moments, Columns& out, int64_t offset = 0);

 private:
  const Graph& graph_;
  const Program& program_;
  const Timeline& timeline_;
  Interpreter interpreter_;
  Columns leaves_;
};

// How to compute some shared nodes at each moment of a sequence. Immutable.
class SharedPlan {
 public:
  // `graph` and `timeline` must outlive the plan.
  SharedPlan(const Graph& graph, const Timeline& timeline, Sequence sequence,
             std::span<const NodeId> nodes);

  // For each moment; see BoundModel::work_per_particle.
  double work() const { return per_moment_.work; }

 private:
  friend class SharedValues;

  // The value of a node: constant through a run, or in a column with a lane for each moment.
  struct Source {
    bool varies = false;
    int index = 0;
    bool guide = false;  // whether the column is one of the run's guides
  };

  Source AddFixed(NodeId node);
  void CacheData();

  const Graph& graph_;
  const Timeline& timeline_;
  Sequence sequence_;
  std::vector<Source> nodes_;   // a column is an output of per_moment_
  std::vector<Source> inputs_;  // of per_moment_; a column is an output of from_data_
  std::vector<NodeId> fixed_;
  Program per_moment_;
  Program from_data_;
  bool cached_ = false;
  Columns cache_;  // the outputs of from_data_ at every moment, unless that takes too much memory
};

// The values of a plan's nodes in one run. Threads may read them together.
class SharedValues {
 public:
  explicit SharedValues(const SharedPlan& plan);

  // `guides` has a column over all the moments for each kGuide leaf, and must last through the run.
  void Start(std::span<const double> parameters, std::span<const double> effects,
             const Columns* guides = nullptr);

  // Makes the values of the first of `wanted` ready, and perhaps those of the later ones.
  // Returns the end of those that are ready.
  int64_t Prepare(Range wanted) {
    if (wanted.begin < ready_.begin || wanted.begin >= ready_.end) Compute(wanted);
    return ready_.end;
  }

  // Makes the values of `moment` ready, for a caller that goes through `within` in either
  // direction.
  void Seek(int64_t moment, Range within) {
    if (moment >= ready_.end) {
      Compute({moment, within.end});
    } else if (moment < ready_.begin) {
      Compute({std::max(within.begin, moment + kMaxLanes - kBlockSize), moment + 1});
    }
  }

  bool varies(int node) const { return plan_.nodes_[node].varies; }
  // The address of a node that does not vary is the same at every moment and in every run.
  const double* At(int node, int64_t moment) const {
    const SharedPlan::Source source = plan_.nodes_[node];
    if (source.guide) return (*guides_)[source.index] + moment;
    return source.varies ? columns_[source.index] + (moment - ready_.begin) : &fixed_[source.index];
  }

 private:
  void Compute(Range wanted);

  const SharedPlan& plan_;
  Evaluator evaluator_;
  Interpreter interpreter_;
  std::unique_ptr<DataValues> data_;  // if the plan has no cache
  std::vector<double> fixed_;
  Columns data_columns_;
  const Columns* guides_ = nullptr;
  Columns columns_;
  Range ready_;
};

}  // namespace motes

#endif  // CORE_ENGINE_SHARED_VALUES_H_
