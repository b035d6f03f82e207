// A model's blocks compiled for one series: the particle programs, where they find their inputs,
// and how the states are stored. Immutable.
#ifndef CORE_ENGINE_PLAN_H_
#define CORE_ENGINE_PLAN_H_

#include <memory>
#include <optional>
#include <vector>

#include "core/engine/program.h"
#include "core/engine/shared_values.h"
#include "core/engine/state_store.h"
#include "core/engine/timeline.h"
#include "core/language/model.h"

namespace motes {

// One block of the model.
struct Stage {
  // A program's input or output that is a state's column.
  struct StateLink {
    int port = 0;
    int state = 0;
    int lag = 0;
  };
  // An input that is one of the nodes of `shared`.
  struct SharedLink {
    int port = 0;
    int node = 0;
  };
  // An input that is a parameter of each particle's own.
  struct ParameterLink {
    int port = 0;
    int parameter = 0;
  };
  // An input that is a LaggedSum over a lazy ring.
  struct SumLink {
    struct Term {
      int lag = 0;
      int factor = 0;  // a node of `shared`
    };
    int port = 0;
    int state = 0;
    std::vector<Term> terms;
  };

  Program program;
  std::unique_ptr<const SharedPlan> shared;
  std::vector<SharedLink> shared_inputs;
  std::vector<StateLink> state_inputs;
  std::vector<ParameterLink> parameter_inputs;
  std::vector<SumLink> sum_inputs;
  // The first outputs. Any others are results: Model::reported, or the step's `repeat_while`.
  std::vector<StateLink> state_outputs;
  double work = 0;  // for each particle

  int results() const { return program.outputs - static_cast<int>(state_outputs.size()); }
};

// A ring for each state, as deep as the model reads it, and then for each effect that is not given.
// None is lazy.
std::vector<Ring> RingsOf(const Model& model, bool effects_given);

struct Plan {
  // With `effects_given` the effects are shared values; otherwise they follow the model's states as
  // further states. With `own_parameters`, parameter i is each particle's StateStore::Carried(i).
  Plan(const Model& model, Timeline timeline, bool effects_given, bool own_parameters = false);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  Graph graph;  // the model's, with a few more nodes
  Timeline timeline;
  std::vector<Ring> rings;
  int columns = 0;  // in all the rings
  bool own_parameters = false;
  // The state that a step reads, if it draws and reads one value of one state alone.
  std::optional<int> sole_moving_state;

  Stage draw_effects;
  Stage initial;
  Stage step;
  Stage observe;
  Stage report;
  Stage twist;  // its one result is Model::twist, if the model has that
};

}  // namespace motes

#endif  // CORE_ENGINE_PLAN_H_
