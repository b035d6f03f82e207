// Which line is the header, among comments and titles, and how to do without one.
#include <string>

#include "tests/core/data/archive.h"
#include "tests/core/data/reading.h"

namespace motes {
namespace {

const SeriesRequest kCases = {.columns = {{"cases"}}};

TEST(Comments, NeverBeatAPlainHeader) {
  for (const std::string top :
       {"# cases per day\nday cases deaths\n", "# cases deaths recovered\nday cases deaths\n",
        "% cases counted daily\n\nday cases deaths\n", "Cases per day\nday cases deaths\n",
        "day cases deaths\n# cases deaths recovered\n", "#cases new total\nday cases deaths\n"}) {
    EXPECT_EQ(Rows(top + "1 40 2\n2 52 3\n", kCases), "1 40 | 2 52") << top;
  }
  EXPECT_EQ(Rows("# cases, deaths, days\nday,cases,deaths\n1,40,2\n", kCases), "1 40");
  EXPECT_THAT(Rows("# cases new total\nday n deaths\n1 40 2\n", kCases), Refused("'n'"));
  EXPECT_THAT(Rows("# cases\nday,n\n1,40\n2,52\n", kCases), Refused("'day' and 'n'"));
  EXPECT_THAT(Rows("day n\n1 40\n# cases revised\n2 52\n", kCases), Refused("'day' and 'n'"));
}

TEST(Comments, AreTheHeaderIfTheyNameEachColumn) {
  for (const std::string top :
       {"# day cases\n", "#day cases\n", "% day cases\n", "// day cases\n", "# day, cases\n",
        "# Columns: day cases\n", "# cases counted\n# day cases\n", "# day cases\n# (d) (n)\n",
        "# day cases\n(d) (n)\n", "# day cases\nd 1/d\n", "Report 2020\n# day cases\n",
        "Table 1: cases\n# day cases\n", "# day cases\n# --- -----\n"}) {
    EXPECT_EQ(Rows(top + "1 40\n2 52\n", kCases), "1 40 | 2 52") << top;
  }
  EXPECT_EQ(Warnings("# day cases\n1 40\n", kCases), "");
  EXPECT_EQ(Rows("#day,cases\n1,40\n", kCases), "1 40");
  EXPECT_EQ(Rows("#day,cases\nelapsed,people\n1,40\n", kCases), "1 40");
  EXPECT_EQ(Rows("#,cases\n1,40\n", kCases), "1 40");
  EXPECT_EQ(Rows("# bx by y\n1 2 3\n"), "1 3");
  EXPECT_EQ(Rows("#YY  y\n#yr  degT\n2020 270\n"), "1 270");
}

TEST(Comments, InProseAreNoHeader) {
  for (const std::string file :
       {"# cases per day\n1 40 2\n", "# Cases of measles\n1 40 2\n", "Number of cases\n1 40 2\n",
        "Cases per day\n1 40 2\n", "# n=4 cases\n40 1\n", "# Source: cases registry\n1 40 2\n",
        "# Cases, by day\n1,40.5\n2,52.5\n"}) {
    EXPECT_THAT(Rows(file, kCases), Refused("no header", "--column cases=@N")) << file;
  }
  EXPECT_THAT(Warnings("# new cases\n1 40 2\n2 52 3\n", kCases), Says("--column cases=@3"));
  EXPECT_THAT(Warnings("# Cases reported\n1 40\n", kCases), Says("line 1", "--column cases=@1"));
}

constexpr const char* kLaidOut =
    "#            decimal     monthly    de-season  #days  st.dev  unc. of\n"
    "#             date       average     alized          of days  mon mean\n"
    " 2001    3   2001.2027      315.71      314.44     -1   -9.99   -0.99\n"
    " 2001   10   2001.7877      317.45      315.16     25    0.41    0.12\n";

TEST(PartialHeaders, AreMatchedWithTheColumnsBelowThem) {
  for (const std::string top : {"", "# Monthly mean values at one site, all years\n#\n",
                                "# monthly means kept since march last year here\n"}) {
    for (const std::string name : {"monthly", "average"}) {
      const SeriesRequest request = {.columns = {{name}}};
      EXPECT_EQ(Rows(top + kLaidOut, request), "1 315.71 | 2 317.45") << top;
      EXPECT_THAT(Warnings(top + kLaidOut, request), Says("--column " + name + "=@4"));
    }
  }
  EXPECT_EQ(Rows("           y      z\n200101   1.2    0.3\n200102  -0.4    0.1\n", Timed("t"),
                 {.columns = {{"t", "@1"}}}),
            "200101 1.2 | 200102 -0.4");
  EXPECT_THAT(Rows("# z y\n2001 3 1.5 28\n2002 4 1.6 27\n"), Refused("--column y=@N"));
}

TEST(PartialHeaders, DoNotSplitACellThatHasASpace) {
  EXPECT_EQ(Rows("t                  y\n2020-01-01 10:00   5\n2020-01-01 11:00   6\n", Timed("t")),
            "2020-01-01T10:00:00 5 | 2020-01-01T11:00:00 6");
}

const ReadOptions kByPosition = {.columns = {{"t", "@1"}, {"y", "@3"}}};

TEST(Positions, NeedNoHeaderButSkipOne) {
  for (const std::string file :
       {"1,a,5\n2,b,6\n", "1 a 5\n2 b 6\n", "1;a;5,0\n2;b;6,0\n",
        "1\tNew York\t5\n2\tSan Jose\t6\n", "1 7 5,0\n2 7 6,0\n", "day,id,n\n1,a,5\n2,b,6\n",
        "A title\n\nday,id,n\nd,,mg\n1,a,5\n2,b,6\n", "# made in 2020 by us\n1 a 5\n2 b 6\n# end\n",
        ",0,1\n1,7,5\n2,7,6\n", "day,2020,2021\n1,7,5\n2,7,6\n", R"([[1, "a", 5], [2, "b", 6]])",
        R"([["day", "id", "n"], [1, "a", 5], [2, "b", 6]])",
        R"({"a": [1, 2], "b": [0, 0], "c": [5, 6]})"}) {
    EXPECT_EQ(Rows(file, Timed("t"), kByPosition), "1 5 | 2 6") << file;
  }
  const std::string sheet = Row(Number("1") + TextCell("a") + Number("5")) + Row(Number("2"));
  EXPECT_EQ(Rows(Zip(WorkbookParts(sheet)), Timed("t"), kByPosition), "1 5 | 2 NA");
}

TEST(Positions, LoseNoFirstRowInSilence) {
  EXPECT_THAT(Rows("1,a,x5\n2,b,6\n3,c,7\n", Timed("t"), kByPosition), Refused("line 1", "x5"));
  EXPECT_THAT(Warnings("x1,a,5\n2,b,6\n3,c,7\n", Timed("t"), kByPosition), Says("line 1"));
  EXPECT_THAT(Warnings("1,a\n2,b,6\n3,c,7\n", Timed("t"), kByPosition), Says("line 1"));
  EXPECT_THAT(Warnings("0,1,2\n2,4,6\n3,4,7\n", Timed("t"), kByPosition),
              Says("line 1", "is a row"));
}

TEST(Positions, MixWithNamesAndSpreadOverVectors) {
  EXPECT_THAT(Rows(",y,z\n7,1,2\n", Timed("t")), Refused("--column t=@1"));
  EXPECT_EQ(Rows(",y,z\n7,1,2\n", Timed("t"), {.columns = {{"t", "@1"}}}), "7 1");
  EXPECT_THAT(Rows("y,y\n1,2\n"), Refused("--column y=@1"));
  EXPECT_EQ(Rows("y,y\n1,2\n", Untimed(), {.columns = {{"y", "@2"}}}), "1 2");
  EXPECT_EQ(Rows("7,8,9\n", {.columns = {{"y[2]"}, {"y[1]"}}}, {.columns = {{"y", "@2"}}}),
            "1 9 8");
  EXPECT_THAT(Rows("a,b\n1,2\n", Untimed(), {.columns = {{"y", "@3"}}}),
              Refused("y=@3", "2 columns"));
  EXPECT_THAT(Warnings("y,t\n1,2\n", Timed("t"), {.columns = {{"y", "@2"}}}), Says("calls it 't'"));
  EXPECT_EQ(Rows("@2,b\n1,2\n", Untimed(), {.columns = {{"y", "@2"}}}), "1 1");
}

}  // namespace
}  // namespace motes
