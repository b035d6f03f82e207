// Carries out a command against a server.
#ifndef CLIENT_CLI_COMMAND_COMMANDS_H_
#define CLIENT_CLI_COMMAND_COMMANDS_H_

#include <set>
#include <string>

#include "absl/status/status.h"
#include "client/cli/command/inputs.h"
#include "client/cli/command/invocation.h"
#include "client/cli/terminal/progress_display.h"
#include "motes/client.h"

namespace motes::cli {

// Results go to standard output, and all else to `display`.
class Commands {
 public:
  Commands(Invocation invocation, client::Client& client, ProgressDisplay& display);

  absl::Status Run(Inputs inputs);

  // What to tell the user after `error`: whether the job goes on, and how to return to it or to
  // find a server. May be empty.
  std::string Advice(const absl::Status& error) const;

 private:
  absl::Status Check(v1::JobSpec spec);
  absl::Status Submit(Inputs inputs);
  absl::Status Extend();
  absl::Status Finish();
  absl::Status PrepareOutOfJob();
  absl::Status Append(v1::JobSpec spec);
  absl::Status AppendChunk(const v1::JobSpec& spec, bool first);
  absl::Status Rejoin();
  absl::Status PrintEvents();
  absl::Status List();
  absl::Status Cancel();
  absl::Status Delete();
  absl::Status Export();
  absl::Status Import();
  // Imports each job that the command gives as a file, and puts its id in the file's place.
  absl::Status ImportFiles(v1::JobSpec& spec);
  absl::Status SaveAppended();

  // Goes on from a job that has just been set going, as far as the flags ask.
  absl::Status Started(v1::Job job, int64_t after_event);
  absl::Status Follow(const v1::Job& job, int64_t after_event);
  absl::Status Report(const v1::Job& job);
  absl::Status Save(const v1::Job& job, const v1::Result& result);
  absl::Status PrepareOut(const std::string& kind, const std::vector<std::string>& inputs) const;

  // Prints `message` if JSON was asked for, and otherwise `text`; and the warnings.
  absl::Status Print(const google::protobuf::Message& message, const std::string& text,
                     const google::protobuf::RepeatedPtrField<std::string>& warnings = {});

  // The command line that applies `command` to the job.
  std::string CommandFor(const std::string& command) const;

  Invocation invocation_;
  client::Client& client_;
  ProgressDisplay& display_;
  // The job in hand, once it is known to exist.
  std::string job_id_;
  // Says which files were written.
  std::string saved_;
  // Of a filter that is being appended to, those that have been printed.
  std::set<std::string> warnings_;
  bool submitting_ = false;
  bool has_result_ = false;
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_COMMANDS_H_
