#include "core/data/formats/json.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <optional>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/formats/json_table.h"
#include "core/data/formats/json_tree.h"
#include "core/data/table/header.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

constexpr int kDeepestEnvelope = 4;
constexpr size_t kMostCandidates = 1000;
// The name of the column that holds the keys of pandas' rows.
constexpr std::string_view kIndex = "index";

enum Shape { kRecords, kRows, kUnnamedRows, kColumns, kKeyedColumns, kKeyedRecords };
constexpr const char* kShapeNames[] = {"records", "rows", "rows", "columns", "columns", "records"};

struct Candidate {
  Shape shape;
  int64_t node;
  std::string path;
  int64_t names_node = -1;  // for kRows; if absent, the first row has the names
  int matches = 0;
  int64_t size = 0;         // about the number of rows
  int64_t index_node = -1;  // for kRows: the keys of the rows, which pandas lists apart
};

class Finder {
 public:
  Finder(const JsonTree& tree, const WantedNames& wanted) : tree_(tree), wanted_(wanted) {}

  std::vector<Candidate> Find() && {
    Visit(0, "", 0);
    return std::move(found_);
  }

 private:
  bool HasFirst(int64_t node, JsonTree::Kind kind) const {
    return node + 1 < tree_.End(node) && tree_.kind(node + 1) == kind;
  }

  bool HasValue(int64_t node) const {
    return std::ranges::any_of(tree_.Children(node),
                               [&](int64_t child) { return IsValue({.text = tree_.Text(child)}); });
  }

  // How many wanted names the keys (or texts) of a node's children are, or are the stems of.
  int CountNames(int64_t node) const {
    std::vector<std::string> names;
    for (int64_t child : tree_.Children(node)) {
      names.emplace_back(tree_.kind(node) == JsonTree::kObject ? tree_.Key(child)
                                                               : tree_.Text(child));
      if (tree_.kind(child) == JsonTree::kArray) names.push_back(names.back() + "[1]");
    }
    return wanted_.CountIn(names);
  }

  void Visit(int64_t node, const std::string& path, int depth) {
    if (depth > kDeepestEnvelope || found_.size() > kMostCandidates) return;
    if (tree_.kind(node) == JsonTree::kObject) VisitObject(node, path, depth);
    if (tree_.kind(node) != JsonTree::kArray) return;
    const std::vector<int64_t> items = tree_.Children(node);
    const int64_t size = static_cast<int64_t>(items.size());
    if (HasFirst(node, JsonTree::kObject)) {
      const int matches = std::max(CountNames(items.front()), CountNames(items.back()));
      found_.push_back({kRecords, node, path, -1, matches, size});
    } else if (HasFirst(node, JsonTree::kArray) && wanted_.AllByPosition() && HasValue(node + 1)) {
      found_.push_back({kUnnamedRows, node, path, -1, 0, size});
    } else if (HasFirst(node, JsonTree::kArray) && HasFirst(node + 1, JsonTree::kString)) {
      found_.push_back({kRows, node, path, -1, CountNames(node + 1), size});
    }
    // The World Bank's [{paging}, [records]].
    if (size == 2 && HasFirst(node, JsonTree::kObject) &&
        tree_.kind(items[1]) == JsonTree::kArray) {
      Visit(items[1], path + "[2]", depth + 1);
    }
  }

  void VisitObject(int64_t node, const std::string& path, int depth) {
    const std::vector<int64_t> members = tree_.Children(node);
    std::vector<std::string> arrays;
    int64_t names = -1, rows = -1, index = -1, longest = 0;
    bool all_objects = !members.empty();
    for (int64_t member : members) {
      all_objects &= tree_.kind(member) == JsonTree::kObject;
      if (tree_.kind(member) != JsonTree::kArray || HasFirst(member, JsonTree::kObject)) continue;
      const std::string key(tree_.Key(member));
      if (key == "columns") names = member;
      if (key == kIndex) index = member;
      if (key == "data" || key == "rows" || key == "values") rows = member;
      arrays.insert(arrays.end(), {key, key + "[1]"});
      longest = std::max(longest, tree_.End(member) - member);
    }
    if (names >= 0 && rows >= 0) {
      found_.push_back({kRows, rows, path, names, CountNames(names), longest, index});
      return;
    }
    if (!arrays.empty())
      found_.push_back({kColumns, node, path, -1, wanted_.CountIn(arrays), longest});
    if (all_objects && IsFlat(node + 1)) {
      const int64_t size = tree_.End(node + 1) - node;
      found_.push_back({kKeyedColumns, node, path, -1, CountNames(node), size});
      found_.push_back({kKeyedRecords, node, path, -1, CountNames(node + 1),
                        static_cast<int64_t>(members.size())});
      if (found_.back().matches > 0 || CountNames(node) > 0) return;
    }
    for (int64_t member : members) {
      const std::string key = Printable(tree_.Key(member));
      Visit(member, path.empty() ? key : absl::StrCat(path, ".", key), depth + 1);
    }
  }

