#include "core/data/read.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/formats/compression.h"
#include "core/data/formats/delimited.h"
#include "core/data/formats/encoding.h"
#include "core/data/formats/json.h"
#include "core/data/formats/workbook.h"
#include "core/data/table/grid.h"
#include "core/data/table/header_search.h"
#include "core/data/table/interpret.h"
#include "core/data/table/long_data.h"
#include "core/data/table/wide.h"
#include "core/data/table/wide_header.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using namespace std::string_view_literals;
using data::Cell;
using data::ReadingConfiguration;
using data::Table;

// Offsets into decoded text, which may be three times as long, fit in 32 bits.
constexpr size_t kLargestFile = size_t{1} << 30;

struct Signature {
  std::string_view start;
  const char* format;
};

constexpr Signature kOtherFormats[] = {
    {"\xD0\xCF\x11\xE0", "an xls workbook, or an xlsx workbook with a password"},
    {"X\n\0\0\0"sv, "an R object (rds)"},
    {"RDX2\n", "an R workspace"},
    {"RDX3\n", "an R workspace"},
    {"BZh91AY", "compressed with bzip2"},
    {"\xFD"
     "7zXZ",
     "compressed with xz"},
    {"PAR1\x15", "a Parquet file"},
    {"ARROW1\0"sv, "an Arrow or Feather file"},
    {"\x89HDF", "an HDF5 or netCDF file"},
    {"<stata_dta>", "a Stata file"},
    {"$FL2@", "an SPSS file"},
    {"MATLAB 5.0 MAT", "a MATLAB file"},
    {"SQLite format 3", "an SQLite database"},
    {"%PDF-", "a PDF document"},
    {"<!DOCTYPE", "a web page"},
    {"<!doctype", "a web page"},
    {"<html", "a web page"},
    {"<?xml", "an XML document"},
    {"version https://git-lfs", "a Git LFS pointer, not the data itself"},
};

// What the file is, if it is in a format that is known but not read; otherwise null.
const char* OtherFormatOf(std::string_view bytes) {
  constexpr size_t kTarMagicAt = 257;
  for (const auto& [start, format] : kOtherFormats) {
    if (bytes.starts_with(start)) return format;
  }
  if (bytes.size() > kTarMagicAt && bytes[kTarMagicAt - 1] == '\0' &&
      bytes.substr(kTarMagicAt).starts_with("ustar")) {
    return "a tar archive";
  }
  return data::CompressionOf(bytes).empty() ? nullptr : "compressed twice";
}

bool HasAnyValue(const Series& series) {
  return std::ranges::any_of(series.columns, [](const Series::Column& column) {
    return std::ranges::any_of(column.values, [](double value) { return !std::isnan(value); });
  });
}

// A table is read as wide only if the usual way fails or finds no value. The latter happens when a
// row's label, with empty cells below it, passes for the name of a column.
absl::StatusOr<Reading> ReadTable(Table& table, const ReadingConfiguration& config,
                                  const Remarks& remarks) {
  config.missing.Mark(table);
  absl::StatusOr<Reading> reading = data::Interpret(table, config, remarks);
  if (reading.ok() ? HasAnyValue(reading->series) : !absl::IsInvalidArgument(reading.status())) {
    return reading;
  }
  std::optional<absl::StatusOr<Reading>> wide = data::InterpretWide(table, config, remarks);
  if (!wide || (reading.ok() && !wide->ok())) return reading;
  return *std::move(wide);
}

absl::StatusOr<Reading> ReadWorkbook(std::string_view bytes, const ReadingConfiguration& config,
                                     const std::string& choice, Remarks& remarks) {
  ASSIGN_OR_RETURN(data::Sheet sheet, data::ReadSheet(bytes, choice, config.limits, remarks));
  absl::StatusOr<Reading> reading = ReadTable(sheet.table, config, remarks);
  if (reading.ok()) return reading;
  std::string message(reading.status().message());
  if (sheet.has_unsaved_formulas) {
    message +=
        "\nThe program that wrote the workbook did not calculate its formulas. Open it in a "
        "spreadsheet, recalculate and save it, or write the values themselves";
  }
  if (!sheet.others.empty()) {
    absl::StrAppend(&message, "\nThis is sheet ", data::Quote(sheet.name),
                    "; --sheet chooses another: ", data::QuoteAll(sheet.others));
  }
  return absl::Status(reading.status().code(), message);
}

