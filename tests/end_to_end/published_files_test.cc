// Public data files, byte for byte as their authors saved them.
#include <numeric>
#include <string>

#include "gmock/gmock.h"
#include "tests/end_to_end/fixture.h"

namespace motes {
namespace {

using testing::HasSubstr;

class PublishedFiles : public EndToEnd {
 protected:
  void SetUp() override { SKIP_WITHOUT_SHARED_FILES(); }

  static std::string File(const std::string& name) {
    return SharedPath("data/as-published/" + name);
  }

  // Each row as the reader gives it to a model: `time`, and `column` as the output "value".
  v1::Result Echo(const std::string& name, const std::string& time, const std::string& column,
                  const std::string& more = "") {
    return Result({"filter", Write("echo.ssm", "time when; input x; output value = x\n" + more),
                   File(name), "--column", "when=" + time, "--column", "x=" + column});
  }

  static const auto& Values(const v1::Result& rows) { return rows.states().at("value").mean(); }
  static double Total(const v1::Result& rows) {
    return std::accumulate(Values(rows).begin(), Values(rows).end(), 0.0);
  }
};

TEST_F(PublishedFiles, ExchangeRatesBetweenATitleAndACopyright) {
  const v1::Result rows = Echo("GBP_vs_USD_9798.txt", "YYYY/MM/DD", "GBP/USD");
  ASSERT_EQ(rows.dates_size(), 751);
  EXPECT_EQ(rows.dates(0), "1997-01-02");
  EXPECT_EQ(rows.dates(750), "1999-12-31");
  EXPECT_NEAR(Total(rows), 458.73324, 1e-8);
}

TEST_F(PublishedFiles, WelshInfluenzaWithTheDayFirst) {
  const v1::Result rows = Echo("ILI_Wales_2019-20.csv", "date", "Incidence");
  ASSERT_EQ(rows.dates_size(), 14);
  EXPECT_EQ(rows.dates(1), "2019-11-04");
  EXPECT_EQ(rows.times(13), 1 + 13 * 7);
  EXPECT_EQ(Total(rows), 6728);
}

TEST_F(PublishedFiles, BlowfliesInFourSets) {
  const v1::Result rows = Echo("blowflies.csv", "day", "count", "group set");
  EXPECT_EQ(rows.times_size(), 858);
  EXPECT_THAT(rows.names().groups(), testing::ElementsAre("1", "2", "3", "4"));
  EXPECT_EQ(Total(rows), 2106847);
}

TEST_F(PublishedFiles, GreatTitsUnderComments) {
  const v1::Result rows = Echo("parus.csv", "year", "pop");
  ASSERT_EQ(rows.times_size(), 27);
  EXPECT_EQ(rows.times(0), 1960);
  EXPECT_EQ(Total(rows), 5296);
}

TEST_F(PublishedFiles, NewZealandCasesNewestFirst) {
  const v1::Result rows = Echo("nzcovid_moh.csv", "date", "local");
  ASSERT_EQ(rows.dates_size(), 1650);
  EXPECT_EQ(rows.dates(0), "2020-02-26");
  EXPECT_EQ(Values(rows)[1649], 119);
  EXPECT_EQ(Total(rows), 2688413);
}

TEST_F(PublishedFiles, NoEarlierCaseExplainsNewZealandsFirstLocalOne) {
  Words words = {"fit", SharedPath("models/renewal.ssm"), File("nzcovid_moh.csv"), "--column",
                 "cases=local"};
  const auto names_the_day = testing::AllOf(HasSubstr("2020-03-04"), HasSubstr("probability zero"));
  const Outcome fit = Motes(words);
  EXPECT_EQ(fit.status, 1);
  EXPECT_THAT(fit.err, names_the_day);
  words[0] = "likelihood";
  words.push_back("--set=sigma=0.2");
  const v1::Result result = Result(words);
  EXPECT_EQ(result.log_likelihood(), -INFINITY);
  EXPECT_THAT(result.zero_likelihood().message(), names_the_day);
}

}  // namespace
}  // namespace motes
