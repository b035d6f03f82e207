#include "tests/server/fixture.h"

#include <condition_variable>
#include <cstdlib>
#include <filesystem>
#include <mutex>

#include "google/protobuf/text_format.h"
#include "proto/pages.h"
#include "server/store/sqlite.h"

namespace motes::server {

v1::JobSpec Spec(const std::string& model, const std::string& data, const std::string& settings) {
  v1::JobSpec spec;
  spec.set_seed(1);
  spec.mutable_model()->set_text(model);
  spec.mutable_model()->set_file_name("m.ssm");
  if (!data.empty()) {
    spec.mutable_data()->set_text(data);
    spec.mutable_data()->set_file_name("d.csv");
  }
  if (google::protobuf::TextFormat::MergeFromString(settings, &spec)) return spec;
  throw std::runtime_error("not a spec: " + settings);
}

ServiceTest::ServiceTest()
    : directory_(std::filesystem::temp_directory_path() / "motes-test-XXXXXX") {
  if (mkdtemp(directory_.data()) == nullptr) throw std::runtime_error("cannot make " + directory_);
}

ServiceTest::~ServiceTest() {
  Stop();
  std::error_code ignored;
  std::filesystem::remove_all(directory_, ignored);
}

void ServiceTest::Start(const PoolOptions& options, std::function<absl::Time()> clock) {
  Stop();
  const auto make = [this](Problem& problem) -> absl::StatusOr<std::unique_ptr<Job>> {
    const auto script = scripts_.find(problem.spec.model().file_name());
    if (script == scripts_.end()) return MakeJob(problem);
    return MakeScripted(script->second);
  };
  service_ = std::make_unique<Service>(
      std::make_unique<Store>(Must(OpenSqlite(StorePath())), std::move(clock)),
      ServiceOptions{options, limits_}, make);
}

Service& ServiceTest::service() {
  if (service_ == nullptr) Start();
  return *service_;
}

v1::JobSpec ServiceTest::Scripted(const std::string& name, Script script) {
  scripts_[name] = std::move(script);
  v1::JobSpec spec = Spec("observation { y ~ normal(0, 1) }", "y\n0\n", "fit {}");
  spec.mutable_model()->set_file_name(name);
  return spec;
}

absl::StatusOr<v1::Job> ServiceTest::TrySubmit(const v1::JobSpec& spec,
                                               const std::string& request_id) {
  v1::SubmitJobRequest request;
  *request.mutable_spec() = spec;
  request.set_request_id(request_id);
  const absl::StatusOr<v1::SubmitJobResponse> response =
      service().SubmitJob(kDefaultOwner, request);
  if (!response.ok()) return response.status();
  return response->job();
}

std::vector<v1::Event> ServiceTest::Events(const std::string& id) {
  std::mutex mutex;
  std::condition_variable signal;
  bool changed = false;
  const auto watch =
      Must(service().WatchJob(kDefaultOwner, "", About<v1::WatchJobRequest>(id), [&] {
        const std::lock_guard lock(mutex);
        changed = true;
        signal.notify_one();
      }));
  std::vector<v1::Event> events;
  while (!watch->done()) {
    if (const auto response = Must(watch->Next())) {
      EXPECT_LE(response->ByteSizeLong(), kMaxMessageBytes);
      events.insert(events.end(), response->events().begin(), response->events().end());
    } else {
      std::unique_lock lock(mutex);
      signal.wait(lock, [&] { return std::exchange(changed, false); });
    }
  }
  return events;
}

v1::Job ServiceTest::Wait(const std::string& id) {
  Events(id);
  return Must(service().GetJob(kDefaultOwner, About<v1::GetJobRequest>(id))).job();
}

v1::Result ServiceTest::ResultOf(const std::string& id) {
  Events(id);
  v1::Result result;
  auto request = About<v1::GetResultRequest>(id);
  do {
    const v1::GetResultResponse page = Must(service().GetResult(kDefaultOwner, request));
    EXPECT_LE(page.ByteSizeLong(), kMaxMessageBytes);
    MergePage(page.result(), result);
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return result;
}

// The text format sorts maps, and prints as many digits as a double needs.
std::string ServiceTest::Transcript(const std::string& id) {
  std::string text;
  for (const v1::Event& event : Events(id)) text += event.ShortDebugString() + "\n";
  v1::Result result = ResultOf(id);
  result.mutable_provenance()->clear_job_id();
  return text + result.ShortDebugString();
}

}  // namespace motes::server
