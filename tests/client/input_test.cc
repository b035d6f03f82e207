// What the command takes in: arguments and job files.
#include <string>
#include <vector>

#include "absl/strings/str_split.h"
#include "client/cli/command/arguments.h"
#include "client/cli/command/inputs.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace motes::cli {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

absl::StatusOr<ParsedArguments> ParseLine(const std::string& line) {
  return ParseArguments(absl::StrSplit(line, ' ', absl::SkipEmpty()));
}

TEST(Arguments, FlagsMayComeAnywhereAndListsAddUp) {
  const Invocation asked = ParseLine(
                               "--local fit --set a=1,b[2]=-0.5 m.ssm --set m[1,2]=3 d.csv "
                               "--particles 1e5 --seed 18446744073709551615 --warmup 0 --json")
                               .value()
                               .invocation;
  EXPECT_EQ(asked.command, "fit");
  EXPECT_EQ(asked.model_path, "m.ssm");
  EXPECT_EQ(asked.data_path, "d.csv");
  EXPECT_TRUE(asked.server.local && asked.json);
  EXPECT_EQ(asked.spec.set().size(), 3);
  EXPECT_EQ(asked.spec.set().at("b[2]"), -0.5);
  EXPECT_EQ(asked.spec.set().at("m[1,2]"), 3);
  EXPECT_EQ(asked.spec.particles(), 100000);
  EXPECT_EQ(asked.spec.seed(), UINT64_MAX);
  EXPECT_TRUE(asked.spec.fit().has_warmup());
  EXPECT_FALSE(asked.spec.fit().has_chains());
}

TEST(Arguments, AFilesColumnNameMayHoldCommasAndSpaces) {
  const auto parsed = ParseArguments({"check", "m", "d", "--column", "y=Cases, total,day=A day"});
  const auto& columns = parsed.value().invocation.spec.data().columns();
  EXPECT_EQ(columns.at("y"), "Cases, total");
  EXPECT_EQ(columns.at("day"), "A day");
}

TEST(Arguments, CodesForMissingAddUp) {
  const auto parsed =
      ParseLine("check m d --missing=-99.99,X --missing *** --missing -9 --missing=--");
  EXPECT_THAT(parsed.value().invocation.spec.data().missing(),
              testing::ElementsAre("-99.99", "X", "***", "-9", "--"));
}

TEST(Arguments, AProposalSdWithNoNameIsForTheOtherParameters) {
  const auto parsed = ParseLine("fit m d --proposal-sd 0.1,b=0.5");
  const v1::FitSettings& fit = parsed.value().invocation.spec.fit();
  EXPECT_EQ(fit.default_proposal_sd(), 0.1);
  EXPECT_EQ(fit.proposal_sd().at("b"), 0.5);
}

TEST(Arguments, ReadsAGrid) {
  const auto parsed = ParseLine("likelihood m d --grid a=-0.5:1.5:21,b=1:2:3");
  const auto& grid = parsed.value().invocation.spec.likelihood().grid();
  ASSERT_EQ(grid.size(), 2);
  EXPECT_EQ(grid[0].ShortDebugString(), "parameter: \"a\" from: -0.5 to: 1.5 points: 21");
}

