// What the command puts out: text, JSON, CSV, summaries and progress.
#include <cmath>
#include <sstream>
#include <string>

#include "client/cli/files/output_file.h"
#include "client/cli/numbers.h"
#include "client/cli/terminal/job_progress.h"
#include "client/cli/terminal/progress_display.h"
#include "client/cli/terminal/summary.h"
#include "client/cli/terminal/table.h"
#include "client/cli/text.h"
#include "gmock/gmock.h"
#include "google/protobuf/text_format.h"
#include "google/protobuf/util/json_util.h"
#include "google/protobuf/util/message_differencer.h"
#include "gtest/gtest.h"
#include "proto/json.h"

namespace motes::cli {
namespace {

using testing::HasSubstr;
using testing::Not;

template <typename Message>
Message From(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message));
  return message;
}

TEST(Text, ControlCharactersAndBrokenBytesAreSpelledOut) {
  EXPECT_EQ(Printable("Zoë 日本 😀"), "Zoë 日本 😀");
  EXPECT_EQ(Printable("\x1b[2J\r\n\x7f"), "\\x1b[2J\\x0d\\x0a\\x7f");
  EXPECT_EQ(Printable("\xc2\x9b"), "\\u009b");
  EXPECT_EQ(Printable(std::string{'\xe2', '\x80', '\xae'}), "\\u202e");
  EXPECT_EQ(Printable("\x9b \xc0\x9b \xe2\x82"), "\\x9b \\xc0\\x9b \\xe2\\x82");
  EXPECT_EQ(PrintableLines("a\tb\n\a"), "a\tb\n\\x07");
}

TEST(Text, TablesAlignWideCharacters) {
  EXPECT_EQ(FormatTable({{"日本", "1"}, {"é", "200"}}, "lr"), "日本    1\né     200\n");
  EXPECT_EQ(Clip("日本", 3), "日");
  EXPECT_EQ(Wrap("one two three four", 9), "one two\n  three\n  four");
}

TEST(Numbers, RoundToTheirUncertainty) {
  EXPECT_EQ(RoundedTo(0.241548, 0.0476), "0.242");
  EXPECT_EQ(RoundedTo(15145.98, 2771), "15146");
  EXPECT_EQ(RoundedTo(1.23456e-9, 2e-11), "1.235e-09");
  EXPECT_EQ(RoundedTo(-0.0001, 0.5), "0.00");
  EXPECT_EQ(RoundedTo(762, 0), "762");
  EXPECT_EQ(RoundedTo(3e200, 1e200), "3e+200");
  EXPECT_EQ(Count(1002003, "row"), "1,002,003 rows");
  EXPECT_EQ(Duration(125), "2 min 05 s");
}

TEST(Json, HasZerosButNotWhatDoesNotApply) {
  const auto result = From<v1::Result>(R"(
    log_likelihood: -inf replicates: [0, nan, 100000]
    parameters { key: "b[10]" value { sd: 0 } } parameters { key: "b[2]" value { mean: 0.1 } }
    zero_likelihood { row: 2 })");
  EXPECT_EQ(ToJson(result, JsonLayout::kOneLine),
            R"({"log_likelihood": "-Infinity", "replicates": [0, "NaN", 100000], )"
            R"("parameters": {"b[2]": {"mean": 0.1}, "b[10]": {"sd": 0}}, "warnings": [], )"
            R"("zero_likelihood": {"row": 2, "line": 0}})"
            "\n");
}

TEST(Json, ProtobufReadsItBackExactly) {
  const auto job = From<v1::Job>(R"(
    id: "\"\\\n\x1b\x7f\xc2\x9bé" state: JOB_STATE_FAILED create_time { seconds: 86400 nanos: 5 }
    compute_seconds: 0.30000000000000004 last_event: 9007199254740993
    spec { seed: 18446744073709551615 model { content: "\xff\x00" } filter {}
           set { key: "a" value: -2.2250738585072014e-308 } })");
  const std::string json = ToJson(job);
  v1::Job again;
  ASSERT_TRUE(google::protobuf::util::JsonStringToMessage(json, &again).ok()) << json;
  EXPECT_TRUE(google::protobuf::util::MessageDifferencer::Equals(job, again)) << json;
  EXPECT_EQ(PrintableLines(json), json);
}

TEST(Csv, FormulasStayTextAndNumbersStayNumbers) {
  EXPECT_EQ(CsvText("=1+1"), "'=1+1");
  EXPECT_EQ(CsvText(" @SUM(A1)"), "' @SUM(A1)");
  EXPECT_EQ(CsvText("-2+3"), "'-2+3");
  EXPECT_EQ(CsvText("+A1"), "'+A1");
  EXPECT_EQ(CsvText("\tx"), "\"'\tx\"");
  EXPECT_EQ(CsvText("a;=1"), "\"a;=1\"");
  EXPECT_EQ(CsvText("say \"hi\", twice"), "\"say \"\"hi\"\", twice\"");
  EXPECT_EQ(CsvText("-1.5"), "-1.5");
  EXPECT_EQ(CsvLine({CsvNumber(-HUGE_VAL), CsvNumber(NAN), CsvNumber(1e6), CsvNumber(0.1)}),
            "-Inf,,1000000,0.1\n");
  EXPECT_EQ(CsvHeader({"chain", "a", "chain"}), "chain,a,chain_\n");
}

