// The `motes` command as a user meets it.
#include <csignal>
#include <filesystem>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "gmock/gmock.h"
#include "motes/client.h"
#include "nlohmann/json.hpp"
#include "tests/end_to_end/fixture.h"

namespace motes {
namespace {

using testing::ContainsRegex;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

// A state that is always 0, seen through standard normal noise.
constexpr char kExactModel[] = "initial { x = 0 }\nobservation { y ~ normal(x, 1) }\n";
constexpr double kLogDensityAtZero = -0.9189385332046727;

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Words LinesOf(const std::string& text) { return absl::StrSplit(text, '\n', absl::SkipEmpty()); }

class CommandLine : public EndToEnd {
 protected:
  CommandLine() {
    Write("exact.ssm", kExactModel);
    Write("walk.ssm", R"(
      param sigma ~ lognormal(0, 0.5)
      initial { x = 0 }
      transition { x[t] ~ normal(x[t-1], sigma) }
      observation { y ~ normal(x, 1) })");
    Write("y.csv", "y\n0.3\n1.2\n0.8\n2.5\n1.9\n");
  }

  static Words Fit(const std::string& iterations) {
    return {"fit",        "walk.ssm",     "y.csv",    "--particles=64",
            "--chains=3", "--warmup=100", "--seed=5", "--iterations=" + iterations};
  }

  // Lasts for hours.
  static Words LongJob() {
    return {"likelihood",    "walk.ssm",        "y.csv",
            "--set=sigma=1", "--particles=1e6", "--replicates=1e5"};
  }

  std::string Detach(const Words& arguments) {
    const Outcome outcome = Motes(arguments + Words{"--detach"});
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return std::string(absl::StripSuffix(outcome.out, "\n"));
  }

  v1::ListJobsResponse Jobs() { return Parse<v1::ListJobsResponse>(Json({"list"})); }

  // A result's JSON, less what differs between two jobs that did the same.
  static nlohmann::json Findings(const std::string& json) {
    nlohmann::json result = nlohmann::json::parse(json);
    result.at("provenance").erase("job_id");
    return result;
  }

