#include "core/language/lowering/summaries.h"

#include <algorithm>
#include <iterator>

#include "absl/strings/str_cat.h"
#include "core/language/algebra/sample_statistics.h"
#include "core/language/forms/form.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/statements.h"

namespace motes {
namespace {

// With more observed columns, each has fewer default summaries.
constexpr size_t kFewColumns = 3;
constexpr size_t kShortSeries = 16;

// An invalid number shows as NaN.
class SummaryScope : public Scope {
 public:
  using Scope::Scope;
  bool enforces() const override { return false; }
};

std::vector<Expr> AddCells(Unit& unit, int column, const std::vector<int64_t>& rows,
                           SummaryForm& form) {
  std::vector<Expr> leaves;
  for (const int64_t row : rows) {
    leaves.push_back(unit.Leaf(Op::kGuide, static_cast<int>(form.cells.size())));
    form.cells.push_back({column, row});
  }
  return leaves;
}

// A vector of columns becomes a matrix, over the rows that have all its elements.
void SpreadOverRows(Unit& unit, Symbol& symbol, const PresentRows& present, SummaryForm& form) {
  std::vector<int64_t> rows = present[symbol.slots.begin()->second];
  for (const auto& [index, column] : symbol.slots)
    std::erase_if(rows, [&, column = column](int64_t row) {
      return !std::ranges::binary_search(present[column], row);
    });
  Value values(symbol.value.shape, {});
  for (int i = 0; i < SizeOf(symbol.value.shape); ++i) {
    const auto slot = symbol.slots.find(IndexOf(symbol.value.shape, i));
    std::ranges::copy(slot == symbol.slots.end() ? std::vector<Expr>(rows.size(), kNan)
                                                 : AddCells(unit, slot->second, rows, form),
                      std::back_inserter(values.elements));
  }
  values.shape.push_back(static_cast<int>(rows.size()));
  symbol.kind = Symbol::kConstant;
  symbol.value = std::move(values);
}

void Declare(Unit& unit, const Declaration& declaration, SummaryForm& form) {
  SummaryScope scope(unit);
  const Definition& definition = declaration.definition;
  const Name& name = definition.target.name;
  if (definition.law)
    scope.Fail(definition.law->call.span, "a summary takes '=', as in summary level = mean(y)");
  const Value value =
      EvaluateDefinition(scope, definition, DeclaredShape(scope, definition.target));
  const std::vector<NodeId> nodes = NodesOf(unit.workspace, value.elements);
  if (FindNode(unit.model.graph, nodes, [](const Node& node) {
        return IsLeaf(node.op) && node.op != Op::kConstant && node.op != Op::kGuide;
      }) != nullptr)
    scope.Fail(name.span, "a summary may read only observed columns and constants");
  // A later summary may read it, unless something else has its name.
  if (unit.Find(name.text) == nullptr) unit.Declare(Symbol::kConstant, name, value);
  for (int i = 0; i < value.size(); ++i) {
    form.names.push_back(ElementName(name.text, IndexOf(value.shape, i)));
    form.values.push_back(nodes[i]);
  }
}

// The level, spread and shape of the values, their dependence, and their course. The inverse
// hyperbolic sine, which is a logarithm for large values, brings those of counts nearer to normal.
void AddDefaults(Unit& unit, const std::string& column, std::vector<Expr> x, bool brief,
                 SummaryForm& form) {
  const auto add = [&](const std::string& name, Expr value) {
    form.names.push_back(absl::StrCat(name, " of ", column));
    form.values.push_back(value.In(unit.workspace));
  };
  for (Expr& value : x)
    value = Select(value < 0, -1, 1) * Log(Abs(value) + Sqrt(Square(value) + 1));
  const Expr mean = SampleMean(x);
  add("mean", mean);
  if (x.size() < 2) return;
  add("sd", SampleSd(x));
  if (x.size() < kShortSeries) return;
  // A series that never changes counts as having no dependence.
  const auto correlation = [&](int lag) {
    return Select(SampleSd(x) > 1e-12, Autocorrelation(x, lag), 0);
  };
  add("autocorrelation 1", correlation(1));
  if (brief) return;
  for (const int lag : {2, 3, 5}) add(absl::StrCat("autocorrelation ", lag), correlation(lag));
  std::vector<Expr> cubes, changes;
  for (size_t i = 0; i < x.size(); ++i) {
    cubes.push_back(Square(x[i] - mean) * (x[i] - mean));
    if (i > 0) changes.push_back(Abs(x[i] - x[i - 1]));
  }
  add("third moment", SampleMean(cubes));
  add("mean change", SampleMean(changes));
  const auto size = std::ssize(x);
  for (int quarter = 1; quarter < 4; ++quarter)
    add(absl::StrCat("quarter ", quarter),
        SampleMean({x.begin() + (quarter - 1) * size / 4, x.begin() + quarter * size / 4}) - mean);
}

}  // namespace

SummaryForm LowerSummaries(Unit& unit, const PresentRows& present) {
  SummaryForm form;
  const std::vector<Column>& columns = unit.model.columns;
  if (!DeclaresSummaries(unit.tree)) {
    const bool brief = std::ranges::count_if(columns, &Column::observed) > kFewColumns;
    for (int column = 0; column < columns.size(); ++column) {
      if (columns[column].observed && !present[column].empty())
        AddDefaults(unit, columns[column].name, AddCells(unit, column, present[column], form),
                    brief, form);
    }
  } else {
    for (auto& [name, symbol] : unit.symbols) {
      if (symbol.kind == Symbol::kObserved && !symbol.slots.empty())
        SpreadOverRows(unit, symbol, present, form);
    }
  }
  for (const Declaration& declaration : unit.tree.declarations) {
    if (declaration.keyword.text == "summary" &&
        !unit.Attempt(declaration.keyword.span, [&] { Declare(unit, declaration, form); }))
      unit.diagnostics.Poison(declaration.definition.target.name.text);
  }
  form.graph = unit.model.graph;
  return form;
}

bool DeclaresSummaries(const SyntaxTree& tree) {
  return std::ranges::any_of(tree.declarations, [](const Declaration& declaration) {
    return declaration.keyword.text == "summary";
  });
}

}  // namespace motes
