#include "core/data/table/names.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/edit_distance.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

std::string ExactKey(std::string_view name) { return std::string(Trim(name)); }
std::string FoldedKey(std::string_view name) { return FoldCase(Trim(name)); }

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

// The whole number, from 1, that `digits` spell.
std::optional<int64_t> ParseOrdinal(std::string_view digits) {
  int32_t number = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (error != std::errc() || end != digits.data() + digits.size() || number < 1)
    return std::nullopt;
  return number;
}

}  // namespace

std::string RenameFlag(const std::string& from, const std::string& to) {
  return "--column " + ShellWord(from + "=" + to);
}

std::string AdviseRenaming(const WantedNames::Name& name,
                           const std::vector<std::string>& candidates) {
  const std::string guess = Suggest(name.in_file, candidates);
  if (guess.empty())
    return "If the file spells it otherwise, use " + RenameFlag(name.in_model, "NAME");
  return absl::StrCat("Did you mean ", Quote(guess), "? Then use ",
                      RenameFlag(name.in_model, guess));
}

Likeness LikenessOf(std::string_view one, std::string_view other) {
  if (ExactKey(one) == ExactKey(other)) return Likeness::kExact;
  if (FoldedKey(one) == FoldedKey(other)) return Likeness::kButForCase;
  return LooseKey(one) == LooseKey(other) ? Likeness::kLoose : Likeness::kNone;
}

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
  for (const SeriesRequest::Column& column : request.columns) {
    wanted.names_.push_back({column.name, column.name, column.required});
  }
  for (const std::string& part : request.time_parts) wanted.names_.push_back({part, part});
  for (const SeriesRequest::Index& index : request.indices)
    wanted.names_.push_back({index.name, index.name, index.required});
  wanted.texts_ = wanted.names_.size() - request.columns.size();
  if (request.time) wanted.names_.push_back({*request.time, *request.time});
  if (request.group)
    wanted.names_.push_back({*request.group, *request.group, request.group_required});
  // "y" sorts before "y[1]", so the renaming of one element has the last word.
  for (const auto& [from, to] : options.columns) RETURN_IF_ERROR(wanted.Rename(from, to));
  for (const Name& name : wanted.names_) wanted.keys_.insert(LooseKey(name.in_file));
  return wanted;
}

absl::Status WantedNames::Rename(const std::string& from, const std::string& to) {
  if (Trim(to).empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("--column needs the file's name for ", Quote(from), " after the '='"));
  }
  const std::optional<int64_t> position =
      Trim(to).starts_with('@') ? ParseOrdinal(Trim(to).substr(1)) : std::nullopt;
  bool used = false;
  std::vector<std::string> known;
  for (Name& name : names_) {
    known.push_back(name.in_model);
    if (name.in_model != from && !name.in_model.starts_with(from + "[")) continue;
    used = true;
    const std::string index = name.in_model.substr(from.size());
    name.in_file = to + index;
    name.position = kNoColumn;
    if (!position) continue;
    const std::optional<int64_t> element =
        index.empty() ? 1 : ParseOrdinal(index.substr(1, index.size() - 2));
    if (!element) {
      return absl::InvalidArgumentError(absl::StrCat(
          RenameFlag(from, to), ": give each element of a matrix its own position, as in ",
          RenameFlag(name.in_model, to)));
    }
    name.position = (*position - 1) + (*element - 1);
  }
  if (used) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      RenameFlag(from, to), ": the model has no column ", Quote(from), "; it has ",
      known.empty() ? "none" : QuoteAll(known), ". The model's name comes first, then the file's"));
}

std::vector<int64_t> WantedNames::Positions() const {
  std::vector<int64_t> positions;
  for (const Name& name : names_) {
    if (name.position != kNoColumn) positions.push_back(name.position);
  }
  return positions;
}

bool WantedNames::AllByPosition() const {
  const auto by_name = [](const Name& name) { return name.required && name.position == kNoColumn; };
  return !Positions().empty() && std::ranges::none_of(names_, by_name);
}

WantedNames WantedNames::RequiringOnlyGroup() const {
  WantedNames relaxed = *this;
  for (Name& name : relaxed.names_) name.required = has_group_ && &name == &relaxed.names_.back();
  return relaxed;
}

bool WantedNames::Includes(std::string_view name) const { return keys_.contains(LooseKey(name)); }

int WantedNames::CountIn(const std::vector<std::string>& names) const {
  absl::flat_hash_set<std::string> found;
  for (const std::string& name : names) {
    if (!name.empty() && Includes(name)) found.insert(LooseKey(name));
  }
  return static_cast<int>(found.size());
}

absl::Status WantedNames::PlaceByPosition(int64_t width, std::vector<int64_t>& places) const {
  for (size_t i = 0; i < names_.size(); ++i) {
    const Name& name = names_[i];
    if (places[i] != kNoColumn || name.position == kNoColumn) continue;
    if (name.position < width) {
      places[i] = name.position;
    } else if (name.required) {
      return absl::InvalidArgumentError(absl::StrCat(
          RenameFlag(name.in_model, absl::StrCat("@", name.position + 1)), ": the ",
          AllByPosition() ? "data" : "header", " has only ", Count(width, "column"),
          AllByPosition() ? "" : ". If the rows have more, give every column by its position"));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<ColumnPlaces> WantedNames::Locate(const std::vector<std::string>& names,
                                                 int64_t width) const {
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
          ") could both be ", Quote(names_[i].in_model), "; choose one, as in ",
          RenameFlag(names_[i].in_model,
                     first == second ? absl::StrCat("@", fits[0] + 1) : first)));
    }
  }
  RETURN_IF_ERROR(PlaceByPosition(width, places));
  RETURN_IF_ERROR(DescribeAbsent(places, names));
  ColumnPlaces located;
  if (has_group_) located.group = places.back(), places.pop_back();
  if (has_time_) located.time = places.back(), places.pop_back();
  located.texts.assign(places.end() - static_cast<int64_t>(texts_), places.end());
  places.resize(places.size() - texts_);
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
  std::string advice = AdviseRenaming(*first, spare);
  std::vector<int64_t> unnamed;
  for (int64_t column = 0; column < names.size(); ++column) {
    if (names[column].empty() && !claimed.contains(column)) unnamed.push_back(column + 1);
  }
  if (unnamed.size() == 1) {
    advice = absl::StrCat("If it is column ", unnamed[0], ", which has no name, use ",
                          RenameFlag(first->in_model, absl::StrCat("@", unnamed[0])), ". ", advice);
  } else {
    absl::StrAppend(&advice, ". To take the Nth column, use ", RenameFlag(first->in_model, "@N"));
  }
  return absl::InvalidArgumentError(absl::StrCat(
      absent.size() == 1 ? "there is no column " : "there are no columns ", QuoteAll(absent),
      "; the columns found are ", found.empty() ? "none" : QuoteAll(found), ". ", advice));
}

}  // namespace motes::data