  bool IsFlat(int64_t node) const {
    return tree_.Children(node).size() == tree_.End(node) - node - 1;
  }

  const JsonTree& tree_;
  const WantedNames& wanted_;
  std::vector<Candidate> found_;
};

void AddRecords(const JsonTree& tree, const Candidate& candidate, JsonTableBuilder& builder) {
  size_t row = 0;
  for (int64_t record : tree.Children(candidate.node)) {
    if (tree.kind(record) != JsonTree::kObject && tree.kind(record) != JsonTree::kNull) {
      builder.Refuse("is not an object, as the first row is");
    }
    if (candidate.shape == kKeyedRecords) builder.AddText(kIndex, tree.Key(record));
    builder.AddMembers(record);
    builder.EndRow(candidate.node == 0 && !tree.lines().empty() ? tree.lines()[row++] : 0);
  }
}

void AddRows(const JsonTree& tree, const Candidate& candidate, JsonTableBuilder& builder) {
  const int64_t names_node = candidate.names_node >= 0 ? candidate.names_node : candidate.node + 1;
  const std::vector<int64_t> names = tree.Children(names_node);
  const std::vector<int64_t> rows = tree.Children(candidate.node);
  const bool unnamed = candidate.shape == kUnnamedRows;
  std::vector<int64_t> keys;
  if (candidate.index_node >= 0 && std::ranges::none_of(names, [&](int64_t name) {
        return LooseKey(tree.Text(name)) == kIndex;
      })) {
    keys = tree.Children(candidate.index_node);
  }
  for (size_t number = 0; number < rows.size(); ++number) {
    const int64_t row = rows[number];
    if (row == names_node && !unnamed) continue;
    const std::vector<int64_t> cells = tree.Children(row);
    if (cells.size() != names.size() || tree.kind(row) != JsonTree::kArray) {
      builder.Refuse(absl::StrCat("is not an array with a value for each of the ",
                                  Count(static_cast<int64_t>(names.size()), "name")));
      return;
    }
    if (keys.size() == rows.size()) builder.Add(kIndex, keys[number]);
    for (size_t i = 0; i < cells.size(); ++i) {
      builder.Add(unnamed ? absl::StrCat("@", i + 1) : std::string(tree.Text(names[i])), cells[i]);
    }
    builder.EndRow();
  }
}

// Arrays of another length than those that the model uses are no part of the table.
absl::Status AddColumns(const JsonTree& tree, const Candidate& candidate, const WantedNames& wanted,
                        JsonTableBuilder& builder) {
  std::vector<std::pair<std::string, std::vector<int64_t>>> columns;
  std::optional<size_t> guide;
  size_t longest = 0;
  for (int64_t member : tree.Children(candidate.node)) {
    if (tree.kind(member) != JsonTree::kArray) continue;
    const auto& [name, cells] = columns.emplace_back(tree.Key(member), tree.Children(member));
    longest = std::max(longest, cells.size());
    if (!wanted.Includes(name) && !wanted.Includes(name + "[1]")) continue;
    if (!guide) guide = columns.size() - 1;
    if (cells.size() == columns[*guide].second.size()) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "column ", Quote(name), " has ", Count(static_cast<int64_t>(cells.size()), "value"),
        ", but column ", Quote(columns[*guide].first), " has ", columns[*guide].second.size()));
  }
  const size_t rows = guide ? columns[*guide].second.size() : longest;
  if (rows == 0) return absl::InvalidArgumentError("the data has no rows: its columns are empty");
  std::erase_if(columns, [&](const auto& column) { return column.second.size() != rows; });
  for (size_t row = 0; row < rows; ++row) {
    for (const auto& [name, cells] : columns) builder.Add(name, cells[row]);
    builder.EndRow();
  }
  return absl::OkStatus();
}

