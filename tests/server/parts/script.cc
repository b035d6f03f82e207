#include "tests/server/parts/script.h"

#include <thread>
#include <utility>
#include <vector>

#include "core/status_macros.h"

namespace motes::server {
namespace {

// The job's state is the sum of its draws, the rounds done and the rounds added. A task's state is
// its draw.
class ScriptedMethod final : public Job {
 public:
  explicit ScriptedMethod(Script script) : script_(std::move(script)) {}

  int state_version() const override { return script_.state_version; }
  int64_t task_bytes() const override { return script_.task_bytes; }

 private:
  enum Field { kSum, kRounds, kAddedRounds, kFields };

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& log, Executor& /*executor*/) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<v1::Numbers>(state));
    ASSIGN_OR_RETURN(auto tasks, ParseStates<v1::Draws>(ended));
    auto& fields = *job.mutable_values();
    fields.Resize(kFields, 0);
    for (const v1::Draws& task : tasks) fields[kSum] += task.log_likelihood(0);
    if (!tasks.empty()) ++fields[kRounds];
    Round round{.state = job.SerializeAsString()};
    round.progress.set_fraction(fields[kRounds] / (script_.rounds + fields[kAddedRounds]));
    if (round.progress.fraction() < 1) {
      for (int i = 0; i < script_.tasks; ++i) {
        v1::Draws task;
        task.set_chain(i + 1);
        round.tasks.push_back(task.SerializeAsString());
      }
      return round;
    }
    double sum = 0;
    RETURN_IF_ERROR(log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
      sum += event.draws().log_likelihood(0);
    }));
    round.result.emplace().set_log_likelihood(sum);
    return round;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& start,
                                      Worker& executor) const override {
    ASSIGN_OR_RETURN(const auto job, ParseState<v1::Numbers>(state));
    ASSIGN_OR_RETURN(auto task, ParseState<v1::Draws>(start));
    const int round = static_cast<int>(job.values(kRounds));
    if (script_.act) RETURN_IF_ERROR(script_.act({round, task.chain() - 1, executor}));
    task.add_log_likelihood(task.chain() + job.values(kSum));
    std::vector<v1::Event> events(1);
    v1::Draws& draws = *events[0].mutable_draws() = task;
    draws.mutable_log_likelihood()->Resize(script_.copies, task.log_likelihood(0));
    return TaskOutcome{task.SerializeAsString(), std::move(events)};
  }

  absl::StatusOr<std::string> Extend(const std::string& state,
                                     const v1::Extension& extension) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<v1::Numbers>(state));
    (*job.mutable_values())[kAddedRounds] += extension.iterations();
    return job.SerializeAsString();
  }

  const Script script_;
};

}  // namespace

std::unique_ptr<Job> MakeScripted(const Script& script) {
  return std::make_unique<ScriptedMethod>(script);
}

absl::Status AwaitCancellation(const Script::Task& task) {
  while (!task.executor.Cancelled()) std::this_thread::yield();
  return absl::CancelledError("cancelled");
}

}  // namespace motes::server
