#include "motes/run.h"

#include <algorithm>
#include <atomic>
#include <random>
#include <string>
#include <thread>
#include <utility>

#include "core/job/run.h"
#include "core/status_macros.h"

namespace motes::core {
namespace {

// Starts its threads for each call, and the caller is one of them.
class Threads final : public Executor {
 public:
  explicit Threads(const RunOptions& options) : options_(options) {}

  bool Cancelled() const override { return options_.cancelled && options_.cancelled(); }
  int threads() const override { return options_.threads; }

  void ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) override {
    std::atomic<int> next = 0;
    const auto work = [&](int thread) {
      for (int piece = next++; piece < pieces; piece = next++) body(piece, thread);
    };
    std::vector<std::jthread> others;
    for (int thread = 1; thread < std::min(threads(), pieces); ++thread)
      others.emplace_back(work, thread);
    work(0);
  }

 private:
  const RunOptions& options_;
};

}  // namespace

struct FinishedJob::Parts {
  motes::FinishedJob job;
};

const v1::Result& FinishedJob::result() const { return parts_->job.result; }

absl::StatusOr<FinishedJob> Run(const v1::JobSpec& spec, std::string_view data,
                                const RunOptions& options) {
  if (options.threads < 1) return absl::InvalidArgumentError("threads must be at least 1");
  v1::JobSpec seeded = spec;
  if (!spec.has_seed()) seeded.set_seed(std::random_device()() % kPickedSeeds);
  RunContext context = {.memory_limit = options.memory_limit};
  for (const FinishedJob& origin : options.origins) context.origins.push_back(&origin.parts_->job);
  Threads threads(options);
  const auto on_event = [&](const v1::Event& event) {
    if (options.on_event) options.on_event(event);
  };
  ASSIGN_OR_RETURN(motes::FinishedJob job,
                   motes::Run(std::move(seeded), std::string(data), threads, on_event, context));
  FinishedJob finished;
  finished.parts_ = std::make_shared<const FinishedJob::Parts>(FinishedJob::Parts{std::move(job)});
  return finished;
}

}  // namespace motes::core
