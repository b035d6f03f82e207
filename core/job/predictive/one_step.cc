#include "core/job/predictive/one_step.h"

#include <algorithm>
#include <cmath>

#include "core/infer/noise.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_problem.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kLeastParticles = 256, kAlwaysAffordable = 4000;
constexpr double kMostRunWork = 1e8;
constexpr int kReplicates = 8;

const std::string& FilterOf(const v1::JobSpec& job) {
  if (job.has_fit()) return job.fit().filter();
  return job.has_maximize() ? job.maximize().filter() : job.method();
}

}  // namespace

absl::StatusOr<std::shared_ptr<const FilterMethod>> OneStepFilter(Problem job) {
  ASSIGN_OR_RETURN(const auto bound, Bind(job, Purpose::kFilter));
  const FilterKind* kind = FindFilterKind(FilterOf(job.spec));
  if (kind == nullptr || kind->reads_ahead || !job.model->effects.empty()) {
    job.spec.Clear();
    ASSIGN_OR_RETURN(const std::string name, DefaultFilter(job, *bound, /*holds_effects=*/false));
    kind = FindFilterKind(name);
  }
  job.spec.clear_particles();
  RETURN_IF_ERROR(ChooseFilter(*job.model, kind->name, "filter").status());
  ASSIGN_OR_RETURN(const FilterOptions options, ResolveFilterOptions(*kind, job));
  return FilterMethod::Create(*kind, bound, options);
}

int64_t MostOneStepParticles(const FilterMethod& method, int64_t memory_limit) {
  if (!method.random()) return 1;
  const double by_work =
                   std::max<double>(kAlwaysAffordable, kMostRunWork / (method.Work(1000) / 1000)),
               by_memory = static_cast<double>(memory_limit) / 4 /
                           (static_cast<double>(method.Bytes(1000)) / 1000);
  return RoundParticles(std::min(by_work, by_memory), kMaxLanes, kMaxParticles);
}

ParticleChoice ParticlesFor(const FilterMethod& method, std::span<const double> parameters,
                            double variance, int64_t memory_limit, const RandomKey& key,
                            Executor& executor) {
  constexpr double kNearEnough = 1.5, kMostGrowth = 8;
  if (!method.random()) return {};
  const int64_t most = MostOneStepParticles(method, memory_limit);
  for (int64_t particles = std::min(kLeastParticles, most);;) {
    const std::unique_ptr<Filter> filter = method.Make(particles, executor);
    const double found = NoiseVariance(kReplicates, [&](int replicate) {
      return filter->Run({parameters, key.With(particles).With(replicate)}).value_or(-HUGE_VAL);
    });
    if (found < kNearEnough * variance || particles == most || executor.Cancelled())
      return {particles, found};
    particles = RoundParticles(particles * std::min(found / variance, kMostGrowth),
                               particles + kMaxLanes, most);
  }
}

void ReportApproximateStart(const v1::JobSpec& job, const std::string& subject,
                            v1::Result& result) {
  const FilterKind* filter = FindFilterKind(FilterOf(job));
  const bool by_summaries = job.has_fit() && (job.method() == "abc" || job.method() == "synthetic");
  if (!by_summaries && (filter == nullptr || filter->accuracy != Accuracy::kApproximate)) return;
  result.set_accuracy("approximate");
  result.add_warnings("this " + subject + " is approximate, since it starts from a result of " +
                      (by_summaries ? job.method() : filter->name));
}

}  // namespace motes
