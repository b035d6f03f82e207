// One contract, on SQLite and on PostgreSQL.
#include "server/store/store.h"

#include <atomic>
#include <latch>
#include <map>
#include <thread>

#include "gmock/gmock.h"
#include "server/store/postgres.h"
#include "tests/server/parts/expect.h"
#include "tests/server/parts/site.h"

namespace motes::server {
namespace {

using Code = absl::StatusCode;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr absl::Duration kLong = absl::Hours(1);

v1::Event Warning(const std::string& text) {
  v1::Event event;
  event.set_warning(text);
  return event;
}

class Stores : public testing::TestWithParam<const char*> {
 protected:
  // Takes a new job to round 1.
  void Plan(const std::string& id, const RoundRecord& round, const std::string& owner = "ann") {
    Must(store_.CreateJob(JobOf(id, owner), {}));
    Must(store_.StartJob({id}, {}));
    Must(store_.CommitRound({id}, round));
  }

  std::vector<std::string> Warnings(const std::string& id, size_t max_bytes = 1 << 20) {
    std::vector<std::string> all;
    for (EventQuery query{.kinds = KindBit(v1::Event::kWarning), .max_bytes = max_bytes};;) {
      const EventBatch batch = Must(store_.ReadEvents(id, query));
      for (const v1::Event& event : batch.events) all.push_back(event.warning());
      if (batch.through == batch.job.last_event()) return all;
      query.after = batch.through;
    }
  }

  std::optional<Turn> Claim(int64_t holder = 1, int64_t room = kAlone) {
    return Must(queue_.Claim(holder, room));
  }

  // Does the next turn, which is a task, and returns its owner. Those of "cy" are brief.
  std::string Serve() {
    const Turn turn = Claim().value();
    const absl::Duration taken = absl::Microseconds(kTurnMicros) / (turn.owner == "cy" ? 100 : 1);
    Must(store_.CommitTask(turn, {.compute_seconds = absl::ToDoubleSeconds(taken)}));
    Must(queue_.Charge(turn, taken));
    return turn.owner;
  }

