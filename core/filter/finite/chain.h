// A model whose states take few values, written out as a Markov chain: every combination that the
// states and their lags can reach, and every way from one to another. Which ways there are does not
// depend on the parameters or the data; their probabilities do.
#ifndef CORE_FILTER_FINITE_CHAIN_H_
#define CORE_FILTER_FINITE_CHAIN_H_

#include <map>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/state_store.h"
#include "core/language/model.h"

namespace motes {

inline constexpr int kMaxFiniteStates = 4096;
inline constexpr int kMaxFiniteWays = 300'000;

struct FiniteChain {
  // The ways through `initial`, or through a step.
  struct Ways {
    struct Way {
      int from = 0;  // 0 for `initial`
      int to = 0;
      std::vector<double> outcomes;  // of the options
    };

    // Nodes of `graph` that stand for the outcome of a draw, or of a comparison with the data.
    std::vector<NodeId> options;
    NodeId log_probability = kNoNode;  // of a way, from its options and the states before it
    NodeId failure = kNoNode;  // of its requirements, with the sites of the model as written
    std::vector<Way> all;      // in the order of `to`, and then of `from`
    // By `from`: the failure of a way that is left out since it always breaks a requirement.
    std::map<int, double> certain_failures;
  };

  Graph graph;
  std::vector<Ring> rings;
  std::vector<std::vector<double>> states;  // each with a value for each column of the rings
  Ways start;
  Ways step;
};

// With `effects_given`, effects count as parameters; otherwise they rule the model out.
absl::StatusOr<FiniteChain> Enumerate(const Model& model, bool effects_given);

}  // namespace motes

#endif  // CORE_FILTER_FINITE_CHAIN_H_