// Tries each delimiter on the top of the file.
Table SplitBestWay(std::string_view text, const ReadingConfiguration& config, Remarks& remarks) {
  const data::Delimiter* best = &data::kDelimiters[0];
  const data::Delimiter* widening = nullptr;  // the first that gives a header of times
  data::Header best_header;
  for (const data::Delimiter& delimiter : data::kDelimiters) {
    Table top = SplitText(text, delimiter, data::kHeaderSearchRecords);
    config.missing.Mark(top);
    std::optional<data::Header> header = FindHeader(top, config.wanted);
    if (header && header->merit > best_header.merit) {
      best = &delimiter;
      best_header = *std::move(header);
    }
    if (widening != nullptr || best_header.merit[0] > 0) continue;
    const std::optional<data::WideHeader> wide = FindWideHeader(top, config.wanted);
    if (wide && wide->in_calendar) widening = &delimiter;
  }
  const bool is_wide = widening != nullptr && best_header.merit[0] == 0;
  if (is_wide) best = widening;
  remarks.notes.push_back(absl::StrCat(
      "Read as ",
      best_header.width == 1 && !is_wide ? "a single column of text" : best->description, "."));
  return SplitText(text, *best, data::MostRecords(config.limits) + 1);
}

// Far quicker than splitting the text. It leaves out the line breaks within quotes.
bool HasMoreLines(std::string_view text, int64_t most) {
  if (std::ssize(text) <= most) return false;
  bool quoted = false;
  for (const char c : text) {
    quoted ^= c == '"';
    if (c == '\n' && !quoted && --most < 0) return true;
  }
  return false;
}

absl::StatusOr<Table> ReadText(std::string_view bytes, const ReadingConfiguration& config,
                               const std::string& sheet, Remarks& remarks) {
  ASSIGN_OR_RETURN(const DecodedText decoded, DecodeText(bytes));
  const bool json = data::LooksLikeJson(decoded.text);
  if (!json && !sheet.empty()) {
    return absl::InvalidArgumentError("--sheet was given, but the file is text and has no sheets");
  }
  if (!json && HasMoreLines(decoded.text, data::MostRecords(config.limits)))
    return data::TooManyRows(config.limits);
  absl::StatusOr<Table> table = json ? ReadJson(decoded.text, config.wanted, sheet, remarks)
                                     : SplitBestWay(decoded.text, config, remarks);
  if (decoded.encoding != "UTF-8") {
    remarks.notes.push_back(absl::StrCat("The encoding is taken to be ", decoded.encoding, "."));
  }
  return table;
}

int64_t Length(const TypedColumn& column) {
  return std::visit([](const auto& values) { return std::ssize(values); }, column.values);
}

void AddCell(const TypedColumn& column, int64_t row, int64_t index, Table& table) {
  if (const auto* texts = std::get_if<std::vector<std::string>>(&column.values)) {
    table.Add(index, RepairUtf8((*texts)[row]), Cell::kText);
  } else if (const double value = std::get<0>(column.values)[row]; !std::isnan(value)) {
    table.Add(index, data::FormatNumber(value), Cell::kNumber);
  }
}

// Unpacks the file, and refuses a format that is not read. The result may point into `unpacked`.
absl::StatusOr<std::string_view> Open(std::string_view bytes, DataLimits limits,
                                      std::string& unpacked, Remarks& remarks) {
  if (bytes.size() > kLargestFile)
    return absl::InvalidArgumentError("the file is larger than 1 GiB");
  if (const std::string compression = data::CompressionOf(bytes); !compression.empty()) {
    limits.unpacked_mib = std::min<int64_t>(limits.unpacked_mib, kLargestFile >> 20);
    ASSIGN_OR_RETURN(unpacked, data::Decompress(bytes, limits));
    bytes = unpacked;
    remarks.notes.push_back(absl::StrCat("Unpacked with ", compression, "."));
  }
  const char* format = OtherFormatOf(bytes);
  if (format == nullptr) return bytes;
  return absl::InvalidArgumentError(absl::StrCat(
      "the file is ", format, "; give the data as CSV, TSV, JSON, JSON Lines or xlsx"));
}

bool IsWorkbook(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }

absl::StatusOr<Table> TableOf(const std::vector<TypedColumn>& columns) {
  if (columns.empty()) return absl::InvalidArgumentError("the table has no columns");
  const int64_t width = std::ssize(columns);
  const int64_t rows = Length(columns[0]);
  Table table(Table::kColumns);
  for (int64_t i = 0; i < width; ++i) {
    if (Length(columns[i]) != rows) {
      return absl::InvalidArgumentError(
          absl::StrCat("column ", data::Quote(columns[i].name), " has ",
                       data::Count(Length(columns[i]), "value"), ", but column ",
                       data::Quote(columns[0].name), " has ", rows));
    }
    table.Add(i, RepairUtf8(columns[i].name), Cell::kText);
  }
  table.EndRecord(0, width);
  for (int64_t row = 0; row < rows; ++row) {
    for (int64_t i = 0; i < width; ++i) AddCell(columns[i], row, i, table);
    table.EndRecord(0, width);
  }
  return table;
}

