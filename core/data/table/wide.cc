#include "core/data/table/wide.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/table/comments.h"
#include "core/data/table/locate.h"
#include "core/data/table/rows.h"
#include "core/data/table/wide_header.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

constexpr int64_t kNoRecord = -1;
// These bound the work that a small file can cause, whose cells may share one long text.
constexpr int64_t kMostLabelColumns = 100;
constexpr size_t kLongestCell = 4096;

Cell Bounded(const Cell& cell) {
  if (cell.text.size() <= kLongestCell) return cell;
  return {"a very long text", Cell::kFault, cell.column};
}

// The rows that make up one group, or the whole of the data if the model has no groups.
struct Group {
  int64_t first_record = kNoRecord;
  std::map<size_t, int64_t> record_of_series;  // by the index of the model's column
};

// Turns the wanted rows into the columns of an ordinary table: the model's, the time and the group.
class Transposer {
 public:
  Transposer(const Table& table, const WideHeader& wide, const ColumnPlaces& in_header,
             const ReadingConfiguration& config, Remarks& remarks)
      : table_(table),
        wide_(wide),
        in_header_(in_header),
        config_(config),
        remarks_(remarks),
        count_(in_header.values.size()),
        labelled_(count_) {}

  // Whether some row has the name of one of the model's columns as a label.
  bool FindLabels() {
    absl::flat_hash_map<std::string, std::vector<size_t>> series_of_key;
    for (size_t i = 0; i < count_; ++i) {
      if (!IsConstant(i)) series_of_key[LooseKey(Name(i).in_file)].push_back(i);
    }
    std::vector<Likeness> best(count_, Likeness::kNone);
    for (int64_t record = wide_.header.record + 1; record < table_.records(); ++record) {
      for (const std::string_view label : Labels(record)) {
        const auto found = series_of_key.find(LooseKey(label));
        if (found == series_of_key.end()) continue;
        for (const size_t i : found->second) {
          const Likeness likeness = LikenessOf(label, Name(i).in_file);
          if (likeness > best[i]) labelled_[i].clear();
          best[i] = std::max(best[i], likeness);
          if (likeness < best[i] || (!labelled_[i].empty() && labelled_[i].back() == record))
            continue;
          labelled_[i].push_back(record);
        }
      }
    }
    return std::ranges::any_of(labelled_, [](const auto& records) { return !records.empty(); });
  }

  absl::StatusOr<Reading> Read() && {
    RETURN_IF_ERROR(grouped() ? ChooseRowsOfGroups() : ChooseRows());
    const int64_t rows = std::ssize(groups_) * std::ssize(wide_.times);
    if (rows > config_.limits.rows) return TooManyRows(config_.limits);
    Table transposed = Transpose();
    transposed.PlaceCellsBy([this](int64_t row, int64_t column) { return Place(row, column); });
    std::vector<int64_t> records(rows);
    std::iota(records.begin(), records.end(), 0);
    Header header;
    ColumnPlaces places;
    for (size_t i = 0; i < count_; ++i) {
      header.names.push_back(Name(i).in_file);
      places.values.push_back(IsConstant(i) || !labelled_[i].empty() ? static_cast<int64_t>(i)
                                                                     : kNoColumn);
    }
    header.names.push_back(config_.request.time.value_or("header"));
    header.names.push_back(grouped() ? wide_.header.names[in_header_.group] : "");
    if (config_.request.time) places.time = static_cast<int64_t>(count_);
    if (grouped()) places.group = static_cast<int64_t>(count_) + 1;
    remarks_.notes.push_back(Describe());
    return InterpretRows(transposed, header, places, records, config_, std::move(remarks_));
  }

 private:
  bool grouped() const { return in_header_.group != kNoColumn; }
  const WantedNames::Name& Name(size_t i) const { return config_.wanted.names()[i]; }

