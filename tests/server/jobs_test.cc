// Taking turns, failing, and surviving crashes. A fault of scheduling shows as a test that hangs.
#include <sqlite3.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <fstream>
#include <latch>
#include <new>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/store/sqlite.h"
#include "tests/files/files.h"
#include "tests/server/fixture.h"

namespace motes::server {
namespace {

using Code = absl::StatusCode;
using Task = Script::Task;
using Jobs = ServiceTest;

// Three rounds of two tasks draw 1, 2; then 4, 5; then 13, 14.
constexpr double kSumOfThreeRounds = 39;

std::vector<double> DrawsIn(const std::vector<v1::Event>& events) {
  std::vector<double> draws;
  for (const v1::Event& event : events) {
    if (event.has_draws()) draws.push_back(event.draws().log_likelihood(0));
  }
  return draws;
}

TEST_F(Jobs, EventsKeepTheOrderOfTasksWhicheverEndsFirst) {
  // With two workers, task 2 starts only once task 1 has been committed.
  std::latch last_started(1);
  const auto act = [&](const Task& task) {
    if (task.index == 0) last_started.wait();
    if (task.index == 2) last_started.count_down();
    return absl::OkStatus();
  };
  const std::vector<v1::Event> events = Events(Submit(Scripted("a", {.tasks = 3, .act = act})));
  EXPECT_EQ(DrawsIn(events), (std::vector<double>{1, 2, 3}));
  for (size_t i = 0; i < events.size(); ++i) EXPECT_EQ(events[i].number(), i + 1);
  EXPECT_EQ(events.front().state(), v1::JOB_STATE_QUEUED);
  EXPECT_EQ(events.back().state(), v1::JOB_STATE_SUCCEEDED);
}

TEST_F(Jobs, AShortJobPassesALongOneInTheMiddleOfARound) {
  constexpr int kTasks = 20000;
  std::latch both_submitted(1);
  const auto act = [&](const Task& task) {
    both_submitted.wait();
    return task.index == kTasks - 1 ? AwaitCancellation(task) : absl::OkStatus();
  };
  Start({.workers = 1});
  const v1::JobSpec brief = Scripted("short", {.rounds = 3, .tasks = 2});
  Submit(Scripted("long", {.tasks = kTasks, .act = act}));
  const std::string id = Submit(brief);
  both_submitted.count_down();
  EXPECT_EQ(ResultOf(id).log_likelihood(), kSumOfThreeRounds);
  Stop();
}

TEST_F(Jobs, CancellingAndDeletingFreeTheWorker) {
  Start({.workers = 1});
  for (const bool deleting : {false, true}) {
    std::latch started(1);
    const auto act = [&](const Task& task) {
      started.count_down();
      return AwaitCancellation(task);
    };
    const std::string id = Submit(Scripted("stuck", {.act = act}));
    started.wait();
    if (deleting) {
      Must(service().DeleteJob(kDefaultOwner, About<v1::DeleteJobRequest>(id)));
    } else {
      Must(service().CancelJob(kDefaultOwner, About<v1::CancelJobRequest>(id)));
    }
    EXPECT_EQ(Run(Scripted("next", {})).log_likelihood(), 1);
    const absl::Status status =
        service().GetResult(kDefaultOwner, About<v1::GetResultRequest>(id)).status();
    EXPECT_TRUE(deleting ? Refuses(status, Code::kNotFound)
                         : Refuses(status, Code::kFailedPrecondition, "was cancelled"));
  }
}

TEST_F(Jobs, AFailedJobStopsItsOwnTasksAndNoOthers) {
  const auto fail = [](const Task& task) {
    return task.index == 0 ? AwaitCancellation(task) : absl::InternalError("bad \xff luck");
  };
  const auto exhaust = [](const Task&) -> absl::Status { throw std::bad_alloc(); };
  const v1::JobSpec failing = Scripted("failing", {.tasks = 2, .act = fail});
  const v1::JobSpec throwing = Scripted("throwing", {.act = exhaust});
  const v1::JobSpec bulky = Scripted("bulky", {.copies = 200'000});
  const v1::JobSpec sound = Scripted("sound", {.rounds = 3, .tasks = 2});
  const std::vector<std::string> ids = {Submit(failing), Submit(throwing), Submit(bulky),
                                        Submit(sound)};
  EXPECT_EQ(Wait(ids[0]).state(), v1::JOB_STATE_FAILED);
  EXPECT_TRUE(Wait(ids[0]).error().starts_with("bad "));
  EXPECT_EQ(Wait(ids[1]).error(), "the server ran out of memory");
  EXPECT_TRUE(Wait(ids[2]).error().ends_with("too large for a message of 1 MiB"));
  EXPECT_EQ(ResultOf(ids[3]).log_likelihood(), kSumOfThreeRounds);
}

TEST_F(Jobs, NoMoreTasksRunThanFitInMemory) {
  std::atomic<int> running = 0;
  std::latch pair(2);
  const auto act = [&](const Task& task) {
    EXPECT_LE(++running, 2);
    if (task.index < 2) pair.arrive_and_wait();
    for (int i = 0; i < 20; ++i) std::this_thread::yield();
    --running;
    return absl::OkStatus();
  };
  Start({.workers = 8, .memory_bytes = 1000});
  Run(Scripted("a", {.tasks = 100, .act = act, .task_bytes = 400}));
}

TEST_F(Jobs, ATaskBorrowsEveryIdleWorker) {
  constexpr int kWorkers = 4;
  std::latch all_present(kWorkers);
  std::vector<std::atomic<int>> runs(1000);
  std::vector<std::atomic<int>> seen(kWorkers);
  const auto act = [&](const Task& task) {
    task.executor.ParallelFor(runs.size(), [&](int piece, int thread) {
      if (seen.at(thread)++ == 0) all_present.arrive_and_wait();
      ++runs.at(piece);
    });
    return absl::OkStatus();
  };
  Start({.workers = kWorkers});
  Run(Scripted("a", {.act = act}));
  for (const std::atomic<int>& count : runs) EXPECT_EQ(count, 1);
}

TEST_F(Jobs, AnExceptionOnABorrowedWorkerFailsTheBorrower) {
  std::latch both_present(2);
  const auto act = [&](const Task& task) {
    task.executor.ParallelFor(2, [&](int /*piece*/, int thread) {
      both_present.arrive_and_wait();
      if (thread != 0) throw std::bad_alloc();
    });
    return absl::OkStatus();
  };
  EXPECT_EQ(Wait(Submit(Scripted("a", {.act = act}))).error(), "the server ran out of memory");
}

TEST_F(Jobs, AnExtensionCarriesOnAndCountsOnce) {
  const std::string id = Submit(Scripted("a", {.rounds = 2, .tasks = 2}));
  EXPECT_EQ(ResultOf(id).log_likelihood(), 12);
  Start();
  auto request = About<v1::ExtendJobRequest>(id);
  request.mutable_extension()->set_iterations(1);
  request.set_request_id("once");
  for (int attempt = 0; attempt < 2; ++attempt) {
    Must(service().ExtendJob(kDefaultOwner, request));
    const v1::Result result = ResultOf(id);
    EXPECT_EQ(result.log_likelihood(), kSumOfThreeRounds);
    EXPECT_EQ(result.provenance().extensions_size(), 1);
  }
}

TEST_F(Jobs, OnlyAFitThatHasSucceededCanBeExtended) {
  const auto extend = [&](const std::string& id) {
    return service().ExtendJob(kDefaultOwner, About<v1::ExtendJobRequest>(id)).status();
  };
  const std::string filter = Submit(Spec("observation { y ~ normal(0, 1) }", "y\n0", "filter {}"));
  Wait(filter);
  EXPECT_TRUE(Refuses(extend(filter), Code::kFailedPrecondition, "only a fit"));
  EXPECT_TRUE(Refuses(extend(Submit(Scripted("a", {.act = AwaitCancellation}))),
                      Code::kFailedPrecondition, "is still"));
}

TEST_F(Jobs, AStateIsNotResumedByAMethodThatWouldMisreadIt) {
  std::latch started(1);
  const auto act = [&](const Task& task) {
    started.count_down();
    return AwaitCancellation(task);
  };
  const std::string id = Submit(Scripted("a", {.act = act}));
  started.wait();
  Stop();
  Scripted("a", {.state_version = 2});
  EXPECT_TRUE(Wait(id).error().ends_with("submit it again"));
}

TEST_F(Jobs, AJobWaitsForRoomOnTheDisk) {
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, SIG_IGN);
  std::atomic<std::thread::id> worker;
  std::atomic<int> attempts = 0;
  Start({.workers = 1}, [&] {
    if (std::this_thread::get_id() == worker && ++attempts == 2) setrlimit(RLIMIT_FSIZE, &usual);
    return absl::Now();
  });
  const auto fill_disk = [&](const Task& task) {
    if (task.round != 1 || task.index != 0) return absl::OkStatus();
    const rlimit none = {0, usual.rlim_max};
    setrlimit(RLIMIT_FSIZE, &none);
    worker = std::this_thread::get_id();
    return absl::OkStatus();
  };
  EXPECT_EQ(Run(Scripted("a", {.rounds = 3, .tasks = 2, .act = fill_disk})).log_likelihood(),
            kSumOfThreeRounds);
  Stop();
}

class Crashes : public ServiceTest {
 protected:
  // Submits the job, or finds it by its request id, in a process that is killed inside its nth
  // transaction on a job, not counting those of the test itself. False if the job ended first.
  bool CrashAt(int transaction, const v1::JobSpec& spec, const std::string& request_id) {
    Stop();
    const pid_t child = fork();
    if (child == 0) Serve(transaction, spec, request_id);
    int status = 0;
    waitpid(child, &status, 0);
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL) return true;
    EXPECT_EQ(status, 0);
    return false;
  }

  // The number of crashes that the job takes to end, if each server lasts for a few transactions.
  int CrashAgainAndAgain(int transactions, const v1::JobSpec& spec) {
    const std::string expected = Transcript(Submit(spec));
    int crashes = 0;
    while (CrashAt(transactions, spec, "again")) ++crashes;
    EXPECT_EQ(Transcript(Must(TrySubmit(spec, "again")).id()), expected);
    return crashes;
  }

 private:
  [[noreturn]] void Serve(int fatal, const v1::JobSpec& spec,
                          const std::string& request_id) noexcept {
    const std::thread::id test = std::this_thread::get_id();
    int count = 0;
    Start({.workers = 2}, [&] {
      if (std::this_thread::get_id() != test && ++count == fatal) raise(SIGKILL);
      return absl::Now();
    });
    Wait(Must(TrySubmit(spec, request_id)).id());
    _exit(0);
  }
};

TEST_F(Crashes, AtAnyPointChangeNoEventAndNoResult) {
  const v1::JobSpec spec = Scripted("a", {.rounds = 3, .tasks = 2});
  const std::string expected = Transcript(Submit(spec));
  int point = 1;
  for (; CrashAt(point, spec, absl::StrCat(point)); ++point) {
    EXPECT_EQ(Transcript(Must(TrySubmit(spec, absl::StrCat(point))).id()), expected) << point;
  }
  // Six tasks are each read and committed, and there are four plans.
  EXPECT_GT(point, 16);
}

TEST_F(Crashes, AJobThatKeepsKillingItsWorkerFailsAndItsNeighbourDoesNot) {
  const auto kill = [](const Task&) { return raise(SIGKILL), absl::OkStatus(); };
  const v1::JobSpec guilty = Scripted("guilty", {.act = kill});
  const v1::JobSpec innocent = Scripted("innocent", {.rounds = 3, .tasks = 2});
  Start({.workers = 0});
  const std::string ids[] = {Submit(innocent), Must(TrySubmit(guilty, "once")).id()};
  int deaths = 0;
  while (deaths < 10 && CrashAt(/*transaction=*/0, guilty, "once")) ++deaths;
  EXPECT_EQ(deaths, PoolOptions().tries);
  EXPECT_EQ(ResultOf(ids[0]).log_likelihood(), kSumOfThreeRounds);
  EXPECT_TRUE(Wait(ids[1]).error().starts_with("the job's worker died 5 times"));
}

std::string Example(const std::string& name) { return ReadFile(ProjectPath("examples/" + name)); }

TEST_F(Crashes, AFilterResumesBetweenRowsWithTheSameBits) {
  std::string data = "date,cases\n";
  for (int day = 1; day <= 12000; ++day) absl::StrAppend(&data, day, ",", day % 5, "\n");
  const v1::JobSpec spec = Spec(Example("hidden_renewal.ssm"), data, R"(
      set {key: "sigma" value: 0.2} set {key: "imports" value: 0.3} set {key: "size" value: 20}
      particles: 1000 filter {})");
  EXPECT_GE(CrashAgainAndAgain(12, spec), 1);
}

TEST_F(Crashes, RowsPublishedBeforeACrashAreNotLoggedAgain) {
  const v1::JobSpec spec = Spec(Example("linear.ssm"), Example("linear.csv"), R"(
      set {key: "a" value: 1} set {key: "b" value: 1} particles: 1000000 filter {})");
  const std::string expected = Transcript(Submit(spec));
  int point = 6;
  for (; CrashAt(point, spec, absl::StrCat(point)); point += 2) {
    EXPECT_EQ(Transcript(Must(TrySubmit(spec, absl::StrCat(point))).id()), expected) << point;
  }
  EXPECT_GT(point, 8);
}

TEST_F(Crashes, ReplicatesResumeWithTheSameBits) {
  const v1::JobSpec spec = Spec(Example("linear.ssm"), Example("linear.csv"), R"(
      set {key: "a" value: 1} set {key: "b" value: 1} likelihood {replicates: 300})");
  EXPECT_GE(CrashAgainAndAgain(14, spec), 1);
}

using StoreFiles = ServiceTest;

void ExecuteSql(const std::string& path, const char* sql) {
  sqlite3* database = nullptr;
  sqlite3_open(path.c_str(), &database);
  EXPECT_EQ(sqlite3_exec(database, sql, nullptr, nullptr, nullptr), SQLITE_OK);
  sqlite3_close(database);
}

TEST_F(StoreFiles, OneServerHoldsAStoreAtATime) {
  Start();
  EXPECT_TRUE(Refuses(OpenSqlite(StorePath()).status(), Code::kFailedPrecondition,
                      "in use by another server"));
  Stop();
  EXPECT_TRUE(OpenSqlite(StorePath()).ok());
}

TEST_F(StoreFiles, FilesThatAreNotOursToChangeAreRefusedUntouched) {
  Must(OpenSqlite(Path("newer")));
  ExecuteSql(Path("newer"), "PRAGMA user_version = 99");
  ExecuteSql(Path("foreign"), "CREATE TABLE patients (name)");
  std::ofstream(Path("data.csv")) << "y\n1\n2\n";
  const auto expect_refusal = [&](const std::string& name, Code code, const std::string& text) {
    const std::string before = ReadFile(Path(name));
    EXPECT_TRUE(Refuses(OpenSqlite(Path(name)).status(), code, text));
    EXPECT_EQ(ReadFile(Path(name)), before);
  };
  expect_refusal("newer", Code::kFailedPrecondition, "has format 99");
  expect_refusal("foreign", Code::kFailedPrecondition, "another program's database");
  expect_refusal("data.csv", Code::kDataLoss, "not a database");
}

}  // namespace
}  // namespace motes::server
