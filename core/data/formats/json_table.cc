#include "core/data/formats/json_table.h"

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"

namespace motes::data {
namespace {

// These bound the work that a small file with long keys and long arrays can cause.
constexpr size_t kMostColumns = 100000;
constexpr size_t kLongestSpreadName = 200;

}  // namespace

int64_t JsonTableBuilder::ColumnOf(std::string_view name) {
  const auto [entry, is_new] =
      columns_.try_emplace(absl::string_view(name.data(), name.size()), names_.size());
  if (is_new) names_.emplace_back(name);
  if (names_.size() > kMostColumns) {
    Refuse(absl::StrCat("brings the number of columns above ", kMostColumns));
  }
  return entry->second;
}

void JsonTableBuilder::Add(std::string_view name, int64_t node) {
  if (!status_.ok()) return;
  const JsonTree::Kind kind = tree_.kind(node);
  if (kind != JsonTree::kArray && kind != JsonTree::kObject) {
    table_.Add(ColumnOf(name), tree_.Text(node),
               kind == JsonTree::kNumber ? Cell::kNumber : Cell::kText);
    return;
  }
  table_.Add(ColumnOf(name), kind == JsonTree::kArray ? "an array" : "an object", Cell::kFault);
  if (name.size() > kLongestSpreadName) return;
  const std::string stem(name);
  int64_t index = 0;
  for (int64_t child : tree_.Children(node)) {
    Add(kind == JsonTree::kArray ? absl::StrCat(stem, "[", ++index, "]")
                                 : stem + "." + std::string(tree_.Key(child)),
        child);
  }
}

void JsonTableBuilder::AddText(std::string_view name, std::string_view text) {
  if (status_.ok()) table_.Add(ColumnOf(name), text, Cell::kText);
}

void JsonTableBuilder::AddMembers(int64_t object) {
  for (int64_t member = object + 1; member < tree_.End(object); member = tree_.End(member)) {
    Add(tree_.Key(member), member);
  }
}

void JsonTableBuilder::EndRow(int64_t line) {
  if (!status_.ok()) return;
  const int64_t twice = table_.EndRecord(line, static_cast<int64_t>(names_.size()));
  if (twice < 0) return;
  status_ = absl::InvalidArgumentError(
      absl::StrCat("row ", table_.records(), " has the key ", Quote(names_[twice]), " twice"));
}

void JsonTableBuilder::Refuse(const std::string& complaint) {
  status_.Update(
      absl::InvalidArgumentError(absl::StrCat("row ", table_.records() + 1, " ", complaint)));
}

absl::StatusOr<Table> JsonTableBuilder::Finish() && {
  if (!status_.ok()) return status_;
  for (int64_t column = 0; column < names_.size(); ++column) {
    table_.Add(column, names_[column], Cell::kText);
  }
  table_.EndRecord(0, static_cast<int64_t>(names_.size()));
  table_.MakeLastRecordFirst();
  return std::move(table_);
}

}  // namespace motes::data
