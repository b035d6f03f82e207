// Runs one stage of a plan on the particles of a store. Run may be called for different blocks on
// different threads at once; the rest is not thread-safe.
#ifndef CORE_ENGINE_STAGE_RUNNER_H_
#define CORE_ENGINE_STAGE_RUNNER_H_

#include <span>
#include <vector>

#include "core/engine/blocks.h"
#include "core/engine/interpreter.h"
#include "core/engine/plan.h"
#include "core/engine/shared_values.h"
#include "core/engine/state_store.h"

namespace motes {

// What a stage is run for.
struct Position {
  int64_t moment = 0;  // in the stage's Sequence
  int64_t step = 0;    // that lag 0 refers to, counted from the group's initial time
};

class StageRunner {
 public:
  // The arguments must outlive the runner.
  StageRunner(const Stage& stage, const Blocks& blocks, StateStore& states);

  void Start(std::span<const double> parameters, std::span<const double> effects,
             const Columns* guides = nullptr) {
    shared_.Start(parameters, effects, guides);
  }

  // Whether Prepare reads the states. If so, it must come after all that changes them.
  bool reads_ahead() const { return !sums_.empty(); }

  // Makes the stage ready to run at `position`, and perhaps at the moments that follow it up to
  // `horizon`. Returns the end of the moments that are ready.
  int64_t Prepare(Position position, int64_t horizon) {
    const int64_t end = shared_.Prepare({position.moment, horizon});
    if (!reads_ahead()) return end;
    PrepareSums(position);
    return position.moment + 1;
  }

  void Run(Position position, const ParticleBlock& block, int thread, RandomLanes* random = nullptr,
           BlockWeights* weights = nullptr);

  // A column for all particles; see Stage::state_outputs.
  const double* result(int index) const { return results_[index]; }

 private:
  struct Sum {
    std::vector<ScaledColumn> fresh;
    const double* stale = nullptr;  // the sum of the other terms, if there are any
    // If the factors never change, those sums are taken for several steps in one visit to the
    // columns, which for many particles lie beyond the nearer caches.
    int steps_at_once = 1;
    Columns stale_sums;
    Range steps;
    int64_t version = -1;  // see StateStore::stale_version
  };

  void PrepareSums(Position position);
  std::vector<ScaledColumn> StaleTerms(const Stage::SumLink& link, Position position);
  void SumStaleColumns(const Stage::SumLink& link, Position position, Sum& sum);
  const double* FinishSum(int sum, const ParticleBlock& block, int thread);

  const Stage& stage_;
  const Blocks& blocks_;
  StateStore& states_;
  SharedValues shared_;
  std::vector<Stage::SharedLink> varying_inputs_;
  std::vector<Interpreter> interpreters_;  // for each thread
  Columns results_;

  MovingKernels kernels_ = FindMovingKernels();
  std::vector<Sum> sums_;
  Columns block_sums_;  // for each thread and sum, of one block
};

}  // namespace motes

#endif  // CORE_ENGINE_STAGE_RUNNER_H_
