// Lines that stand among the rows without being data, and cells that are missing.
#include <string>
#include <vector>

#include "tests/core/data/reading.h"

namespace motes {
namespace {

TEST(CommentedRows, AreLeftOutWithAWarning) {
  for (const std::string row :
       {"#1,2,40", "# 1,2,40", "##1,2,40", "#3,1,9", "%1,2,40", "//1,2,40"}) {
    for (const std::string& file :
         {"id,t,y\n" + row + "\n1,1,4\n2,1,6\n", "id,t,y\n1,1,4\n" + row + "\n2,1,6\n",
          "#id,t,y\n1,1,4\n2,1,6\n" + row + "\n"}) {
      EXPECT_EQ(Rows(file, Grouped()), "1 1 4 | 2 1 6") << file;
      EXPECT_THAT(Warnings(file, Grouped()), Says("Left out")) << file;
    }
  }
  EXPECT_EQ(Rows("id,t,y\n#1,1,4\n#1,2,5\n#3,1,5\n2,1,6\n", Grouped()), "2 1 6");
  EXPECT_EQ(Rows("id,t,y\nann,1,4\n#bob,1,5\ncy,1,6\n", Grouped()), "ann 1 4 | cy 1 6");
  EXPECT_THAT(Warnings("id t y\n1 1 4\n# 1 2 40\n2 1 6\n", Grouped()), Says("line 3"));
  EXPECT_THAT(Warnings("y\n4\n#40\n6\n"), Says("line 3"));
  EXPECT_EQ(Warnings("id t y\n1 1 4\n# second subject\n2 1 6\n", Grouped()), "");
}

TEST(CommentedRows, AreNotLabelsThatStartWithAHash) {
  EXPECT_EQ(Rows("id,t,y\n#1,1,4\n#2,1,6\n##2,2,9\n", Grouped()), "#1 1 4 | #2 1 6");
  EXPECT_EQ(Rows("id,t,y\n1,1,4\n\"#1\",1,5\n2,1,6\n", Grouped()), "1 1 4 | #1 1 5 | 2 1 6");
  EXPECT_EQ(Rows("id,t,y\nlevel,1,4\n% change,1,5\n", Grouped()), "level 1 4 | % change 1 5");
  const std::string mixed = "id,t,y\n#1,1,4\n#2,1,5\ncontrol,1,6\n";
  EXPECT_EQ(Rows(mixed, Grouped()), "#1 1 4 | #2 1 5 | control 1 6");
  EXPECT_THAT(Warnings(mixed, Grouped()), Says("Taken as data", "lines 2-3"));
  EXPECT_THAT(Warnings("C,id,t,y\n.,1,1,4\nC,1,2,40\n", Grouped()), Says("column C", "line 3"));
}

TEST(Metadata, BelowTheHeaderIsLeftOutWithAWarning) {
  const std::string file =
      "Title,A rate,A level\nt,y,z\nSource,XYZ,XYZ\nPreUnit,,$\nUnit,%,m\nBase year,2015,2015\n"
      "Release date,01-02-2025,01-02-2025\nImportant notes\n\n2021,,7\n2022,3.4,8\n";
  EXPECT_EQ(Rows(file, Timed("t")), "2021 NA | 2022 3.4");
  EXPECT_EQ(Rows(file), "1 NA | 2 3.4");
  EXPECT_THAT(Warnings(file, Timed("t")), Says("lines 3-8"));
  EXPECT_EQ(Rows(file, Timed("t"), {.columns = {{"t", "@1"}, {"y", "@2"}}}), "2021 NA | 2022 3.4");
  EXPECT_EQ(Rows("t,y\nTicker,ABC\nDate,\n2020-01-02,5\n", Timed("t")), "2020-01-02 5");
}

TEST(Metadata, IsNotABadFirstRow) {
  EXPECT_THAT(Rows("t,y\nfirst,5\n2,6\n", Timed("t")), Refused("line 2"));
  EXPECT_THAT(Rows("t,y\n,5\n2,6\n", Timed("t")), Refused("line 2"));
  EXPECT_THAT(Rows("t,y\n1,low\n2,6\n", Timed("t")), Refused("line 2"));
  EXPECT_THAT(Rows("y,z\nlow,5\n2,6\n"), Refused("line 2"));
  EXPECT_EQ(Rows("id,y\nA,5\nB,\n3,6\n4,7\n"), "1 5 | 2 NA | 3 6 | 4 7");
}

TEST(Metadata, DoesNotHideAMixOfFrequencies) {
  EXPECT_THAT(Rows("t,y\nUnit,%\n2021,3\n2021 Q1,2\n2021 Q2,4\n", Timed("t")),
              Refused("2021 Q1", "one frequency"));
  EXPECT_THAT(Warnings("t,y\n2021,3\n2021 Q1,2\n"), Says("2021 Q1", "one frequency"));
}

TEST(SecondTables, AreLeftOutUnlessTheyAreTheNextPage) {
  const std::string top = "Returns\n\nt,y\n200101,1\n200102,2\n\n";
  const std::string annual = top + " Annual figures\nt,y\n2001,3\n\nCopyright us\n";
  EXPECT_EQ(Rows(annual, Timed("t")), "200101 1 | 200102 2");
  EXPECT_THAT(Warnings(annual, Timed("t")), Says("another table", "lines 7-9"));
  EXPECT_EQ(Rows(top + "Returns\n\nt,y\n200103,3\n", Timed("t")), "200101 1 | 200102 2 | 200103 3");
}

TEST(MissingCodes, MatchTextAndNumbersByValue) {
  const ReadOptions options = {.missing = {"-99.99", "X", "***", "no data", "#DIV/0!"}};
  for (const std::string cell :
       {"-99.99", "-99.990", "-9.999e1", "X", "x", "\"***\"", "No data", "#DIV/0!"}) {
    EXPECT_EQ(Rows(absl::StrCat("t,y\n1,", cell, "\n2,5\n3,", cell, "\n"), Timed("t"), options),
              "1 NA | 2 5 | 3 NA");
    EXPECT_EQ(Rows(absl::StrCat("y\n", cell, "\n5\n", cell, "\n"), Untimed(), options),
              "1 NA | 2 5 | 3 NA");
  }
  EXPECT_EQ(Rows("t;y\n1;-99,99\n2;5,5\n", Timed("t"), options), "1 NA | 2 5.5");
  EXPECT_EQ(Rows(R"({"y": [-99.99, "X", 5]})", Untimed(), options), "1 NA | 2 NA | 3 5");
  EXPECT_EQ(Rows(SeriesFromColumns({{"y", std::vector<double>{-99.99F, 5}}}, Untimed(), options)),
            "1 NA | 2 5");
}

TEST(MissingCodes, LeaveTimesLabelsAndNamesAlone) {
  EXPECT_EQ(Rows("id,t,y\nX,99,99\ny,1,X\n", Grouped(), {.missing = {"99", "X", "y"}}),
            "X 99 NA | y 1 NA");
}

TEST(MissingCodes, AreOfferedByRefusalsAndWarnings) {
  EXPECT_THAT(Rows("t,y\n1,5\n2,***\n"), Refused("--missing '***'"));
  EXPECT_THAT(Rows("t,y\n1,5\n2,-\n"), Refused("--missing=-"));
  EXPECT_THAT(Warnings("t,y\n1,5\n2,-999\n"), Says("--missing=-999"));
  EXPECT_THAT(Warnings("t,y\n1,5\n2,9999.9\n"), Says("--missing 9999.9"));
  EXPECT_EQ(Warnings("t,y\n1,850\n2,999\n"), "");
  EXPECT_THAT(Rows("t;y\n1;-99,9\n2;9\n", Untimed(), {.missing = {"-99", "9"}}),
              Refused("--missing=-99.9"));
}

TEST(EmptyColumns, AreWarnedOfIfObserved) {
  const std::string file = "t,y\n1,\n2,NA\n";
  EXPECT_THAT(Warnings(file), Says("Every value is missing", "'y'"));
  EXPECT_THAT(Warnings("t,y\n1,X\n", Untimed(), {.missing = {"X"}}), Says("Every value"));
  EXPECT_EQ(Warnings(file + "3,1\n"), "");
  EXPECT_EQ(Warnings(file, {.columns = {{.name = "y", .required = false}}}), "");
  EXPECT_EQ(Warnings(file, {.columns = {{.name = "y", .observed = false}}}), "");
  EXPECT_EQ(Warnings(file, {.columns = {{"y"}}, .may_grow = true}), "");
}

}  // namespace
}  // namespace motes
