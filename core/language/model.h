// A checked model: what the compiler makes of a model's text, and all that the engine knows of it.
// Every vector is spread into scalars with names such as "x[2]". Immutable once compiled.
#ifndef CORE_LANGUAGE_MODEL_H_
#define CORE_LANGUAGE_MODEL_H_

#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/calendar/calendar.h"
#include "core/language/graph.h"
#include "core/language/limits.h"

namespace motes {

// A place in the model where a particle can lose all its weight, or data can be refused.
struct Site {
  int line = 0;
  std::string cause;  // "the mean of poisson must be finite and at least 0"
  int column = -1;    // the entry of Model::columns that the statement scores, if any
};

// One thing that a block does to each particle for which `guard` is not 0.
struct Action {
  enum Kind {
    kRequire,  // unless low <= value <= high the particle is invalid, and gets weight zero
    kWeigh,    // adds value to the log weight: -inf is weight zero, NaN and +inf are invalid
  };
  Kind kind = kRequire;
  NodeId value = kNoNode;
  NodeId guard = kNoNode;  // kNoNode: always
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
  int site = 0;  // in Model::sites
};

// A condition on the data alone, checked at every step or row before any method runs: that a value
// which a lag or an input needs is not missing, that a count is a whole number.
struct DataCheck {
  NodeId passes = kNoNode;  // depends on nothing but data; 0 refuses the data
  NodeId cell = kNoNode;    // the kData leaf to blame
  int site = 0;
};

// Sets Model::states[index] (or what the block's comment says) to `value`.
struct Assignment {
  int index = 0;
  NodeId value = kNoNode;
  int lag = 0;  // above 0 only where `initial` sets x[t-k]
};

// What one `~` draws, where a block is lowered with its draws left open: each value is a node that
// stands for any outcome. The other nodes may read the values of earlier choices.
struct Choice {
  std::vector<NodeId> values;
  std::vector<NodeId> draws;  // that would give the values
  bool has_density = true;    // false if it may put mass on single values among real ones
  NodeId log_density = kNoNode;
  NodeId guard = kNoNode;
  bool whole = false;  // whether the values are whole numbers
  NodeId lower = kNoNode;
  NodeId upper = kNoNode;
  int line = 0;
};

// What one `~` scores.
struct Score {
  bool normal() const { return !means.empty(); }

  std::vector<int> columns;  // in Model::columns
  NodeId guard = kNoNode;    // under which it runs, whether or not the data is missing
  // Empty unless the distribution is normal or multi_normal. The covariance is row by row.
  std::vector<NodeId> means;
  std::vector<NodeId> covariance;
  int site = 0;
};

// Straight-line code. Assignments take effect together, after everything has been computed.
struct Block {
  std::vector<Action> actions;  // in the order of the statements
  std::vector<Assignment> assignments;
  std::vector<DataCheck> data_checks;
  std::vector<Choice> choices;
  std::vector<Score> scores;
  // Gillespie's method: within a step, the block runs again while this is not 0 for any particle.
  // A run must leave a particle that has finished as it is.
  NodeId repeat_while = kNoNode;
};

// The distribution of one parameter or effect, or the joint one of a vector of them. Its nodes
// read earlier parameters; those of effects may also read effects and the group's first inputs.
struct Prior {
  enum Support { kInterval, kIntegers, kSimplex };
  struct Element {
    int index = 0;           // in Model::parameters or Model::effects
    NodeId lower = kNoNode;  // the bounds of the support, perhaps infinite
    NodeId upper = kNoNode;
    NodeId draw = kNoNode;
  };
  Support support = kInterval;
  std::vector<Element> elements;
  // At the elements' own leaves, with all constants. -inf outside the support, and where an
  // argument is invalid.
  NodeId log_density = kNoNode;
  std::string text;  // "normal(0, 1) within (0, inf)"
  int line = 0;
  bool drawable = true;  // otherwise its draws are only places for a search to start
};

struct Parameter {
  std::string name;
  std::optional<double> default_value;
  int line = 0;
};

struct State {
  // When the engine sets the state to 0.
  enum Reset { kNever, kAfterEachRowTime, kBeforeEachStep };
  std::string name;
  Reset reset = kNever;
};

struct Column {
  std::string name;
  bool observed = false;  // otherwise an input
  int line = 0;
  // Of an element of a vector over indices: for each of Model::indices its label, from 0, or -1.
  std::vector<int> labels;
  std::string file;            // of an input that has times of its own
  bool interpolated = false;   // otherwise an input holds until its next row
  std::optional<double> fill;  // what an empty cell stands for
};

// A dimension with labels.
struct LabelledIndex {
  std::string name;
  int size = 0;
  int line = 0;
};

// Constants from a file.
struct ConstantTable {
  std::string name;
  std::string file;
  std::vector<int> sizes;
  std::vector<int> indices;  // for each dimension, one of Model::indices or -1
  int line = 0;
};

// States that add up what happens before a row.
struct Counter {
  std::string name;
  std::vector<int> states;
  std::vector<int> columns;  // that observe it
  double window = 0;         // 0 if it counts from the row before
  int line = 0;
};

struct TimedEvent {
  std::vector<double>
      times;         // in order; if there are none, the multiples of `every` after the start
  double every = 0;  // 0 if it does not repeat
  int line = 0;
};

// What a model may take from its files before it is compiled.
struct ModelContext {
  Calendar calendar;
  std::map<std::string, std::vector<double>> tables;
};

// A quantity that results report for each row: a state or an output.
struct Reported {
  std::string name;
  NodeId value = kNoNode;  // reads what `observation` may, and draws nothing
};

// How the model moves through time.
struct Clock {
  enum Kind { kStatic, kDiscrete, kContinuous };
  enum Start { kStepBeforeFirstRow, kFirstRow, kGivenTime };
  Kind kind = kStatic;
  double step = 1;  // kContinuous: the longest step, perhaps infinite
  Start start = kFirstRow;
  double start_time = 0;  // for kGivenTime
  int line = 0;           // of `transition` or `dynamics`
  int substeps = 1;       // kContinuous: the parts of each step, to test whether its length matters
};

struct Model {
  std::string text;
  ModelLimits limits;
  std::shared_ptr<const ModelContext> context;
  // Whether it has tables or reads dates. With no context, those are stand-ins, and it must not
  // run.
  bool needs_context = false;
  Graph graph;
  std::vector<Site> sites;