  // Whether the model's column is one beside the labels, such as a population.
  bool IsConstant(size_t i) const {
    return in_header_.values[i] != kNoColumn && in_header_.values[i] != in_header_.group;
  }

  std::vector<std::string_view> Labels(int64_t record) const {
    std::vector<std::string_view> labels;
    const auto add = [&](int64_t begin, int64_t end) {
      for (int64_t column = begin;
           column < std::min({end, wide_.header.width, begin + kMostLabelColumns}); ++column) {
        const Cell cell = Bounded(table_.Covering(record, column));
        if (!cell.text.empty() && column != in_header_.group) labels.push_back(cell.text);
      }
    };
    if (table_.filled(record) == 0) return labels;
    add(0, wide_.times.front().column);
    add(wide_.times.back().column + 1, table_.FilledWidth(record));
    return labels;
  }

  // The labels of a row that are names, and not numbers such as a latitude.
  std::vector<std::string_view> TextLabels(int64_t record) const {
    std::vector<std::string_view> labels = Labels(record);
    std::erase_if(labels, [](std::string_view label) { return IsValue({.text = label}); });
    return labels;
  }

  std::string RowPlace(int64_t record) const {
    return table_.line(record) > 0 ? table_.Place(record) : absl::StrCat("record ", record);
  }

  absl::Status RefuseAbsent(size_t i) const {
    constexpr size_t kMostOffered = 10'000;
    std::vector<std::string> labels;
    absl::flat_hash_set<std::string_view> seen;
    for (int64_t record = wide_.header.record + 1; record < table_.records(); ++record) {
      for (const std::string_view label : TextLabels(record)) {
        if (labels.size() < kMostOffered && seen.insert(label).second) labels.emplace_back(label);
      }
    }
    return absl::InvalidArgumentError(absl::StrCat(
        "the series run along the rows, under a header of times, and no row has the label ",
        Quote(Name(i).in_file), "; the labels found are ",
        labels.empty() ? "none" : QuoteAll(labels), ". ", AdviseRenaming(Name(i), labels)));
  }

  absl::Status RefuseTwins(size_t i, int64_t first, int64_t second) const {
    const std::string group =
        grouped() ? " of the group " + Quote(table_.Covering(first, in_header_.group).text) : "";
    return absl::InvalidArgumentError(absl::StrCat(
        "the series run along the rows, and ", RowPlace(first), " (", table_.Excerpt(first),
        ") and ", RowPlace(second), " (", table_.Excerpt(second), ") could both be ",
        Quote(Name(i).in_model), group, ". Name a label that only one of them has, with ",
        RenameFlag(Name(i).in_model, "LABEL"), ", or add the rows up"));
  }

  // Of several rows with the label, one that has no other stands for the whole, as a country's does
  // beside those of its territories.
  absl::StatusOr<int64_t> ChooseRow(size_t i) {
    std::vector<int64_t> records = labelled_[i];
    if (records.size() == 1) return records[0];
    std::erase_if(records, [&](int64_t record) { return TextLabels(record).size() != 1; });
    if (records.size() != 1) return RefuseTwins(i, labelled_[i][0], labelled_[i][1]);
    remarks_.warnings.push_back(
        absl::StrCat(Count(std::ssize(labelled_[i]), "row"), " have the label ",
                     Quote(Name(i).in_file), ". Only ", RowPlace(records[0]),
                     " is read, which has no other label; the rest are not added to it."));
    return records[0];
  }

