#include "client/cli/command/line_feed.h"

#include <unistd.h>

#include <string>

#include "gtest/gtest.h"

namespace motes::cli {
namespace {

class Feed : public testing::Test {
 protected:
  Feed() { EXPECT_EQ(pipe(ends_), 0); }
  ~Feed() override { close(ends_[0]); }

  void Send(const std::string& bytes) {
    EXPECT_EQ(write(ends_[1], bytes.data(), bytes.size()), bytes.size());
  }
  void End() { close(ends_[1]); }
  LineFeed Make(bool by_position = false) {
    return {ends_[0], [] { return false; }, by_position};
  }

 private:
  int ends_[2] = {};
};

TEST_F(Feed, GivesWholeLinesUnderTheFirstHeader) {
  LineFeed feed = Make();
  Send("day,y\n1,5\n2,");
  EXPECT_EQ(feed.Next().value(), "day,y\n1,5\n");
  Send("6\n");
  EXPECT_EQ(feed.Next().value(), "day,y\n2,6\n");
  Send("3,7");
  End();
  EXPECT_EQ(feed.Next().value(), "day,y\n3,7");
  EXPECT_EQ(feed.Next().value(), "");
}

TEST_F(Feed, AFirstRowIsNotRepeatedAsAHeader) {
  LineFeed feed = Make(/*by_position=*/true);
  for (const std::string line : {"2020-01-01,a,\n", "2020-01-02,a,6\n"}) {
    Send(line);
    EXPECT_EQ(feed.Next().value(), line);
  }
  End();
}

TEST_F(Feed, JsonLinesNeedNoHeader) {
  LineFeed feed = Make();
  for (const std::string line : {"{\"y\": 1}\n", "{\"y\": 2}\n"}) {
    Send(line);
    EXPECT_EQ(feed.Next().value(), line);
  }
  End();
}

}  // namespace
}  // namespace motes::cli