  Site site_{GetParam()};
  absl::Time now_ = absl::FromUnixSeconds(1'800'000'000);
  Store store_{site_.Connect(), [this] { return now_; }};
  Queue queue_ = store_.queue();
};

INSTANTIATE_TEST_SUITE_P(On, Stores, testing::Values("sqlite", "postgres"),
                         [](const auto& info) { return std::string(info.param); });

TEST_P(Stores, NothingIsCommittedTwiceOrOutOfTurn) {
  const std::string id = "x'); DROP TABLE jobs; --";
  Plan(id, {.tasks = {"first", "second"}});
  Must(store_.CommitTask({id, 1, 1}, {.state = "done"}));
  EXPECT_TRUE(Refuses(store_.CommitTask({id, 1, 1}, {}), Code::kAborted)) << "twice";
  EXPECT_TRUE(Refuses(store_.ReadTask({id, 1, 1}, 1).status(), Code::kAborted))
      << "its start is gone";
  EXPECT_TRUE(Refuses(store_.FailJob({id, 1, 1}, "late"), Code::kAborted));
  EXPECT_TRUE(Refuses(store_.CommitTask({id, 0, 0}, {}), Code::kAborted)) << "old round";
  EXPECT_TRUE(Refuses(store_.CommitRound({id, 1}, {}), Code::kAborted)) << "a task is open";
  EXPECT_EQ(Must(store_.ReadTask({id, 1, 0}, 0)), "first");
  Must(store_.CommitTask({id, 1, 0}, {}));
  EXPECT_EQ(Must(store_.ReadTask({id, 1}, 1)), "done");
  EXPECT_EQ(Must(store_.CancelJob(id)).state(), v1::JOB_STATE_CANCELLED);
  EXPECT_TRUE(Refuses(store_.CommitRound({id, 1}, {}), Code::kAborted)) << "cancelled";
  EXPECT_FALSE(Claim().has_value());
  EXPECT_TRUE(Refuses(store_.ReadJob(std::string("\xff\0?", 3)).status(), Code::kNotFound));
}

TEST_P(Stores, TheLogIsInTheOrderOfTasksHoweverItIsRead) {
  Plan("a", {.tasks = {"", "", ""}});
  std::vector<std::string> expected;
  std::vector<TaskRecord> tasks(3);
  for (int i = 0; i < 1200; ++i)
    tasks[i / 400].events.push_back(Warning(expected.emplace_back(std::to_string(i))));
  Must(store_.CommitTask({"a", 1, 2}, tasks[2]));
  Must(store_.CommitTask({"a", 1, 1}, tasks[1]));
  EXPECT_THAT(Warnings("a"), IsEmpty());
  Must(store_.CommitTask({"a", 1, 0}, tasks[0]));
  EXPECT_EQ(Warnings("a"), expected);
  EXPECT_EQ(Warnings("a", 1000), expected);
  EXPECT_EQ(Must(store_.ReadEvents("a", {.max_bytes = 1})).events.size(), 1);
  EXPECT_EQ(Must(store_.ReadEvents("a", {.kinds = ~KindBit(v1::Event::kWarning)})).events.size(),
            2);
}

TEST_P(Stores, WhatATaskPublishesAgainIsSkipped) {
  Plan("a", {.tasks = {""}});
  Must(store_.Publish({"a", 1, 0}, 0, {Warning("1")}));
  Must(store_.Publish({"a", 1, 0}, 0, {Warning("1"), Warning("2")}));
  Must(store_.Publish({"a", 1, 0}, 0, {Warning("1")}));
  EXPECT_THAT(Warnings("a"), ElementsAre("1", "2"));
}

TEST_P(Stores, ARequestCountsOnceForItsOwnerThoughSentAtOnce) {
  std::atomic<int> created = 0;
  std::latch ready(4);
  std::vector<std::jthread> senders(4);
  for (int i = 0; i < 4; ++i) {
    senders[i] = std::jthread([&, i] {
      ready.arrive_and_wait();
      created +=
          !Must(store_.CreateJob(JobOf(std::to_string(i)), {"ann", "r\xc3\xa9", "f"})).repeated;
    });
  }
  senders.clear();
  EXPECT_EQ(created, 1);
  EXPECT_TRUE(
      Refuses(store_.FindRequest({"ann", "r\xc3\xa9", "other"}).status(), Code::kAlreadyExists));
  EXPECT_FALSE(Must(store_.CreateJob(JobOf("b", "bo"), {"bo", "r\xc3\xa9", "f"})).repeated);
  EXPECT_EQ(Must(store_.ListJobs("ann", 1000, 10)).jobs.size(), 1);
  EXPECT_EQ(Must(store_.CountUnfinishedJobs()),
            (std::map<std::string, int64_t>{{"ann", 1}, {"bo", 1}}));
}

TEST_P(Stores, AJobThatHasSucceededGoesOnOnce) {
  const std::string bytes("\0\xff", 2);
  Plan("a", {.result_pages = {bytes}});
  EXPECT_EQ(Must(store_.ReadResultPage("a", 0)).bytes, bytes);
  EXPECT_FALSE(Claim().has_value());
  Must(store_.ExtendJob("a", 1, bytes, {}, {}));
  EXPECT_TRUE(Refuses(store_.ReopenJob("a", 1, "", {}, {}).status(), Code::kAborted));
  EXPECT_EQ(Must(store_.ReadResultPage("a", 0)).bytes, std::nullopt);
  EXPECT_EQ(Must(store_.ReadCheckpoint("a")).state, bytes);
  EXPECT_EQ(Must(store_.ReadCheckpoint("a")).extensions.size(), 1);
  EXPECT_EQ(Claim().value().opened, 2);
}

TEST_P(Stores, AStoppedExtensionLeavesTheJobAsItWas) {
  v1::Event done;
  done.mutable_progress()->set_phase("done");
  Plan("a", {.state = "old", .events = {Warning("kept"), done}, .result_pages = {"one", "two"}});
  for (const std::string stop : {"queued", "cancelled", "failed"}) {
    const int64_t round = Must(store_.ReadCheckpoint("a")).round;
    Must(store_.ExtendJob("a", round, "new", {}, {}));
    EXPECT_FALSE(Must(store_.ReadJob("a")).has_error());
    EXPECT_EQ(Must(store_.ReadResultPage("a", -1)).bytes, std::nullopt);
    const TurnKey task = {"a", round + 2, 0};
    if (stop != "queued") {
      Must(store_.CommitRound({"a", round + 1}, {.state = "newer", .tasks = {""}}));
      Must(store_.Publish(task, 0, {Warning(std::string(5000, 'x'))}));
    }
    Must(stop == "failed" ? store_.FailJob(task, "bad luck") : store_.CancelJob("a").status());

    const v1::Job job = Must(store_.ReadJob("a"));
    EXPECT_EQ(job.state(), v1::JOB_STATE_SUCCEEDED) << stop;
    EXPECT_EQ(job.progress().phase(), "done");
    EXPECT_TRUE(job.error().ends_with(stop == "failed" ? "failed: bad luck" : "was cancelled"));
    EXPECT_EQ(Must(store_.ReadResultPage("a", 0)).bytes, "one");
    EXPECT_EQ(Must(store_.ReadResultPage("a", 1)).bytes, "two");
    EXPECT_EQ(Must(store_.ReadCheckpoint("a")).state, "old");
    EXPECT_THAT(Must(store_.ReadCheckpoint("a")).extensions, IsEmpty());
    EXPECT_THAT(Warnings("a"), ElementsAre("kept"));
    EXPECT_EQ(Must(store_.ReadEvents("a", {})).events.size(), job.last_event()) << "no gaps";
    EXPECT_TRUE(Refuses(store_.CommitTask(task, {}), Code::kAborted));
    EXPECT_TRUE(Refuses(store_.ReopenJob("a", round + 1, "", {}, {}).status(), Code::kAborted));
    EXPECT_FALSE(Claim().has_value());
  }
  Must(store_.ExtendJob("a", Must(store_.ReadCheckpoint("a")).round, "new", {}, {}));
  const Turn turn = Claim().value();
  EXPECT_LT(turn.output_bytes, 1000) << "withdrawn events do not count";
  Must(store_.CommitRound(turn, {.result_pages = {"three"}}));
  EXPECT_EQ(Must(store_.ReadResultPage("a", 0)).bytes, "three");
  EXPECT_EQ(Must(store_.ReadResultPage("a", 1)).bytes, std::nullopt);
}

TEST_P(Stores, AJobWithNoResultToGoBackToIsRewoundUntilItHasOne) {
  Plan("never reopened", {.tasks = {""}});
  Must(store_.CancelJob("never reopened"));
  Plan("a", {.result_pages = {"one"}});
  Must(store_.ExtendJob("a", 1, "new", {}, {}));
  // That leaves what release 1.0 would have.
  Must(site_.Connect()->Transact(Access::kWork, [](Transaction& sql) {
    sql.Run("DELETE FROM result_pages");
    return absl::OkStatus();
  }));
  EXPECT_EQ(Must(store_.CancelJob("a")).state(), v1::JOB_STATE_RUNNING);
  Must(store_.FailJob(Claim().value(), "no memory"));
  EXPECT_EQ(Must(store_.ReadJob("a")).error(), "no memory");
  EXPECT_FALSE(Claim().has_value());

  EXPECT_THAT(Must(store_.RecoverJobs()), ElementsAre("a"));
  EXPECT_THAT(Must(store_.RecoverJobs()), IsEmpty());
  const Turn rewind = Claim().value();
  EXPECT_EQ(rewind.task, TurnKey::kRewind);
  Must(store_.CommitRewind(rewind, "old", /*to_start=*/false));
  const Turn plan = Claim().value();
  EXPECT_GT(plan.opened, rewind.opened);
  EXPECT_EQ(Must(store_.ReadTurnCheckpoint(plan)).state, "old");
  Must(store_.CommitRound(plan, {.result_pages = {"one"}}));
  EXPECT_EQ(Must(store_.ReadJob("a")).state(), v1::JOB_STATE_SUCCEEDED);
}

TEST_P(Stores, DatasetsComeBackWholeToTheirOwnersAlone) {
  for (const size_t size : {0, 1, 2 << 20, (4 << 20) + 1}) {
    std::string content(size, 0);
    for (size_t i = 0; i < size; ++i) content[i] = static_cast<char>(i % 251);
    const std::string id = std::to_string(size);
    Must(store_.datasets("ann").Put(id, content));
    Must(store_.datasets("ann").Put(id, content));
    EXPECT_TRUE(Must(store_.datasets("ann").Read(id)) == content);
    EXPECT_TRUE(Refuses(store_.datasets("bo").Read(id).status(), Code::kNotFound));
  }
}

TEST_P(Stores, OnlyWhatIsOldAndDoneWithExpires) {
  for (const std::string id : {"ended", "running", "unused"}) {
    Must(store_.datasets("ann").Put(id, "y"));
    v1::Job job = JobOf(id);
    job.mutable_spec()->mutable_data()->set_dataset_id(id);
    if (id != "unused") Must(store_.CreateJob(job, {}));
  }
  Must(store_.CancelJob("ended"));
  now_ += absl::Hours(24 * 8);
  Plan("recent", {.result_pages = {""}});
  EXPECT_EQ(Must(store_.Expire(absl::InfiniteDuration())), 0);
  EXPECT_TRUE(store_.datasets("ann").Read("unused").ok());
  EXPECT_EQ(Must(store_.Expire(absl::Hours(24 * 7))), 1);
  EXPECT_EQ(Must(store_.Expire(absl::Hours(24 * 7))), 0);
  for (const std::string id : {"ended", "running", "unused", "recent"}) {
    EXPECT_EQ(store_.ReadJob(id).ok(), id == "running" || id == "recent") << id;
    EXPECT_EQ(store_.datasets("ann").Read(id).ok(), id == "running") << id;
  }
}

TEST_P(Stores, EverythingThatAnOwnerKeepsCountsAgainstTheQuota) {
  store_.LimitStoredMib(1);
  const std::string most(700 << 10, 'x');
  const std::vector<RoundRecord> rounds = {
      {.state = most}, {.tasks = {most}}, {.events = {Warning(most)}}, {.result_pages = {most}}};
  for (const RoundRecord& round : rounds) {
    Plan("a", round);
    EXPECT_TRUE(
        Refuses(store_.datasets("ann").Put("d", most), Code::kResourceExhausted, "--max-stored"));
    Must(store_.CreateJob(JobOf("b"), {}));
    Must(store_.StartJob({"b"}, {}));
    EXPECT_TRUE(
        Refuses(store_.CommitRound({"b"}, round), Code::kFailedPrecondition, "--max-stored"));
    Plan("another's", round, "bo");
    Must(store_.DeleteJob("a"));
    Must(store_.CommitRound({"b"}, round));
    for (const char* id : {"b", "another's"}) Must(store_.DeleteJob(id));
  }
  // A state that is replaced counts once.
  Plan("c", {.state = most});
  Must(store_.CommitRound({"c", 1}, {.state = most}));
}

TEST_P(Stores, TheOldestUnusedDatasetsMakeRoomInAQuota) {
  store_.LimitStoredMib(1);
  const std::string third(300 << 10, 'x');
  for (const char* id : {"used", "old", "newer"}) {
    now_ += absl::Seconds(2);
    Must(store_.datasets("ann").Put(id, third));
  }
  v1::Job job = JobOf("a");
  job.mutable_spec()->mutable_data()->set_dataset_id("used");
  Must(store_.CreateJob(job, {}));
  EXPECT_TRUE(Refuses(store_.datasets("ann").Put("last", third), Code::kResourceExhausted));
  now_ += absl::Minutes(2);
  Must(store_.datasets("ann").Put("last", third));
  for (const std::string id : {"used", "old", "newer", "last"})
    EXPECT_EQ(store_.datasets("ann").Read(id).ok(), id != "old") << id;
}

// A worker waits out Unavailable and ResourceExhausted, and fails its job on any other error.
TEST_P(Stores, AStateTooLargeForTheDatabaseIsRefusedForGood) {
  Plan("a", {.tasks = {""}});
  TaskRecord task{.state = std::string(size_t{1} << 30, 'x')};
  const auto refused = [](const absl::Status& status) {
    return Refuses(status, Code::kFailedPrecondition, "saved state takes 1074 MB");
  };
  EXPECT_TRUE(refused(store_.CommitTask({"a", 1, 0}, task)));
  Must(store_.CommitTask({"a", 1, 0}, {}));
  RoundRecord round{.state = std::move(task.state)};
  EXPECT_TRUE(refused(store_.CommitRound({"a", 1}, round)));
  round.tasks.emplace_back().swap(round.state);
  EXPECT_TRUE(refused(store_.CommitRound({"a", 1}, round)));
  Must(store_.CommitRound({"a", 1}, {.result_pages = {""}}));
  EXPECT_TRUE(refused(store_.ReopenJob("a", 2, round.tasks[0], {}, {}).status()));
}

// Loses the database after a number of transactions.
class Interrupted final : public Database {
 public:
  Interrupted(std::unique_ptr<Database> database, int transactions)
      : database_(std::move(database)), transactions_(transactions) {}

  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    if (transactions_-- <= 0) return absl::UnavailableError("interrupted");
    return database_->Transact(access, body);
  }
  void Listen(Listener listener) override { database_->Listen(std::move(listener)); }
  const std::string& name() const override { return database_->name(); }