TEST(Summary, ShowsAFitInTheModelsOrder) {
  const std::string text = Summarize(From<v1::Result>(R"(
    names { parameters: ["sigma", "mu"] }
    parameters { key: "mu" value { mean: 15146.2 sd: 2771.4 } }
    parameters { key: "sigma" value { mean: 0.24155 sd: 0.04759 lower_95: 0.16 median: 0.24
                                      upper_95: 0.35 r_hat: 1.0312 ess_bulk: 80.2 ess_tail: 95 } }
    fit { chains: 4 iterations: 1500 warmup: 500 particles: 200 })"));
  EXPECT_THAT(text,
              testing::ContainsRegex(
                  "sigma +0.242 +0.048 +0.160 +0.240 +0.350 +1.031 +80 +95\nmu +15146 +2771"));
  EXPECT_THAT(text, HasSubstr("Not converged: 4 chains of 1,500 iterations, after 500 of warm-up"));
}

TEST(Summary, ShowsBothEndsOfALongFilterAndItsWorstRow) {
  v1::Result result;
  for (int row = 1; row <= 100; ++row) {
    result.add_times(row);
    result.add_groups("a\x1b");
    result.add_ess(row == 17 ? 3 : 900);
    (*result.mutable_states())["x"].add_mean(1000 + row);
  }
  const std::string text = Summarize(result);
  EXPECT_THAT(text, testing::AllOf(HasSubstr("1001"), HasSubstr("1100"), Not(HasSubstr("1050"))));
  EXPECT_THAT(text, HasSubstr("Lowest effective sample size: 3, at group = a\\x1b, t = 17"));
  EXPECT_EQ(PrintableLines(text), text);
}

v1::WatchJobResponse Sampling(double fraction) {
  auto response = From<v1::WatchJobResponse>(R"(
    job { state: JOB_STATE_RUNNING progress { phase: "sampling" } }
    events { draws { chain: 1 first_iteration: 11 log_likelihood: [0, 0]
                     parameters { key: "sigma" value { values: [1, 2] } } } }
    events { draws { chain: 2 first_iteration: 11 log_likelihood: [0, 0]
                     parameters { key: "sigma" value { values: [2, 3] } } } }
    events { convergence { r_hat: 1.2 ess: 31 } })");
  response.mutable_job()->mutable_progress()->set_fraction(fraction);
  return response;
}

TEST(Progress, TimeLeftFollowsThePaceSeenSinceTheLastSetback) {
  JobProgress progress;
  progress.Observe(Sampling(0.5).job(), 100);
  EXPECT_FALSE(progress.SecondsLeft());
  progress.Observe(Sampling(0.6).job(), 110);
  EXPECT_NEAR(progress.SecondsLeft().value(), 40, 1e-9);
  progress.Observe(Sampling(0.2).job(), 111);
  EXPECT_FALSE(progress.SecondsLeft());
  progress.Observe(Sampling(0.3).job(), 131);
  EXPECT_NEAR(progress.SecondsLeft().value(), 140, 1e-9);
}

TEST(Progress, ThePanelFitsAnyTerminal) {
  JobProgress progress;
  const v1::WatchJobResponse response = Sampling(0.5);
  for (const v1::Event& event : response.events()) progress.Add(event);
  progress.Observe(response.job(), 0);
  EXPECT_THAT(progress.Panel({true, true, 80, 24}),
              testing::ElementsAre(HasSubstr("█░░░░░░░░░░░░░░ sampling 50%"), HasSubstr("sigma"),
                                   HasSubstr("▁▄ 2"), HasSubstr("▄▇ 3"), "R-hat 1.200, ESS 31"));
  for (const int columns : {1, 10, 40}) {
    const std::vector<std::string> lines = progress.Panel({true, true, columns, 3});
    EXPECT_EQ(lines.size(), 2);
    for (const std::string& line : lines) EXPECT_LT(Width(line), columns);
  }
}

TEST(Progress, ALogGetsFewPlainLines) {
  std::ostringstream log;
  ProgressDisplay display(log, [] { return Terminal(); });
  for (int step = 0; step < 1000; ++step) display.Update(Sampling(step / 1000.0), step / 100.0);
  const std::string text = log.str();
  EXPECT_EQ(std::count(text.begin(), text.end(), '\n'), 10);
  EXPECT_THAT(text, HasSubstr("sampling 10%, about 9 s left; 2 chains at draw 12; R-hat 1.200"));
  EXPECT_EQ(PrintableLines(text), text);
}

}  // namespace
}  // namespace motes::cli
