#include "core/data/table/header_search.h"

#include <algorithm>
#include <map>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "core/data/cells/number.h"
#include "core/data/table/comments.h"
#include "core/data/table/layout.h"
#include "core/data/table/margins.h"
#include "core/data/table/positions.h"

namespace motes::data {
namespace {

// How many records below a candidate are sampled to test it.
constexpr int64_t kSample = 50;
// The search goes on for this many rows of data after the best candidate so far.
constexpr int64_t kPatience = 100;

bool IsDigits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, absl::ascii_isdigit);
}

// A record as it would be read if it were the header.
struct Candidate {
  bool Plain() const { return !commented && !header.aligned; }

  Header header;
  bool commented = false;
  Wording wording = Wording::kNames;
  int64_t matches = 0;     // the wanted names that it has
  int64_t rows = 0;        // the sampled records that fit it
  bool confirmed = false;  // whether there is a value below one of the wanted names
};

class Search {
 public:
  Search(const Table& table, const WantedNames& wanted)
      : table_(table),
        wanted_(wanted),
        end_(std::min(table.records(), kHeaderSearchRecords)),
        values_(end_, -1) {}

  std::optional<Header> Run() {
    std::optional<Header> best;
    int64_t rows_since = 0;
    for (int64_t record = 0; record < end_; ++record) {
      if (table_.FilledWidth(record) == 0) continue;
      Header header = Judge(record);
      candidates_.erase(record);
      if (!best || Displaces(header, *best, rows_since > 0)) {
        best = std::move(header);
        rows_since = 0;
      } else if (IsRowOf(*best, record) && ++rows_since > kPatience && best->merit[0] > 0) {
        break;
      }
    }
    return best;
  }

 private:
  // On a tie the lower line wins, as a header stands below its title, but not once data has begun.
  bool Displaces(const Header& lower, const Header& upper, bool data_between) {
    const bool upper_is_plain = !IsCommented(table_, upper.record) && !upper.aligned;
    if (upper_is_plain && upper.merit[0] > 0 && IsCommented(table_, lower.record)) return false;
    const auto standing = [](const Header& header) {
      return std::array{header.merit[0], header.merit[1], header.merit[2], header.merit[3],
                        header.merit[4]};
    };
    if (standing(lower) != standing(upper)) return standing(lower) > standing(upper);
    if (Values(lower.record) > Values(upper.record)) return false;
    if (lower.names.size() > upper.names.size()) return lower.merit[3] > 0;
    return !data_between && lower.merit[2] + lower.merit[3] > 0 &&
           lower.names.size() == upper.names.size() && lower.CountColumns() >= upper.CountColumns();
  }

  int64_t Values(int64_t record) {
    if (values_[record] < 0) values_[record] = CountValues(table_, record);
    return values_[record];
  }

  bool IsRowOf(const Header& header, int64_t record) {
    return header.Fits(table_, record) && table_.FilledWidth(record) <= header.names.size() &&
           Values(record) > 0;
  }

  bool IsPlainRow(int64_t record) { return !IsCommented(table_, record) && Values(record) > 0; }

  std::vector<int64_t> SampleBelow(int64_t record) const {
    std::vector<int64_t> below;
    for (++record; record < end_ && below.size() < kSample; ++record) {
      if (table_.filled(record) > 0) below.push_back(record);
    }
    return below;
  }

  // An extra cell in every row might as well be an unnamed last column, or a decimal comma that
  // lacks its quotes, so the first cells must look as R's row names do.
  bool HasRowNames(const Header& header, const std::vector<int64_t>& below) {
    int64_t rows = 0;
    bool quoted = true, digits = true, counting = true, last_filled = false, any_bare = false;
    bool comma_may_be_decimal = table_.delimiter() == ',';
    double start = 0;
    for (int64_t record : below) {
      if (table_.width(record) != header.width + 1) break;
      const Cell first = table_.At(record, 0);
      const Cell last = table_.At(record, header.width);
      const double number = ParsePlainNumber(first.text).value_or(-1);
      if (rows == 0) start = number;
      quoted &= first.kind == Cell::kQuoted;
      digits &= IsDigits(first.text);
      counting &= (start == 0 || start == 1) && number == start + rows;
      last_filled |= !last.text.empty();
      any_bare |= last.kind != Cell::kQuoted || table_.At(record, 1).kind != Cell::kQuoted;
      comma_may_be_decimal &= IsDigits(last.text) || last.text.empty();
      ++rows;
    }
    if (!last_filled || (rows < below.size() && IsRowOf(header, below[rows]))) return false;
    if (quoted && digits && (counting || any_bare)) return true;
    return ((quoted && any_bare) || (digits && counting)) && !comma_may_be_decimal;
  }

