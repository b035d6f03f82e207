// Runs the real programs, as a user does.
//
//   TEST_F(EndToEnd, Example) {
//     Write("y.csv", "y\n0.3\n");
//     const v1::Result result = Result({"filter", ProjectPath("examples/linear.ssm"), "y.csv"});
//   }
#ifndef TESTS_END_TO_END_FIXTURE_H_
#define TESTS_END_TO_END_FIXTURE_H_

#include <memory>
#include <string>
#include <vector>

#include "gtest/gtest.h"
#include "motes/v1/service.pb.h"
#include "tests/end_to_end/process.h"
#include "tests/files/files.h"

namespace motes {

using Words = std::vector<std::string>;

// The path of a program that was built with the tests.
std::string ProgramPath(const std::string& name);

// Each test has a directory of its own, in which commands run, and a server of its own on a free
// loopback port, which MOTES_SERVER names.
class EndToEnd : public testing::Test {
 protected:
  EndToEnd();
  ~EndToEnd() override;

  // The path of a file in the test's directory.
  std::string Path(const std::string& name) const;
  // Returns the file's path.
  std::string Write(const std::string& name, const std::string& bytes) const;
  std::string Read(const std::string& name) const { return ReadFile(Path(name)); }

  // Runs `motes` with these arguments and standard input.
  Outcome Motes(const Words& arguments, const std::string& input = "");
  std::unique_ptr<Process> StartMotes(Words arguments, Process::Options options = {});

  // These add --json and return what it prints. They throw, failing the test, if `motes` fails.
  std::string Json(Words arguments);
  v1::Result Result(const Words& arguments) { return Parse<v1::Result>(Json(arguments)); }
  v1::CheckModelResponse Check(const Words& arguments) {
    return Parse<v1::CheckModelResponse>(Json(arguments));
  }

  template <typename Message>
  static Message Parse(const std::string& json) {
    Message message;
    ParseInto(json, message);
    return message;
  }

  // The server starts when first needed. If started again, it keeps its address and its store.
  const std::string& Address();
  void StartServer();
  void StopServer(int signal);

 private:
  static void ParseInto(const std::string& json, google::protobuf::Message& message);

  std::string directory_;
  std::string address_;
  std::unique_ptr<Process> server_;
};

}  // namespace motes

#endif  // TESTS_END_TO_END_FIXTURE_H_