// pandas' default: {"y": {"0": 1.5, "1": 2.5}}.
void AddKeyedColumns(const JsonTree& tree, const Candidate& candidate, JsonTableBuilder& builder) {
  absl::flat_hash_map<std::string_view, size_t> row_of_key;
  std::vector<std::vector<std::pair<int64_t, int64_t>>> rows;
  bool has_index = false;
  for (int64_t column : tree.Children(candidate.node)) {
    has_index |= tree.Key(column) == kIndex;
    for (int64_t cell : tree.Children(column)) {
      const auto [entry, is_new] = row_of_key.try_emplace(tree.Key(cell), rows.size());
      if (is_new) rows.emplace_back();
      rows[entry->second].emplace_back(column, cell);
    }
  }
  for (const auto& row : rows) {
    if (!has_index) builder.AddText(kIndex, tree.Key(row[0].second));
    for (const auto& [column, cell] : row) builder.Add(tree.Key(column), cell);
    builder.EndRow();
  }
}

absl::StatusOr<Candidate> Choose(std::vector<Candidate> candidates, const std::string& key) {
  if (candidates.empty()) {
    return absl::InvalidArgumentError(
        R"(the JSON has no rows of named values; write records, as in [{"y": 1}, {"y": 2}], or )"
        R"(columns, as in {"y": [1, 2]})");
  }
  std::ranges::stable_sort(candidates, std::greater(), [](const Candidate& candidate) {
    return std::pair(candidate.matches, candidate.size);
  });
  std::vector<std::string> paths;
  for (const Candidate& candidate : candidates) {
    if (!key.empty() && candidate.path == key) return candidate;
    if (candidate.matches == candidates[0].matches &&
        std::ranges::count(paths, candidate.path) == 0) {
      paths.push_back(candidate.path);
    }
  }
  if (!key.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("--sheet: the JSON has no table under the key ", Quote(key)));
  }
  if (paths.size() == 1 || candidates[0].matches == 0) return candidates[0];
  return absl::InvalidArgumentError(absl::StrCat("the JSON has tables that fit the model under ",
                                                 QuoteAll(paths), "; choose one with --sheet KEY"));
}

}  // namespace

bool LooksLikeJson(std::string_view text) {
  text = Trim(text);
  while (text.starts_with("//")) text = Trim(text.substr(std::min(text.find('\n'), text.size())));
  if (!text.starts_with('{') && !text.starts_with('[')) return false;
  const std::string_view rest = Trim(text.substr(1));
  if (rest.empty() || std::string_view("{[\"'/]}").find(rest[0]) != std::string_view::npos) {
    return true;
  }
  return text.ends_with(text[0] == '{' ? '}' : ']');
}

absl::StatusOr<Table> ReadJson(std::string_view text, const WantedNames& wanted,
                               const std::string& key, Remarks& remarks) {
  ASSIGN_OR_RETURN(const JsonTree tree, JsonTree::Parse(text));
  std::vector<Candidate> candidates = Finder(tree, wanted).Find();
  JsonTableBuilder builder(tree);
  const bool nothing_fits = std::ranges::none_of(candidates, &Candidate::matches);
  if (tree.kind(0) == JsonTree::kObject && nothing_fits && key.empty() &&
      std::ranges::any_of(tree.Children(0),
                          [&](int64_t node) { return wanted.Includes(tree.Key(node)); })) {
    remarks.notes.push_back("Read as JSON, holding a single record.");
    builder.AddMembers(0);
    builder.EndRow();
    return std::move(builder).Finish();
  }
  ASSIGN_OR_RETURN(const Candidate chosen, Choose(std::move(candidates), key));
  remarks.notes.push_back(absl::StrCat(
      tree.lines().empty() ? "Read as JSON " : "Read as JSON Lines ", kShapeNames[chosen.shape],
      chosen.path.empty() ? "" : ", under " + Quote(chosen.path), "."));
  if (chosen.shape == kColumns) {
    RETURN_IF_ERROR(AddColumns(tree, chosen, wanted, builder));
  } else if (chosen.shape == kRows || chosen.shape == kUnnamedRows) {
    AddRows(tree, chosen, builder);
  } else if (chosen.shape == kKeyedColumns) {
    AddKeyedColumns(tree, chosen, builder);
  } else {
    AddRecords(tree, chosen, builder);
  }
  return std::move(builder).Finish();
}

std::optional<std::string> MatrixAsLines(std::string_view text) {
  const nlohmann::json rows = nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/false);
  if (!rows.is_array()) return std::nullopt;
  std::string lines;
  for (const nlohmann::json& row : rows) {
    if (!row.is_array() || row.empty()) return std::nullopt;
    for (const nlohmann::json& cell : row) {
      if (!cell.is_number()) return std::nullopt;
      lines += cell.dump() + ",";
    }
    lines.back() = '\n';
  }
  return lines;
}

}  // namespace motes::data
