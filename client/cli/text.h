// Text that came from users, made fit for terminals and for the API.
#ifndef CLIENT_CLI_TEXT_H_
#define CLIENT_CLI_TEXT_H_

#include <string>

#include "absl/strings/string_view.h"

namespace motes::cli {

// With control characters and broken UTF-8 spelled out, as in "\x1b".
std::string Printable(absl::string_view text);

// The same, but newlines and tabs stay.
std::string PrintableLines(absl::string_view text);

// Quoted, if a shell would not take it as it is.
std::string ShellWord(absl::string_view text);

// The columns that printable text takes on a terminal.
int Width(absl::string_view text);

// As much of printable text as fits in `width` columns.
std::string Clip(absl::string_view text, int width);

// Breaks lines at spaces so that they fit in `width` columns, and indents the continuations.
std::string Wrap(absl::string_view text, int width);

// The UTF-8 form of UTF-8 or UTF-16, with or without a byte-order mark, or else of Windows-1252.
std::string Decode(absl::string_view bytes);

}  // namespace motes::cli

#endif  // CLIENT_CLI_TEXT_H_
