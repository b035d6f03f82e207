#include "core/job/content.h"

#include <string_view>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/read.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr std::string_view kTableMark("\0motes.v1.Table\0", 16);

// Each group's label must fit in a message, beside the rest of its row.
constexpr size_t kMaxLabelBytes = 4096;
// The label of an index is repeated in the name of every element over it.
constexpr size_t kMaxIndexLabelBytes = 256;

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

ReadOptions OptionsOf(const v1::Data& data, const InputLimits& limits) {
  return {.columns = {data.columns().begin(), data.columns().end()},
          .sheet = data.sheet(),
          .date_order = data.date_order(),
          .decimal = data.decimal(),
          .missing = {data.missing().begin(), data.missing().end()},
          .limits = limits.data};
}

absl::Status CheckLabels(const Series& series) {
  for (const Series::Group& group : series.groups) {
    if (group.label.size() <= kMaxLabelBytes) continue;
    return absl::InvalidArgumentError(absl::StrCat("the group label ", data::Quote(group.label),
                                                   " is longer than ", kMaxLabelBytes, " bytes"));
  }
  for (const auto& [index, labels] : series.side->labels) {
    for (const std::string& label : labels) {
      if (label.size() <= kMaxIndexLabelBytes) continue;
      return absl::InvalidArgumentError(absl::StrCat(
          "the label ", data::Quote(label), " is longer than ", kMaxIndexLabelBytes, " bytes"));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckDatasetSize(int64_t bytes, const InputLimits& limits) {
  if (bytes <= limits.upload_mib << 20) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "the data is larger than ", limits.upload_mib,
      " MiB; leave out the columns that the model does not read", limits.data.raise("upload")));
}

std::string EncodeTable(const v1::Table& table) {
  std::string content(kTableMark);
  table.AppendToString(&content);
  return content;
}

absl::StatusOr<std::string> InlineContent(const v1::Data& data) {
  switch (data.source_case()) {
    case v1::Data::kContent:
      return data.content();
    case v1::Data::kText:
      return data.text();
    case v1::Data::kTable:
      return EncodeTable(data.table());
    default:
      return absl::InvalidArgumentError("data needs one of dataset_id, content, text and table");
  }
}

absl::StatusOr<Reading> ReadContent(const std::string& content, const SeriesRequest& request,
                                    const v1::Data& data, const InputLimits& limits) {
  RETURN_IF_ERROR(CheckDatasetSize(content.size(), limits));
  const ReadOptions options = OptionsOf(data, limits);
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

absl::StatusOr<std::vector<double>> ReadMatrixContent(const std::string& content,
                                                      const v1::Data& data,
                                                      const InputLimits& limits,
                                                      SeriesRequest::Index& rows,
                                                      SeriesRequest::Index& columns) {
  RETURN_IF_ERROR(CheckDatasetSize(content.size(), limits));
  ReadOptions options = OptionsOf(data, limits);
  options.columns.clear();
  if (!content.starts_with(kTableMark)) return ReadMatrix(content, rows, columns, options);
  ASSIGN_OR_RETURN(const std::vector<TypedColumn> typed, Decode(content));
  return MatrixFromColumns(typed, rows, columns, options);
}

void InheritReading(const v1::Data& earlier, v1::Data& data) {
  if (data.columns().empty()) *data.mutable_columns() = earlier.columns();
  if (data.date_order().empty()) data.set_date_order(earlier.date_order());
  if (data.decimal().empty()) data.set_decimal(earlier.decimal());
  if (data.missing().empty()) *data.mutable_missing() = earlier.missing();
}

void InheritReading(const NamedFiles& earlier, NamedFiles& files) {
  for (auto& [name, file] : files) {
    if (const auto found = earlier.find(name); found != earlier.end())
      InheritReading(found->second, file);
  }
}

}  // namespace motes
