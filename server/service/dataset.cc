#include "server/service/dataset.h"

#include <algorithm>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/read.h"
#include "core/status_macros.h"

namespace motes::server {
namespace {

constexpr std::string_view kTableMark("\0motes.v1.Table\0", 16);

// Each group's label must fit in a message, beside the rest of its row.
constexpr size_t kMaxLabelBytes = 4096;

std::string Encode(const v1::Table& table) {
  std::string content(kTableMark);
  table.AppendToString(&content);
  return content;
}

absl::StatusOr<std::vector<TypedColumn>> Decode(const std::string& content) {
  v1::Table table;
  if (!table.ParseFromArray(content.data() + kTableMark.size(),
                            content.size() - kTableMark.size())) {
    return absl::InvalidArgumentError("the table is damaged");
  }
  std::vector<TypedColumn> columns;
  for (const v1::Table::Column& column : table.columns()) {
    const auto& numbers = column.numbers().values();
    const auto& texts = column.texts().values();
    columns.push_back({column.name(), std::vector<double>(numbers.begin(), numbers.end())});
    if (column.has_texts()) {
      columns.back().values = std::vector<std::string>(texts.begin(), texts.end());
    }
  }
  return columns;
}

bool SameColumn(const v1::Table::Column& a, const v1::Table::Column& b) {
  return a.name() == b.name() && a.values_case() == b.values_case();
}

int Length(const v1::Table::Column& column) {
  return column.numbers().values_size() + column.texts().values_size();
}

absl::Status CheckLabels(const Series& series) {
  for (const Series::Group& group : series.groups) {
    if (group.label.size() <= kMaxLabelBytes) continue;
    return absl::InvalidArgumentError(absl::StrCat("the group label ", data::Quote(group.label),
                                                   " is longer than ", kMaxLabelBytes, " bytes"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Upload::Add(const v1::UploadDatasetRequest& part) {
  if (part.part_case() == v1::UploadDatasetRequest::PART_NOT_SET) return absl::OkStatus();
  if (whole_.part_case() != v1::UploadDatasetRequest::PART_NOT_SET &&
      part.part_case() != whole_.part_case()) {
    return absl::InvalidArgumentError("an upload is either a file's bytes or a table, not both");
  }
  RETURN_IF_ERROR(quota_->Grow(part.has_table() ? part.ByteSizeLong() : part.content().size()));
  if (part.has_table()) return AddRows(part.table());
  whole_.mutable_content()->append(part.content());
  return absl::OkStatus();
}

absl::Status Upload::AddRows(const v1::Table& rows) {
  for (const v1::Table::Column& column : rows.columns()) {
    if (Length(column) == Length(rows.columns(0))) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "column ", data::Quote(column.name()), " has ", data::Count(Length(column), "value"),
        ", but column ", data::Quote(rows.columns(0).name()), " has ", Length(rows.columns(0))));
  }
  if (!whole_.has_table()) {
    *whole_.mutable_table() = rows;
    return absl::OkStatus();
  }
  if (!std::ranges::equal(rows.columns(), whole_.table().columns(), SameColumn)) {
    return absl::InvalidArgumentError("every part of a table must have the columns of the first");
  }
  for (int i = 0; i < rows.columns_size(); ++i) {
    whole_.mutable_table()->mutable_columns(i)->MergeFrom(rows.columns(i));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> Upload::TakeContent() {
  if (whole_.has_table()) return Encode(whole_.table());
  if (whole_.has_content()) return std::move(*whole_.mutable_content());
  return absl::InvalidArgumentError("the upload is empty");
}

absl::StatusOr<std::string> FetchContent(const v1::Data& data, const Datasets& datasets) {
  switch (data.source_case()) {
    case v1::Data::kDatasetId:
      return datasets.Read(data.dataset_id());
    case v1::Data::kContent:
      return data.content();
    case v1::Data::kText:
      return data.text();
    case v1::Data::kTable:
      return Encode(data.table());
    default:
      return absl::InvalidArgumentError("data needs one of dataset_id, content, text and table");
  }
}

absl::StatusOr<Reading> ReadContent(const std::string& content, const SeriesRequest& request,
                                    const v1::Data& data, const Limits& limits) {
  RETURN_IF_ERROR(CheckDatasetSize(content.size(), limits));
  const ReadOptions options{.columns = {data.columns().begin(), data.columns().end()},
                            .sheet = data.sheet(),
                            .date_order = data.date_order(),
                            .decimal = data.decimal(),
                            .missing = {data.missing().begin(), data.missing().end()},
                            .limits = limits.data};
  Reading reading;
  if (content.starts_with(kTableMark)) {
    ASSIGN_OR_RETURN(const std::vector<TypedColumn> columns, Decode(content));
    ASSIGN_OR_RETURN(reading, SeriesFromColumns(columns, request, options));
  } else {
    ASSIGN_OR_RETURN(reading, ReadSeries(content, request, options));
  }
  RETURN_IF_ERROR(CheckLabels(reading.series));
  return reading;
}

}  // namespace motes::server
