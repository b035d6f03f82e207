#include "core/language/lowering/data_declarations.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/options.h"

namespace motes {
namespace {

void TakeColumn(Unit& unit, const Declaration& declaration, std::optional<std::string>& column) {
  const Name& keyword = declaration.keyword;
  if (column)
    unit.diagnostics.Fail(keyword.span,
                          "the " + keyword.text + " column is already " + Quoted(*column));
  column = declaration.definition.target.name.text;
}

TimeUnit UnitOf(Unit& unit, const Name& name) {
  if (name.text.empty()) return TimeUnit::kUndeclared;
  if (const std::optional<TimeUnit> found = FindTimeUnit(name.text)) return *found;
  std::string advice = DidYouMean(name.text, TimeUnitNames());
  if (advice.empty()) advice = "; the units are " + absl::StrJoin(TimeUnitNames(), ", ");
  unit.diagnostics.Report(name.span, "unknown unit " + Quoted(name.text) + advice);
  return TimeUnit::kUndeclared;
}

// What the column after the year counts: as its name says, or else as the unit does.
TimeUnit PartOf(Unit& unit, const Name& column, TimeUnit declared) {
  const std::string name = absl::AsciiStrToLower(column.text);
  const auto mentions = [&](const char* word) { return name.find(word) != std::string::npos; };
  if (mentions("week") || mentions("wk"))
    return declared == TimeUnit::kEpiweeks || (declared != TimeUnit::kWeeks && mentions("epi"))
               ? TimeUnit::kEpiweeks
               : TimeUnit::kWeeks;
  if (name == "q" || mentions("quarter") || mentions("qtr")) return TimeUnit::kQuarters;
  if (mentions("mon")) return TimeUnit::kMonths;
  if (declared >= TimeUnit::kWeeks && declared <= TimeUnit::kQuarters) return declared;
  unit.diagnostics.Fail(
      column.span,
      "say what " + Quoted(column.text) +
          " counts, by adding 'in months', 'in quarters', 'in weeks' or 'in epiweeks'");
}

// For each size in a declaration, the index that it names, or -1.
std::vector<int> IndicesOf(Unit& unit, const Target& target) {
  const std::vector<LabelledIndex>& all = unit.model.indices;
  std::vector<int> indices;
  for (const Expression& size : target.subscripts) {
    const auto found = std::ranges::find(all, size.text, &LabelledIndex::name);
    indices.push_back(size.kind == Expression::kName && found != all.end()
                          ? static_cast<int>(found - all.begin())
                          : -1);
  }
  return indices;
}

void Label(Model& model, const Symbol& symbol, const std::vector<int>& indices) {
  for (const auto& [index, slot] : symbol.slots) {
    std::vector<int>& labels = model.columns[slot].labels;
    labels.assign(model.indices.size(), -1);
    for (size_t d = 0; d < indices.size(); ++d) labels[indices[d]] = index[d] - 1;
  }
}

}  // namespace

void DeclareTime(Unit& unit, const Declaration& declaration) {
  Model& model = unit.model;
  const std::vector<Name>& parts = declaration.parts;
  TakeColumn(unit, declaration, model.time_column);
  model.time_unit = UnitOf(unit, declaration.unit);
  if (parts.empty()) {
    unit.Declare(Symbol::kTime, declaration.definition.target.name, unit.Leaf(Op::kTime));
    return;
  }
  if (parts.size() > 2)
    unit.diagnostics.Fail(parts[2].span,
                          "a time has at most three columns: the year, the month and the day");
  for (const Name& part : parts) model.time_parts.push_back(part.text);
  if (parts.size() == 2) return;
  model.part_unit = PartOf(unit, parts[0], model.time_unit);
  if (model.time_unit == TimeUnit::kUndeclared) model.time_unit = model.part_unit;
}

void DeclareGroup(Unit& unit, const Declaration& declaration) {
  TakeColumn(unit, declaration, unit.model.group_column);
  unit.Declare(Symbol::kGroup, declaration.definition.target.name, unit.Leaf(Op::kTime));
}

void DeclareIndex(Unit& unit, const Declaration& declaration) {
  constexpr size_t kMostIndices = 8;
  CheckOptions(unit, declaration, {});
  Scope scope(unit);
  const Name& name = declaration.definition.target.name;
  const Shape shape = EvaluateSizes(scope, declaration.definition.target);
  if (shape.size() != 1)
    scope.Fail(name.span, "an index needs its number of labels, as in index " + name.text + "[20]");
  if (unit.model.indices.size() == kMostIndices)
    scope.Fail(name.span, "a model may have at most 8 indices");
  Value places(shape, {});
  for (int i = 1; i <= shape[0]; ++i) places.elements.emplace_back(i);
  unit.Declare(Symbol::kIndex, name, std::move(places));
  unit.model.indices.push_back({name.text, shape[0], name.span.line});
}

void DeclareInput(Unit& unit, const Declaration& declaration) {
  CheckOptions(unit, declaration, {"from", "interpolate", "missing"});
  Scope scope(unit);
  const Target& target = declaration.definition.target;
  const Shape shape = EvaluateSizes(scope, target);
  Symbol& input = unit.Declare(Symbol::kInput, target.name);
  for (int i = 0; i < SizeOf(shape); ++i) unit.AddSlot(input, IndexOf(shape, i));

  const std::string file = NameOption(unit, declaration, "from"),
                    manner = NameOption(unit, declaration, "interpolate");
  if (!manner.empty() && manner != "linear" && manner != "constant")
    scope.Fail(
        FindOption(declaration, "interpolate")->span,
        "write interpolate = linear, or leave it out for an input that holds until its next row");
  if (!file.empty() && std::ranges::none_of(unit.tree.declarations, [](const Declaration& any) {
        return any.keyword.text == "time";
      }))
    scope.Fail(target.name.span,
               "an input from another file is matched by time; declare the column with 'time'");
  std::optional<double> fill;
  if (const Expression* missing = FindOption(declaration, "missing")) {
    fill = EvaluateConstant(scope, *missing, "the value of an empty cell");
    if (!std::isfinite(*fill))
      scope.Fail(missing->span, "the value of an empty cell must be finite");
  }
  for (const auto& [index, slot] : input.slots) {
    Column& column = unit.model.columns[slot];
    column.file = file;
    column.interpolated = manner == "linear";
    column.fill = fill;
  }
  const std::vector<int> indices = IndicesOf(unit, target);
  if (std::ranges::count(indices, -1) == indices.size()) return;
  if (std::ranges::any_of(
          indices, [&](int index) { return index < 0 || std::ranges::count(indices, index) > 1; }))
    scope.Fail(target.name.span,
               "long data gives one value for each label, so each size of an input over an index "
               "must be an index, and a different one");
  Label(unit.model, input, indices);
}

void DeclareTable(Unit& unit, const Declaration& declaration) {
  CheckOptions(unit, declaration, {"from"});
  Scope scope(unit);
  Model& model = unit.model;
  const Target& target = declaration.definition.target;
  const Name& name = target.name;
  Value value(EvaluateSizes(scope, target), {});
  if (value.rank() > 2) scope.Fail(name.span, "a table is a number, a vector or a matrix");
  const std::string file = NameOption(unit, declaration, "from");
  model.needs_context = true;
  value.elements.assign(SizeOf(value.shape), 1);
  if (model.context != nullptr) {
    const auto found = model.context->tables.find(name.text);
    if (found == model.context->tables.end() || found->second.size() != value.size())
      scope.Fail(name.span, "the size of a table cannot depend on a table or a date");
    value.elements.assign(found->second.begin(), found->second.end());
  }
  const Symbol& table = unit.Declare(Symbol::kConstant, name, std::move(value));
  model.tables.push_back({name.text, file.empty() ? name.text : file, table.value.shape,
                          IndicesOf(unit, target), name.span.line});
}

void NoteDeclaredIndices(Unit& unit) {
  for (const Declaration& declaration : unit.tree.declarations) {
    const Target& target = declaration.definition.target;
    if (!unit.model.indices.empty() && !target.subscripts.empty())
      unit.model.declared_indices[target.name.text] = IndicesOf(unit, target);
  }
}

void LabelObserved(Unit& unit, const Symbol& column) {
  const std::vector<LabelledIndex>& all = unit.model.indices;
  std::vector<int> indices;
  for (const int size : column.value.shape) {
    int index = 0;
    while (index < all.size() &&
           (all[index].size != size || std::ranges::count(indices, index) > 0))
      ++index;
    if (index == all.size()) return;
    indices.push_back(index);
  }
  if (indices.empty()) return;
  Label(unit.model, column, indices);
  unit.model.declared_indices[column.name.text] = indices;
}

}  // namespace motes