 private:
  std::unique_ptr<Database> database_;
  int transactions_;
};

TEST_P(Stores, AJobWhoseDeletionIsInterruptedHasGoneAndItsRowsFollow) {
  const auto events = [&] {
    return Must(site_.Connect()->Get<int64_t>(Access::kRead, [](Transaction& sql) {
      return sql.ReadInteger("SELECT count(*) FROM events");
    }));
  };
  Must(store_.CreateJob(JobOf("a"), {"ann", "r", "f"}));
  Must(store_.StartJob({"a"}, std::vector(1200, Warning("w"))));
  Must(Store(std::make_unique<Interrupted>(site_.Connect(), 1)).DeleteJob("a"));
  EXPECT_GT(events(), 0);
  EXPECT_TRUE(Refuses(store_.ReadJob("a").status(), Code::kNotFound));
  EXPECT_FALSE(Must(store_.FindRequest({"ann", "r", "f"})).has_value());
  EXPECT_THAT(Must(store_.ListJobs("ann", 1000, 10)).jobs, IsEmpty());
  EXPECT_THAT(Must(store_.CountJobs()), IsEmpty());
  EXPECT_THAT(Must(store_.CountUnfinishedJobs()), IsEmpty());
  EXPECT_FALSE(Claim().has_value());

  Must(store_.CreateJob(JobOf("b"), {}));
  Must(store_.CancelJob("b"));
  EXPECT_EQ(Must(store_.Expire(absl::InfiniteDuration())), 1);
  EXPECT_EQ(events(), Must(store_.ReadJob("b")).last_event());
}

TEST_P(Stores, EachTurnGoesToOneHolder) {
  for (const char* id : {"a", "b", "c"}) Plan(id, {.tasks = std::vector<std::string>(30)});
  std::vector<std::atomic<int>> claims(90);
  std::vector<std::jthread> holders(4);
  for (int i = 0; i < 4; ++i) {
    holders[i] = std::jthread([&, i] {
      while (const std::optional<Turn> turn = Claim(i + 1))
        ++claims[30 * (turn->job_id[0] - 'a') + turn->task];
    });
  }
  holders.clear();
  for (const std::atomic<int>& count : claims) EXPECT_EQ(count, 1);
}

TEST_P(Stores, ATurnIsFreedWhenItsLeaseEndsOrItIsGivenBack) {
  Plan("a", {.tasks = {""}, .task_bytes = 100});
  EXPECT_FALSE(Claim(1, 99).has_value());
  const Turn turn = Claim(1, 100).value();
  EXPECT_THAT(Must(queue_.Renew(1, kLong, {turn}, {})), IsEmpty());
  Must(queue_.Renew(2, kLong, {}, {}));
  EXPECT_FALSE(Claim(2).has_value());
  Must(queue_.Renew(1, kLong, {}, {}));
  for (int deaths = 0; deaths < 3; ++deaths) {
    const Turn again = Claim(1).value();
    EXPECT_EQ(again.deaths, deaths);
    EXPECT_EQ(again.bytes, deaths < 2 ? 100 : kAlone);
    Must(queue_.Renew(1, -kLong, {turn}, {}));
    Must(queue_.Renew(2, kLong, {}, {}));
  }
  Must(store_.CommitTask(Claim(2).value(), {}));
  EXPECT_THAT(Must(queue_.Renew(1, kLong, {turn}, {})), ElementsAre(TurnKey(turn)));
  EXPECT_EQ(Claim(1).value().deaths, 0);
}

TEST_P(Stores, OwnersGetEqualTimeHoweverManyJobsTheyHave) {
  for (int i = 0; i < 100; ++i) Plan(std::to_string(i), {.tasks = std::vector<std::string>(4)});
  for (int i = 0; i < 50; ++i) Serve();
  Plan("late", {.tasks = std::vector<std::string>(100)}, "bo");
  int turns = 0;
  for (int i = 0; i < 40; ++i) turns += Serve() == "bo";
  EXPECT_NEAR(turns, 20, 1);
  // Brief turns come one after another.
  Plan("small", {.tasks = std::vector<std::string>(100)}, "cy");
  turns = 0;
  for (int i = 0; i < 40; ++i) turns += Serve() == "cy";
  EXPECT_GE(turns, 38);
}

TEST_P(Stores, EveryListenerHearsOfWhatWasCommittedAndNothingElse) {
  std::mutex mutex;
  std::string heard;
  const auto has_heard = [&](const std::string& text) {
    const std::lock_guard lock(mutex);
    return heard == text;
  };
  Store other(site_.Connect());
  other.Listen([&](const Change& change) {
    const std::lock_guard lock(mutex);
    heard += change.Encode() + " ";
  });
  Await([&] { return has_heard("?+ "); });
  Must(store_.CreateJob(JobOf("a'"), {}));
  EXPECT_FALSE(store_.CommitTask({"a'", 7, 0}, {}).ok());
  Must(store_.DeleteJob("a'"));
  Await([&] { return has_heard("?+ l+a' x-a' "); });
}

TEST(Postgres, ALostDatabaseIsUnavailableUntilItIsBack) {
  Site site("postgres");
  Store store(site.Connect());
  Must(store.CreateJob(JobOf("a"), {}));
  site.Crash();
  EXPECT_TRUE(Refuses(store.ReadJob("a").status(), Code::kUnavailable, "the store postgres://"));
  site.Start();
  EXPECT_EQ(Must(store.ReadJob("a")).last_event(), 1);
}

TEST(Postgres, AProcessThatStallsInATransactionLosesIt) {
  Site site("postgres");
  Store store(site.Connect());
  Must(store.CreateJob(JobOf("a"), {}));
  const absl::Status stalled =
      site.Connect(absl::Milliseconds(300))->Transact(Access::kWork, [&](Transaction& sql) {
        sql.Run("DELETE FROM jobs");
        Await([&] { return store.CancelJob("a").ok(); });
        return absl::OkStatus();
      });
  EXPECT_TRUE(Refuses(stalled, Code::kUnavailable));
  EXPECT_EQ(Must(store.ReadJob("a")).state(), v1::JOB_STATE_CANCELLED);
}

TEST(Postgres, ANewerFormatIsRefusedAndNoPasswordIsShown) {
  Site site("postgres");
  Must(site.Connect()->Transact(Access::kWork, [](Transaction& sql) {
    sql.Run("INSERT INTO formats VALUES (99)");
    return absl::OkStatus();
  }));
  const absl::Status newer = OpenPostgres(site.url() + "&password=secret", kLong).status();
  EXPECT_TRUE(Refuses(newer, Code::kFailedPrecondition, "has format 99"));
  const absl::Status garbled = OpenPostgres("postgres://ann:secret@[/db", kLong).status();
  EXPECT_TRUE(Refuses(garbled, Code::kInvalidArgument, "not a valid URL"));
  EXPECT_THAT(newer.ToString() + garbled.ToString(), testing::Not(testing::HasSubstr("secret")));
}

}  // namespace
}  // namespace motes::server
