// Several pools on one store. A fault of scheduling shows as a test that waits in vain.
#include <atomic>
#include <chrono>
#include <latch>
#include <optional>
#include <random>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "server/store/job_state.h"
#include "tests/server/parts/crew.h"
#include "tests/server/parts/expect.h"
#include "tests/server/parts/site.h"

namespace motes::server {
namespace {

using Task = Script::Task;

class Pools : public testing::TestWithParam<const char*> {
 protected:
  v1::Job Wait(const std::string& id) {
    Await([&] { return HasEnded(Must(store_.ReadJob(id))); });
    return Must(store_.ReadJob(id));
  }

  std::vector<double> DrawsOf(const std::string& id) {
    EXPECT_EQ(Wait(id).state(), v1::JOB_STATE_SUCCEEDED);
    std::vector<double> draws;
    for (const v1::Event& event : Must(store_.ReadEvents(id, {})).events) {
      if (event.has_draws()) draws.push_back(event.draws().log_likelihood(0));
    }
    return draws;
  }

  Site site_{GetParam()};
  Store store_{site_.Connect()};
};

INSTANTIATE_TEST_SUITE_P(On, Pools, testing::Values("sqlite", "postgres"),
                         [](const auto& info) { return std::string(info.param); });

TEST_P(Pools, AJobsTasksSpreadOverThem) {
  std::latch all_running(3);
  const auto act = [&](const Task&) {
    all_running.arrive_and_wait();
    return absl::OkStatus();
  };
  std::optional<Crew> crews[3];
  for (auto& crew : crews)
    crew.emplace(site_.Connect(), PoolOptions{}, Script{.tasks = 3, .act = act});
  Must(store_.CreateJob(JobOf("a"), {}));
  EXPECT_EQ(DrawsOf("a"), (std::vector<double>{1, 2, 3}));
}

TEST_P(Pools, ComeAndGoAmidCancellationsAndLoansWithNoTaskLostOrRepeated) {
  const auto borrow = [](const Task& task) {
    std::vector<int> runs(16);
    task.executor.ParallelFor(runs.size(), [&](int piece, int /*thread*/) { ++runs[piece]; });
    EXPECT_EQ(runs, std::vector<int>(16, 1));
    return absl::OkStatus();
  };
  std::mt19937 random(1);
  std::optional<Crew> crews[3];
  for (int i = 0; i < 60; ++i) {
    Must(store_.CreateJob(JobOf(std::to_string(i), i % 2 == 0 ? "ann" : "bo"), {}));
    if (i % 5 == 4) Must(store_.CancelJob(std::to_string(i)));
    if (i % 4 == 0)
      crews[random() % 3].emplace(site_.Connect(), PoolOptions{.workers = 3},
                                  Script{.rounds = 3, .tasks = 2, .act = borrow});
  }
  for (int i = 0; i < 60; ++i) {
    if (i % 5 == 4) continue;
    EXPECT_EQ(DrawsOf(std::to_string(i)), (std::vector<double>{1, 2, 4, 5, 13, 14}));
  }
}

TEST_P(Pools, OneThatStopsHandsItsTaskOverAtOnceAndBlamelessly) {
  const PoolOptions options{.tries = 1, .lease = absl::Hours(1)};
  std::latch started(1);
  const auto stall = [&](const Task& task) {
    started.count_down();
    return AwaitCancellation(task);
  };
  std::optional<Crew> first(std::in_place, site_.Connect(), options, Script{.act = stall});
  Must(store_.CreateJob(JobOf("a"), {}));
  started.wait();
  const Crew second(site_.Connect(), options, {});
  first.reset();
  EXPECT_EQ(DrawsOf("a"), std::vector<double>{1});
}

TEST_P(Pools, TheFailureOfATaskThatWasTakenOverHarmsNothing) {
  const PoolOptions options{.lease = absl::Hours(1)};
  std::latch started(1);
  const auto fail_late = [&](const Task&) {
    started.count_down();
    Await([&] { return Must(store_.ReadCheckpoint("a")).round == 2; });
    return absl::InternalError("stale");
  };
  const auto act = [&](const Task& task) {
    return task.round == 0 ? fail_late(task) : absl::OkStatus();
  };
  const Crew slow(site_.Connect(), options, {.rounds = 2, .act = act});
  Must(store_.CreateJob(JobOf("a"), {}));
  started.wait();
  Must(site_.Connect()->Transact(Access::kWork, [](Transaction& sql) {
    sql.Run("UPDATE leases SET deadline = 0");
    return absl::OkStatus();
  }));
  const auto hold = [](const Task& task) {
    return task.round == 0 ? absl::OkStatus() : AwaitCancellation(task);
  };
  {
    const Crew other(site_.Connect(), options, {.rounds = 2, .act = hold});
    Await([&] { return Must(store_.ReadCheckpoint("a")).round >= 2; });
  }
  EXPECT_EQ(DrawsOf("a"), (std::vector<double>{1, 2}));
}

TEST_P(Pools, ACancellationReachesThem) {
  std::atomic<int> running = 0;
  const auto act = [&](const Task& task) {
    ++running;
    absl::Status status = AwaitCancellation(task);
    --running;
    return status;
  };
  const Crew crew(site_.Connect(), {.workers = 2}, {.tasks = 2, .act = act});
  Must(store_.CreateJob(JobOf("a"), {}));
  Await([&] { return running == 2; });
  Must(store_.CancelJob("a"));
  Await([&] { return running == 0; });
  EXPECT_EQ(Wait("a").state(), v1::JOB_STATE_CANCELLED);
}

// Stopping a job deletes its tasks, and no method can plan a round without those of the last.
TEST_P(Pools, AJobThatStopsJustAfterItsTurnIsClaimedNeverReachesItsMethod) {
  Must(store_.CreateJob(JobOf("a"), {}));
  Must(store_.StartJob({"a"}, {}));
  Must(store_.CommitRound({"a"}, {.state_version = 1, .tasks = {""}}));
  Must(store_.CommitTask({"a", 1, 0}, {}));
  const Turn turn = Must(store_.queue().Claim(1, kAlone)).value();
  ASSERT_EQ(turn.task, Turn::kPlan);
  Must(store_.CancelJob("a"));
  const auto prepare = [](const std::string&, const v1::JobSpec&, const std::string&) {
    return absl::InternalError("the method was wanted");
  };
  const JobRunner::Context context{store_, prepare, 1};
  PausingExecutor executor;
  EXPECT_EQ(JobRunner({}, context).Run(turn, executor).code(), absl::StatusCode::kAborted);
}

// The first three tasks never end, and count how often the one that computes changes.
TEST_P(Pools, AShortJobPassesLongTasksThatTakeTurnsOnOneWorker) {
  std::atomic<int> started = 0, changes = 0, last = 0;
  const auto act = [&](const Task& task) {
    const int number = ++started;
    if (number > 3) return absl::OkStatus();
    while (!task.executor.Cancelled()) {
      changes += last.exchange(number) != number;
      std::this_thread::yield();
    }
    return absl::CancelledError("cancelled");
  };
  const auto start = std::chrono::steady_clock::now();
  const Crew crew(site_.Connect(), {}, {.tasks = 2, .act = act});
  for (const char* id : {"a", "b", "c"}) Must(store_.CreateJob(JobOf(id), {}));
  Await([&] { return started == 3; });
  Must(store_.CreateJob(JobOf("short"), {}));
  EXPECT_EQ(DrawsOf("short"), (std::vector<double>{1, 2}));
  EXPECT_EQ(started, 5) << "no long job starts its second task";
  for (const int number : {1, 2, 3}) Await([&] { return last == number; });
  // A change of seats may let two run side by side for an instant, but they do not go on doing so.
  const double slices = (std::chrono::steady_clock::now() - start) / (1.0 * kTimeSlice);
  EXPECT_LT(changes, 4 * (slices + 3));
}

constexpr int64_t kMebibyte = 1 << 20;

TEST_P(Pools, AJobThatOutgrowsTheMemoryFailsAlone) {
  std::atomic<bool> first = true;
  const auto act = [&](const Task& task) {
    if (!first.exchange(false)) return absl::OkStatus();
    std::vector<std::vector<char>> held(1000);
    task.executor.ParallelFor(1000, [&](int piece, int) { held[piece].resize(kMebibyte + 1); });
    ADD_FAILURE() << "it was given all that it asked for";
    return absl::OkStatus();
  };
  const Crew crew(site_.Connect(), {.workers = 2, .memory_bytes = 64 * kMebibyte}, {.act = act});
  Must(store_.CreateJob(JobOf("large"), {}));
  EXPECT_TRUE(Wait("large").error().ends_with("--max-memory"));
  Must(store_.CreateJob(JobOf("small"), {}));
  EXPECT_EQ(DrawsOf("small"), std::vector<double>{1});
}

// Each task is estimated at nothing. The first to come keeps its memory until the second has given
// way.
TEST_P(Pools, TasksThatFitOnlyOneAtATimeTakeTurns) {
  std::atomic<int> runs = 0;
  std::latch holding(1), gave_way(1);
  const auto act = [&](const Task&) {
    const int run = ++runs;
    if (run == 2) holding.wait();
    const absl::Cleanup leave = [&] {
      if (run == 2) gave_way.count_down();
    };
    const std::vector<char> held(60 * kMebibyte, 1);
    if (run == 1) {
      holding.count_down();
      gave_way.wait();
    }
    return held[run] == 1 ? absl::OkStatus() : absl::DataLossError("not held");
  };
  const Crew crew(site_.Connect(), {.workers = 2, .memory_bytes = 64 * kMebibyte},
                  {.tasks = 2, .act = act});
  Must(store_.CreateJob(JobOf("a"), {}));
  EXPECT_EQ(DrawsOf("a"), (std::vector<double>{1, 2}));
  EXPECT_EQ(runs, 3);
}

TEST_P(Pools, AJobFailsOnceItHasStoredTooMuch) {
  const Crew crew(site_.Connect(), {.output_mib = 1}, {.rounds = 100, .copies = 20'000});
  Must(store_.CreateJob(JobOf("a"), {}));
  EXPECT_TRUE(Wait("a").error().ends_with("--max-output"));
  EXPECT_EQ(Must(store_.ReadCheckpoint("a")).round, 7) << "six events of 160 kB fit";
}

}  // namespace
}  // namespace motes::server
