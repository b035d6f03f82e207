#include "core/data/table/locate.h"

#include <algorithm>
#include <string>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/table/comments.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

// The column of each of WantedNames::names().
std::vector<int64_t> InOrderOfNames(const ColumnPlaces& places) {
  std::vector<int64_t> columns = places.values;
  columns.insert(columns.end(), places.texts.begin(), places.texts.end());
  if (places.time != kNoColumn) columns.push_back(places.time);
  if (places.group != kNoColumn) columns.push_back(places.group);
  return columns;
}

// A sheet's rows may reach further than its header does.
int64_t CountColumns(const Table& table, const Header& header) {
  int64_t width = header.width;
  const int64_t end = std::min(table.records(), header.record + kHeaderSearchRecords);
  for (int64_t row = header.record + 1; row < end && table.source() == Table::kSheet; ++row) {
    width = std::max(width, table.FilledWidth(row));
  }
  return width;
}

// Whether the best line that the search found is a row, with no wanted name in it.
bool IsRow(const Table& table, const Header& header, const WantedNames& wanted) {
  if (header.absent || header.doubtful || table.line(header.record) == 0 ||
      wanted.CountIn(header.names) > 0) {
    return false;
  }
  return table.filled(header.record) > 0 &&
         CountValues(table, header.record) == table.filled(header.record);
}

absl::Status RefuseHeaderless(const Table& table, int64_t record, const WantedNames& wanted) {
  const std::string name = wanted.names().empty() ? "NAME" : wanted.names()[0].in_model;
  std::string message =
      absl::StrCat("the file has no header: ", table.Place(record), " is already data (",
                   table.Excerpt(record), "). Give each column by its position, as in ",
                   RenameFlag(name, "@N"), ", or add a line that names the columns");
  if (record > 0 && IsCommented(table, 0)) {
    message += ". A comment is the header only if it names the columns one by one";
  }
  return absl::InvalidArgumentError(message);
}

// Records that spell a key in two ways would lose the values under one of them.
void WarnOfTwinKeys(const Header& header, const ColumnPlaces& places, const WantedNames& wanted,
                    Remarks& remarks) {
  const std::vector<int64_t> used = places.Numeric();
  for (int64_t column = 0; column < header.names.size(); ++column) {
    if (column != places.group && std::ranges::count(places.texts, column) == 0 &&
        wanted.Includes(header.names[column]) && std::ranges::count(used, column) == 0) {
      remarks.warnings.push_back(
          absl::StrCat("The key ", Quote(header.names[column]),
                       " is not read: another is spelled more like the model's."));
    }
  }
}

// A position that was given for one file may be inherited by another, whose columns differ.
void WarnOfCrossedPositions(const Header& header, const ColumnPlaces& places,
                            const WantedNames& wanted, Remarks& remarks) {
  absl::flat_hash_set<std::string> in_model;
  for (const WantedNames::Name& name : wanted.names()) in_model.insert(name.in_model);
  const std::vector<int64_t> columns = InOrderOfNames(places);
  for (size_t i = 0; i < columns.size(); ++i) {
    const WantedNames::Name& name = wanted.names()[i];
    if (name.position == kNoColumn || !name.required || columns[i] >= std::ssize(header.names))
      continue;
    const std::string& found = header.names[columns[i]];
    if (found == name.in_model || !in_model.contains(found)) continue;
    remarks.warnings.push_back(
        absl::StrCat("Column ", columns[i] + 1, " is read as ", Quote(name.in_model),
                     " by its position, though the file calls it ", Quote(found), "."));
  }
}

// The flags that would give by position the columns that were found by name; empty if none was.
std::string PositionFlags(const ColumnPlaces& places, const WantedNames& wanted) {
  constexpr int kMostListed = 10;
  const std::vector<int64_t> columns = InOrderOfNames(places);
  std::string flags;
  int listed = 0;
  for (size_t i = 0; i < columns.size() && listed < kMostListed; ++i) {
    if (columns[i] == kNoColumn || wanted.names()[i].position != kNoColumn) continue;
    absl::StrAppend(&flags, listed++ > 0 ? " " : "",
                    RenameFlag(wanted.names()[i].in_model, absl::StrCat("@", columns[i] + 1)));
  }
  return flags;
}

void DescribeHeader(const Table& table, const Header& header, const ColumnPlaces& places,
                    const WantedNames& wanted, Remarks& remarks) {
  if (table.source() == Table::kJson) WarnOfTwinKeys(header, places, wanted, remarks);
  if (header.has_row_names) {
    remarks.notes.push_back(
        "Each row has one cell more than the header. The first is taken as a row name, as R "
        "writes.");
  }
  const int64_t record = header.record + (header.absent ? 1 : 0);
  const std::string line = absl::StrCat(table.Place(record), " (", table.Excerpt(record), ")");
  const std::string flags = PositionFlags(places, wanted);
  if (header.absent) {
    (header.doubtful ? remarks.warnings : remarks.notes)
        .push_back(absl::StrCat("The file is taken to have no header, so ", line, " is a row."));
  } else if (flags.empty()) {
    if (!header.doubtful || !wanted.AllByPosition() || IsCommented(table, record)) return;
    remarks.warnings.push_back(
        absl::StrCat("Taken as the header, though it holds numbers: ", line, "."));
  } else if (header.aligned) {
    remarks.warnings.push_back(
        absl::StrCat("Only some columns are named in ", line,
                     ", so each name is matched with the column below it, as if by ", flags, "."));
  } else if (header.doubtful) {
    remarks.warnings.push_back(absl::StrCat("The comment in ", line,
                                            " is taken as the header, as if by ", flags,
                                            ". If it is only a remark, give the right positions."));
  } else if (IsCommented(table, record)) {
    remarks.notes.push_back(absl::StrCat("The comment in ", line, " is taken as the header."));
  }
}

}  // namespace

absl::StatusOr<ColumnPlaces> LocateColumns(const Table& table, Header& header,
                                           const WantedNames& wanted, Remarks& remarks) {
  if (IsRow(table, header, wanted)) return RefuseHeaderless(table, header.record, wanted);
  ASSIGN_OR_RETURN(ColumnPlaces places, wanted.Locate(header.names, CountColumns(table, header)));
  DescribeHeader(table, header, places, wanted, remarks);
  WarnOfCrossedPositions(header, places, wanted, remarks);
  NameByPosition(places, header);
  return places;
}

void NameByPosition(const ColumnPlaces& places, Header& header) {
  for (const int64_t column : InOrderOfNames(places)) {
    if (column == kNoColumn) continue;
    header.names.resize(std::max<size_t>(header.names.size(), column + 1));
    if (header.names[column].empty()) header.names[column] = absl::StrCat("@", column + 1);
  }
}

}  // namespace motes::data
