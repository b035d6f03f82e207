// Tables whose series run along the rows.
#include <string>
#include <vector>

#include "tests/core/data/archive.h"
#include "tests/core/data/reading.h"

namespace motes {
namespace {

constexpr const char* kCountries =
    "Province,Country,Lat,1/22/20,1/23/20\n"
    ",Arland,1.5,0,1\n"
    "North,Borland,3,2,3\n"
    "South,Borland,4,4,5\n"
    "Isle,Corland,5,6,7\n"
    ",Corland,6,8,\n";

std::string Series(const std::string& label) {
  return Rows(kCountries, Timed("date"), {.columns = {{"y", label}}});
}

TEST(Wide, ARowIsFoundByAnyOfItsLabels) {
  EXPECT_EQ(Series("Arland"), "2020-01-22 0 | 2020-01-23 1");
  EXPECT_EQ(Series("south"), "2020-01-22 4 | 2020-01-23 5");
  EXPECT_EQ(Rows(kCountries, {.columns = {{"North"}, {"Arland"}}}), "1 2 0 | 2 3 1");
  EXPECT_EQ(Series("Isle"), "2020-01-22 6 | 2020-01-23 7");
  EXPECT_EQ(Rows(kCountries, {.columns = {{"Isle"}}}), "1 6 | 2 7");
  EXPECT_THAT(Series("Borland"), Refused("line 3", "line 4", "--column y=LABEL"));
  EXPECT_THAT(Series("Arlnd"), Refused("no row has the label", "--column y=Arland"));
}

TEST(Wide, ARowWithNoOtherLabelStandsForTheWhole) {
  EXPECT_EQ(Series("Corland"), "2020-01-22 8 | 2020-01-23 NA");
  EXPECT_THAT(Warnings(kCountries, {.columns = {{"Corland"}}}), Says("2 rows", "line 6"));
}

TEST(Wide, TimesComeInTheUsualSpellings) {
  for (const std::string file :
       {"name,2020,2021\nx,1,2\ny,5,6\n", "name;2021;2020\ny;6,0;5,0\n", ",2020,2021\ny,5,6\n",
        "name\t2020 [YR2020]\t2021 [YR2021]\ny\t5\t6\n", "name X2020 X2021\ny 5 6\n",
        "t,2020,2021,Total\ny,5,6,11\n",
        "Source,Us,\n\nUpdated,2024-06-28,\n\nName,Code,2020,2021,\ny,Y1,5,6,\n",
        R"([{"name": "x", "2020": 1, "2021": 2}, {"name": "y", "2020": 5, "2021": 6}])"}) {
    EXPECT_EQ(Rows(file, Timed("t")), "2020 5 | 2021 6") << file;
  }
  EXPECT_EQ(Rows("t,0,0.5,4\ny,5,6,7\n", Timed("t")), "0 5 | 0.5 6 | 4 7");
  EXPECT_EQ(Rows("name,X1.22.20,X1.23.20\ny,5,6\n", Timed("t")), "2020-01-22 5 | 2020-01-23 6");
  const std::string sheet = Row(TextCell("name") + Date("43889") + Date("43890")) +
                            Row(TextCell("y") + Number("5") + Number("6"));
  EXPECT_EQ(Rows(Zip(WorkbookParts(sheet)), Timed("t")), "2020-02-28 5 | 2020-02-29 6");
}

TEST(Wide, EachRowMayBeAGroup) {
  EXPECT_EQ(Rows("id,2020,2021\na,1,2\n#a,9,9\nb,3,\n\nSource: us\n", Grouped()),
            "a 2020 1 | a 2021 2 | b 2020 3 | b 2021 NA");
  EXPECT_EQ(Rows("2020,2021,\n1,2,a\n", Grouped(), {.columns = {{"id", "@3"}}}),
            "a 2020 1 | a 2021 2");
  const std::string indicators =
      "id,what,size,2020,2021\na,y,7,1,2\na,x,7,3,4\nb,x,8,5,6\na,z,7,0,0\n";
  EXPECT_EQ(Rows(indicators, {.columns = {{"x"}, {"y"}, {"size"}}, .time = "t", .group = "id"}),
            "a 2020 3 1 7 | a 2021 4 2 7 | b 2020 5 NA 8 | b 2021 6 NA 8");
  EXPECT_THAT(Rows(kCountries, Grouped(), {.columns = {{"id", "Country"}}}),
              Refused("line 3", "line 4", "'Borland'"));
  EXPECT_THAT(Rows(kCountries, Grouped()), Refused("no column 'id'"));
}

TEST(Wide, FaultsAreRefusedWithTheirPlaceInTheFile) {
  EXPECT_THAT(Rows("name,2020,2021\nx,1,2\ny,5,?\n"), Refused("line 3, under '2021'", "--missing"));
  EXPECT_THAT(Rows("name,2020,2021,2022\nx,1,2,3\ny,5,6\n"), Refused("line 3"));
  EXPECT_THAT(Rows("name,2020-01-01,2020-01-0x,2020-01-03\ny,5,6,7\n", Timed("t")),
              Refused("cell 3 of the header"));
  EXPECT_THAT(Rows("name,1/2/20,1/3/20\ny,5,6\n", Timed("t")), Refused("--date-order"));
  EXPECT_THAT(Warnings("name,2020-01-03,2020-01-02,2020-01-01\ny,5,6,7\n"), Says("newest first"));
  EXPECT_TRUE(absl::IsResourceExhausted(
      ReadSeries("id,2020,2021\na,1,2\nb,3,4\n", Grouped(), {.limits = {.rows = 3}}).status()));
}

TEST(Wide, IsNotAnOrdinaryTable) {
  EXPECT_EQ(Rows("name,2020,2021\nx,1,2\ny,5,6\n", Untimed(), {.columns = {{"y", "2021"}}}),
            "1 2 | 2 6");
  EXPECT_THAT(Rows("Period,2020,2021\nt,y,z\n1,?,3\n"), Refused("'?' is not a number"));
  EXPECT_THAT(Rows("name,t,value\nx,1,2\ny,1,7\n"), Refused());
  EXPECT_THAT(Rows("id,t,1,2\na,1,5,6\n", Grouped()), Refused("no column 'y'"));
}

}  // namespace
}  // namespace motes
