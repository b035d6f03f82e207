// Times the data reader on a hundred thousand and a million rows of each format. Exits with 1 if a
// million rows take over two seconds, or if time or memory grows much faster than the rows.
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <limits>
#include <stdexcept>
#include <string>

#include "absl/strings/str_format.h"
#include "absl/time/civil_time.h"
#include "core/data/read.h"
#include "tests/core/data/archive.h"

namespace motes {
namespace {

constexpr int kRows = 1000000;
constexpr int kDays = 1000;
constexpr int kTurns = 3;
constexpr double kMostSeconds = 2;
constexpr double kMostGrowth = 15;

// Row `index` of a study that visits each site on the same days.
struct Row {
  explicit Row(int index)
      : site(index / kDays),
        date(absl::CivilDay(2020) + index % kDays),
        cases(index * 37 % 1009),
        hundredths(index * 53 % 9973) {}

  std::string Level(char mark) const {
    return absl::StrFormat("%d%c%02d", hundredths / 100, mark, hundredths % 100);
  }

  int site;
  absl::CivilDay date;
  int cases;
  int hundredths;
};

void AppendCsvRow(const Row& row, std::string& text) {
  absl::StrAppendFormat(&text, "%d,%s,%d,%s\n", row.site, absl::FormatCivilTime(row.date),
                        row.cases, row.Level('.'));
}

std::string Csv(int rows) {
  std::string text = "site,date,cases,level\n";
  for (int i = 0; i < rows; ++i) AppendCsvRow(Row(i), text);
  return text;
}

std::string ShuffledCsv(int rows) {
  constexpr int64_t kPrime = 611953;
  std::string text = "site,date,cases,level\n";
  for (int i = 0; i < rows; ++i) AppendCsvRow(Row(i * kPrime % rows), text);
  return text;
}

// UTF-16 with a title, semicolons, quotes, decimal commas and day-first dates, newest first.
std::string MessyText(int rows) {
  std::string text = "Daily report\r\n\r\nSite;Date;Cases;Level\r\n";
  for (int i = rows - 1; i >= 0; --i) {
    const Row row(i);
    absl::StrAppendFormat(&text, "\"%d\";%02d.%02d.%d;%d;%s\r\n", row.site, row.date.day(),
                          row.date.month(), row.date.year(), row.cases, row.Level(','));
  }
  std::string wide = "\xFF\xFE";
  for (char c : text) wide.append({c, '\0'});
  return wide;
}

std::string JsonLines(int rows) {
  std::string text;
  for (int i = 0; i < rows; ++i) {
    const Row row(i);
    absl::StrAppendFormat(&text, "{\"site\":%d,\"date\":\"%s\",\"cases\":%d,\"level\":%s}\n",
                          row.site, absl::FormatCivilTime(row.date), row.cases, row.Level('.'));
  }
  return text;
}

std::string JsonRecords(int rows) {
  std::string text = "[" + JsonLines(rows);
  std::ranges::replace(text, '\n', ',');
  text.back() = ']';
  return text;
}

std::string Workbook(int rows) {
  std::string xml = "<row>" + TextCell("site") + TextCell("date") + TextCell("cases") +
                    TextCell("level") + "</row>";
  for (int i = 0; i < rows; ++i) {
    const Row row(i);
    absl::StrAppendFormat(&xml,
                          R"(<row r="%1$d"><c r="A%1$d"><v>%2$d</v></c>)"
                          R"(<c r="B%1$d" s="1"><v>%3$d</v></c><c r="C%1$d"><v>%4$d</v></c>)"
                          R"(<c r="D%1$d"><v>%5$s</v></c></row>)",
                          i + 2, row.site, row.date - absl::CivilDay(1899, 12, 30), row.cases,
                          row.Level('.'));
  }
  return Zip(WorkbookParts(xml));
}

struct Format {
  const char* name;
  std::string (*write)(int rows);
};

constexpr Format kFormats[] = {{"CSV", Csv},
                               {"CSV, shuffled", ShuffledCsv},
                               {"Messy UTF-16", MessyText},
                               {"JSON records", JsonRecords},
                               {"JSON Lines", JsonLines},
                               {"xlsx", Workbook}};

struct Cost {
  double seconds = std::numeric_limits<double>::infinity();  // of processor time
  double mebibytes = 0;                                      // at the peak, beyond the file's bytes
};

double PeakMebibytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss / 1024.0;
}

bool HoldsTheStudy(const Series& series, int rows) {
  if (series.rows() != rows || series.groups.size() != rows / kDays) return false;
  for (const Series::Group& group : series.groups) {
    const int first = std::stoi(group.label) * kDays;
    for (int day = 0; day < kDays; ++day) {
      const Row row(first + day);
      const int64_t at = group.begin + day;
      if (series.times[at] != day + 1 || series.columns[0].values[at] != row.cases ||
          series.columns[1].values[at] != row.hundredths / 100.0) {
        return false;
      }
    }
  }
  return true;
}

// Each reading has a process of its own, so that its peak of memory is its own too.
Cost ReadInChild(const std::string& bytes, int rows) {
  static auto* const kShared = static_cast<Cost*>(
      mmap(nullptr, sizeof(Cost), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  malloc_trim(0);
  const pid_t child = fork();
  if (child == 0) {
    const double before = PeakMebibytes();
    const std::clock_t start = std::clock();
    const absl::StatusOr<Reading> reading =
        ReadSeries(bytes, {.columns = {{"cases"}, {"level"}}, .time = "date", .group = "site"});
    *kShared = {1.0 * (std::clock() - start) / CLOCKS_PER_SEC, PeakMebibytes() - before};
    std::_Exit(reading.ok() && HoldsTheStudy(reading->series, rows) ? 0 : 1);
  }
  int status = 0;
  if (child < 0 || waitpid(child, &status, 0) != child || status != 0) {
    throw std::runtime_error("the file was not read correctly");
  }
  return *kShared;
}

Cost Measure(const Format& format, int rows) {
  const std::string bytes = format.write(rows);
  Cost best;
  for (int turn = 0; turn < kTurns; ++turn) {
    const Cost cost = ReadInChild(bytes, rows);
    if (cost.seconds < best.seconds) best = cost;
  }
  return best;
}

bool Report(const Format& format) {
  const Cost small = Measure(format, kRows / 10);
  const Cost large = Measure(format, kRows);
  const double time_growth = large.seconds / small.seconds;
  const double memory_growth = large.mebibytes / small.mebibytes;
  const bool met =
      large.seconds < kMostSeconds && std::max(time_growth, memory_growth) < kMostGrowth;
  absl::PrintF("| %-14s | %.2f s | %3.0f MiB | %5.1fx | %5.1fx | %-7s |\n", format.name,
               large.seconds, large.mebibytes, time_growth, memory_growth, met ? "met" : "MISSED");
  return met;
}

}  // namespace
}  // namespace motes

int main() try {
  absl::PrintF(
      "A million rows of four columns, and the ratios to a tenth as many.\n\n"
      "| Format         | Time   | Memory  | Time   | Memory | Verdict |\n"
      "|----------------|--------|---------|--------|--------|---------|\n");
  bool met = true;
  for (const motes::Format& format : motes::kFormats) met &= motes::Report(format);
  return met ? 0 : 1;
} catch (const std::exception& error) {
  absl::FPrintF(stderr, "reader_bench: %s\n", error.what());
  return 1;
}
