#include "client/cli/command/inputs.h"

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/text.h"
#include "proto/json_reader.h"

namespace motes::cli {
namespace {

constexpr size_t kMostModelBytes = size_t{512} << 10;
// Only so that an endless stream ends in a message. The server sets the real limit.
constexpr size_t kMostDataBytes = (size_t{2} << 30) - (size_t{1} << 20);

std::string NameOf(const std::string& path) { return path == "-" ? "<stdin>" : Decode(path); }

// Stops soon after `most` bytes.
absl::StatusOr<std::string> ReadBytes(const std::string& path, size_t most) {
  std::FILE* file = path == "-" ? stdin : std::fopen(path.c_str(), "rb");
  std::string bytes;
  std::vector<char> block(size_t{1} << 16);
  while (file != nullptr && !std::feof(file) && !std::ferror(file) && bytes.size() <= most) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file));
  }
  const int error = file == nullptr || std::ferror(file) ? errno : 0;
  if (file != nullptr && file != stdin) std::fclose(file);
  if (error == 0) return bytes;
  return absl::InvalidArgumentError(
      absl::StrCat("cannot read ", Printable(NameOf(path)), ": ", std::strerror(error)));
}

// `File` is v1::Model or v1::Data.
template <typename File>
absl::Status Load(const std::string& path, size_t most, absl::string_view too_large, File& file) {
  absl::StatusOr<std::string> bytes = ReadBytes(path, most);
  if (!bytes.ok()) return bytes.status();
  if (bytes->size() > most) {
    return absl::InvalidArgumentError(absl::StrCat(Printable(NameOf(path)), too_large));
  }
  file.set_content(*std::move(bytes));
  file.set_file_name(NameOf(path));
  return absl::OkStatus();
}

absl::StatusOr<v1::JobSpec> ReadJobFile(const std::string& path) {
  const absl::StatusOr<std::string> bytes = ReadBytes(path, kMostDataBytes);
  if (!bytes.ok()) return bytes.status();
  absl::StatusOr<v1::JobSpec> spec = ParseJobFile(*bytes);
  if (spec.ok() && KindOf(*spec).empty()) {
    spec = absl::InvalidArgumentError(
        "the job needs one of simulate, likelihood, filter, smooth, fit, maximize, forecast, "
        "predict, backtest and "
        "compare, such as "
        "\"fit\": {}");
  }
  if (spec.ok()) return spec;
  return absl::InvalidArgumentError(
      Printable(absl::StrCat(NameOf(path), ": ", spec.status().message())));
}

// The path of a model or data that the job file names but does not hold, or else "".
template <typename File>
std::string NamedPath(const std::string& job_path, const File& file) {
  if (file.source_case() != File::SOURCE_NOT_SET || file.file_name().empty()) return "";
  return std::filesystem::path(job_path).parent_path() / file.file_name();
}

// --column census.pop=Population is for the file census. If the flags made data that has no
// content, they are all for the named files.
void ShareOutWaysToRead(bool has_all_content, v1::JobSpec& spec) {
  v1::Data& data = *spec.mutable_data();
  for (auto& [name, file] : *spec.mutable_files()) {
    for (const auto& [from, to] :
         std::map<std::string, std::string>(data.columns().begin(), data.columns().end())) {
      if (!from.starts_with(name + ".")) continue;
      (*file.mutable_columns())[from.substr(name.size() + 1)] = to;
      data.mutable_columns()->erase(from);
    }
  }
  if (!has_all_content || data.source_case() != v1::Data::SOURCE_NOT_SET) return;
  for (auto& [name, file] : *spec.mutable_files()) file.MergeFrom(data);
  spec.clear_data();
}

}  // namespace

absl::StatusOr<std::string> ReadWholeFile(const std::string& path) {
  return ReadBytes(path, kMostDataBytes);
}

absl::StatusOr<v1::JobSpec> ParseJobFile(const std::string& bytes) {
  absl::StatusOr<nlohmann::json> document = ParseDocument(Decode(bytes));
  if (!document.ok()) return document.status();
  for (const char* key : {"model", "data"}) {
    if (document->contains(key) && document->at(key).is_string()) {
      document->at(key) = nlohmann::json{{"file_name", document->at(key)}};
    }
  }
  if (document->contains("files") && document->at("files").is_object()) {
    for (nlohmann::json& file : document->at("files")) {
      if (file.is_string()) file = nlohmann::json{{"file_name", file}};
    }
  }
  v1::JobSpec spec;
  if (absl::Status status = FromJson(*document, spec); !status.ok()) return status;
  return spec;
}

absl::StatusOr<Inputs> ReadInputs(const Invocation& invocation) {
  v1::JobSpec spec;
  std::string model = invocation.model_path;
  std::string data = invocation.data_path;
  std::map<std::string, std::string> files = invocation.file_paths;
  if (invocation.command == "submit") {
    absl::StatusOr<v1::JobSpec> from_file = ReadJobFile(invocation.job_path);
    if (!from_file.ok()) return from_file.status();
    spec = *std::move(from_file);
    model = NamedPath(invocation.job_path, spec.model());
    data = NamedPath(invocation.job_path, spec.data());
    for (const auto& [name, file] : spec.files()) {
      if (const std::string path = NamedPath(invocation.job_path, file); !path.empty())
        files.try_emplace(name, path);
    }
  } else if (const auto* kind = spec.GetDescriptor()->FindFieldByName(invocation.command)) {
    spec.GetReflection()->MutableMessage(&spec, kind);
  }
  if (!invocation.spec.keep().empty()) spec.clear_keep();
  if (!invocation.spec.quantiles().empty()) spec.clear_quantiles();
  spec.MergeFrom(invocation.spec);
  if (invocation.command == "forecast") spec.mutable_forecast()->set_job_id(invocation.job_id);
  if (invocation.command == "predict") spec.mutable_predict()->set_job_id(invocation.job_id);
  if (StreamsRows(invocation)) data.clear();

  absl::Status status;
  if (!model.empty()) {
    status = Load(model, kMostModelBytes,
                  " is too large for a model (over 512 KiB); the model comes before the data",
                  *spec.mutable_model());
  }
  if (status.ok() && !data.empty()) {
    status = Load(data, kMostDataBytes, " is too large (2 GiB)", *spec.mutable_data());
  }
  std::vector<std::string> paths = {invocation.job_path, model, data};
  for (const auto& [name, path] : files) {
    if (status.ok())
      status = Load(path, kMostDataBytes, " is too large (2 GiB)", (*spec.mutable_files())[name]);
    paths.push_back(path);
  }
  if (!status.ok()) return status;
  if (!spec.files().empty() && spec.has_data()) ShareOutWaysToRead(!StreamsRows(invocation), spec);
  return Inputs{std::move(spec), std::move(paths)};
}

// One request id cannot cover chunks whose number depends on when the lines arrive.
bool StreamsRows(const Invocation& invocation) {
  return invocation.command == "append" && invocation.data_path == "-" &&
         invocation.request_id.empty() && !invocation.replace;
}

std::string KindOf(const v1::JobSpec& spec) {
  const auto* kind = spec.GetDescriptor()->FindFieldByNumber(spec.kind_case());
  return kind == nullptr ? "" : kind->name();
}

}  // namespace motes::cli
