// JSON, workbooks and typed columns.
#include <cmath>
#include <string>
#include <vector>

#include "tests/core/data/archive.h"
#include "tests/core/data/reading.h"

namespace motes {
namespace {

TEST(Json, EveryUsualLayoutGivesTheSameSeries) {
  for (const std::string file :
       {R"([{"t": 1, "y": 0.5}, {"t": 2, "y": null}, {"y": 7, "t": 3, "more": {"a": [1]}}])",
        R"([{"t": 1, "y": "0.5"}, {"t": 2}, {"t": 3, "y": 7}])",
        R"({"t": [1, 2, 3], "y": [0.5, NaN, 7]})",
        R"({"t": {"0": 1, "1": 2, "2": 3}, "y": {"0": 0.5, "1": null, "2": 7}})",
        R"({"columns": ["t", "y"], "index": [0, 1, 2], "data": [[1, 0.5], [2, null], [3, 7]]})",
        R"({"count": 3, "data": [{"t": 3, "y": 7}, {"t": 2, "y": "NA"}, {"t": 1, "y": 0.5}]})",
        "// a comment\n{\"t\": [1, 2, 3], \"y\": [0.5, null, 7]}",
        R"([["t", "y"], [1, 0.5], [2, null], [3, 7]])",
        "\xEF\xBB\xBF{\"t\": 1, \"y\": 0.5}\r\n\r\n{\"t\": 2}\r\n{\"t\": 3, \"y\": 7}\r\n"}) {
    EXPECT_EQ(Rows(file, Timed("t")), "1 0.5 | 2 NA | 3 7") << file;
  }
}

TEST(Json, FaultsAreRefusedWithTheirPlace) {
  EXPECT_THAT(Rows("[{\"y\": 1},\n{\"y\": 2,,}]"), Refused("line 2"));
  EXPECT_THAT(Rows(R"([{"y": 1}, {"y": "many"}])"), Refused("row 2", "'y'", "many"));
  EXPECT_THAT(Rows(R"([{"y": 1}, {"y": [2]}])"), Refused("row 2", "'y'"));
  EXPECT_THAT(Rows(R"({"t": [1, 2, 3], "y": [1, 2]})", Timed("t")), Refused("'y'"));
  EXPECT_THAT(Rows(R"([{"a": 1, "b": 2}])"), Refused("'a' and 'b'"));
  EXPECT_THAT(Rows("{\"y\": 1}\n\n{\"y\": 2}, {\"y\": 3}\n"), Refused("line 3"));
  EXPECT_THAT(Rows(std::string(1'000'000, '[')), Refused());
}

TEST(Json, MillisecondsSince1970AreDatesAtAnyTimeOfDay) {
  const auto times = [](const std::string& list) {
    return Rows(R"({"y": [5, 6], "t": [)" + list + "]}", Timed("t"));
  };
  EXPECT_EQ(times("1577836800000, 1577923200000"), "2020-01-01 5 | 2020-01-02 6");
  EXPECT_EQ(times("1577836800000, 1577840400000"), "2020-01-01T00:00:00 5 | 2020-01-01T01:00:00 6");
  EXPECT_EQ(times("1577836800250, 1577836800500"),
            "2020-01-01T00:00:00.250 5 | 2020-01-01T00:00:00.500 6");
  EXPECT_EQ(times("-315622800000, -315619200000"), "1959-12-31T23:00:00 5 | 1960-01-01T00:00:00 6");
  EXPECT_EQ(times("31536000000, 31539600000"), "1971-01-01T00:00:00 5 | 1971-01-01T01:00:00 6");
  EXPECT_EQ(times("0, 3600000"), "0 5 | 3600000 6");
  EXPECT_THAT(Warnings(R"({"y": [5], "t": [1577836800]})", Timed("t")), Says("seconds since 1970"));
}

TEST(Json, TheIndexOfPandasIsAColumn) {
  for (const std::string file :
       {R"({"y": {"1577840400000": 5}})", R"({"1577840400000": {"y": 5}})",
        R"({"columns": ["y"], "index": [1577840400000], "data": [[5]]})"}) {
    EXPECT_EQ(Rows(file, Timed("index")), "2020-01-01T01:00:00 5") << file;
  }
}

std::string Header() { return Row(TextCell("date") + TextCell("y")); }

TEST(Workbook, HasDatesFormulasGapsAndATitle) {
  const std::string rows = Row(TextCell("Cases by day")) + Row("") + Header() +
                           Row(Date("43889") + Number("1.234")) + Row(Date("43890")) +
                           Row(Date("43891") + "<c><f>B4*2</f><v>2.468</v></c>");
  EXPECT_EQ(Rows(Zip(WorkbookParts(rows)), Timed("date")),
            "2020-02-28 1.234 | 2020-02-29 NA | 2020-03-01 2.468");
}

TEST(Workbook, HasSharedStringsAnEpochAndSheetsToChooseFrom) {
  Parts parts = WorkbookParts(Row(TextCell("Read me")));
  parts["xl/workbook.xml"] =
      R"(<workbook><workbookPr date1904="1"/><sheets><sheet name="Notes" sheetId="1" r:id="a"/>)"
      R"(<sheet name="Cases" sheetId="2" r:id="c"/></sheets></workbook>)";
  std::string& links = parts["xl/_rels/workbook.xml.rels"];
  links.insert(links.find("</Relationships>"),
               R"(<Relationship Id="c" Type="r/worksheet" Target="/xl/two.xml"/>)"
               R"(<Relationship Id="d" Type="r/sharedStrings" Target="strings.xml"/>)");
  parts["xl/strings.xml"] = "<sst><si><t>y</t></si><si><r><t>da</t></r><r><t>te</t></r></si></sst>";
  parts["xl/two.xml"] =
      R"(<worksheet><sheetData><row r="2"><c r="B2" t="s"><v>1</v></c><c r="D2" t="s"><v>0</v></c></row>)"
      R"(<row r="3"><c r="B3" s="1"><v>42427</v></c><c r="D3"><v>5</v></c></row></sheetData></worksheet>)";
  const std::string file = Zip(parts);
  EXPECT_THAT(Rows(file, Timed("date")), Refused("--sheet", "'Cases'"));
  EXPECT_EQ(Rows(file, Timed("date"), {.sheet = "Cases"}), "2020-02-28 5");
  EXPECT_EQ(Rows(file, Timed("date"), {.sheet = "2"}), "2020-02-28 5");
  EXPECT_THAT(Rows(file, Timed("date"), {.sheet = "Other"}), Refused("'Notes' and 'Cases'"));
}

TEST(Workbook, IsReadWholeWhereverItsPiecesEnd) {
  for (int padding = 0; padding < 60; ++padding) {
    std::string rows = Row(TextCell("y")) + std::string(padding, ' ');
    for (int row = 0; row < 1126; ++row) rows += Row(Number("1234"));
    const auto reading = ReadSeries(Zip(WorkbookParts(rows)), Untimed());
    ASSERT_TRUE(reading.ok()) << padding;
    EXPECT_EQ(reading->series.columns[0].values, std::vector(1126, 1234.0));
  }
}

TEST(Workbook, FaultsAreRefusedWithTheirPlace) {
  const auto with = [](const std::string& cell) {
    return Rows(Zip(WorkbookParts(Header() + Row(Date("43889") + cell))), Timed("date"));
  };
  EXPECT_THAT(with(R"(<c t="e"><v>#DIV/0!</v></c>)"), Refused("B2", "#DIV/0!"));
  EXPECT_THAT(with("<c><f>1+1</f></c>"), Refused("B2"));
  EXPECT_THAT(with(Date("43889")), Refused("B2", "date"));
  const std::string whole = Zip(WorkbookParts(Header()));
  EXPECT_THAT(Rows(whole.substr(0, whole.size() / 2)), Refused());
  EXPECT_THAT(Rows(Zip({{"data.csv", "y\n1\n"}})), Refused("xlsx"));
}

// A workbook with these attributes in its settings for calculation.
std::string Calculated(const std::string& settings, const std::string& rows) {
  Parts parts = WorkbookParts(Row(TextCell("x") + TextCell("y")) + rows);
  std::string& workbook = parts["xl/workbook.xml"];
  workbook.insert(workbook.find("</workbook>"), "<calcPr " + settings + "/>");
  return Zip(parts);
}

TEST(Workbook, ZerosThatStandInForFormulasAreRefused) {
  const std::string zero = "<c><f>A2*2</f><v>0</v></c>", two = "<c><f>A2*2</f><v>2</v></c>";
  const std::string on_load = R"(fullCalcOnLoad="1")", rows = Row(Number("0") + zero);
  EXPECT_THAT(Rows(Calculated(on_load, rows)), Refused("B2", "formula", "recalculate"));
  EXPECT_THAT(Rows(Calculated(R"(calcMode="manual" calcOnSave="0")", rows)), Refused("B2"));
  const std::string array = R"(<c><f t="array" ref="A2:B2">C2:D2</f><v>0</v></c>)";
  EXPECT_THAT(Rows(Calculated(on_load, Row(array + Number("0")))), Refused("B2"));
  EXPECT_EQ(Rows(Calculated("", rows)), "1 0");
  EXPECT_EQ(Rows(Calculated(on_load, Row(zero + Number("0")))), "1 0");
  const std::string supplied = Calculated(on_load, rows + Row(Number("1") + two));
  EXPECT_EQ(Rows(supplied), "1 0 | 2 2");
  EXPECT_THAT(Warnings(supplied), Says("cell B2"));
}

TEST(Workbook, MayEndInAnyNumberOfFormattedRows) {
  std::string rows = Row(TextCell("y")) + Row(Number("5"));
  for (int row = 3; row < 400'003; ++row) {
    absl::StrAppend(&rows, "<row r=\"", row,
                    R"(" s="1" customFormat="1" ht="20" customHeight="1"/>)");
  }
  EXPECT_EQ(Rows(Zip(WorkbookParts(rows))), "1 5");
}

TEST(Workbook, MergedCellsAreFilledDownExceptObservations) {
  const std::string empty = "<c/>";
  const std::string rows = Row(TextCell("id") + TextCell("t") + TextCell("x") + TextCell("y")) +
                           Row(TextCell("a") + Number("1") + Number("7") + Number("5")) +
                           Row(empty + Number("2")) +
                           Row(TextCell("b") + empty + Number("8") + Number("6"));
  const SeriesRequest request = {
      .columns = {{.name = "x", .observed = false}, {"y"}}, .time = "t", .group = "id"};
  for (int padding = 32'000; padding < 32'800; padding += 7) {
    Parts parts = WorkbookParts(rows + std::string(padding - 400, ' '));
    std::string& sheet = parts["xl/sheet.xml"];
    sheet.insert(sheet.find("</worksheet>"),
                 R"(<mergeCells count="4"><mergeCell ref="A2:A3"/><mergeCell ref="B3:B4"/>)"
                 R"(<mergeCell ref="C2:C3"/><mergeCell ref="D2:D3"/></mergeCells>)");
    ASSERT_EQ(Rows(Zip(parts), request), "a 1 7 5 | a 2 7 NA | b 2 8 6") << padding;
  }
  EXPECT_THAT(Rows(Zip(WorkbookParts(rows)), request), Refused("B4"));
}

TEST(TypedColumns, AreReadAsAFilesCellsAre) {
  const TypedColumn dates = {"Date", std::vector<std::string>{"2020-03-02", "2020-03-01"}};
  EXPECT_EQ(
      Rows(SeriesFromColumns({dates, {"y", std::vector<double>{0.1 + 0.2, NAN}}}, Timed("date"))),
      "2020-03-01 NA | 2020-03-02 0.3");
  EXPECT_THAT(Rows(SeriesFromColumns({dates, {"y", std::vector<double>{1}}}, Timed("date"))),
              Refused("1 value", "has 2"));
  EXPECT_THAT(Rows(SeriesFromColumns({{"y", std::vector<double>{1, INFINITY}}}, Untimed())),
              Refused("row 2"));
}

}  // namespace
}  // namespace motes
