// The runners of the jobs that this process has served lately, so that a turn seldom has to compile
// a model and read its data. Thread-safe.
#ifndef SERVER_JOBS_RUNNERS_H_
#define SERVER_JOBS_RUNNERS_H_

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/jobs/job_runner.h"

namespace motes::server {

class Runners {
 public:
  explicit Runners(JobRunner::Context context) : context_(std::move(context)) {}

  // `opened` is that of a Turn. `prepared` is used only if there is no such runner yet.
  std::shared_ptr<JobRunner> Get(const std::string& job_id, int64_t opened,
                                 PreparedJob prepared = {});
  void Forget(const std::string& job_id);

 private:
  struct Entry {
    std::shared_ptr<JobRunner> runner;
    int64_t opened = 0;
    int64_t last_use = 0;
  };

  const JobRunner::Context context_;
  std::mutex mutex_;
  std::map<std::string, Entry> entries_;
  int64_t uses_ = 0;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_RUNNERS_H_