  std::vector<Parameter> parameters;
  std::vector<Prior> priors;  // in the order declared; a parameter with only a default has none
  std::vector<std::string> effects;
  std::vector<Prior> effect_priors;
  std::vector<State> states;
  std::vector<Column> columns;
  std::vector<Reported> reported;
  std::vector<Reported> derived;  // the top-level values that read nothing but parameters
  std::vector<LabelledIndex> indices;
  // For each vector that is declared with sizes or observed: the index of each size, or -1.
  std::map<std::string, std::vector<int>> declared_indices;
  std::vector<ConstantTable> tables;
  std::vector<Counter> counters;
  // Events are part of `step`, which runs them at its end where a Signal says so.
  std::vector<TimedEvent> timed_events;
  int row_event_line = 0;  // of the first that runs at each row; 0 if there is none
  std::optional<std::string> time_column;
  std::vector<std::string> time_parts;  // the columns that are joined to it
  TimeUnit time_unit = TimeUnit::kUndeclared;
  TimeUnit part_unit = TimeUnit::kMonths;  // of the first of `time_parts`
  std::optional<std::string> group_column;
  Clock clock;

  // Draws the effects, which its assignments index. It reads no kEffect leaf.
  Block draw_effects;
  // Sets the states at the initial time; those left out are 0. It reads no kState leaf.
  Block initial;
  // One step. It reads states at lags from 1 (the start of the step); those left out are kept.
  Block step;
  // Scores one row. It reads states at lags from 0, and assigns nothing.
  Block observe;
  // Draws one row in place of scoring it. Its assignments index `columns`, one for each observed
  // column; where no statement draws the column, the value is its kData leaf at lag 0.
  Block simulate;
  // The data checks of `reported`.
  Block report;
  // The `proposal` block, which is like `step`. Its draws are always left open.
  std::optional<Block> proposal;
  // The `lookahead` block, which is like `observe`, but runs before the steps to its row: lag 0 is
  // what the text calls x[t-1].
  std::optional<Block> lookahead;
  // In a twisted model: the log of the factor by which a particle is favoured in the resampling
  // after a row. It reads what `observe` may.
  NodeId twist = kNoNode;
  // The first line at which `initial`, a step or an effect draws a whole number; 0 if none does.
  int whole_draw_line = 0;
  // The first line that scores a column by a distribution with no `draw`; 0 if none does.
  int undrawable_line = 0;
  // The normal draws of `initial` that stand for an infinite variance, and the line of the first.
  std::vector<NodeId> diffuse_draws;
  int diffuse_line = 0;
  bool observes_exactly = false;  // whether some column is normal with an sd of 0
};

}  // namespace motes

#endif  // CORE_LANGUAGE_MODEL_H_
