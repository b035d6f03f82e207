// Files that appear whole or not at all, and CSV that is safe to open in a spreadsheet.
#ifndef CLIENT_CLI_FILES_OUTPUT_FILE_H_
#define CLIENT_CLI_FILES_OUTPUT_FILE_H_

#include <cstdio>
#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace motes::cli {

// Writes beside `path`, and takes its place on Commit. Any error waits until then.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void Write(absl::string_view text);
  absl::Status Commit();

 private:
  const std::filesystem::path path_;
  const std::filesystem::path draft_;
  std::FILE* file_;
  int error_;
};

// A cell of text: quoted if need be, and with an apostrophe before what would be run as a formula.
std::string CsvText(absl::string_view text);

// A cell that holds the number exactly. NaN is an empty cell, and infinity is "Inf".
std::string CsvNumber(double value);

// The line of column names. A name that is already taken gets "_" at its end.
std::string CsvHeader(const std::vector<std::string>& names);

// A line of cells made by CsvText and CsvNumber.
std::string CsvLine(const std::vector<std::string>& cells);

}  // namespace motes::cli

#endif  // CLIENT_CLI_FILES_OUTPUT_FILE_H_
