// What the place that output goes to can show.
#ifndef CLIENT_CLI_TERMINAL_TERMINAL_H_
#define CLIENT_CLI_TERMINAL_TERMINAL_H_

#include <limits>

namespace motes::cli {

struct Terminal {
  // Whether lines can be redrawn. False for a file or a pipe, whose size has no limit.
  bool interactive = false;
  bool unicode = false;
  int columns = std::numeric_limits<int>::max();
  int rows = std::numeric_limits<int>::max();
};

// Asks afresh each time, since windows change size.
Terminal TerminalAt(int file_descriptor);

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_TERMINAL_H_
