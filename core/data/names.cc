#include "core/data/names.h"

#include <algorithm>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/data/text.h"

namespace motes::data {
namespace {

std::string ExactKey(std::string_view name) { return std::string(Trim(name)); }
std::string FoldedKey(std::string_view name) { return FoldCase(Trim(name)); }

// Insertions, deletions, substitutions and swaps of neighbours.
size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] != b[j - 1] ? 1 : 0)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

std::string LettersAndDigits(const std::string& name) {
  constexpr size_t kLongest = 64;
  std::string key = FoldCase(name.substr(0, kLongest));
  std::erase_if(key, [](char c) { return absl::ascii_ispunct(c) || c == ' '; });
  return key;
}

// The candidate that `name` most likely stands for, or the empty string.
std::string Suggest(const std::string& name, const std::vector<std::string>& candidates) {
  const std::string key = LettersAndDigits(name);
  std::string best = candidates.size() == 1 ? candidates[0] : "";
  size_t least = key.size() / 3 + 1;
  for (const std::string& candidate : candidates) {
    const std::string other = LettersAndDigits(candidate);
    const bool part = std::min(key.size(), other.size()) >= 3 &&
                      (other.find(key) != std::string::npos || key.starts_with(other));
    const size_t distance = std::min(EditDistance(key, other), part ? 1 : least);
    if (distance < least) {
      least = distance;
      best = candidate;
    }
  }
  return best;
}

// The flag as it can be pasted into a shell.
std::string RenameFlag(const std::string& from, const std::string& to) {
  std::string value = Printable(from) + "=" + Printable(to);
  const auto plain = [](char c) { return absl::ascii_isalnum(c) || c == '_' || c == '='; };
  if (std::ranges::all_of(value, plain)) return "--column " + value;
  std::string quoted;
  for (char c : value) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return "--column '" + quoted + "'";
}

}  // namespace

std::string LooseKey(std::string_view name) {
  const std::string folded = FoldedKey(name);
  std::string_view rest = folded;
  if (rest.size() > 2 && rest.starts_with('\'') && rest.ends_with('\'')) {
    rest = rest.substr(1, rest.size() - 2);
  }
  std::string key;
  while (!rest.empty()) {
    const size_t space = LeadingSpace(rest);
    // R turns y[1] into "y.1.".
    const bool gap = space > 0 || std::string_view("_.-[]").find(rest[0]) != std::string_view::npos;
    if (!gap || !key.ends_with('_')) key += gap ? '_' : rest[0];
    rest.remove_prefix(std::max<size_t>(space, 1));
  }
  return key;
}

std::vector<int64_t> ColumnPlaces::Numeric() const {
  std::vector<int64_t> columns = values;
  columns.push_back(time);
  std::erase(columns, kNoColumn);
  return columns;
}

absl::StatusOr<WantedNames> WantedNames::Create(const SeriesRequest& request,
                                                const ReadOptions& options) {
  WantedNames wanted;
  wanted.has_time_ = request.time.has_value();
  wanted.has_group_ = request.group.has_value();
  for (const auto& [name, required] : request.columns) {
    wanted.names_.push_back({name, name, required});
  }
  if (request.time) wanted.names_.push_back({*request.time, *request.time});
  if (request.group) wanted.names_.push_back({*request.group, *request.group});
  // "y" sorts before "y[1]", so the renaming of one element has the last word.
  for (const auto& [from, to] : options.columns) {
    if (Trim(to).empty()) {
      return absl::InvalidArgumentError(
          absl::StrCat("--column needs the file's name for ", Quote(from), " after the '='"));
    }
    bool used = false;
    std::vector<std::string> known;
    for (Name& name : wanted.names_) {
      known.push_back(name.in_model);
      if (name.in_model != from && !name.in_model.starts_with(from + "[")) continue;
      name.in_file = to + name.in_model.substr(from.size());
      name.required = used = true;
    }
    if (used) continue;
    return absl::InvalidArgumentError(
        absl::StrCat(RenameFlag(from, to), ": the model has no column ", Quote(from), "; it has ",
                     known.empty() ? "none" : QuoteAll(known),
                     ". The model's name comes first, then the file's"));
  }
  for (const Name& name : wanted.names_) wanted.keys_.insert(LooseKey(name.in_file));
  return wanted;
}

