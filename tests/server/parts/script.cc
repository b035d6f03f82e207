#include "tests/server/parts/script.h"

#include <thread>
#include <utility>
#include <vector>

#include "core/status_macros.h"

namespace motes::server {
namespace {

// The job's state is the sum of its draws, the rounds done and the rounds added. A task's state is
// its draw.
class ScriptedMethod final : public TypedJob<v1::Numbers, v1::Draws> {
 public:
  explicit ScriptedMethod(Script script) : script_(std::move(script)) {}

  int state_version() const override { return script_.state_version; }
  int64_t task_bytes() const override { return script_.task_bytes; }

 private:
  enum Field { kSum, kRounds, kAddedRounds, kFields };

  absl::StatusOr<TypedRound> Plan(v1::Numbers state, std::vector<v1::Draws> tasks,
                                  const EventLog& log, Executor& /*executor*/) const override {
    auto& fields = *state.mutable_values();
    fields.Resize(kFields, 0);
    for (const v1::Draws& task : tasks) fields[kSum] += task.log_likelihood(0);
    if (!tasks.empty()) ++fields[kRounds];
    TypedRound round{.state = state};
    round.progress.set_fraction(fields[kRounds] / (script_.rounds + fields[kAddedRounds]));
    if (round.progress.fraction() < 1) {
      for (int i = 0; i < script_.tasks; ++i) round.tasks.emplace_back().set_chain(i + 1);
      return round;
    }
    double sum = 0;
    RETURN_IF_ERROR(log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
      sum += event.draws().log_likelihood(0);
    }));
    round.result.emplace().set_log_likelihood(sum);
    return round;
  }

  absl::StatusOr<TypedOutcome> Run(const v1::Numbers& state, v1::Draws task,
                                   Worker& executor) const override {
    const int round = static_cast<int>(state.values(kRounds));
    if (script_.act) RETURN_IF_ERROR(script_.act({round, task.chain() - 1, executor}));
    task.add_log_likelihood(task.chain() + state.values(kSum));
    std::vector<v1::Event> events(1);
    v1::Draws& draws = *events[0].mutable_draws() = task;
    draws.mutable_log_likelihood()->Resize(script_.copies, task.log_likelihood(0));
    return TypedOutcome{std::move(task), std::move(events)};
  }

  absl::Status Reopen(v1::Numbers& state, const v1::Extension& extension) const override {
    (*state.mutable_values())[kAddedRounds] += extension.iterations();
    return absl::OkStatus();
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
