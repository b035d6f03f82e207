// What is known of a model while it is being lowered: its names, and the Model so far.
#ifndef CORE_LANGUAGE_LOWERING_UNIT_H_
#define CORE_LANGUAGE_LOWERING_UNIT_H_

#include <map>
#include <set>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/language/algebra/value.h"
#include "core/language/model.h"
#include "core/language/syntax/tree.h"

namespace motes {

// The most elements that one value may have, and the longest lag.
inline constexpr int kMaxElements = 100'000;

// An Action that has not yet been put in a Block.
struct DraftAction {
  Action::Kind kind = Action::kRequire;
  Expr value;
  Expr guard = 1;
  double low = -kInfinity;
  double high = kInfinity;
  std::string cause;
  Span span;
  int column = -1;
};

struct Symbol {
  // clang-format off
  enum Kind {
    kConstant, kParameter, kDerived, kEffect, kOutput, kLocal, kLoopVariable, kTime, kGroup, kIndex,
    kInput, kObserved, kState,
  };
  // clang-format on

  bool has_lags() const { return kind >= kInput; }
  // "'a' is a parameter (line 3)".
  std::string Introduce() const;

  Kind kind = kConstant;
  Name name;
  Value value;  // of those with lags, only the shape
  // Of those with lags: each element's place in Model::states or Model::columns.
  std::map<Index, int> slots;
  // What must hold wherever `value` is used.
  std::vector<DraftAction> requirements;
  int id = 0;
};

// The elements of each observed column.
using ObservedElements = std::map<std::string, std::set<Index>>;

struct Unit {
  // `blank` has the limits and the context.
  Unit(const SyntaxTree& tree, Model blank, Diagnostics& diagnostics)
      : tree(tree), diagnostics(diagnostics), model(std::move(blank)) {}
  Unit(const Unit&) = delete;
  Unit& operator=(const Unit&) = delete;

  // Fails if the name is taken.
  Symbol& Declare(Symbol::Kind kind, const Name& name, Value value = {});
  // Null if there is none.
  Symbol* Find(const std::string& name);
  const BlockSyntax* FindBlock(const std::string& keyword) const;

  // Gives the element at `index` a place in Model::states or Model::columns.
  int AddSlot(Symbol& symbol, const Index& index);
  Expr Leaf(Op op, int index = 0, int lag = 0);
  Expr Leaf(Signal signal, int argument = 0) {
    return Leaf(Op::kSignal, static_cast<int>(signal), argument);
  }
  // A state at the start of a step of `dynamics`. For a counter whose window starts there, that is
  // 0.
  Expr BeforeStep(int state);
  // The function or distribution of the user's with this name; null if there is none.
  const FunctionSyntax* FindFunction(const std::string& name, bool distribution) const;
  // Whether tables and dates are stand-ins, so that no error may rest on their values.
  bool provisional() const { return model.needs_context && model.context == nullptr; }
  // See Model::whole_draw_line.
  void NoteWholeDraw(int line) {
    if (model.whole_draw_line == 0) model.whole_draw_line = line;
  }

  // The number of elements of a new value, which is charged for. Fails if it is too many.
  int Allot(const Shape& shape, Span span);

  // Runs one statement, and returns false if it is abandoned.
  bool Attempt(Span span, absl::FunctionRef<void()> statement);

  const SyntaxTree& tree;
  Diagnostics& diagnostics;
  Model model;
  Workspace workspace{model.graph, model.limits.operations};
  std::map<std::string, Symbol> symbols;
  int symbol_count = 0;
  Span place;        // of the statement at hand
  int depth = 0;     // of the expression at hand, through the calls that lead to it
  int failures = 0;  // statements that have been abandoned
  std::vector<const FunctionSyntax*> calls;  // those under way
  std::map<int, int> windows;  // for each state that has one, its place in Model::counters
  std::set<int> whole_states;  // those that a random flow leaves, and that no differential changes
  // For each state that starts stationary: the draw that stands in for it, and the place.
  std::map<int, std::pair<Expr, Span>> stationary;
  Expr first_run = 1;                      // 0 where the step is being repeated
  std::map<NodeId, int> read_lines;        // where each kData leaf was last read
  bool open_draws = false;                 // whether `initial` and `transition` record Choices
  ObservedElements* first_pass = nullptr;  // what the first pass fills; null in the second
};

// Visits the statements of `body` and all that they hold.
void ForEachStatement(const std::vector<Statement>& body,
                      absl::FunctionRef<void(const Statement&)> visit);

// The names that `initial` sets and those of counters, as far as the text alone tells.
std::set<std::string> StateNames(const Unit& unit);

// The first mention of each name that a statement of `block` sets, locals apart.
std::vector<Name> TargetNames(const BlockSyntax* block);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_UNIT_H_
