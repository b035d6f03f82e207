#include "client/cli/terminal/terminal.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdlib>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace motes::cli {
namespace {

bool LocaleIsUnicode() {
  for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
    const std::string locale = absl::AsciiStrToLower(absl::NullSafeStringView(std::getenv(name)));
    if (!locale.empty()) return absl::StrContains(locale, "utf");
  }
  return false;
}

}  // namespace

Terminal TerminalAt(int file_descriptor) {
  if (!isatty(file_descriptor) || absl::NullSafeStringView(std::getenv("TERM")) == "dumb")
    return {};
  winsize size = {};
  ioctl(file_descriptor, TIOCGWINSZ, &size);
  return {.interactive = true,
          .unicode = LocaleIsUnicode(),
          .columns = size.ws_col > 0 ? size.ws_col : 80,
          .rows = size.ws_row > 0 ? size.ws_row : 24};
}

}  // namespace motes::cli
