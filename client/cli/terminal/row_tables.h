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

Cells MomentsHeader();
Cells Moments(double mean, double sd, double lower, double median, double upper);

// Each titled by what it is given. Empty if the result has none.
std::string StateTables(const v1::Result& result);
std::string ObservationTables(const v1::Result& result);

// How well a filter's predictions met the data. Empty if it made none.
std::string PitTable(const v1::Result& result);

// "day = 3", or "subject = 2, hours = 0.5".
std::string DescribeRow(const v1::Result& result, int row);

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_ROW_TABLES_H_
