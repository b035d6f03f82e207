// Runs the commands of examples/README.md as they are written.
#include <filesystem>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "gmock/gmock.h"
#include "tests/end_to_end/fixture.h"

namespace motes {
namespace {

std::string Page() { return ReadFile(ProjectPath("examples/README.md")); }

Words Commands() {
  Words commands = absl::StrSplit(Page(), '\n');
  std::erase_if(commands, [](const std::string& line) { return !line.starts_with("motes "); });
  return commands;
}

class Example : public EndToEnd, public testing::WithParamInterface<std::string> {};

TEST_P(Example, GivesAResultWithNoWarningUnlessItShowsAFailure) {
  Words words = absl::StrSplit(GetParam(), absl::ByAnyChar(" '"), absl::SkipEmpty());
  words.erase(words.begin());
  for (std::string& word : words) {
    const size_t path = word.find("examples/");
    if (path != std::string::npos) word = word.substr(0, path) + ProjectPath(word.substr(path));
  }
  if (words[0] != "check") words.push_back("--seed=1");
  const Outcome outcome = Motes(words);
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  const std::string said = outcome.out + outcome.err;
  EXPECT_EQ(absl::StrContains(said, "Warning"), absl::StrContains(GetParam(), "--method sis") ||
                                                    absl::StrContains(GetParam(), "--method ekf") ||
                                                    absl::StrContains(GetParam(), "--proposal-sd"))
      << said;
}

INSTANTIATE_TEST_SUITE_P(Readme, Example, testing::ValuesIn(Commands()));

TEST(Examples, EachModelHasACommand) {
  for (const auto& entry : std::filesystem::directory_iterator(ProjectPath("examples"))) {
    if (entry.path().extension() != ".ssm") continue;
    EXPECT_THAT(Commands(),
                testing::Contains(testing::HasSubstr("/" + entry.path().filename().string())));
  }
}

}  // namespace
}  // namespace motes
