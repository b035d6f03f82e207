// Prints the tasks a second that each database takes, when the tasks themselves cost nothing. Each
// logs 4 kB, and each round of four also has its plan.
#include <cstdio>
#include <list>

#include "tests/server/parts/crew.h"
#include "tests/server/parts/expect.h"
#include "tests/server/parts/site.h"

namespace motes::server {
namespace {

constexpr int kJobs = 40, kRounds = 20, kTasks = 4;

double TaskRate(const char* kind, int pools) {
  // Not in /tmp, which may be in memory.
  Site site(kind, "/var/tmp");
  Store store(site.Connect());
  for (int i = 0; i < kJobs; ++i) Must(store.CreateJob(JobOf(std::to_string(i)), {}));
  const absl::Time start = absl::Now();
  std::list<Crew> crews;
  for (int i = 0; i < pools; ++i)
    crews.emplace_back(site.Connect(), PoolOptions{.workers = 2},
                       Script{.rounds = kRounds, .tasks = kTasks, .copies = 500});
  Await([&] { return Must(store.CountJobs())[v1::JOB_STATE_SUCCEEDED] == kJobs; });
  return kJobs * kRounds * kTasks / absl::ToDoubleSeconds(absl::Now() - start);
}

}  // namespace
}  // namespace motes::server

// NOLINTNEXTLINE(bugprone-exception-escape): an exception is how it fails.
int main() {
  std::printf("sqlite: %.0f tasks a second\n", motes::server::TaskRate("sqlite", 1));
  std::printf("postgres: %.0f tasks a second\n", motes::server::TaskRate("postgres", 2));
}