absl::StatusOr<Reading> Pivoted(const SeriesRequest& request, absl::StatusOr<Reading> reading) {
  if (reading.ok()) RETURN_IF_ERROR(data::Pivot(request, reading->series));
  return reading;
}

// By the first delimiter that gives the last row a fitting width, or else by that which gives most.
absl::StatusOr<Table> SplitGrid(std::string_view bytes, int rows, int columns) {
  ASSIGN_OR_RETURN(const DecodedText decoded, DecodeText(bytes));
  std::optional<Table> best;
  int64_t most = -1;
  for (const data::Delimiter& delimiter : data::kDelimiters) {
    Table table = SplitText(decoded.text, delimiter, 4 * rows + data::kHeaderSearchRecords);
    const std::vector<int64_t> records = data::GridRecords(table);
    const int64_t width = records.empty() ? 0 : table.FilledWidth(records.back());
    if (width > 1 && (width == columns || width == columns + 1)) return table;
    if (width > std::exchange(most, std::max(most, width))) best = std::move(table);
  }
  return *std::move(best);
}

}  // namespace

absl::StatusOr<Reading> ReadSeries(std::string_view bytes, const SeriesRequest& request,
                                   const ReadOptions& options) {
  ASSIGN_OR_RETURN(const auto config,
                   ReadingConfiguration::Create(data::FlatRequest(request), options));
  Remarks remarks;
  std::string unpacked;
  ASSIGN_OR_RETURN(bytes, Open(bytes, config.limits, unpacked, remarks));
  if (IsWorkbook(bytes))
    return Pivoted(request, ReadWorkbook(bytes, config, options.sheet, remarks));
  ASSIGN_OR_RETURN(Table table, ReadText(bytes, config, options.sheet, remarks));
  return Pivoted(request, ReadTable(table, config, remarks));
}

absl::StatusOr<Reading> SeriesFromColumns(const std::vector<TypedColumn>& columns,
                                          const SeriesRequest& request,
                                          const ReadOptions& options) {
  ASSIGN_OR_RETURN(const auto config,
                   ReadingConfiguration::Create(data::FlatRequest(request), options));
  ASSIGN_OR_RETURN(Table table, TableOf(columns));
  return Pivoted(request,
                 ReadTable(table, config, {.notes = {"Read from a table of typed columns."}}));
}

absl::StatusOr<std::vector<double>> ReadMatrix(std::string_view bytes, SeriesRequest::Index& rows,
                                               SeriesRequest::Index& columns,
                                               const ReadOptions& options) {
  ASSIGN_OR_RETURN(const auto config, ReadingConfiguration::Create({}, options));
  Remarks remarks;
  std::string unpacked;
  ASSIGN_OR_RETURN(bytes, Open(bytes, config.limits, unpacked, remarks));
  if (IsWorkbook(bytes)) {
    ASSIGN_OR_RETURN(const data::Sheet sheet,
                     data::ReadSheet(bytes, options.sheet, config.limits, remarks));
    return data::InterpretGrid(sheet.table, config, rows, columns);
  }
  const std::optional<std::string> lines =
      data::LooksLikeJson(bytes) ? data::MatrixAsLines(bytes) : std::nullopt;
  if (data::LooksLikeJson(bytes) && !lines)
    return absl::InvalidArgumentError("a matrix in JSON must be an array of rows of numbers");
  ASSIGN_OR_RETURN(const Table table, SplitGrid(lines ? *lines : bytes, rows.size, columns.size));
  return data::InterpretGrid(table, config, rows, columns);
}

absl::StatusOr<std::vector<double>> MatrixFromColumns(const std::vector<TypedColumn>& typed,
                                                      SeriesRequest::Index& rows,
                                                      SeriesRequest::Index& columns,
                                                      const ReadOptions& options) {
  ASSIGN_OR_RETURN(const auto config, ReadingConfiguration::Create({}, options));
  ASSIGN_OR_RETURN(const Table table, TableOf(typed));
  return data::InterpretGrid(table, config, rows, columns);
}

}  // namespace motes
