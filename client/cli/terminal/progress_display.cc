#include "client/cli/terminal/progress_display.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

constexpr double kFrameSeconds = 0.05;
// The result repeats the warnings, so a job shorter than this need not show them twice.
constexpr double kEarlyWarningSeconds = 2;

std::string MoveUp(int lines) { return lines > 0 ? absl::StrCat("\r\x1b[", lines, "A") : ""; }

}  // namespace

ProgressDisplay::ProgressDisplay(std::ostream& out, std::function<Terminal()> terminal)
    : out_(out), terminal_(std::move(terminal)) {}

void ProgressDisplay::Update(const v1::WatchJobResponse& response, double now) {
  const Terminal terminal = terminal_();
  for (const v1::Event& event : response.events()) {
    if (event.has_warning()) warnings_.push_back(event.warning());
    progress_.Add(event);
  }
  progress_.Observe(response.job(), now);
  if (response.job().has_end_time()) return;
  if (now >= kEarlyWarningSeconds) {
    for (const std::string& warning : std::exchange(warnings_, {})) Say("Warning: " + warning);
  }
  if (!terminal.interactive) {
    if (LineIsDue(now)) PrintLine(now);
  } else if (lines_drawn_ == 0 || now - shown_at_ >= kFrameSeconds) {
    Draw(terminal);
    shown_at_ = now;
  }
}

// At each new phase, at each tenth of the way, and between those less and less often.
bool ProgressDisplay::LineIsDue(double now) const {
  const double quiet = now - shown_at_;
  return progress_.phase() != shown_phase_ ||
         (progress_.fraction() >= shown_fraction_ + 0.1 && quiet >= 0.2) ||
         quiet >= std::clamp(now / 4, 2.0, 60.0);
}

void ProgressDisplay::PrintLine(double now) {
  out_ << progress_.Line() + "\n" << std::flush;
  shown_at_ = now;
  shown_fraction_ = progress_.fraction();
  shown_phase_ = progress_.phase();
}

// One write that overwrites the last frame, so that nothing flickers.
void ProgressDisplay::Draw(const Terminal& terminal) {
  const std::vector<std::string> lines = progress_.Panel(terminal);
  std::string frame = MoveUp(lines_drawn_);
  for (const std::string& line : lines) absl::StrAppend(&frame, line, "\x1b[K\n");
  out_ << frame + "\x1b[J" << std::flush;
  lines_drawn_ = static_cast<int>(lines.size());
}

void ProgressDisplay::Erase() {
  if (lines_drawn_ > 0) out_ << MoveUp(std::exchange(lines_drawn_, 0)) + "\x1b[J" << std::flush;
}

void ProgressDisplay::Say(const std::string& message) {
  Erase();
  out_ << Wrap(Printable(message), terminal_().columns) + "\n" << std::flush;
}

}  // namespace motes::cli
