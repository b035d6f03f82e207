// Any job file is refused, or else adopted and then forecast from without a fault. The input lacks
// the file's mark and checksum, since a changed file would only fail the latter.
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "core/job/archive/contents.h"
#include "core/job/archive/file.h"
#include "core/job/run.h"

namespace motes {
namespace {

constexpr int64_t kMemory = int64_t{256} << 20;

// Stops what a changed model or setting has made long.
class Impatient : public Executor {
 public:
  bool Cancelled() const override { return ++asked_ > 2000; }

 private:
  mutable int asked_ = 0;
};

void GoOn(const FinishedJob& job) {
  for (const bool forecast : {true, false}) {
    v1::JobSpec spec;
    spec.set_seed(1);
    spec.set_particles(16);
    if (forecast) {
      spec.mutable_forecast()->set_rows(2);
    } else {
      spec.mutable_predict()->set_pointwise_draws(4);
    }
    Impatient executor;
    Run(spec, "", executor, [](const v1::Event&) {}, {.memory_limit = kMemory, .origins = {&job}})
        .status()
        .IgnoreError();
  }
}

void Import(std::string_view message) {
  absl::StatusOr<v1::JobArchive> archive = DecodeArchive(FrameArchive(message), kMemory);
  if (!archive.ok()) return;
  absl::StatusOr<std::string> state = AdoptArchive(*archive, {}, kMemory);
  if (!state.ok() || state->empty()) return;
  const absl::StatusOr<Problem> problem = LoadArchived(*archive, {}, kMemory);
  if (!problem.ok()) return;
  GoOn({.result = archive->result(),
        .spec = archive->spec(),
        .state = *std::move(state),
        .series = problem->series,
        .draws = {archive->events().begin(), archive->events().end()}});
}

}  // namespace
}  // namespace motes

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  motes::Import({reinterpret_cast<const char*>(data), size});
  return 0;
}
