#include "core/data/formats/workbook.h"

#include <algorithm>
#include <map>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/data/cells/number.h"
#include "core/data/cells/text.h"
#include "core/data/formats/cell_range.h"
#include "core/data/formats/cell_styles.h"
#include "core/data/formats/encoding.h"
#include "core/data/formats/package.h"
#include "core/data/formats/placeholders.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

constexpr int64_t kMostRows = 1 << 20;
constexpr int64_t kMostColumns = 1 << 14;

struct SheetEntry {
  std::string name;
  std::string part;
  bool hidden = false;
};

struct Contents {
  std::vector<SheetEntry> sheets;
  std::string strings_part;
  std::string styles_part;
  bool from_1904 = false;
  bool awaits_calculation = false;
};

std::string PartOfType(const std::vector<Package::Relationship>& links, const std::string& type) {
  const auto found = std::ranges::find(links, type, &Package::Relationship::type);
  return found == links.end() ? "" : found->part;
}

absl::StatusOr<std::string> FindWorkbookPart(const Package& package) {
  std::string part = "xl/workbook.xml";
  if (const auto links = package.Relationships(""); links.ok() && !package.Has(part)) {
    part = PartOfType(*links, "officeDocument");
  }
  if (package.Has(part) && part.ends_with(".xml") && !part.starts_with("word/")) return part;
  return absl::InvalidArgumentError(
      package.Has("content.xml") || part.ends_with(".bin")
          ? "the file is an ods or xlsb workbook; save it as xlsx or CSV"
          : "the file is a zip archive but not an xlsx workbook; unpack it and give the data file");
}

absl::StatusOr<Contents> ReadContents(const Package& package) {
  ASSIGN_OR_RETURN(const std::string part, FindWorkbookPart(package));
  ASSIGN_OR_RETURN(const auto links, package.Relationships(part));
  pugi::xml_document document;
  RETURN_IF_ERROR(package.Load(part, document));
  const pugi::xml_node root = document.document_element();
  Contents contents{.strings_part = PartOfType(links, "sharedStrings"),
                    .styles_part = PartOfType(links, "styles"),
                    .from_1904 = Child(root, "workbookPr").attribute("date1904").as_bool(),
                    .awaits_calculation = AwaitsCalculation(root)};
  std::map<std::string, std::string> worksheets;
  for (const Package::Relationship& link : links) {
    if (link.type == "worksheet") worksheets[link.id] = link.part;
  }
  for (pugi::xml_node sheet : Child(root, "sheets")) {
    const auto found = worksheets.find(Attribute(sheet, "id").value());
    if (found == worksheets.end()) continue;
    contents.sheets.push_back(
        {RepairUtf8(sheet.attribute("name").value()), found->second,
         std::string_view(sheet.attribute("state").as_string("visible")) != "visible"});
  }
  if (contents.sheets.empty()) return DamagedWorkbook("it has no worksheet");
  return contents;
}

absl::StatusOr<size_t> ChooseSheet(const std::vector<SheetEntry>& sheets,
                                   const std::string& choice) {
  std::vector<std::string> names;
  for (size_t i = 0; i < sheets.size(); ++i) {
    if (choice.empty() ? !sheets[i].hidden
                       : FoldCase(Trim(sheets[i].name)) == FoldCase(Trim(choice))) {
      return i;
    }
    names.push_back(sheets[i].name);
  }
  size_t position = 1;
  if (choice.empty() || (absl::SimpleAtoi(choice, &position) && position - 1 < sheets.size())) {
    return position - 1;
  }
  return absl::InvalidArgumentError(absl::StrCat("--sheet: the workbook has no sheet ",
                                                 Quote(choice), "; it has ", QuoteAll(names)));
}

// The text of a plain or rich string, without its phonetic guides.
std::string StringText(pugi::xml_node string) {
  std::string text;
  for (pugi::xml_node child : string) {
    if (IsNamed(child, "t")) text += child.text().get();
    if (IsNamed(child, "r")) text += Child(child, "t").text().get();
  }
  if (text.find("_x00") != std::string::npos) {
    absl::StrReplaceAll({{"_x000D_", ""}, {"_x000A_", "\n"}, {"_x0009_", "\t"}, {"_x005F_", "_"}},
                        &text);
  }
  return RepairUtf8(text);
}

struct CellAttributes {
  explicit CellAttributes(pugi::xml_node cell) {
    for (pugi::xml_attribute each = cell.first_attribute(); !each.empty();
         each = each.next_attribute()) {
      const char* name = each.name();
      if (name[0] == '\0' || name[1] != '\0') continue;
      if (name[0] == 'r') reference = each.value();
      if (name[0] == 't') type = each.value();
      if (name[0] == 's') style = each.as_uint();
    }
  }

  std::string_view reference;
  std::string_view type;
  size_t style = 0;
};

class SheetReader {
 public:
  SheetReader(const Package& package, const Contents& contents, Table& table)
      : package_(package), contents_(contents), table_(table) {}

  absl::Status Read(const std::string& part) {
    if (package_.Has(contents_.styles_part)) {
      pugi::xml_document document;
      RETURN_IF_ERROR(package_.Load(contents_.styles_part, document));
      styles_ = ReadCellStyles(document.document_element());
    }
    if (package_.Has(contents_.strings_part)) {
      const auto read_string = [&](pugi::xml_node string) {
        strings_.push_back(table_.Store(StringText(string)));
        return absl::OkStatus();
      };
      RETURN_IF_ERROR(package_.ForEach(contents_.strings_part, {{"sst", "si", read_string}}));
    }
    const auto read_row = [&](pugi::xml_node row) { return ReadRow(row); };
    const auto read_merge = [&](pugi::xml_node merge) { return ReadMerge(merge); };
    return package_.ForEach(
        part, {{"sheetData", "row", read_row}, {"mergeCells", "mergeCell", read_merge}});
  }