bool WantedNames::Includes(std::string_view name) const { return keys_.contains(LooseKey(name)); }

int WantedNames::CountIn(const std::vector<std::string>& names) const {
  absl::flat_hash_set<std::string> found;
  for (const std::string& name : names) {
    if (!name.empty() && Includes(name)) found.insert(LooseKey(name));
  }
  return static_cast<int>(found.size());
}

absl::StatusOr<ColumnPlaces> WantedNames::Locate(const std::vector<std::string>& names) const {
  std::vector<int64_t> places(names_.size(), kNoColumn);
  for (const auto key : {ExactKey, FoldedKey, LooseKey}) {
    // A column that a closer spelling has claimed is not offered again: a model may have y and Y.
    const absl::flat_hash_set<int64_t> claimed(places.begin(), places.end());
    absl::flat_hash_map<std::string, std::vector<int64_t>> columns;
    for (int64_t column = 0; column < names.size(); ++column) {
      if (!claimed.contains(column)) columns[key(names[column])].push_back(column);
    }
    for (size_t i = 0; i < names_.size(); ++i) {
      const auto found = columns.find(key(names_[i].in_file));
      if (places[i] != kNoColumn || found == columns.end()) continue;
      const std::vector<int64_t>& fits = found->second;
      places[i] = fits[0];
      if (fits.size() == 1) continue;
      const std::string &first = names[fits[0]], &second = names[fits[1]];
      return absl::InvalidArgumentError(absl::StrCat(
          "columns ", fits[0] + 1, " (", Quote(first), ") and ", fits[1] + 1, " (", Quote(second),
          ") could both be ", Quote(names_[i].in_model), "; ",
          first == second ? "rename one of them"
                          : "choose one, as in " + RenameFlag(names_[i].in_model, first)));
    }
  }
  if (absl::Status absent = DescribeAbsent(places, names); !absent.ok()) return absent;
  ColumnPlaces located;
  if (has_group_) located.group = places.back(), places.pop_back();
  if (has_time_) located.time = places.back(), places.pop_back();
  located.values = std::move(places);
  return located;
}

absl::Status WantedNames::DescribeAbsent(const std::vector<int64_t>& places,
                                         const std::vector<std::string>& names) const {
  std::vector<std::string> absent;
  const Name* first = nullptr;
  for (size_t i = 0; i < names_.size(); ++i) {
    if (places[i] != kNoColumn || !names_[i].required) continue;
    if (first == nullptr) first = &names_[i];
    absent.push_back(names_[i].in_file);
  }
  if (first == nullptr) return absl::OkStatus();
  const absl::flat_hash_set<int64_t> claimed(places.begin(), places.end());
  std::vector<std::string> found, spare;
  for (int64_t column = 0; column < names.size(); ++column) {
    if (names[column].empty()) continue;
    found.push_back(names[column]);
    if (!claimed.contains(column)) spare.push_back(names[column]);
  }
  const std::string guess = Suggest(first->in_file, spare);
  std::string advice =
      guess.empty() ? "If the file spells it otherwise, use " + RenameFlag(first->in_model, "NAME")
                    : absl::StrCat("Did you mean ", Quote(guess), "? Then use ",
                                   RenameFlag(first->in_model, guess));
  if (!names.empty() && names[0].empty() && first->in_file == first->in_model && guess.empty()) {
    advice += "; if it is the unnamed first column, give that a name";
  }
  return absl::InvalidArgumentError(absl::StrCat(
      absent.size() == 1 ? "there is no column " : "there are no columns ", QuoteAll(absent),
      "; the columns found are ", found.empty() ? "none" : QuoteAll(found), ". ", advice));
}

}  // namespace motes::data
