// A child process whose output a test can wait for.
#ifndef TESTS_END_TO_END_PROCESS_H_
#define TESTS_END_TO_END_PROCESS_H_

#include <sys/types.h>

#include <string>
#include <vector>

namespace motes {

struct Outcome {
  // The exit status, or 128 plus the signal that ended the process.
  int status = 0;
  std::string out;
  std::string err;
};

// Is killed when this object or the test program ends. What cannot be done throws.
class Process {
 public:
  struct Options {
    std::string directory;
    // NAME=VALUE, on top of the test's own environment.
    std::vector<std::string> environment;
    // Comes through a pipe, so it must fit in one: 64 KiB.
    std::string input;
    // Makes standard error a terminal.
    bool terminal = false;
  };

  Process(std::vector<std::string> words, Options options);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t id() const { return id_; }

  // Both return all the output so far, once it holds `text`.
  std::string AwaitOut(const std::string& text);
  std::string AwaitErr(const std::string& text);

  void Signal(int signal) const;

  // Returns once the process, and every other that shares its output, has ended.
  Outcome Wait();

 private:
  // False once both outputs have closed.
  bool ReadMore();
  std::string Await(const std::string& output, const std::string& text);

  pid_t id_ = 0;
  int out_ = -1;
  int err_ = -1;
  Outcome outcome_;
};

}  // namespace motes

#endif  // TESTS_END_TO_END_PROCESS_H_
