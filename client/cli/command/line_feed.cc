#include "client/cli/command/line_feed.h"

#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace motes::cli {
namespace {

constexpr int kPauseMilliseconds = 20;
// Once it has begun, a stream that never pauses is cut this often.
constexpr std::chrono::seconds kLongestChunk(1);
constexpr size_t kMostBytes = size_t{1} << 30;

// The length of the whole lines. A newline within quotes ends none.
size_t WholeLines(absl::string_view text, bool quoting) {
  size_t length = 0;
  bool quoted = false;
  for (size_t i = 0; i < text.size(); ++i) {
    quoted ^= quoting && text[i] == '"';
    if (text[i] == '\n' && !quoted) length = i + 1;
  }
  return length;
}

// Those that are neither blank nor comments, up to two.
std::vector<absl::string_view> FirstLines(absl::string_view text) {
  std::vector<absl::string_view> lines;
  for (const absl::string_view line :
       absl::StrSplit(absl::StripPrefix(text, "\xEF\xBB\xBF"), '\n')) {
    const absl::string_view bare = absl::StripAsciiWhitespace(line);
    if (!bare.empty() && bare[0] != '#') lines.push_back(line);
    if (lines.size() == 2) break;
  }
  return lines;
}

// Whether the bytes start as gzip or zstd does.
bool IsCompressed(absl::string_view bytes) {
  return absl::StartsWith(bytes, "\x1F\x8B") || absl::StartsWith(bytes, "\x28\xB5\x2F\xFD");
}

}  // namespace

bool LineFeed::IsRow(absl::string_view line) const {
  if (!by_position_) return false;
  for (const absl::string_view cell : absl::StrSplit(line, absl::ByAnyChar(",;|\" \t\r"))) {
    double number = 0;
    // The digits at the start of a date count too.
    const absl::string_view start = cell.substr(0, cell.find_first_of("-/", 1));
    if (absl::SimpleAtod(start, &number) || cell == "NA") return true;
  }
  return false;
}

absl::StatusOr<bool> LineFeed::Read() {
  pollfd wanted = {.fd = descriptor_, .events = POLLIN};
  if (poll(&wanted, 1, kPauseMilliseconds) <= 0) return false;
  std::array<char, size_t{1} << 16> block;
  const ssize_t count = read(descriptor_, block.data(), block.size());
  if (count < 0 && (errno == EINTR || errno == EAGAIN)) return false;
  if (count < 0)
    return absl::InvalidArgumentError(absl::StrCat("cannot read <stdin>: ", std::strerror(errno)));
  pending_.append(block.data(), count);
  if (pending_.size() > kMostBytes)
    return absl::InvalidArgumentError("<stdin> is too large (1 GiB without a pause)");
  ended_ = count == 0;
  return !ended_;
}

size_t LineFeed::Ready() {
  if (header_) {
    const size_t length = ended_ ? pending_.size() : WholeLines(pending_, !header_->empty());
    return FirstLines(absl::string_view(pending_).substr(0, length)).empty() ? 0 : length;
  }
  if (ended_) return pending_.size();
  const std::vector<absl::string_view> lines =
      FirstLines(absl::string_view(pending_).substr(0, WholeLines(pending_, false)));
  if (lines.empty() || pending_.find('\0') != std::string::npos || IsCompressed(pending_)) return 0;
  const absl::string_view first = absl::StripAsciiWhitespace(lines[0]);
  if (first.front() == '{' && first.back() == '}') return WholeLines(pending_, false);
  return first.front() == '{' || first.front() == '[' || (lines.size() < 2 && !IsRow(first))
             ? 0
             : WholeLines(pending_, true);
}

absl::StatusOr<std::string> LineFeed::Next() {
  const auto start = std::chrono::steady_clock::now();
  size_t length = 0;
  while (length == 0) {
    if (stopped_()) return absl::CancelledError("interrupted");
    const absl::StatusOr<bool> came = ended_ ? false : Read();
    if (!came.ok()) return came.status();
    if (*came && (!header_ || std::chrono::steady_clock::now() - start < kLongestChunk)) continue;
    length = Ready();
    if (length == 0 && ended_) return "";
  }
  std::string chunk = header_.value_or("") + pending_.substr(0, length);
  pending_.erase(0, length);
  if (header_) return chunk;
  const std::vector<absl::string_view> lines = FirstLines(chunk);
  header_ = lines.empty() || absl::StripAsciiWhitespace(lines[0]).front() == '{' || IsRow(lines[0])
                ? ""
                : absl::StrCat(lines[0], "\n");
  return chunk;
}

}  // namespace motes::cli
