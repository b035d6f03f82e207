// Runs a tape forwards and backwards. Not thread-safe: each thread has its own.
#ifndef CORE_ENGINE_TAPE_RUNNER_H_
#define CORE_ENGINE_TAPE_RUNNER_H_

#include <map>
#include <memory>
#include <span>
#include <vector>

#include "core/engine/columns.h"
#include "core/engine/routines/adjoint.h"
#include "core/engine/tape/tape.h"

namespace motes {

class TapeRunner {
 public:
  // `tape` must outlive the runner.
  explicit TapeRunner(const Tape& tape);

  const SweepKernels& kernels() const { return kernels_; }

  // They keep their values from one sweep to the next.
  std::span<double> inputs() { return {values_[0], static_cast<size_t>(tape_.inputs)}; }

  // Computes the results. Returns whether all the bounds hold.
  bool Forward();
  double output(int number) const { return values_[0][tape_.outputs[number]]; }
  double Sum(int number) const;

  // After Forward, returns the gradient by the inputs of a weighted total of the sums and the
  // outputs. Weights that are left off the end of either list are 0. The span lasts until the next
  // call.
  std::span<const double> Reverse(std::span<const double> sum_weights,
                                  std::span<const double> output_weights = {});

 private:
  void Evaluate(const Tape::Step& step, double* values) const;
  void Call(const Tape::Step& step, double* values);
  void ReverseCall(const Tape::Step& step, double* adjoints);
  std::span<const double> ArgumentsOf(const Tape::Call& call);

  const Tape& tape_;
  SweepKernels kernels_ = FindSweepKernels();
  Columns values_, adjoints_;
  std::map<const AdjointPlan*, std::unique_ptr<RoutineAdjoint>> routines_;
  std::vector<std::vector<double>> records_;  // for each call
  std::vector<double> arguments_, slopes_;
};

}  // namespace motes

#endif  // CORE_ENGINE_TAPE_RUNNER_H_
