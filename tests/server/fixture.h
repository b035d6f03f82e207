// A real service on a real SQLite file, with no transport. What cannot be done throws, which fails
// the test.
#ifndef TESTS_SERVER_FIXTURE_H_
#define TESTS_SERVER_FIXTURE_H_

#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "absl/time/clock.h"
#include "gtest/gtest.h"
#include "server/service/service.h"
#include "tests/server/parts/expect.h"
#include "tests/server/parts/script.h"

namespace motes::server {

template <typename Request>
Request About(const std::string& job_id) {
  Request request;
  request.set_job_id(job_id);
  return request;
}

// `settings` is in protobuf's text format. Empty `data` is none. The seed is 1 unless given.
v1::JobSpec Spec(const std::string& model, const std::string& data, const std::string& settings);

class ServiceTest : public testing::Test {
 protected:
  ServiceTest();
  ~ServiceTest() override;

  std::string Path(const std::string& name) const { return directory_ + "/" + name; }
  std::string StorePath() const { return Path("store.db"); }

  // Stops the service if there is one, and starts another on the same store. The store reads
  // `clock` inside each transaction on a job, which lets a test act at that very point.
  void Start(const PoolOptions& options = {.workers = 2},
             std::function<absl::Time()> clock = absl::Now);
  // The same under other limits, which hold from then on.
  void StartWithLimits(const Limits& limits) {
    limits_ = limits;
    Start();
  }
  void Stop() { service_.reset(); }
  // Starts it if need be.
  Service& service();

  // A spec that runs `script` in place of a real method. It replaces any script of that name.
  v1::JobSpec Scripted(const std::string& name, Script script);

  absl::StatusOr<v1::Job> TrySubmit(const v1::JobSpec& spec, const std::string& request_id = "");
  std::string Submit(const v1::JobSpec& spec) { return Must(TrySubmit(spec)).id(); }

  // These wait for the job to end.
  std::vector<v1::Event> Events(const std::string& id);
  v1::Job Wait(const std::string& id);
  v1::Result ResultOf(const std::string& id);
  // Its events and result, to the last bit, as text that is free of the job's id.
  std::string Transcript(const std::string& id);

  v1::Result Run(const v1::JobSpec& spec) { return ResultOf(Submit(spec)); }

 private:
  std::string directory_;
  Limits limits_;
  std::map<std::string, Script> scripts_;
  std::unique_ptr<Service> service_;
};

}  // namespace motes::server

#endif  // TESTS_SERVER_FIXTURE_H_
