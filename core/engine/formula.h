// Any nodes of a graph as a vector program over columns that the caller supplies. The lanes may be
// particles, pairs of them, sigma points or the states of a finite chain. As in a Stage, what all
// lanes share is computed once.
#ifndef CORE_ENGINE_FORMULA_H_
#define CORE_ENGINE_FORMULA_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/interpreter.h"
#include "core/engine/program.h"
#include "core/engine/shared_values.h"

namespace motes {

// Immutable.
class Formula {
 public:
  // Every state under `results` must be among `arguments`, which are leaves or draws. Other draws
  // are made. `graph` and `timeline` must outlive the formula.
  Formula(const Graph& graph, const Timeline& timeline, Sequence sequence,
          std::span<const NodeId> arguments, std::span<const NodeId> results);

  int results() const { return program_.outputs; }

  // For each lane; see BoundModel::work_per_particle.
  double work() const { return program_.work; }

 private:
  friend class FormulaRunner;

  struct Link {
    int port = 0;
    int source = 0;  // an argument, or a node of `shared_`
  };

  const Timeline& timeline_;
  Sequence sequence_;
  Program program_;
  std::vector<Link> arguments_;
  std::vector<Link> shared_inputs_;
  std::unique_ptr<const SharedPlan> shared_;
};

// Not thread-safe.
class FormulaRunner {
 public:
  // `formula` must outlive the runner.
  explicit FormulaRunner(const Formula& formula);

  // For moments of one group, or else of all.
  void Start(std::span<const double> parameters, std::span<const double> effects,
             std::optional<int> group);

  // Columns are aligned, and padded to whole vectors. No result may be an argument.
  void Run(int64_t moment, std::span<double* const> arguments, std::span<double* const> results,
           int64_t lanes, RandomLanes* random = nullptr);

 private:
  const Formula& formula_;
  SharedValues shared_;
  Interpreter interpreter_;
  Range moments_;
};

// The moments of one group, or else of all.
Range MomentsOf(const Timeline& timeline, Sequence sequence, std::optional<int> group);

// The first `count` columns.
std::vector<double*> PointersTo(Columns& columns, size_t count);

}  // namespace motes

#endif  // CORE_ENGINE_FORMULA_H_