TEST(Arguments, BadUsageNamesTheFlagAndTheCause) {
  const std::pair<std::string, std::string> cases[] = {
      {"", "a command is required"},
      {"fti m d", "unknown command 'fti'"},
      {"fit m", "DATA is required"},
      {"fit m d e", "unexpected argument 'e'"},
      {"fit m d --particle 5", "unknown flag '--particle'"},
      {"filter m d --chains 2", "unknown flag '--chains'"},
      {"fit m d --particles", "--particles needs a value"},
      {"fit m d --particles 0", "--particles: expected a whole number of at least 1, not '0'"},
      {"fit m d --particles 2.5", "--particles: expected a whole number"},
      {"fit m d --particles 1e10", "--particles: expected at most 2147483647"},
      {"fit m d --seed -1", "--seed: expected a whole number"},
      {"fit m d --seed 1 --seed 2", "--seed is given twice"},
      {"fit m d --ess-threshold 50", "--ess-threshold: expected a fraction from 0 to 1"},
      {"fit m d --ess-threshold nan", "--ess-threshold: expected a fraction"},
      {"fit m d --resampling best", "--resampling: expected 'systematic', 'stratified'"},
      {"fit m d --local --reconnect-timeout 5", "--local excludes --reconnect-timeout"},
      {"fit m d --set a", "--set: expected NAME=VALUE"},
      {"fit m d --set a=1x", "--set: for 'a', expected a number, not '1x'"},
      {"fit m d --set a=inf", "--set: for 'a', expected a finite number"},
      {"fit m d --set a=1 --set a=2", "--set: 'a' is given twice"},
      {"fit m d --proposal-sd a=0", "--proposal-sd: for 'a', expected a number above 0"},
      {"fit m d --iterations 5 --target-ess 5", "--iterations excludes --target-ess"},
      {"fit m d --keep x,,y", "--keep: expected names"},
      {"fit m d --column cases", "--column: expected"},
      {"likelihood m d --grid a=1:2", "--grid: expected NAME=FROM:TO:POINTS"},
      {"likelihood m d --grid a=1:2:0.1", "--grid: for 'a', expected the number of points"},
      {"list --server http://host:1", "--server: expected HOST:PORT"},
      {"list --server host:99999", "--server: expected HOST:PORT"},
      {"fit m d --local --detach", "--local excludes --detach"},
      {"fit m d --local --server host:1", "--local excludes --server"},
      {"fit m d --detach --out o", "excludes"},
      {"fit m d --workers 2", "--workers needs --local"},
      {"watch j --local", "has no jobs"},
      {"simulate m", "either DATA"},
      {"simulate m d --rows 3", "either DATA"},
      {"check m d --missing X,,Y", "--missing: expected codes"},
      {"check m --sheet s", "need DATA"},
      {"fit - -", "cannot both come from standard input"},
  };
  for (const auto& [line, complaint] : cases) {
    EXPECT_THAT(std::string(ParseLine(line).status().message()), HasSubstr(complaint)) << line;
  }
}

TEST(Arguments, HelpNeedsNoOtherArguments) {
  EXPECT_THAT(ParseLine("fit --help").value().reply, HasSubstr("--target-ess"));
  EXPECT_EQ(ParseLine("help fit").value().reply, ParseLine("fit -h").value().reply);
  EXPECT_THAT(ParseLine("--version").value().reply, testing::MatchesRegex("motes [0-9.]+\n"));
}

std::string Utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    for (const bool high : {big_endian, !big_endian}) {
      bytes += static_cast<char>(high ? unit >> 8 : unit & 0xff);
    }
  }
  return bytes;
}

TEST(JobFile, ReadsEveryEncoding) {
  const std::u16string wide = u"{\"keep\": [\"é€\"],\r\n\"fit\": {}}\r\n";
  const std::string narrow = "{\"keep\": [\"é€\"],\r\n\"fit\": {}}\r\n";
  for (const std::string& bytes :
       {narrow, "\xef\xbb\xbf" + narrow, Utf16(wide, false), Utf16(wide, true),
        Utf16(u"\ufeff" + wide, false), Utf16(u"\ufeff" + wide, true),
        std::string("{\"keep\": [\"\xe9\x80\"], \"fit\": {}}")}) {
    const absl::StatusOr<v1::JobSpec> spec = ParseJobFile(bytes);
    ASSERT_TRUE(spec.ok()) << spec.status();
    EXPECT_THAT(spec->keep(), ElementsAre("é€"));
    EXPECT_TRUE(spec->has_fit());
  }
}

TEST(JobFile, TakesAFileNameInPlaceOfAModelAndEitherSpellingOfAField) {
  const v1::JobSpec spec =
      ParseJobFile(R"({"model": "m.ssm", "essThreshold": 1, "seed": 18446744073709551615})")
          .value();
  EXPECT_EQ(spec.model().file_name(), "m.ssm");
  EXPECT_EQ(spec.ess_threshold(), 1);
  EXPECT_EQ(spec.seed(), UINT64_MAX);
}

TEST(JobFile, ErrorsNameThePlace) {
  const std::pair<std::string, std::string> cases[] = {
      {"", "line 1"},
      {"{\n\"seed\": 1,\n}", "line 3"},
      {"[]", "the JSON must be an object"},
      {R"({"fit": {"chain": 2}})", "unknown field 'fit.chain'; the fields there are chains,"},
      {R"({"fit": true})", "'fit' must be an object"},
      {R"({"keep": "x"})", "'keep' must be a list"},
      {R"({"particles": [1, 2]})", "'particles' must not be a list"},
      {R"({"particles": "many"})", "particles"},
      {R"({"set": {"a": 1, "a": 2}})", "\"a\" is given twice"},
      {R"({"fit": {}, "filter": {}})", "oneof"},
      {std::string(100000, '[') + std::string(100000, ']'), "nested too deeply"},
  };
  for (const auto& [text, complaint] : cases) {
    EXPECT_THAT(std::string(ParseJobFile(text).status().message()), HasSubstr(complaint));
  }
}

}  // namespace
}  // namespace motes::cli