  absl::Status ChooseRows() {
    Group& group = groups_.emplace_back();
    for (size_t i = 0; i < count_; ++i) {
      std::erase_if(labelled_[i], [&](int64_t record) { return IsCommentedOut(record, i); });
      if (labelled_[i].empty()) {
        if (Name(i).required && !IsConstant(i)) return RefuseAbsent(i);
        continue;
      }
      ASSIGN_OR_RETURN(const int64_t record, ChooseRow(i));
      if (!wide_.header.Fits(table_, record)) {
        return absl::InvalidArgumentError(absl::StrCat(
            RowPlace(record), " has ", Count(table_.width(record), "cell"), ", but the header has ",
            wide_.header.names.size(), ": ", table_.Excerpt(record)));
      }
      group.first_record = group.record_of_series[i] = record;
    }
    if (group.first_record == kNoRecord) return RefuseAbsent(0);
    for (size_t i = 0; i < count_ && group.record_of_series.size() > 1; ++i) {
      if (!IsConstant(i)) continue;
      return absl::InvalidArgumentError(
          absl::StrCat("the series run along the rows, and column ", Quote(Name(i).in_file),
                       " has a value for each of those that the model reads, where it needs one"));
    }
    return absl::OkStatus();
  }

  bool IsCommentedOut(int64_t record, size_t i) const {
    return IsCommented(table_, record) && CommentMarks(Name(i).in_file) == 0;
  }

  // A file that holds one quantity need not name it.
  void GiveRowsToSoleSeries(const std::vector<int64_t>& records) {
    std::vector<size_t> series;
    for (size_t i = 0; i < count_; ++i) {
      if (!IsConstant(i)) series.push_back(i);
    }
    if (series.size() != 1 || !labelled_[series[0]].empty()) return;
    if (Name(series[0]).in_file == Name(series[0]).in_model) labelled_[series[0]] = records;
  }

  absl::Status ChooseRowsOfGroups() {
    ColumnPlaces places = {.group = in_header_.group};
    for (const Cell& time : wide_.times) places.values.push_back(time.column);
    ASSIGN_OR_RETURN(const std::vector<int64_t> records,
                     SelectRows(table_, wide_.header, places, remarks_));
    GiveRowsToSoleSeries(records);
    std::multimap<int64_t, size_t> series_of_record;
    for (size_t i = 0; i < count_; ++i) {
      std::erase_if(labelled_[i],
                    [&](int64_t record) { return !std::ranges::binary_search(records, record); });
      if (labelled_[i].empty() && Name(i).required && !IsConstant(i)) return RefuseAbsent(i);
      for (const int64_t record : labelled_[i]) series_of_record.emplace(record, i);
    }
    if (series_of_record.empty()) return RefuseAbsent(0);
    absl::flat_hash_map<std::string_view, size_t> group_of_label;
    for (const auto& [record, i] : series_of_record) {
      const auto [entry, is_new] = group_of_label.try_emplace(
          table_.Covering(record, in_header_.group).text, groups_.size());
      if (is_new) groups_.push_back({record});
      const auto [taken, is_first] = groups_[entry->second].record_of_series.emplace(i, record);
      if (!is_first && !entry->first.empty()) return RefuseTwins(i, taken->second, record);
    }
    return absl::OkStatus();
  }

  Table Transpose() const {
    Table transposed(Table::kColumns, table_.delimiter());
    const auto time_column = static_cast<int64_t>(count_);
    std::vector<Table::Stored> times(wide_.times.size());
    std::ranges::transform(wide_.times, times.begin(),
                           [&](const Cell& time) { return transposed.Store(Bounded(time).text); });
    for (const Group& group : groups_) {
      // The cells that every row of the group repeats are stored once.
      std::vector<std::pair<Cell, Table::Stored>> constants;
      const auto add_constant = [&](int64_t from, int64_t to) {
        const Cell cell = Bounded(table_.Covering(group.first_record, from));
        constants.emplace_back(Cell{.kind = cell.kind, .column = to}, transposed.Store(cell.text));
      };
      for (size_t i = 0; i < count_; ++i) {
        if (IsConstant(i)) add_constant(in_header_.values[i], static_cast<int64_t>(i));
      }
      if (grouped()) add_constant(in_header_.group, time_column + 1);
      for (size_t step = 0; step < times.size(); ++step) {
        const Cell& time = wide_.times[step];
        for (const auto& [i, record] : group.record_of_series) {
          const Cell cell = Bounded(table_.At(record, time.column));
          transposed.Add(static_cast<int64_t>(i), cell.text, cell.kind);
        }
        transposed.Add(time_column, times[step], time.kind);
        for (const auto& [cell, text] : constants) transposed.Add(cell.column, text, cell.kind);
        transposed.EndRecord(0, time_column + 2);
      }
    }
    return transposed;
  }

