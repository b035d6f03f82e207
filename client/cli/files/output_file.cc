#include "client/cli/files/output_file.h"

#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <cstring>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "proto/text.h"

namespace motes::cli {
namespace {

bool StartsLikeFormula(absl::string_view text) {
  if (absl::StartsWith(text, "\t") || absl::StartsWith(text, "\r")) return true;
  text = absl::StripLeadingAsciiWhitespace(text);
  double number = 0;
  if (text.empty() || (absl::SimpleAtod(text, &number) && std::isfinite(number))) return false;
  return absl::StrContains("=+-@", text[0]);
}

}  // namespace

OutputFile::OutputFile(std::filesystem::path path)
    : path_(std::move(path)),
      draft_(absl::StrCat(path_.string(), ".", getpid(), ".part")),
      file_(std::fopen(draft_.c_str(), "wbx")),
      error_(file_ == nullptr ? errno : 0) {}

OutputFile::~OutputFile() {
  if (file_ == nullptr) return;
  std::fclose(file_);
  std::remove(draft_.c_str());
}

void OutputFile::Write(absl::string_view text) {
  if (error_ == 0 && std::fwrite(text.data(), 1, text.size(), file_) != text.size()) error_ = errno;
}

absl::Status OutputFile::Commit() {
  if (file_ != nullptr) {
    if (std::fclose(std::exchange(file_, nullptr)) != 0 && error_ == 0) error_ = errno;
    if (error_ == 0 && std::rename(draft_.c_str(), path_.c_str()) != 0) error_ = errno;
    if (error_ != 0) std::remove(draft_.c_str());
  }
  if (error_ == 0) return absl::OkStatus();
  return absl::DataLossError(
      absl::StrCat("cannot write ", path_.string(), ": ", std::strerror(error_)));
}

std::string CsvText(absl::string_view text) {
  std::string cell = absl::StrCat(StartsLikeFormula(text) ? "'" : "", text);
  // Spreadsheets in some countries split at semicolons.
  if (cell.find_first_of(",;\t\"\r\n") == std::string::npos) return cell;
  return absl::StrCat("\"", absl::StrReplaceAll(cell, {{"\"", "\"\""}}), "\"");
}

std::string CsvNumber(double value) {
  if (std::isnan(value)) return "";
  if (std::isinf(value)) return value > 0 ? "Inf" : "-Inf";
  return Exact(value);
}

std::string CsvHeader(const std::vector<std::string>& names) {
  std::set<std::string> taken;
  std::vector<std::string> cells;
  for (std::string name : names) {
    while (!taken.insert(name).second) name += '_';
    cells.push_back(CsvText(name));
  }
  return CsvLine(cells);
}

std::string CsvLine(const std::vector<std::string>& cells) {
  // Readers skip an empty line, which would drop the row.
  if (cells.size() == 1 && cells[0].empty()) return "NA\n";
  return absl::StrJoin(cells, ",") + "\n";
}

}  // namespace motes::cli
