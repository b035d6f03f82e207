#include "core/language/lowering/scope.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/language/lowering/laws.h"

namespace motes {
namespace {

// Why a name that the text does define is not known here, or "".
std::string ExplainAbsence(const Unit& unit, const Name& name) {
  const std::string quoted = Quoted(name.text);
  for (const Declaration& declaration : unit.tree.declarations) {
    const Name& keyword = declaration.keyword;
    if (!declaration.parts.empty() &&
        (declaration.definition.target.name.text == name.text ||
         std::ranges::count(declaration.parts, name.text, &Name::text) > 0))
      return quoted +
             " is only a part of the time; write t, or a function such as month_of_year(t)";
    if (declaration.definition.target.name.text != name.text || keyword.text == "counter") continue;
    const int line = keyword.span.line;
    if (line == unit.place.line) return quoted + " is used in its own declaration";
    if (keyword.text == "output") {
      return absl::StrCat(quoted, " is an output (line ", line,
                          "), which only 'observation' and later outputs can read; use 'let' here");
    }
    return absl::StrCat(quoted, " is not declared until line ", line, "; move that line up");
  }
  if (StateNames(unit).contains(name.text)) {
    return quoted + " is a state that has no value yet; a state is read after the statement that " +
           "names it, and outside the blocks only by an 'output'";
  }
  std::string why;
  for (const BlockSyntax& block : unit.tree.blocks) {
    ForEachStatement(block.body, [&](const Statement& statement) {
      if (statement.kind != Statement::kLet || statement.definition.target.name.text != name.text) {
        return;
      }
      why = absl::StrCat("unknown name ", quoted, "; the 'let' on line ", statement.span.line,
                         " holds only from there to the end of its { }");
    });
  }
  return why;
}

std::string AdviseOnName(const std::string& name) {
  if (name == "dt" || name == "dW") return "; it belongs in 'dynamics'";
  if (name.starts_with("dW") || name == "dB") return "; write dW, or dW[1], dW[2] for several";
  if (name == "e") return "; write exp(x) for a power of e";
  if (name == "time") return "; the time is 't'";
  return "";
}

}  // namespace

std::string Element::At(const std::string& time) const {
  return absl::StrCat(symbol.name.text, "[", time, index.empty() ? "" : ", ",
                      absl::StrJoin(index, ", "), "]");
}

Scope::Frame::~Frame() {
  for (; scope_.locals_.size() > size_; scope_.locals_.pop_back()) {
    scope_.locals_by_name_[scope_.locals_.back().name.text].pop_back();
  }
}

void Scope::Fail(Span span, std::string message) const {
  unit_.diagnostics.Fail(span, std::move(message));
}

void Scope::AddLocal(Symbol::Kind kind, const Name& name, Value value) {
  locals_.push_back(
      {.kind = kind, .name = name, .value = std::move(value), .id = ++unit_.symbol_count});
  locals_by_name_[name.text].push_back(&locals_.back());
}

const Symbol* Scope::FindLocal(const std::string& name) const {
  const auto found = locals_by_name_.find(name);
  return found == locals_by_name_.end() || found->second.empty() ? nullptr : found->second.back();
}

const Symbol* Scope::Find(const std::string& name) const {
  const Symbol* local = FindLocal(name);
  return local != nullptr ? local : unit_.Find(name);
}

std::vector<std::string> Scope::VisibleNames() const {
  std::vector<std::string> names = {"inf", "pi"};
  for (const Symbol& local : locals_) names.push_back(local.name.text);
  for (const auto& [name, symbol] : unit_.symbols) names.push_back(name);
  return names;
}

void Scope::FailUnknown(const Name& name) const {
  if (!unit_.diagnostics.Wants(name.text, name.span)) throw AbandonStatement();
  if (const std::string why = ExplainAbsence(unit_, name); !why.empty()) Fail(name.span, why);
  std::string advice = AdviseOnName(name.text);
  if (advice.empty()) advice = DidYouMean(name.text, VisibleNames());
  if (advice.empty()) advice = "; declare it with param or const, or with input if it is a column";
  Fail(name.span, "unknown name " + Quoted(name.text) + advice);
}

const Symbol& Scope::FindState(const Name& name) const {
  const Symbol* symbol = Find(name.text);
  if (symbol != nullptr && symbol->kind == Symbol::kState) return *symbol;
  if (symbol != nullptr)
    Fail(name.span, symbol->Introduce() + ", not a state; it cannot be set here");
  if (!unit_.diagnostics.Wants(name.text, name.span)) throw AbandonStatement();
  const std::set<std::string> states = StateNames(unit_);
  std::string advice = DidYouMean(name.text, {states.begin(), states.end()});
  if (advice.empty()) {
    advice = "; give it a first value in 'initial', or write 'let " + name.text +
             "' for a value that is not kept";
  }
  Fail(name.span, Quoted(name.text) + " is not a state" + advice);
}

Expr Scope::Read(const Element& element) {
  const Symbol& symbol = element.symbol;
  if (symbol.kind == Symbol::kState) return ReadState(element);
  if (symbol.kind == Symbol::kObserved) return ReadObserved(element);
  if (symbol.kind == Symbol::kInput) return ReadColumn(element);
  const Store::Cell* cell = symbol.kind == Symbol::kLocal ? store_.Find(element.key()) : nullptr;
  return cell != nullptr ? cell->value : symbol.value.At(element.index);
}

int Scope::SlotOf(const Element& element) const {
  const Symbol& symbol = element.symbol;
  const auto found = symbol.slots.find(element.index);
  if (found != symbol.slots.end()) return found->second;
  unit_.diagnostics.FailAbout(symbol.name.text, element.span,
                              "no statement " +
                                  std::string(symbol.kind == Symbol::kState ? "sets " : "scores ") +
                                  Quoted(element.name()));
}

Expr Scope::ReadColumn(const Element& element) {
  const Expr leaf = unit_.Leaf(Op::kData, SlotOf(element), element.lag.value_or(0));
  unit_.read_lines[leaf.In(unit_.workspace)] = element.span.line;
  return leaf;
}

Expr Scope::ReadState(const Element& element) {
  const Clock& clock = unit_.model.clock;
  const int lag = element.lag.value_or(0);
  if (lag > 0 && clock.kind == Clock::kStatic) {
    unit_.diagnostics.FailAbout("transition", element.span,
                                "with no 'transition', a state has no earlier values to read");
  }
  if (lag > 0 && clock.kind == Clock::kContinuous && unit_.model.step.repeat_while != kNoNode) {
    Fail(element.span, "under method = gillespie a state has no lags; for events since the " +
                           std::string("previous row, count the flow: 'name: S -> I at rate'"));
  }
  return unit_.Leaf(Op::kState, SlotOf(element), lag);
}

std::optional<Value> Scope::ReadOwn(const Name& /*name*/,
                                    std::span<const Expression> /*subscripts*/) {
  return std::nullopt;
}

void Scope::Set(const Definition& definition) {
  const Name& name = definition.target.name;
  if (const Symbol* symbol = Find(name.text)) {
    Fail(name.span, symbol->Introduce() + "; it cannot be set here");
  }
  Fail(name.span, "write 'let " + name.text + "' to name a new value");
}

void Scope::AddDifferential(const Statement& statement) {
  Fail(statement.span, "a differential belongs in a 'dynamics' block");
}

void Scope::AddFlow(const Statement& statement) {
  Fail(statement.span, "a flow belongs in a 'dynamics' block");
}

Value Scope::Define(const Definition& definition, const std::optional<Shape>& shape) {
  return EvaluateDefinition(*this, definition, shape);
}

}  // namespace motes