  // Where a cell of the transposed table stands in the file.
  std::string Place(int64_t row, int64_t column) const {
    const Group& group = groups_[row / wide_.times.size()];
    const Cell& time = wide_.times[row % wide_.times.size()];
    const auto series = group.record_of_series.find(column);
    if (series == group.record_of_series.end() && column != count_) {
      return RowPlace(group.first_record);
    }
    const int64_t record = column == count_ ? wide_.header.record : series->second;
    if (table_.source() == Table::kSheet) return table_.Place(record, time.column);
    if (column == count_) return absl::StrCat("cell ", time.column + 1, " of the header");
    return absl::StrCat(RowPlace(record), ", under ", Quote(time.text));
  }

  std::string Describe() const {
    std::string text =
        absl::StrCat("The series run along the rows, at the times in the header, from ",
                     Quote(wide_.times.front().text), " to ", Quote(wide_.times.back().text), ".");
    if (grouped()) return text;
    constexpr int kMostListed = 10;
    int listed = 0;
    for (const auto& [i, record] : groups_[0].record_of_series) {
      if (++listed > kMostListed) break;
      absl::StrAppend(&text, " ", Quote(Name(i).in_file), " is ", RowPlace(record), ".");
    }
    return text + " Other rows are not read.";
  }

  const Table& table_;
  const WideHeader& wide_;
  const ColumnPlaces& in_header_;
  const ReadingConfiguration& config_;
  Remarks& remarks_;
  const size_t count_;                          // of the model's columns
  std::vector<std::vector<int64_t>> labelled_;  // for each of them, the records with its name
  std::vector<Group> groups_;
};

// Whether the header's times are only the names of columns, of which the model wants some, or
// which stand beside a column of times.
bool IsOrdinary(const Table& table, const WideHeader& wide, const ColumnPlaces& in_header) {
  const auto is_time = [&](int64_t column) {
    return column != kNoColumn && !wide.IsLabelColumn(column);
  };
  if (std::ranges::any_of(in_header.values, is_time) || is_time(in_header.group)) return true;
  if (std::ranges::count(in_header.values, kNoColumn) == 0) return true;
  if (in_header.time == kNoColumn) return false;
  const Cell below = table.At(wide.header.record + 1, in_header.time);
  return !below.text.empty() && IsValue(below);
}

}  // namespace

std::optional<absl::StatusOr<Reading>> InterpretWide(const Table& table,
                                                     const ReadingConfiguration& config,
                                                     Remarks remarks) {
  if (!config.request.time_parts.empty() || !config.request.indices.empty()) return std::nullopt;
  std::optional<WideHeader> wide = FindWideHeader(table, config.wanted);
  if (!wide) return std::nullopt;
  const absl::StatusOr<ColumnPlaces> in_header =
      config.wanted.RequiringOnlyGroup().Locate(wide->header.names, wide->header.width);
  if (!in_header.ok()) {
    if (!wide->in_calendar) return std::nullopt;
    return in_header.status();
  }
  if (IsOrdinary(table, *wide, *in_header)) return std::nullopt;
  NameByPosition(*in_header, wide->header);
  Transposer transposer(table, *wide, *in_header, config, remarks);
  const bool labelled = transposer.FindLabels();
  if (!labelled && !wide->in_calendar && in_header->group == kNoColumn) return std::nullopt;
  return std::move(transposer).Read();
}

}  // namespace motes::data
