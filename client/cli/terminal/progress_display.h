// Shows a job's progress: redrawn in place on a terminal, and as occasional lines elsewhere.
#ifndef CLIENT_CLI_TERMINAL_PROGRESS_DISPLAY_H_
#define CLIENT_CLI_TERMINAL_PROGRESS_DISPLAY_H_

#include <functional>
#include <ostream>
#include <string>
#include <vector>

#include "client/cli/terminal/job_progress.h"
#include "client/cli/terminal/terminal.h"
#include "motes/v1/service.pb.h"

namespace motes::cli {

class ProgressDisplay {
 public:
  // `terminal` describes `out`.
  ProgressDisplay(std::ostream& out, std::function<Terminal()> terminal);

  // `now` is in seconds since the watch began.
  void Update(const v1::WatchJobResponse& response, double now);

  // Removes what is drawn on the terminal, until the next update.
  void Erase();

  // Prints a line that stays.
  void Say(const std::string& message);

 private:
  void Draw(const Terminal& terminal);
  void PrintLine(double now);
  bool LineIsDue(double now) const;

  std::ostream& out_;
  const std::function<Terminal()> terminal_;
  JobProgress progress_;
  // Warnings that have yet to be shown.
  std::vector<std::string> warnings_;
  int lines_drawn_ = 0;
  double shown_at_ = 0;
  double shown_fraction_ = 0;
  std::string shown_phase_;
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_PROGRESS_DISPLAY_H_
