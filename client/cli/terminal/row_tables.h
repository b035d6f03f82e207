// A result's per-row summaries, as tables for a terminal.
#ifndef CLIENT_CLI_TERMINAL_ROW_TABLES_H_
#define CLIENT_CLI_TERMINAL_ROW_TABLES_H_

#include <functional>
#include <string>

#include "client/cli/columns.h"
#include "motes/v1/result.pb.h"

namespace motes::cli {

inline constexpr int kMostRows = 12;
inline constexpr int kMostLines = 41;

// The header and `count` rows, or the first and last rows if there are more than `most`.
std::string Abridged(const Cells& header, int count, int most, absl::string_view alignment,
                     const std::function<Cells(int)>& row);

// The chosen quantiles of a summary. If they are many, only the files and the JSON have them.
template <typename Summary>
Cells ShownLevels(const Summary& summary) {
  return summary.quantiles().size() <= 6 ? LevelsOf(summary.quantiles()) : Cells();
}

// With no `levels`, the usual ones.
Cells MomentsHeader(const Cells& levels = {});
// "2.5%" for the level "0.025".
std::string Percentage(const std::string& level);
// What the numbers of a summary are rounded by.
double ScaleOf(double sd, double lower, double upper);
Cells Moments(double mean, double sd, double lower, double median, double upper);

// Each titled by what it is given. Empty if the result has none.
std::string StateTables(const v1::Result& result);
std::string ObservationTables(const v1::Result& result);

// How well the predictions met the data. Each is empty if the result has none.
std::string PitTable(const v1::Result& result);
std::string ScoreTable(const v1::Result& result);

// "day = 3", or "subject = 2, hours = 0.5".
std::string DescribeRow(const v1::Result& result, int row);

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_ROW_TABLES_H_
