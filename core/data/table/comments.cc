#include "core/data/table/comments.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "core/data/cells/number.h"
#include "core/data/cells/text.h"
#include "core/data/table/layout.h"

namespace motes::data {
namespace {

// These words are hardly ever the name of a column.
constexpr std::string_view kProseWords[] = {"the", "of",  "and",  "with", "this",
                                            "are", "was", "were", "these"};
// These are common in prose, but may be names too, as in "bx by bz".
constexpr std::string_view kLinkingWords[] = {"per", "by", "for", "from", "to",  "in",
                                              "on",  "at", "is",  "each", "over"};
constexpr std::pair<std::string_view, std::string_view> kNamePairs[] = {
    {"in", "out"}, {"from", "to"}, {"on", "off"}};

constexpr std::string_view kUnits[] = {
    "-",  "s", "ms", "sec", "min", "h",  "hr", "d", "days", "yr",  "m",   "mm",   "cm",
    "km", "g", "mg", "kg",  "l",   "ml", "c",  "k", "degc", "ppm", "utc", "unit", "units"};

bool IsProseWord(std::string_view word) { return std::ranges::count(kProseWords, word) > 0; }
bool IsLinkingWord(std::string_view word) { return std::ranges::count(kLinkingWords, word) > 0; }

bool HasInnerLink(const std::vector<std::string>& words) {
  for (size_t i = 1; i + 1 < words.size(); ++i) {
    const std::pair<std::string_view, std::string_view> pair(words[i], words[i + 1]);
    if (IsLinkingWord(words[i]) && std::ranges::count(kNamePairs, pair) == 0) return true;
  }
  return false;
}

// Whether only the first name has a capital, and the others are plain words.
bool IsInSentenceCase(const std::vector<std::string>& names) {
  const auto is_plain = [](const std::string& name) {
    return name.size() > 1 && absl::ascii_islower(name[0]) && name.find('_') == std::string::npos;
  };
  return names.size() > 1 && names[0].size() > 1 && absl::ascii_isupper(names[0][0]) &&
         absl::ascii_islower(names[0][1]) && std::all_of(names.begin() + 1, names.end(), is_plain);
}

Wording JudgeWords(const std::vector<std::string>& names, bool commented, bool padded) {
  std::vector<std::string> words(names.size());
  std::ranges::transform(names, words.begin(), FoldCase);
  // A name in capitals, such as "OF", is an abbreviation.
  for (size_t i = 0; i + 1 < names.size(); ++i) {
    if (IsProseWord(words[i]) && absl::ascii_islower(names[i].back())) return Wording::kProse;
  }
  if (commented && names[0].ends_with(':')) return Wording::kProse;
  if (padded) return Wording::kNames;
  const auto states_something = [](const std::string& name) {
    return name.ends_with(':') || name.find('=') != std::string::npos;
  };
  if (std::ranges::any_of(names, states_something)) {
    return commented ? Wording::kProse : Wording::kDoubtful;
  }
  if (HasInnerLink(words)) {
    const bool all_words = std::ranges::all_of(words, [](const std::string& word) {
      return IsLinkingWord(word) || (word.size() > 2 && word.find('_') == std::string::npos);
    });
    return all_words ? Wording::kProse : Wording::kDoubtful;
  }
  const auto is_number = [](const std::string& name) { return ParsePlainNumber(name).has_value(); };
  const bool doubtful = IsInSentenceCase(names) || std::ranges::any_of(names, is_number);
  return doubtful ? Wording::kDoubtful : Wording::kNames;
}

// A sentence that is cut at its commas gives clauses, such as "Cases" and "by day".
Wording JudgeClauses(const std::vector<std::string>& names, bool commented) {
  for (size_t i = 1; i < names.size() && commented; ++i) {
    const size_t space = names[i].find(' ');
    const std::string_view first = std::string_view(names[i]).substr(0, space);
    if (space != std::string::npos && (IsProseWord(first) || IsLinkingWord(first))) {
      return Wording::kProse;
    }
  }
  return IsInSentenceCase(names) ? Wording::kDoubtful : Wording::kNames;
}

}  // namespace

size_t CommentMarks(std::string_view text) {
  if (text.starts_with('/') && !text.starts_with("//")) return 0;
  return std::min(text.find_first_not_of("#%/;!"), text.size());
}

bool IsCommented(const Table& table, int64_t record) {
  if (table.source() != Table::kText) return false;
  const Cell first = table.At(record, 0);
  const size_t marks = first.kind == Cell::kText ? CommentMarks(first.text) : 0;
  if (marks == 0 || table.delimiter() == ' ' || table.filled(record) == 1) return marks > 0;
  // Between delimiters, "#" and "% cover" are the names of columns.
  return marks < first.text.size() && first.text[0] != '%';
}

bool AreMostlyUnits(const std::vector<std::string>& names) {
  const auto is_unit = [](const std::string& name) {
    return std::ranges::count(kUnits, FoldCase(name)) > 0 ||
           name.find_first_of("/%^") != std::string::npos || name.starts_with("\u00B0");
  };
  return 2 * std::ranges::count_if(names, is_unit) >= std::ssize(names);
}

Wording JudgeWording(const Table& table, int64_t record, const std::vector<std::string>& names) {
  if (table.source() != Table::kText || names.size() < 2) return Wording::kNames;
  const std::string_view line = table.Line(record);
  if (line.find('"') != std::string_view::npos) return Wording::kNames;
  const bool commented = IsCommented(table, record);
  if (table.delimiter() == ' ') return JudgeWords(names, commented, IsPadded(line));
  if (line.find(std::string{table.delimiter(), ' '}) == std::string_view::npos) {
    return Wording::kNames;
  }
  return JudgeClauses(names, commented);
}

}  // namespace motes::data
