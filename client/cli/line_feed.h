// Cuts a stream of rows into lots that can each be read as a file: the whole lines that have come
// by the time it pauses, under the header of the first lot. What is not made of lines, such as a
// workbook or a JSON array, is one lot.
#ifndef CLIENT_CLI_LINE_FEED_H_
#define CLIENT_CLI_LINE_FEED_H_

#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "absl/status/statusor.h"

namespace motes::cli {

class LineFeed {
 public:
  // `stopped` is polled while there is nothing to read.
  LineFeed(int descriptor, std::function<bool()> stopped)
      : descriptor_(descriptor), stopped_(std::move(stopped)) {}

  // Waits for the next lot. Empty at the end of the stream.
  absl::StatusOr<std::string> Next();

 private:
  // Returns whether anything came within a pause.
  absl::StatusOr<bool> Read();
  // The bytes that make a lot now; 0 if there are none.
  size_t Ready();

  int descriptor_;
  std::function<bool()> stopped_;
  std::string pending_;
  std::optional<std::string> header_;  // empty for JSON Lines; absent before the first lot
  bool ended_ = false;
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_LINE_FEED_H_
