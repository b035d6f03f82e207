#include "core/language/lowering/unit.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/language/algebra/derivatives.h"
#include "core/language/distributions/distribution.h"

namespace motes {

std::string Symbol::Introduce() const {
  constexpr std::array kNouns = {
      "a constant",    "a parameter",        "a derived value", "an effect",        "an output",
      "a local value", "a loop's variable",  "the time column", "the group column", "an index",
      "an input",      "an observed column", "a state"};
  return absl::StrCat(Quoted(name.text), " is ", kNouns[kind], " (line ", name.span.line, ")");
}

Symbol& Unit::Declare(Symbol::Kind kind, const Name& name, Value value) {
  if (name.text == "t" && kind != Symbol::kTime) {
    diagnostics.Fail(name.span, "'t' is the time; choose another name");
  }
  const auto [entry, is_new] = symbols.try_emplace(name.text);
  if (!is_new) diagnostics.Fail(name.span, entry->second.Introduce() + "; choose another name");
  entry->second = {.kind = kind, .name = name, .value = std::move(value), .id = ++symbol_count};
  return entry->second;
}

Symbol* Unit::Find(const std::string& name) {
  const auto found = symbols.find(name);
  return found == symbols.end() ? nullptr : &found->second;
}

const BlockSyntax* Unit::FindBlock(const std::string& keyword) const {
  const auto found = std::ranges::find_if(
      tree.blocks, [&](const BlockSyntax& block) { return block.keyword.text == keyword; });
  return found == tree.blocks.end() ? nullptr : &*found;
}

int Unit::AddSlot(Symbol& symbol, const Index& index) {
  constexpr int kWorkPerSlot = 40;
  const bool state = symbol.kind == Symbol::kState;
  const int next = state ? model.states.size() : model.columns.size();
  const auto [slot, is_new] = symbol.slots.try_emplace(index, next);
  if (!is_new) return slot->second;
  workspace.Charge(kWorkPerSlot);
  std::string name = ElementName(symbol.name.text, index);
  if (state) {
    model.states.push_back({std::move(name)});
  } else {
    model.columns.push_back(
        {std::move(name), symbol.kind == Symbol::kObserved, symbol.name.span.line});
  }
  Shape& shape = symbol.value.shape;
  shape.resize(index.size());
  for (size_t d = 0; d < index.size(); ++d) shape[d] = std::max(shape[d], index[d]);
  return next;
}

Expr Unit::Leaf(Op op, int index, int lag) {
  workspace.Charge(1);
  return {workspace, model.graph.Leaf(op, index, lag)};
}

Expr Unit::BeforeStep(int state) {
  const Expr stored = Leaf(Op::kState, state, 1);
  const auto window = windows.find(state);
  if (window == windows.end()) return stored;
  return Select(And(Leaf(Signal::kWindowStart, window->second), first_run), 0, stored);
}

const FunctionSyntax* Unit::FindFunction(const std::string& name, bool distribution) const {
  const auto found = std::ranges::find_if(tree.functions, [&](const FunctionSyntax& function) {
    return function.name.text == name && function.variable.has_value() == distribution;
  });
  return found == tree.functions.end() ? nullptr : &*found;
}

int Unit::Allot(const Shape& shape, Span span) {
  constexpr size_t kMaxRank = 8;
  if (shape.size() > kMaxRank) diagnostics.Fail(span, "a value may have at most 8 dimensions");
  const int64_t size = SizeOf(shape);
  if (size > kMaxElements) {
    diagnostics.Fail(span, absl::StrCat("this is ", Describe(shape), "; a value may have at most ",
                                        kMaxElements, " elements"));
  }
  workspace.Charge(size);
  return static_cast<int>(size);
}

bool Unit::Attempt(Span span, absl::FunctionRef<void()> statement) {
  constexpr int kWorkPerFailure = 200;
  place = span;
  const absl::Cleanup restore = [this, outer = model.graph.SetLine(span.line)] {
    model.graph.SetLine(outer);
  };
  try {
    workspace.Charge(2);
    statement();
    return true;
  } catch (const NoDerivative& failure) {
    diagnostics.Report(span,
                       std::string(failure.function) + " has no derivative, which is needed here");
    return false;
  } catch (const NoTails& failure) {
    diagnostics.Report(span, failure.why);
    return false;
  } catch (const AbandonStatement&) {
    workspace.Charge(kWorkPerFailure);
    return false;
  }
}

void ForEachStatement(const std::vector<Statement>& body,
                      absl::FunctionRef<void(const Statement&)> visit) {
  for (const Statement& statement : body) {
    visit(statement);
    ForEachStatement(statement.body, visit);
    ForEachStatement(statement.otherwise, visit);
  }
}

std::vector<Name> TargetNames(const BlockSyntax* block) {
  if (block == nullptr) return {};
  std::set<std::string> seen;
  std::vector<Name> names;
  ForEachStatement(block->body, [&](const Statement& statement) {
    if (statement.kind != Statement::kLet && statement.kind != Statement::kSet) return;
    const Name& name = statement.definition.target.name;
    if (seen.insert(name.text).second && statement.kind == Statement::kSet) names.push_back(name);
  });
  return names;
}

std::set<std::string> StateNames(const Unit& unit) {
  std::set<std::string> names;
  for (const Name& name : TargetNames(unit.FindBlock("initial"))) names.insert(name.text);
  for (const Declaration& declaration : unit.tree.declarations) {
    if (declaration.keyword.text == "counter")
      names.insert(declaration.definition.target.name.text);
  }
  if (const BlockSyntax* dynamics = unit.FindBlock("dynamics")) {
    ForEachStatement(dynamics->body, [&](const Statement& statement) {
      if (statement.flow.counter) names.insert(statement.flow.counter->name.text);
    });
  }
  return names;
}

}  // namespace motes