  void ExpectFailure(const Words& arguments, int status, const std::string& message) {
    const Outcome outcome = Motes(arguments);
    EXPECT_EQ(outcome.status, status) << outcome.err;
    EXPECT_THAT(outcome.err, HasSubstr(message));
    EXPECT_EQ(outcome.out, "");
  }
};

TEST_F(CommandLine, JsonHasZerosAndInfinitiesButNoFieldThatDoesNotApply) {
  Write("missing.csv", "y\nNA\nNA\n");
  const auto zero = nlohmann::json::parse(Json({"likelihood", "exact.ssm", "missing.csv"}));
  EXPECT_EQ(zero.at("log_likelihood"), 0);
  EXPECT_EQ(zero.at("warnings").type(), nlohmann::json::value_t::array);
  for (const char* field : {"states", "parameters", "acceptance_rate", "fit"}) {
    EXPECT_FALSE(zero.contains(field)) << field;
  }
  Write("five.ssm", "initial { x = 5 }\nobservation { y ~ binomial(x, 0.5) }\n");
  Write("six.csv", "y\n2\n6\n1\n");
  const auto impossible = nlohmann::json::parse(Json({"filter", "five.ssm", "six.csv"}));
  EXPECT_EQ(impossible.at("log_likelihood"), "-Infinity");
  EXPECT_EQ(impossible.at("zero_likelihood").at("row"), 2);
  EXPECT_THAT(Motes({"filter", "five.ssm", "six.csv"}).out, ContainsRegex("Warning: .*row 2"));
}

TEST_F(CommandLine, BadInputIsStatusOneAndBadUsageTwo) {
  Write("typo.ssm", "param sigma = 1\nobservation { y ~ normal(0, sigam) }\n");
  ExpectFailure({"check", "typo.ssm"}, 1, "typo.ssm:2:29");
  ExpectFailure({"filter", "typo.ssm", "y.csv"}, 1, "did you mean 'sigma'?");
  ExpectFailure({"filter", "exact.ssm", "absent.csv"}, 1, "cannot read absent.csv: No such file");
  ExpectFailure({"filter", "exact.ssm", "."}, 1, "cannot read .: Is a directory");
  ExpectFailure({"filter", "walk.ssm", "y.csv", "--set", "sigma=1,tau=1"}, 1, "tau");
  ExpectFailure({"result", "nothing"}, 1, "motes list");
  ExpectFailure({"filter", "exact.ssm", "y.csv", "--out", "y.csv"}, 1, "--out: cannot write in");
  ExpectFailure({"filter", "exact.ssm", "y.csv", "--particles", "many"}, 2, "--particles");
  EXPECT_EQ(Jobs().jobs_size(), 0);
}

TEST_F(CommandLine, SaysWhatToDoWhenNoServerAnswers) {
  StopServer(SIGKILL);
  ExpectFailure({"check", "exact.ssm"}, 1, "no server answers at " + Address() + "\nAdd --local");
  EXPECT_EQ(Motes({"check", "exact.ssm", "--local"}).status, 0);
}

TEST_F(CommandLine, ReadsDataFromAPipe) {
  for (const char* name : {"-", "/dev/stdin"}) {
    const Outcome outcome = Motes({"likelihood", "exact.ssm", name, "--json"}, "y\n0\n2\n");
    EXPECT_NEAR(Parse<v1::Result>(outcome.out).log_likelihood(), 2 * kLogDensityAtZero - 2, 1e-9);
  }
}

TEST_F(CommandLine, LargeDataAndResultsTravelInParts) {
  constexpr int kRows = 40000;
  std::string data = "y,padding\n";
  for (int row = 0; row < kRows; ++row) absl::StrAppend(&data, "0,", std::string(120, 'x'), "\n");
  Write("large.csv", data);
  const v1::Result result = Result({"filter", "exact.ssm", "large.csv", "--particles=1"});
  EXPECT_NEAR(result.log_likelihood(), kRows * kLogDensityAtZero, 1e-6);
  EXPECT_EQ(result.states().at("x").upper_95_size(), kRows);
}

TEST_F(CommandLine, TheLibraryUploadsALargeTable) {
  constexpr int kRows = 100000;
  v1::CheckModelRequest request;
  request.mutable_model()->set_text(kExactModel);
  v1::Table::Column& column = *request.mutable_data()->mutable_table()->add_columns();
  column.set_name("y");
  for (int row = 1; row <= kRows; ++row) column.mutable_numbers()->add_values(row);
  const auto check = client::Client(Address()).Check(request);
  ASSERT_TRUE(check.ok()) << check.status();
  EXPECT_EQ(check->data().rows(), kRows);
  EXPECT_EQ(check->data().columns(0).max(), kRows);
}

TEST_F(CommandLine, AJobFileNamesFilesBesideItAndFlagsOverrideIt) {
  std::string utf16 = "\xff\xfe";
  for (const char c : std::string("param m = 9\r\nobservation { y ~ normal(m, 1) }\r\n")) {
    utf16 += {c, '\0'};
  }
  Write("jobs/model.ssm", utf16);
  Write("jobs/job.json",
        "\xef\xbb\xbf{\"model\": \"model.ssm\", \"data\": {\"text\": \"y\\n3\\n\"},\r\n"
        "\"set\": {\"m\": 1}, \"likelihood\": {}}\r\n");
  EXPECT_NEAR(Result({"submit", "jobs/job.json"}).log_likelihood(), kLogDensityAtZero - 2, 1e-9);
  EXPECT_NEAR(Result({"submit", "jobs/job.json", "--set", "m=3"}).log_likelihood(),
              kLogDensityAtZero, 1e-9);
}

TEST_F(CommandLine, FilesCarryTheUsersDatesAndLabelsAsText) {
  Write("groups.ssm", absl::StrCat("group site\ntime day\n", kExactModel));
  Write("groups.csv", "site,day,y\n=1+1,2020-03-01,0\n\"Oslo, \x1b[2J\",2020-03-02,0\n");
  const Outcome outcome = Motes({"filter", "groups.ssm", "groups.csv", "--out", "new/out"});
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(LinesOf(Read("new/out/states.csv")),
              ElementsAre("site,day,variable,mean,sd,lower_95,lower_50,median,upper_50,upper_95",
                          "'=1+1,2020-03-01,x,0,0,0,0,0,0,0",
                          "\"Oslo, \x1b[2J\",2020-03-02,x,0,0,0,0,0,0,0"));
  EXPECT_THAT(outcome.out, HasSubstr("Oslo, \\x1b[2J"));
  EXPECT_THAT(outcome.out + outcome.err, Not(HasSubstr("\x1b")));
}

TEST_F(CommandLine, SimulatedDataCanBeReadBackButNotOverwritten) {
  ASSERT_EQ(Motes({"simulate", "walk.ssm", "--rows=7", "--out=."}).status, 0);
  EXPECT_EQ(Check({"check", "walk.ssm", "simulated.csv"}).data().rows(), 7);
  ExpectFailure({"simulate", "walk.ssm", "simulated.csv", "--out=."}, 1, "would replace");
}

TEST_F(CommandLine, AGridIsWrittenPointByPoint) {
  Write("mean.ssm", "param m = 0\nparam s = 1\nobservation { y ~ normal(m, s) }\n");
  Write("one.csv", "y\n2\n");
  const Outcome outcome =
      Motes({"likelihood", "mean.ssm", "one.csv", "--grid=m=1:3:3,s=1:2:2", "--out=out"});
  EXPECT_THAT(outcome.out, HasSubstr("Highest: -0.92 at m = 2, s = 1"));
  const Words lines = LinesOf(Read("out/grid.csv"));
  ASSERT_EQ(lines.size(), 7);
  EXPECT_THAT(lines[0], StartsWith("m,s,log_likelihood"));
  EXPECT_THAT(lines[5], StartsWith("3,1,-1.41893853"));
}

TEST_F(CommandLine, TheDrawsWrittenAreThoseSummarisedAlsoAfterAnExtension) {
  const std::string job = Detach(Fit("200"));
  EXPECT_EQ(Result({"result", job}).fit().iterations(), 200);
  const v1::Result result = Result({"extend", job, "--iterations=100", "--out=out"});
  const Words lines = LinesOf(Read("out/draws.csv"));
  ASSERT_EQ(lines.size(), 1 + 3 * 300);
  EXPECT_EQ(lines[0], "chain,iteration,sigma,log_likelihood");
  double sum = 0;
  for (size_t i = 1; i < lines.size(); ++i) {
    const Words cells = absl::StrSplit(lines[i], ',');
    sum += std::stod(cells[2]);
  }
  EXPECT_NEAR(sum / 900, result.parameters().at("sigma").mean(), 1e-9);
  EXPECT_EQ(LinesOf(Read("out/warmup.csv")).size(), 1 + 3 * 100);
  EXPECT_EQ(Read("out/result.json"), Json({"result", job}));
}

TEST_F(CommandLine, OneSeedGivesTheSameBitsOnAnyNumberOfWorkers) {
  const Words filter = {"filter",        "walk.ssm",        "y.csv",
                        "--set=sigma=1", "--particles=3e5", "--seed=1"};
  for (const Words& job : {Fit("200"), filter}) {
    const nlohmann::json expected = Findings(Json(job + Words{"--local", "--workers=1"}));
    EXPECT_EQ(Findings(Json(job + Words{"--local", "--workers=2"})), expected);
    EXPECT_EQ(Findings(Json(job + Words{"--local", "--workers=8"})), expected);
  }
}

TEST_F(CommandLine, ReconnectsAcrossARestartAndGetsTheSameResult) {
  const Words fit = {"fit",        "walk.ssm",     "y.csv",    "--particles=2000",
                     "--chains=2", "--warmup=100", "--seed=5", "--iterations=5000"};
  const nlohmann::json undisturbed = Findings(Json(fit));
  for (const int signal : {SIGKILL, SIGTERM}) {
    const auto command = StartMotes(fit + Words{"--json"});
    command->AwaitErr("%");
    StopServer(signal);
    command->AwaitErr("Lost the server");
    StartServer();
    const Outcome outcome = command->Wait();
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_THAT(outcome.err, HasSubstr("Reconnected."));
    EXPECT_EQ(Findings(outcome.out), undisturbed);
  }
}

TEST_F(CommandLine, AfterCtrlCTheJobGoesOnUntilCancelled) {
  const auto command = StartMotes(LongJob() + Words{"--server", Address()});
  command->AwaitErr("Job ");
  command->Signal(SIGINT);
  const Outcome outcome = command->Wait();
  const v1::Job job = Jobs().jobs().at(0);
  EXPECT_EQ(outcome.status, 128 + SIGINT);
  EXPECT_THAT(outcome.err, HasSubstr("The job goes on"));
  EXPECT_THAT(outcome.err, HasSubstr("motes watch " + job.id() + " --server " + Address()));
  EXPECT_FALSE(client::HasEnded(job));

  const auto watcher = StartMotes({"watch", job.id()});
  EXPECT_THAT(Motes({"cancel", job.id()}).out, HasSubstr("is cancelled"));
  EXPECT_EQ(watcher->Wait().status, 1);
  ExpectFailure({"result", job.id()}, 1, "was cancelled");
  EXPECT_EQ(Motes({"delete", job.id()}).status, 0);
  EXPECT_EQ(Motes({"list"}).out, "No jobs.\n");
}

// The private server shares the command's standard error, so Wait returns only once it has ended.
TEST_F(CommandLine, APrivateServerEndsWithTheCommandAndLeavesNothing) {
  const std::string home = Path("home");
  std::filesystem::create_directory(home);
  for (const int signal : {SIGINT, SIGKILL}) {
    const auto command =
        StartMotes(LongJob() + Words{"--local"},
                   {.environment = {"HOME=" + home, "TMPDIR=" + home, "XDG_STATE_HOME=" + home}});
    command->AwaitErr("%");
    command->Signal(signal);
    const Outcome outcome = command->Wait();
    EXPECT_EQ(outcome.status, 128 + signal);
    if (signal == SIGINT) {
      EXPECT_THAT(outcome.err, HasSubstr("The job has ended"));
    }
    EXPECT_TRUE(std::filesystem::is_empty(home));
  }
  EXPECT_EQ(Jobs().jobs_size(), 0);
}

TEST_F(CommandLine, OnlyATerminalGetsAProgressBar) {
  const auto on_terminal =
      StartMotes(Fit("1e8"), {.environment = {"TERM=xterm", "LC_ALL=C"}, .terminal = true});
  EXPECT_THAT(on_terminal->AwaitErr(" left"), ContainsRegex("\\[[#-]+\\] .*chain +draws +sigma"));
  const auto in_a_log = StartMotes({"watch", Jobs().jobs().at(0).id()});
  EXPECT_THAT(in_a_log->AwaitErr("3 chains at"), Not(HasSubstr("\x1b")));
}

TEST_F(CommandLine, EventsResumeFromAnyNumber) {
  const std::string job = Detach({"filter", "exact.ssm", "y.csv", "--request-id=once"});
  EXPECT_EQ(Detach({"filter", "exact.ssm", "y.csv", "--request-id=once"}), job);
  const Words all = LinesOf(Motes({"watch", job, "--events"}).out);
  ASSERT_GT(all.size(), 2);
  EXPECT_EQ(Parse<v1::Event>(all.back()).state(), v1::JOB_STATE_SUCCEEDED);
  EXPECT_EQ(LinesOf(Motes({"watch", job, "--events", "--after-event=2"}).out),
            Words(all.begin() + 2, all.end()));
}

}  // namespace
}  // namespace motes
