// Delimited text, as people and programs save it.
#include <string>
#include <vector>

#include "tests/core/data/reading.h"

namespace motes {
namespace {

constexpr const char* kClean = "1 1234.5 | 2 NA | 3 -0.25";

std::string Utf16(const std::string& latin1, bool big_endian) {
  std::string wide;
  for (const char c : latin1) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

TEST(Text, EveryWayOfSavingATableGivesTheSameSeries) {
  const std::string plain = "day,y\n1,1234.5\n2,\n3,-0.25\n";
  for (const std::string& file : std::vector<std::string>{
           plain,
           "\xEF\xBB\xBF" + plain,
           "\xFF\xFE" + Utf16(plain, false),
           "\xFE\xFF" + Utf16(plain, true),
           Utf16(plain, false),
           "day,y\r\n1,1234.5\r\n2,NA\r\n3,-0.25",
           "day,y\r1,1234.5\r2,NaN\r3,-0.25\r",
           "day\ty\n1\t1234.5\n2\t\n3\t-0.25\n",
           "  day      y\n    1 1234.5\n    2   null\n    3  -0.25\n",
           "day|y\n1|1234.5\n2|#N/A\n3|-2.5e-1\n",
           "day;y\n1;1234,5\n2;\n3;-0,25\n",
           "sep=;\nday;y\n1;1.234,5\n2;\n3;-0,25\n",
           "day;y\n1;1\240234,5\n2;\n3;-0,25\n",
           "day,y\n1,\"1,234.5\"\n2,\"\"\n3,\u22120.25\n",
           "\"day\",\"note\",\"y\"\n1,\"a, \"\"b\"\"\nc\",1234.5\n2,,\n3,x,-0.25\n",
           "\"\",\"day\",\"y\"\n\"1\",1,1234.5\n\"2\",2,NA\n\"3\",3,-0.25\n",
           "\"day\" \"y\"\n\"1\" 1 1234.5\n\"2\" 2 NA\n\"3\" 3 -0.25\n",
           " Day , Y \n 1 , 1234.5 \n 2 , \n 3 , -0.25 \n",
           "day,y,,\n1,1234.5,,\n\n2,,,\n,,,\n3,-0.25,,\n\n\n",
           "Cases, by day\nCaf\xE9 survey 2020\n\n" + plain + "\nSource: the survey\n",
           "# made by a script\n# day,y are the columns\n" + plain + "# the end\n",
           "day,y\n3,-0.25\n2,\n1,1234.5\n",
           "y,day\n,2\n-0.25,3\n1234.5,1\n"}) {
    EXPECT_EQ(Rows(file, Timed("day")), kClean) << file;
  }
}

TEST(Text, AnEmptyLineInALoneColumnIsAMissingStep) {
  EXPECT_EQ(Rows("y\n1\n\n3\n4\n\n"), "1 1 | 2 NA | 3 3 | 4 4");
  EXPECT_THAT(Warnings("y\n1\n\n3\n4\n"), Says("line 3"));
  EXPECT_EQ(Rows("y\n\n1\n\n2\n\n3\n\n"), "1 1 | 2 2 | 3 3");
}

TEST(Text, EveryLineThatIsLeftOutIsAccountedFor) {
  const std::string file = "A title\nday,y\n(d),(mg)\n1,5\n\n2,6\nTotal,11\n\nSource: us\n";
  EXPECT_EQ(Rows(file, Timed("day")), "1 5 | 2 6");
  EXPECT_THAT(Notes(file, Timed("day")), Says("line 1", "A title", "line 9", "Source: us"));
  EXPECT_THAT(Warnings(file, Timed("day")), Says("line 3", "line 7", "Total"));
}

TEST(Text, AnAmbiguousNumberIsRefusedUntilAFlagSettlesIt) {
  const std::string file = "day\ty\n1\t1,234\n2\t5,678\n";
  EXPECT_THAT(Rows(file), Refused("row 1", "1,234", "--decimal"));
  EXPECT_EQ(Rows(file, Untimed(), {.decimal = "."}), "1 1234 | 2 5678");
  EXPECT_EQ(Rows(file, Untimed(), {.decimal = ","}), "1 1.234 | 2 5.678");
  EXPECT_THAT(Rows("day;y\n1;1.234\n2;987\n"), Refused("--decimal"));
  EXPECT_EQ(Rows("day\ty\n1\t1,234\n2\t1,234,567\n"), "1 1234 | 2 1234567");
  EXPECT_THAT(Rows(file, Untimed(), {.decimal = "x"}), Refused("--decimal must be"));
}

TEST(Text, ABadCellIsRefusedWithItsRowAndColumn) {
  for (const std::string cell :
       {"abc", "<5", "12kg", "1.2.3", "inf", "1e999", "-", "5%", "#DIV/0!", "0x10"}) {
    for (const std::string rest : {"", "3,7\n"}) {
      EXPECT_THAT(Rows(absl::StrCat("day,y\n1,5\n2,", cell, "\n", rest), Timed("day")),
                  Refused("row 2", "'y'", cell));
    }
  }
  EXPECT_THAT(Rows("day,y\n1,5\n,6\n3,7\n", Timed("day")), Refused("row 2", "'day'"));
  EXPECT_THAT(Rows("day,y\n1,5\n2,1,234\n3,7\n", Timed("day")), Refused("line 3"));
  EXPECT_THAT(Rows("day,y\n1,5\n2,\"6\n3,7\n", Timed("day")), Refused("line 3"));
  EXPECT_EQ(Rows("other,y\n?,5\n!,6\n"), "1 5 | 2 6");
}

TEST(Text, WhatIsNoTableIsRefusedWithTheReason) {
  EXPECT_THAT(Rows(""), Refused("empty"));
  EXPECT_THAT(Rows("day,y\n"), Refused("no rows"));
  EXPECT_THAT(Rows("1,5\n2,6\n"), Refused("no header"));
  EXPECT_THAT(Rows("\x1F\x8B\x08"), Refused("gzip"));
  EXPECT_THAT(Rows("y\n1\n", Untimed(), {.sheet = "a"}), Refused("--sheet"));
}

TEST(Columns, AreFoundByNameOrListed) {
  EXPECT_THAT(Rows("Week,Incidence\n1,5\n"),
              Refused("'y'", "'Week' and 'Incidence'", "--column y="));
  EXPECT_EQ(Rows("Week,Incidence\n1,5\n", Untimed(), {.columns = {{"y", "Incidence"}}}), "1 5");
  EXPECT_THAT(Rows("a\n1\n", Untimed(), {.columns = {{"a", "y"}}}),
              Refused("model's name comes first"));
  EXPECT_THAT(Rows("y,y\n1,2\n"), Refused("columns 1", "and 2"));
  EXPECT_EQ(Rows("Y,y\n1,2\n"), "1 2");
  EXPECT_EQ(Rows("in bed,y.1.\n1,2\n", {.columns = {{"in_bed"}, {"y[1]"}}}), "1 1 2");
  EXPECT_EQ(Rows("Gr\xF6\xDF"
                 "e\n4\n",
                 Untimed(), {.columns = {{"y", "größe"}}}),
            "1 4");
}

TEST(Columns, ThatAreOptionalStaySoWhenRenamed) {
  const SeriesRequest request = {.columns = {{"x"}, {.name = "y", .required = false}}};
  EXPECT_EQ(Rows("x\n5\n", request, {.columns = {{"y", "Count"}}}), "1 5 NA");
  EXPECT_EQ(Rows("x\n5\n", request, {.columns = {{"y", "@2"}}}), "1 5 NA");
}

TEST(Groups, KeepTheirLabelsAndAreSortedWithin) {
  EXPECT_EQ(Rows("id,t,y\nb,2,1\n007,1,2\nb,1,3\n=1+1,1,4\n", Grouped()),
            "b 1 3 | b 2 1 | 007 1 2 | =1+1 1 4");
  EXPECT_THAT(Rows("id,t,y\na,1,1\n,2,2\n", Grouped()), Refused("row 2", "'id'"));
  EXPECT_THAT(Warnings("id,t,y\na,1,1\nA,2,2\n", Grouped()), Says("different groups"));
}

std::string Dated(const std::string& first, const std::string& second,
                  const ReadOptions& options = {}) {
  return Rows("date;y\n" + first + ";1\n" + second + ";2\n", Timed("date"), options);
}

TEST(Dates, AreReadInEveryUsualSpelling) {
  for (const auto& [first, second] : std::vector<std::pair<std::string, std::string>>{
           {"2020-02-28", "2020-03-01"},
           {"2020/2/28", "2020/3/1"},
           {"2020-02-28T00:00:00", "2020-03-01 00:00"},
           {"28/02/2020", "01/03/2020"},
           {"28.2.2020", "1.3.2020"},
           {"2/28/2020", "3/1/2020"},
           {"2/28/20", "3/1/20"},
           {"2/28/2020 12:00:00 AM", "3/1/2020 12:00 AM"},
           {"28 Feb 2020", "1 March 2020"},
           {"28-Feb-20", "01-Mar-20"},
           {"February 28, 2020", "Sunday, March 1st, 2020"},
           {"28FEB2020", "01MAR2020"},
           {"28. Februar 2020", "1. März 2020"},
           {"20200228", "20200301"}}) {
    EXPECT_EQ(Dated(first, second), "2020-02-28 1 | 2020-03-01 2") << first;
  }
}

TEST(Dates, CountDaysFromOneAtTheEarliestRow) {
  const auto reading =
      ReadSeries("date,y\n2020-03-01T18:00Z,1\n2020-02-28T06:00Z,2\n", Timed("date"));
  EXPECT_THAT(reading->series.times, testing::ElementsAre(1, 3.5));
  EXPECT_THAT(reading->series.DescribeRow(0), Says("row 2", "2020-02-28T06:00"));
}

TEST(Dates, ThatFitBothOrdersAreRefusedUntilAFlagSettlesThem) {
  EXPECT_THAT(Dated("01/02/2020", "01/03/2020"),
              Refused("ambiguous", "--date-order dmy", "--date-order mdy"));
  EXPECT_EQ(Dated("01/02/2020", "01/03/2020", {.date_order = "dmy"}),
            "2020-02-01 1 | 2020-03-01 2");
  EXPECT_EQ(Dated("01/02/2020", "01/03/2020", {.date_order = "mdy"}),
            "2020-01-02 1 | 2020-01-03 2");
}

TEST(Dates, ThatHaveLostTheirFormatAreNumbersWithAWarning) {
  EXPECT_EQ(Dated("43889", "43891"), "43889 1 | 43891 2");
  EXPECT_THAT(Warnings("date,y\n43889,1\n", Timed("date")), Says("format them as dates"));
  EXPECT_THAT(Warnings("week,y\n43889,1\n", Timed("week")), Says("format them as dates"));
  EXPECT_EQ(Warnings("seconds,y\n43889,1\n", Timed("seconds")), "");
}

TEST(Dates, ThatAreWrongAreRefusedWithTheirRow) {
  EXPECT_THAT(Dated("2021-02-28", "2021-02-29"), Refused("row 2", "2021-02-29"));
  EXPECT_THAT(Dated("28/02/2020", "02/29/2020"), Refused("row "));
  EXPECT_THAT(Dated("2021-02-28", ""), Refused("row 2", "'date'"));
}

}  // namespace
}  // namespace motes
