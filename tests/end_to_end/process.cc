#include "tests/end_to_end/process.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace motes {
namespace {

struct Channel {
  int read;
  int write;
};

int Checked(long result) {
  if (result < 0) throw std::system_error(errno, std::generic_category());
  return static_cast<int>(result);
}

Channel OpenPipe() {
  int ends[2];
  Checked(pipe2(ends, O_CLOEXEC));
  return {ends[0], ends[1]};
}

Channel OpenTerminal() {
  const int screen = Checked(posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC));
  Checked(unlockpt(screen));
  return {screen, Checked(open(ptsname(screen), O_RDWR | O_NOCTTY | O_CLOEXEC))};
}

void ReadFrom(int& file, std::string& output) {
  char block[1 << 16];
  const ssize_t size = read(file, block, sizeof block);
  if (size > 0) {
    output.append(block, size);
  } else {
    close(std::exchange(file, -1));
  }
}

}  // namespace

Process::Process(std::vector<std::string> words, Options options) {
  std::vector<char*> argv(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) argv[i] = words[i].data();
  const Channel in = OpenPipe();
  const Channel out = OpenPipe();
  const Channel err = options.terminal ? OpenTerminal() : OpenPipe();
  Checked(write(in.write, options.input.data(), options.input.size()));
  id_ = Checked(fork());
  if (id_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(in.read, STDIN_FILENO);
    dup2(out.write, STDOUT_FILENO);
    dup2(err.write, STDERR_FILENO);
    for (std::string& setting : options.environment) putenv(setting.data());
    if (chdir(options.directory.c_str()) == 0) execv(argv[0], argv.data());
    _exit(127);
  }
  for (const int file : {in.read, in.write, out.write, err.write}) close(file);
  out_ = out.read;
  err_ = err.read;
}

Process::~Process() {
  if (id_ > 0) {
    Signal(SIGKILL);
    waitpid(id_, nullptr, 0);
  }
  close(out_);
  close(err_);
}

std::string Process::AwaitOut(const std::string& text) { return Await(outcome_.out, text); }

std::string Process::AwaitErr(const std::string& text) { return Await(outcome_.err, text); }

void Process::Signal(int signal) const {
  if (id_ > 0) kill(id_, signal);
}

Outcome Process::Wait() {
  while (ReadMore()) {
  }
  if (id_ > 0) {
    int status = 0;
    Checked(waitpid(std::exchange(id_, 0), &status, 0));
    outcome_.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return outcome_;
}

bool Process::ReadMore() {
  if (out_ < 0 && err_ < 0) return false;
  pollfd files[] = {{out_, POLLIN, 0}, {err_, POLLIN, 0}};
  Checked(poll(files, 2, -1));
  if (files[0].revents != 0) ReadFrom(out_, outcome_.out);
  if (files[1].revents != 0) ReadFrom(err_, outcome_.err);
  return true;
}

std::string Process::Await(const std::string& output, const std::string& text) {
  while (output.find(text) == std::string::npos) {
    if (ReadMore()) continue;
    throw std::runtime_error("the process ended without printing '" + text + "':\n" + outcome_.err);
  }
  return output;
}

}  // namespace motes
