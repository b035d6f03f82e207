#include "tests/end_to_end/fixture.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <utility>

#include "google/protobuf/util/json_util.h"

namespace motes {

std::string ProgramPath(const std::string& name) {
  return std::filesystem::read_symlink("/proc/self/exe").parent_path() / ".." / "bin" / name;
}

EndToEnd::EndToEnd() : directory_(std::filesystem::temp_directory_path() / "motes-test-XXXXXX") {
  if (mkdtemp(directory_.data()) == nullptr) throw std::runtime_error("cannot make " + directory_);
}

EndToEnd::~EndToEnd() {
  server_.reset();
  std::error_code ignored;
  std::filesystem::remove_all(directory_, ignored);
}

std::string EndToEnd::Path(const std::string& name) const { return directory_ + "/" + name; }

std::string EndToEnd::Write(const std::string& name, const std::string& bytes) const {
  std::filesystem::create_directories(std::filesystem::path(Path(name)).parent_path());
  std::ofstream(Path(name), std::ios::binary) << bytes;
  return Path(name);
}

Outcome EndToEnd::Motes(const Words& arguments, const std::string& input) {
  return StartMotes(arguments, {.input = input})->Wait();
}

std::unique_ptr<Process> EndToEnd::StartMotes(Words arguments, Process::Options options) {
  arguments.insert(arguments.begin(), ProgramPath("motes"));
  options.directory = directory_;
  options.environment.insert(options.environment.begin(), "MOTES_SERVER=" + Address());
  return std::make_unique<Process>(std::move(arguments), std::move(options));
}

std::string EndToEnd::Json(Words arguments) {
  arguments.emplace_back("--json");
  const Outcome outcome = Motes(arguments);
  if (outcome.status == 0) return outcome.out;
  throw std::runtime_error("motes ended with status " + std::to_string(outcome.status) + ":\n" +
                           outcome.err);
}

const std::string& EndToEnd::Address() {
  if (address_.empty()) StartServer();
  return address_;
}

void EndToEnd::StartServer() {
  server_ = std::make_unique<Process>(
      Words{ProgramPath("motes-server"), "--listen", address_.empty() ? "127.0.0.1:0" : address_,
            "--http", "off", "--store", Path("store.db"), "--workers", "2", "--log-level", "error"},
      Process::Options{.directory = directory_});
  const std::string output = server_->AwaitOut("\n");
  const std::string line = output.substr(0, output.find('\n'));
  address_ = line.substr(line.rfind(' ') + 1);
}

void EndToEnd::StopServer(int signal) {
  Address();
  server_->Signal(signal);
  server_->Wait();
}

void EndToEnd::ParseInto(const std::string& json, google::protobuf::Message& message) {
  const auto status = google::protobuf::util::JsonStringToMessage(json, &message);
  if (!status.ok()) throw std::runtime_error(status.ToString() + " in " + json.substr(0, 500));
}

}  // namespace motes
