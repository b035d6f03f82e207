// Aligned columns for a terminal.
#ifndef CLIENT_CLI_TERMINAL_TABLE_H_
#define CLIENT_CLI_TERMINAL_TABLE_H_

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace motes::cli {

// Lays out rows of cells, which may hold any text. `alignment` has an 'l' (left) or 'r' (right)
// for each column, and its last letter serves for any further columns.
std::string FormatTable(std::vector<std::vector<std::string>> rows, absl::string_view alignment);

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_TABLE_H_
