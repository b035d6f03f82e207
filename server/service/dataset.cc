#include "server/service/dataset.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/job/content.h"
#include "core/status_macros.h"
#include "server/service/digest.h"

namespace motes::server {
namespace {

bool SameColumn(const v1::Table::Column& a, const v1::Table::Column& b) {
  return a.name() == b.name() && a.values_case() == b.values_case();
}

int Length(const v1::Table::Column& column) {
  return column.numbers().values_size() + column.texts().values_size();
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
  if (whole_.has_table()) return EncodeTable(whole_.table());
  if (whole_.has_content()) return std::move(*whole_.mutable_content());
  return absl::InvalidArgumentError("the upload is empty");
}

absl::StatusOr<std::string> FetchContent(const v1::Data& data, const Datasets& datasets) {
  return data.has_dataset_id() ? datasets.Read(data.dataset_id()) : InlineContent(data);
}

absl::StatusOr<JobInputs> FetchInputs(const v1::JobSpec& spec, const Datasets& datasets,
                                      const InputLimits& limits) {
  constexpr int kMostFiles = 64;
  if (spec.files_size() > kMostFiles)
    return absl::InvalidArgumentError(
        absl::StrCat("a job may have at most ", kMostFiles, " named files"));
  JobInputs inputs;
  if (spec.has_data()) {
    ASSIGN_OR_RETURN(inputs.data, FetchContent(spec.data(), datasets));
  }
  int64_t bytes = std::ssize(inputs.data);
  for (const auto& [name, file] : spec.files()) {
    absl::StatusOr<std::string> content = FetchContent(file, datasets);
    if (!content.ok())
      return absl::Status(content.status().code(), absl::StrCat("the file ", data::Quote(name),
                                                                ": ", content.status().message()));
    bytes += std::ssize(*content);
    RETURN_IF_ERROR(CheckDatasetSize(bytes, limits));
    inputs.files[name] = *std::move(content);
  }
  return inputs;
}

void NameByHash(const JobInputs& inputs, v1::JobSpec& spec) {
  if (spec.has_data() && !spec.data().has_dataset_id())
    spec.mutable_data()->set_dataset_id(Sha256(inputs.data));
  for (auto& [name, file] : *spec.mutable_files()) {
    if (!file.has_dataset_id()) file.set_dataset_id(Sha256(inputs.files.at(name)));
  }
}

absl::Status StoreInputs(const v1::JobSpec& spec, const JobInputs& inputs,
                         const Datasets& datasets) {
  if (spec.has_data()) RETURN_IF_ERROR(datasets.Put(spec.data().dataset_id(), inputs.data));
  for (const auto& [name, content] : inputs.files)
    RETURN_IF_ERROR(datasets.Put(spec.files().at(name).dataset_id(), content));
  return absl::OkStatus();
}

}  // namespace motes::server