  // Where a line has fewer names than the rows have cells, looks for row names or aligned columns.
  void MatchWithCells(Header& header, const std::vector<int64_t>& below) {
    std::vector<int64_t> rows;
    if (Values(header.record) == 0) {
      std::ranges::copy_if(below, std::back_inserter(rows),
                           [&](int64_t record) { return IsPlainRow(record); });
    }
    std::optional<std::vector<std::string>> aligned = AlignNames(table_, header.record, rows);
    if (HasRowNames(header, below) && (!aligned || aligned->front().empty())) {
      header.has_row_names = true;
      header.names.insert(header.names.begin(), "");
      ++header.width;
    } else if (aligned) {
      header.aligned = true;
      header.names = *std::move(aligned);
      header.width = std::ssize(header.names);
    }
  }

  const Candidate& CandidateAt(int64_t record) {
    const auto [entry, is_new] = candidates_.try_emplace(record);
    Candidate& candidate = entry->second;
    if (!is_new) return candidate;
    Header& header = candidate.header = ReadNames(table_, record);
    candidate.commented = IsCommented(table_, record);
    candidate.wording = JudgeWording(table_, record, header.names);
    const std::vector<int64_t> below = SampleBelow(record);
    if (table_.source() == Table::kText) MatchWithCells(header, below);
    if (header.aligned) candidate.wording = Wording::kNames;
    candidate.matches = wanted_.CountIn(header.names);
    std::vector<int64_t> wanted_columns;
    for (int64_t column = 0; candidate.matches > 0 && column < header.names.size(); ++column) {
      if (wanted_.Includes(header.names[column])) wanted_columns.push_back(column);
    }
    for (const int64_t other : below) {
      if (!IsRowOf(header, other)) continue;
      ++candidate.rows;
      candidate.confirmed =
          candidate.confirmed || std::ranges::any_of(wanted_columns, [&](int64_t column) {
            return IsValue(table_.At(other, column));
          });
    }
    return candidate;
  }

  // The lines between `record` and the first row that could be the header instead.
  std::vector<const Candidate*> Alternatives(int64_t record) {
    std::vector<const Candidate*> alternatives;
    for (const int64_t other : SampleBelow(record)) {
      if (IsPlainRow(other)) break;
      if (Values(other) > 0 || IsBracketedOrRule(table_, other)) continue;
      const Candidate& lower = CandidateAt(other);
      const bool is_sentence = lower.commented && lower.header.names.size() == 1 &&
                               lower.header.names[0].find(' ') != std::string::npos;
      if (lower.rows == 0 || lower.wording == Wording::kProse || is_sentence) continue;
      alternatives.push_back(&lower);
    }
    return alternatives;
  }

  // Whether the two have a wanted name in different columns.
  bool Disagree(const Header& upper, const Header& lower) const {
    absl::flat_hash_set<std::string> upper_keys;
    for (const std::string& name : upper.names) upper_keys.insert(LooseKey(name));
    for (size_t column = 0; column < std::min(upper.names.size(), lower.names.size()); ++column) {
      if (!wanted_.Includes(lower.names[column])) continue;
      const std::string key = LooseKey(lower.names[column]);
      if (LooseKey(upper.names[column]) != key && upper_keys.contains(key)) return true;
    }
    return false;
  }

