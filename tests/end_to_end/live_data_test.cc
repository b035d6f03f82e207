// Appending and forecasting from the command line.

#include <csignal>
#include <string>

#include "absl/strings/ascii.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/end_to_end/fixture.h"
#include "tests/files/files.h"

namespace motes {
namespace {

using testing::HasSubstr;

class LiveData : public EndToEnd {
 protected:
  std::string Open(const std::string& data) {
    Write("m.ssm",
          "group town\ntime day\ninitial { x = 0 }\ntransition { x[t] ~ normal(x[t-1], 1) "
          "}\nobservation { y ~ normal(x, 1) }");
    const std::string out =
        Motes({"filter", "m.ssm", Write("first.csv", data), "--seed=1", "--detach"}).out;
    return std::string(absl::StripAsciiWhitespace(out));
  }

  std::string Digits(const std::string& job) {
    v1::Result result = Result({"result", job});
    result.clear_provenance();
    return result.DebugString();
  }
};

TEST_F(LiveData, AppendsSurviveACrashAndEqualOneRun) {
  const std::string header = "town,day,y\n", first = "a,2020-03-01,1\nb,2020-03-01,5\n",
                    second = "a,2020-03-02,2\n", third = "b,2020-03-04,4\na,2020-03-03,0\n";
  const std::string job = Open(header + first);
  Write("second.csv", header + second);
  EXPECT_THAT(Motes({"append", job, "second.csv"}).out, HasSubstr("2020-03-02"));
  StopServer(SIGKILL);
  StartServer();
  EXPECT_THAT(Motes({"append", job, "second.csv"}).err, HasSubstr("had these rows already"));
  EXPECT_EQ(Motes({"append", job}, header + third).status, 0);
  EXPECT_EQ(Digits(job), Digits(Open(header + first + second + third)));
}

TEST_F(LiveData, AForecastIsWrittenOnTheUsersDates) {
  const std::string job = Open("town,day,y\n=a,2020-02-21,1\n=a,2020-02-28,2\n");
  const Outcome outcome = Motes({"forecast", job, "--rows=2", "--paths=1", "--out=future"});
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(Read("future/observations.csv"), HasSubstr("\n'=a,2020-03-13,y,"));
  EXPECT_THAT(Read("future/paths.csv"), HasSubstr("\n'=a,2020-03-06,x,1,"));
}

}  // namespace
}  // namespace motes
