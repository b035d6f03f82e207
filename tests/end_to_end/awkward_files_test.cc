// Small files in the layouts of public archives, read by the real programs.
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "gmock/gmock.h"
#include "tests/end_to_end/fixture.h"

namespace motes {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

class AwkwardFiles : public EndToEnd {
 protected:
  static std::string Sample(const std::string& name) {
    return ProjectPath("tests/files/samples/" + name);
  }

  // The command on the model and the data of that name.
  static Words On(const std::string& command, const std::string& name, const Words& flags = {}) {
    Words words = {command, Sample(name + ".ssm"), Sample(name + ".csv")};
    words.insert(words.end(), flags.begin(), flags.end());
    return words;
  }

  std::string Refusal(const Words& words) {
    const Outcome outcome = Motes(words);
    EXPECT_NE(outcome.status, 0);
    return outcome.err;
  }

  // The times, and then the range and the number of missing cells of the first column.
  static std::string Outline(const v1::CheckModelResponse& check) {
    const v1::DataReport& data = check.data();
    const v1::DataReport::Column& column = data.columns(0);
    return absl::StrJoin(std::tuple(data.rows(), data.first_time(), data.last_time(), column.min(),
                                    column.max(), column.missing()),
                         " ");
  }
};

TEST_F(AwkwardFiles, APlainHeaderBeatsAComment) {
  EXPECT_NEAR(Result(On("likelihood", "comment-beats-plain-header")).log_likelihood(), -6.468527,
              1e-6);
}

TEST_F(AwkwardFiles, ProseIsNoHeader) {
  EXPECT_EQ(Outline(Check(On("check", "prose-comment-as-header"))), "3 1 3 350.1 351.9 0");
}

TEST_F(AwkwardFiles, ACommentedRowIsNoGroup) {
  const v1::Result result =
      Result(On("likelihood", "commented-row-is-a-group", {"--method=kalman"}));
  EXPECT_NEAR(result.log_likelihood(), -6.948266, 1e-6);
  EXPECT_THAT(result.warnings(), Contains(AllOf(HasSubstr("Left out"), HasSubstr("line 3"))));
}

TEST_F(AwkwardFiles, FormulasThatWereNeverCalculatedAreRefused) {
  EXPECT_THAT(Refusal({"check", ProjectPath("examples/nile.ssm"), Sample("unsaved-formulas.xlsx")}),
              AllOf(HasSubstr("cell C2"), HasSubstr("formula"), HasSubstr("recalculate")));
}

TEST_F(AwkwardFiles, HourlyMillisecondsAreDates) {
  const v1::Result result =
      Result({"filter", Write("m.ssm", "time year; input flow; output value = flow"),
              Sample("epoch-milliseconds.json")});
  EXPECT_EQ(result.dates(1), "2020-01-01T01:00:00");
  EXPECT_EQ(result.times(24), 2);
}

TEST_F(AwkwardFiles, APartialHeaderIsSettledByAPositionAndACode) {
  EXPECT_THAT(
      Check(On("check", "commented-partial-header")).warnings(),
      AllOf(Contains(HasSubstr("--column average=@4")), Contains(HasSubstr("--missing=-99.99"))));
  const v1::CheckModelResponse check = Check(
      On("check", "commented-partial-header", {"--column", "average=@4", "--missing=-99.99"}));
  EXPECT_EQ(Outline(check), "3 1 3 350.1 351.9 1");
  EXPECT_THAT(check.warnings(), IsEmpty());
}

TEST_F(AwkwardFiles, AnUnnamedColumnIsGivenByPosition) {
  EXPECT_THAT(Refusal(On("check", "unnamed-time-column")), HasSubstr("--column date=@1"));
  EXPECT_EQ(Outline(Check(On("check", "unnamed-time-column", {"--column", "date=@1"}))),
            "3 200101 200103 -0.4 1.2 0");
}

TEST_F(AwkwardFiles, StarsAreMissingOnRequest) {
  EXPECT_THAT(Refusal(On("check", "stars-for-missing")), HasSubstr("--missing '***'"));
  EXPECT_EQ(Outline(Check(On("check", "stars-for-missing", {"--missing", "***"}))),
            "3 2001 2003 0.5 0.61 1");
}

TEST_F(AwkwardFiles, MetadataBelowTheHeaderIsLeftOut) {
  const v1::CheckModelResponse check =
      Check(On("check", "metadata-rows", {"--column", "date=CDID", "--column", "y=ABCD"}));
  EXPECT_EQ(Outline(check), "3 2021 2023 3 3.4 0");
  EXPECT_THAT(check.warnings(), Contains(HasSubstr("lines 3-8")));
}

TEST_F(AwkwardFiles, ASeriesMayRunAlongARow) {
  EXPECT_EQ(Outline(Check(On("check", "wide-file-message"))), "3 1 3 1 5 0");
}

TEST_F(AwkwardFiles, AppendsAndForecastsKeepTheCodesAndPositions) {
  Write("m.ssm", "time day; input x; observation { y ~ normal(x, 1) }");
  const std::string job(absl::StripAsciiWhitespace(
      Motes({"filter", "m.ssm", Write("first.csv", "1,0,1\n2,0,X\n"), "--missing=-99.99,X",
             "--column", "day=@1,x=@2,y=@3", "--detach"})
          .out));
  ASSERT_EQ(Motes({"append", job}, "3,0,-99.99\n").status, 0);
  const v1::Result result = Result({"result", job});
  EXPECT_EQ(result.times_size(), 3);
  EXPECT_NEAR(result.log_likelihood(), -1.4189385, 1e-6);  // of the first row alone
  EXPECT_THAT(result.warnings(), IsEmpty());
  EXPECT_THAT(Result({"forecast", job, Write("next.csv", "4,7\n5,8\n")}).times(),
              testing::ElementsAre(4, 5));
}

TEST_F(AwkwardFiles, AJobFileHasCodesAndFlagsAddToThem) {
  Write("m.ssm", "observation { y ~ normal(0, 1) }");
  Write("d.csv", "y\n1\nM\n-9\n");
  Write(
      "job.json",
      R"({"model": "m.ssm", "data": {"file_name": "d.csv", "missing": ["M"]}, "likelihood": {}})");
  EXPECT_NEAR(Result({"submit", "job.json", "--missing", "-9"}).log_likelihood(), -1.4189385, 1e-6);
}

}  // namespace
}  // namespace motes