  // Whether `lower` is the header and `upper` a remark on it, and not the other way round.
  bool GivesWay(const Candidate& upper, const Candidate& lower) const {
    const bool doubtful = upper.wording == Wording::kDoubtful;
    if (upper.Plain()) {
      return doubtful && lower.wording == Wording::kNames && Disagree(upper.header, lower.header);
    }
    if (lower.Plain()) {
      if (doubtful || lower.matches > 0 || upper.header.names.size() == 1) return true;
      // A commented header may stand above a plain line of units.
      return !AreMostlyUnits(lower.header.names) && !IsTabulated(upper);
    }
    if (lower.wording == Wording::kDoubtful && !doubtful) return false;
    if (Disagree(upper.header, lower.header)) return true;
    return table_.delimiter() == ' ' && !IsLaidOut(upper) && IsLaidOut(lower);
  }

  bool IsLaidOut(const Candidate& candidate) const {
    return candidate.header.aligned || IsPadded(table_.Line(candidate.header.record));
  }

  // Whether the names are set apart in a way that the words of a sentence are not.
  bool IsTabulated(const Candidate& candidate) const {
    if (table_.delimiter() == ' ') return IsLaidOut(candidate) && !candidate.header.aligned;
    const std::string spaced = {table_.delimiter(), ' '};
    return table_.Line(candidate.header.record).find(spaced) == std::string_view::npos;
  }

  // Whether the candidate is a comment between two rows.
  bool InterruptsRows(const Header& header) const {
    bool seen_labelled_row = false;
    for (int64_t above = header.record - 1; above >= 0; --above) {
      if (table_.filled(above) == 0 || IsCommented(table_, above)) continue;
      if (!header.Fits(table_, above) || CountValues(table_, above) == 0) return false;
      // One line that starts with a word may be a title, such as "Report 2020".
      if (seen_labelled_row || IsValue(table_.Filled(above, 0))) return true;
      seen_labelled_row = true;
    }
    return false;
  }

  bool IsRemark(const Candidate& candidate) {
    const int64_t record = candidate.header.record;
    if (candidate.wording == Wording::kProse) return true;
    if (candidate.commented) {
      const bool fits_no_row =
          candidate.rows == 0 && std::ranges::any_of(SampleBelow(record), [&](int64_t other) {
            return IsPlainRow(other);
          });
      if (fits_no_row) return true;
    }
    if (candidate.matches == 0) return false;
    if (candidate.commented && InterruptsRows(candidate.header)) return true;
    return std::ranges::any_of(Alternatives(record),
                               [&](const Candidate* lower) { return GivesWay(candidate, *lower); });
  }

  // A remark has no merit, so that it is the header only of a table that has nothing else.
  Header Judge(int64_t record) {
    const Candidate& candidate = CandidateAt(record);
    Header header = candidate.header;
    if (IsRemark(candidate)) return {.record = record, .names = {}, .merit = {0, 0, 0, 0, -1}};
    if (candidate.commented && candidate.matches > 0 && !IsLaidOut(candidate)) {
      header.doubtful = candidate.wording == Wording::kDoubtful || header.has_row_names ||
                        !Alternatives(record).empty();
    }
    header.merit = {candidate.confirmed ? candidate.matches : 0,
                    candidate.rows > 0 && Values(record) == 0,
                    candidate.matches,
                    candidate.rows > 0,
                    !header.aligned,
                    candidate.rows,
                    header.names.size() > 1};
    return header;
  }

  const Table& table_;
  const WantedNames& wanted_;
  const int64_t end_;
  std::vector<int64_t> values_;  // for each record: how many cells are values, or -1 if not counted
  std::map<int64_t, Candidate> candidates_;  // for the record being judged and a few below it
};

}  // namespace

std::optional<Header> FindHeader(const Table& table, const WantedNames& wanted) {
  if (table.source() == Table::kJson || table.source() == Table::kColumns) {
    return ReadNames(table, 0);
  }
  std::optional<Header> named = Search(table, wanted).Run();
  if (!named || named->merit[0] > 0 || !wanted.AllByPosition()) return named;
  if (std::optional<Header> header = HeaderForPositions(table, wanted.Positions())) return header;
  named->merit = {};
  return named;
}

}  // namespace motes::data
