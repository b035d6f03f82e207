#include "tests/server/parts/site.h"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <stdexcept>

#include "server/store/postgres.h"
#include "server/store/sqlite.h"
#include "tests/files/files.h"
#include "tests/server/parts/expect.h"

namespace motes::server {

class Site::Shared final : public Database {
 public:
  explicit Shared(Site& site) : site_(site) {}

  ~Shared() override {
    const std::lock_guard lock(site_.mutex_);
    std::erase(site_.listeners_, &listener_);
  }

  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    return site_.sqlite_->Transact(access, body);
  }

  void Listen(Listener listener) override {
    listener_ = std::move(listener);
    listener_("");
    const std::lock_guard lock(site_.mutex_);
    site_.listeners_.push_back(&listener_);
  }

  const std::string& name() const override { return site_.sqlite_->name(); }

 private:
  Site& site_;
  Listener listener_;
};

Site::Site(const std::string& kind, const std::string& parent_directory)
    : directory_(parent_directory + "/motes-site-XXXXXX") {
  if (mkdtemp(directory_.data()) == nullptr) throw std::runtime_error("cannot make " + directory_);
  if (kind == "postgres") {
    Start();
    return;
  }
  sqlite_ = Must(OpenSqlite(directory_ + "/store.db"));
  sqlite_->Listen([this](const std::string& message) {
    const std::lock_guard lock(mutex_);
    for (const Database::Listener* listener : listeners_) (*listener)(message);
  });
}

Site::~Site() {
  Crash();
  sqlite_.reset();
  std::error_code ignored;
  std::filesystem::remove_all(directory_, ignored);
}

std::unique_ptr<Database> Site::Connect(absl::Duration patience) {
  if (sqlite_ != nullptr) return std::make_unique<Shared>(*this);
  return Must(OpenPostgres(url(), patience));
}

void Site::Crash() {
  if (server_ == 0) return;
  kill(server_, SIGQUIT);
  waitpid(std::exchange(server_, 0), nullptr, 0);
}

void Site::Start() {
  std::string script = ProjectPath("tests/postgres.sh");
  std::array<char*, 3> words = {script.data(), directory_.data()};
  if (posix_spawn(&server_, words[0], nullptr, nullptr, words.data(), environ) != 0)
    throw std::runtime_error("cannot run " + script);
  Await([this] {
    if (waitpid(server_, nullptr, WNOHANG) != 0)
      throw std::runtime_error("PostgreSQL did not start: see " + directory_ + "/log");
    return !absl::IsUnavailable(OpenPostgres(url(), absl::Seconds(60)).status());
  });
}

v1::Job JobOf(const std::string& id, const std::string& owner) {
  v1::Job job;
  job.set_id(id);
  job.set_owner(owner);
  return job;
}

void Await(const std::function<bool()>& condition) {
  for (const absl::Time deadline = absl::Now() + absl::Minutes(2); !condition();) {
    if (absl::Now() > deadline) throw std::runtime_error("waited in vain");
    absl::SleepFor(absl::Milliseconds(5));
  }
}

}  // namespace motes::server
