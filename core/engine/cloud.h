// Points in a model's state space, in the plainest layout: one column for each state and age, where
// age 0 is the newest value. Methods hand particles to each other in this form.
#ifndef CORE_ENGINE_CLOUD_H_
#define CORE_ENGINE_CLOUD_H_

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "core/engine/state_store.h"
#include "core/language/model.h"

namespace motes {

class Cloud {
 public:
  Cloud(std::span<const Ring> rings, int64_t size);

  int64_t size() const { return size_; }
  std::span<const Ring> rings() const { return rings_; }

  // In the order of the rings, and of age within each. The pointers may be exchanged.
  std::vector<double*>& columns() { return columns_; }
  const std::vector<double*>& columns() const { return columns_; }

  // The oldest age that is kept stands in for older ones.
  double* Column(int state, int age) const {
    return columns_[rings_[state].first_column + std::min(age, rings_[state].depth - 1)];
  }

  // Point i becomes point places[i] of `from`, in the states that both have.
  void Gather(const Cloud& from, std::span<const int32_t> places);

 private:
  std::vector<Ring> rings_;
  int64_t size_;
  Columns storage_;
  std::vector<double*> columns_;
};

// The leaf for each of a cloud's columns, in a block that finds the newest value at `newest_lag`.
std::vector<NodeId> LeavesOf(Graph& graph, const Model& model, std::span<const Ring> rings,
                             int newest_lag);

// The value of each column after the effects are drawn and `initial` has run, and the actions of
// both.
Block StartOf(Graph& graph, const Model& model, std::span<const Ring> rings);

// The value of each column after a step that makes these assignments.
std::vector<NodeId> AfterStep(Graph& graph, const Model& model, std::span<const Ring> rings,
                              std::span<const Assignment> assignments);

// The same for the model's own step, with its actions. Particle filters empty the counters between
// the steps; here that is part of the step.
Block StepOf(Graph& graph, const Model& model, std::span<const Ring> rings);

std::vector<NodeId> ValuesOf(const Block& block);

}  // namespace motes

#endif  // CORE_ENGINE_CLOUD_H_
