// What the events so far say about a running job.
#ifndef CLIENT_CLI_TERMINAL_JOB_PROGRESS_H_
#define CLIENT_CLI_TERMINAL_JOB_PROGRESS_H_

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/terminal/terminal.h"
#include "motes/v1/job.pb.h"

namespace motes::cli {

// Holds only the latest draws, so its size does not grow with the job. Times are in seconds from
// any origin.
class JobProgress {
 public:
  void Add(const v1::Event& event);

  // Notes how the job stands at time `now`.
  void Observe(const v1::Job& job, double now);

  const std::string& phase() const { return progress_.phase(); }
  double fraction() const { return progress_.fraction(); }

  // From the pace of the last minute. Nothing until there is a pace to go by.
  std::optional<double> SecondsLeft() const;

  // One line, for a log.
  std::string Line() const;

  // A bar, and a trace of each chain, in lines that fit the terminal.
  std::vector<std::string> Panel(const Terminal& terminal) const;

 private:
  struct Chain {
    bool warmup = false;
    int iteration = 0;
    // The latest values of the first few parameters, one from each batch of draws or more.
    std::map<std::string, std::deque<double>> traces;
  };

  void AddDraws(const v1::Draws& draws);
  std::string Phase() const;
  std::string PercentDone() const;
  std::string Convergence() const;
  std::string BestSoFar() const;
  std::string Trace(const Chain& chain, const std::string& parameter, bool unicode) const;
  std::string ChainTable(const Terminal& terminal) const;

  v1::Progress progress_;
  bool queued_ = false;
  // Pairs of a time and the fraction done by then.
  std::deque<std::pair<double, double>> pace_;
  std::vector<std::string> traced_;
  std::map<int, Chain> chains_;
  v1::Convergence convergence_;
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_JOB_PROGRESS_H_