  // Returns whether any formula lacks its value.
  bool MarkUnsavedFormulas(Remarks& remarks) {
    return placeholders_.Mark(table_, remarks) || any_formula_is_empty_;
  }

  int64_t hidden_rows() const { return hidden_rows_; }

 private:
  // A sheet leaves out its empty rows and cells, and often keeps rows that have only a style.
  absl::Status ReadRow(pugi::xml_node row) {
    const int64_t number = row.attribute("r").as_llong(last_row_ + 1);
    if (number <= last_row_ || number > kMostRows)
      return DamagedWorkbook("its rows are misnumbered");
    last_row_ = number;
    int64_t column = -1;
    for (pugi::xml_node cell : row) {
      if (!IsNamed(cell, "c")) continue;
      const CellAttributes attributes(cell);
      const int64_t next = ColumnOfReference(attributes.reference, column + 1);
      if (next <= column || next >= kMostColumns)
        return DamagedWorkbook("its cells are misnumbered");
      column = next;
      if (!cell.first_child()) continue;
      while (table_.records() + 1 < number) table_.EndRecord(table_.records() + 1, 0);
      RETURN_IF_ERROR(ReadCell(cell, attributes, column));
    }
    if (table_.records() + 1 != number) return absl::OkStatus();
    table_.EndRecord(number, column + 1);
    if (row.attribute("hidden").as_bool() && table_.filled(number - 1) > 0) ++hidden_rows_;
    return absl::OkStatus();
  }

  absl::Status ReadMerge(pugi::xml_node merge) {
    const std::optional<CellRange> range = ParseCellRange(merge.attribute("ref").value());
    if (range && range->first_row < std::min(range->last_row, table_.records())) {
      table_.Merge(range->first_column, range->first_row, range->last_row);
    }
    return absl::OkStatus();
  }

  absl::Status ReadCell(pugi::xml_node cell, const CellAttributes& attributes, int64_t column) {
    const std::string_view type = attributes.type;
    const std::string value = RepairUtf8(Child(cell, "v").text().get());
    if (contents_.awaits_calculation && !value.empty() && type != "s") {
      placeholders_.See(table_.records(), column, Child(cell, "f"), value);
    }
    if (type == "inlineStr") {
      table_.Add(column, StringText(Child(cell, "is")), Cell::kText);
    } else if (value.empty()) {
      if (Child(cell, "f") && type != "str") {
        table_.Add(column, kUnsavedFormula, Cell::kFault);
        any_formula_is_empty_ = true;
      }
    } else if (type == "s") {
      size_t index = 0;
      if (!absl::SimpleAtoi(value, &index) || index >= strings_.size()) {
        return DamagedWorkbook("a cell refers to text that it does not have");
      }
      table_.Add(column, strings_[index], Cell::kText);
    } else if (type == "b") {
      table_.Add(column, value == "0" || value == "false" ? "FALSE" : "TRUE", Cell::kText);
    } else if (type == "e") {
      table_.Add(column, value, Cell::kFault);
    } else if (type == "str" || type == "d") {
      table_.Add(column, value, type == "d" ? Cell::kDate : Cell::kText);
    } else {
      AddNumber(value, attributes.style, column);
    }
    return absl::OkStatus();
  }

  void AddNumber(const std::string& value, size_t style, int64_t column) {
    if (style >= styles_.size() || styles_[style] == CellStyle::kNumber) {
      table_.Add(column, value, Cell::kNumber);
      return;
    }
    const std::optional<double> serial = ParsePlainNumber(value);
    const std::optional<std::string> text =
        serial ? FormatSerial(*serial, styles_[style], contents_.from_1904) : std::nullopt;
    if (!text) {
      table_.Add(column, value + " formatted as a date", Cell::kFault);
    } else {
      table_.Add(column, *text, text->find('-') == 4 ? Cell::kDate : Cell::kText);
    }
  }

  const Package& package_;
  const Contents& contents_;
  Table& table_;
  std::vector<CellStyle> styles_;
  std::vector<Table::Stored> strings_;
  Placeholders placeholders_;
  bool any_formula_is_empty_ = false;
  int64_t last_row_ = 0;
  int64_t hidden_rows_ = 0;
};

}  // namespace

absl::StatusOr<Sheet> ReadSheet(std::string_view bytes, const std::string& choice,
                                const DataLimits& limits, Remarks& remarks) {
  ASSIGN_OR_RETURN(const Package package, Package::Open(bytes, limits));
  ASSIGN_OR_RETURN(const Contents contents, ReadContents(package));
  ASSIGN_OR_RETURN(const size_t chosen, ChooseSheet(contents.sheets, choice));
  Sheet sheet;
  for (size_t i = 0; i < contents.sheets.size(); ++i) {
    (i == chosen ? sheet.name : sheet.others.emplace_back()) = contents.sheets[i].name;
  }
  SheetReader reader(package, contents, sheet.table);
  RETURN_IF_ERROR(reader.Read(contents.sheets[chosen].part));
  sheet.has_unsaved_formulas = reader.MarkUnsavedFormulas(remarks);
  remarks.notes.push_back(
      absl::StrCat("Read as an xlsx workbook, from sheet ", Quote(sheet.name),
                   sheet.others.empty() ? "" : " (not from " + QuoteAll(sheet.others) + ")", "."));
  if (reader.hidden_rows() > 0) {
    remarks.warnings.push_back(absl::StrCat(
        "The sheet has ", Count(reader.hidden_rows(), "hidden row"), ", read like the others."));
  }
  return sheet;
}

}  // namespace motes::data
