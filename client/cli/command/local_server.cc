#include "client/cli/command/local_server.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace motes::cli {
namespace {

std::string ServerProgram() {
  std::error_code error;
  const auto beside =
      std::filesystem::read_symlink("/proc/self/exe", error).parent_path() / "motes-server";
  return !error && std::filesystem::exists(beside, error) ? beside.string() : "motes-server";
}

// The child gets a process group of its own, so that Ctrl-C reaches only the client.
absl::StatusOr<pid_t> Spawn(std::vector<std::string> words, int output) {
  std::vector<char*> argv(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) argv[i] = words[i].data();
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t process = 0;
  const int error = posix_spawnp(&process, argv[0], &files, &attributes, argv.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error == 0) return process;
  return absl::FailedPreconditionError(absl::StrCat(
      "--local needs motes-server, beside this program or on the PATH: ", std::strerror(error)));
}

std::string ReadLine(int file) {
  std::string line;
  for (char c = 0; read(file, &c, 1) == 1 && c != '\n';) line += c;
  return line;
}

}  // namespace

absl::StatusOr<std::unique_ptr<LocalServer>> LocalServer::Start(std::optional<int> workers) {
  std::vector<std::string> words = {
      ServerProgram(),    "--listen=127.0.0.1:0", "--http=off",
      "--store=:memory:", "--log-level=error",    "--exit-with-parent"};
  if (workers) words.push_back(absl::StrCat("--workers=", *workers));
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) {
    return absl::InternalError(absl::StrCat("cannot start a server: ", std::strerror(errno)));
  }
  const absl::StatusOr<pid_t> process = Spawn(words, ends[1]);
  close(ends[1]);
  const std::string line = ReadLine(ends[0]);
  close(ends[0]);
  if (!process.ok()) return process.status();

  std::unique_ptr<LocalServer> server(new LocalServer(*process));
  absl::string_view address = line;
  if (!absl::ConsumePrefix(&address, "motes-server listening on ")) {
    return absl::InternalError("the private server did not start");
  }
  server->address_ = std::string(address);
  return server;
}

// It has nothing to save, so there is no need to wait for its tasks.
LocalServer::~LocalServer() {
  kill(process_, SIGKILL);
  waitpid(process_, nullptr, 0);
}

}  // namespace motes::cli
