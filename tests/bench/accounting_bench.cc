// Prints, as JSON, the CPU seconds of some jobs with their memory counted and not. The two take
// turns in one process. A machine's speed drifts by more than they differ, so what is printed is
// the pair of neighbouring runs whose ratio is the median.
#include <algorithm>
#include <array>
#include <cstdio>
#include <ctime>
#include <string>
#include <vector>

#include "core/job/memory_account.h"
#include "core/job/run.h"
#include "google/protobuf/text_format.h"
#include "server/jobs/allocation.h"
#include "tests/files/files.h"
#include "tests/server/parts/expect.h"

namespace motes::server {
namespace {

constexpr int kTurns = 101;

double Seconds(const v1::JobSpec& spec, const std::string& data, bool counted) {
  MemoryBudget budget{int64_t{1} << 30};
  MemoryAccount account(budget, 0);
  const std::clock_t start = std::clock();
  {
    const MemoryAccount::Scope scope(counted ? &account : nullptr, MemoryAccount::Scope::kStrict);
    Executor executor;
    Must(Run(spec, data, executor, [](const v1::Event&) {}));
  }
  ReleaseFreedMemory(account, budget);
  if (counted && account.peak() == 0) std::abort();
  return 1.0 * (std::clock() - start) / CLOCKS_PER_SEC;
}

void Compare(const char* name, const std::string& example, const std::string& settings) {
  v1::JobSpec spec;
  if (!google::protobuf::TextFormat::ParseFromString(settings, &spec)) std::abort();
  spec.mutable_model()->set_text(ReadFile(ProjectPath("examples/" + example + ".ssm")));
  const std::string data = ReadFile(ProjectPath("examples/" + example + ".csv"));
  std::vector<std::array<double, 2>> pairs(kTurns);
  for (int turn = 0; turn < kTurns; ++turn) {
    for (const int counted : {turn % 2, 1 - turn % 2})
      pairs[turn][counted] = Seconds(spec, data, counted == 1);
  }
  std::ranges::sort(pairs, {}, [](const auto& pair) { return pair[1] / pair[0]; });
  const auto [plain, counted] = pairs[kTurns / 2];
  std::printf(R"({"work": "%s", "plain": %f, "counted": %f})"
              "\n",
              name, plain, counted);
}

}  // namespace
}  // namespace motes::server

// NOLINTNEXTLINE(bugprone-exception-escape): an exception is how it fails.
int main() {
  using motes::server::Compare;
  const std::string set =
      R"(set {key: "level_var" value: 1469} set {key: "noise_var" value: 15099})";
  Compare("a particle filter", "nile", set + "particles: 50000 filter {}");
  Compare("a particle smoother", "nile", set + R"(method: "backward" particles: 5000 smooth {})");
  Compare("an exact fit", "nile", "fit {}");
  Compare("a fit with particles", "nile",
          R"(particles: 200 fit {filter: "bootstrap" chains: 2 warmup: 100 iterations: 200})");
}
