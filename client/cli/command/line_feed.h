// Cuts a stream of rows into chunks that can each be read as a file: the whole lines that have come
// by the time it pauses, under the header of the first chunk. What is not made of lines, such as a
// workbook, a JSON array or a compressed file, is one chunk.
#ifndef CLIENT_CLI_COMMAND_LINE_FEED_H_
#define CLIENT_CLI_COMMAND_LINE_FEED_H_

#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace motes::cli {

class LineFeed {
 public:
  // `stopped` is polled while there is nothing to read. If columns are given `by_position`, the
  // stream need have no header, and a first line with a number in it is taken for a row.
  LineFeed(int descriptor, std::function<bool()> stopped, bool by_position = false)
      : descriptor_(descriptor), stopped_(std::move(stopped)), by_position_(by_position) {}

  // Waits for the next chunk. Empty at the end of the stream.
  absl::StatusOr<std::string> Next();

 private:
  // Returns whether anything came within a pause.
  absl::StatusOr<bool> Read();
  // The bytes that make a chunk now; 0 if there are none.
  size_t Ready();
  bool IsRow(absl::string_view line) const;

  int descriptor_;
  std::function<bool()> stopped_;
  bool by_position_;
  std::string pending_;
  std::optional<std::string> header_;  // empty if there is none; absent before the first chunk
  bool ended_ = false;
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_LINE_FEED_H_
