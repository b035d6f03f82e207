#include "server/service/metrics.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "core/job/result.h"
#include "core/status_macros.h"
#include "prometheus/counter.h"
#include "prometheus/gauge.h"
#include "prometheus/text_serializer.h"

namespace motes::server {
namespace {

using prometheus::Registry;

prometheus::Family<prometheus::Gauge>& Gauges(const char* name, const char* help,
                                              Registry& registry) {
  return prometheus::BuildGauge().Name(name).Help(help).Register(registry);
}

void Gauge(const char* name, const char* help, double value, Registry& registry) {
  Gauges(name, help, registry).Add({}).Set(value);
}

void Count(const char* name, const char* help, double total, Registry& registry) {
  prometheus::BuildCounter().Name(name).Help(help).Register(registry).Add({}).Increment(total);
}

void ReportLoad(const Load& load, Registry& registry) {
  Gauges("motes_build_info", "The server's release.", registry)
      .Add({{"version", std::string(Version())}}, 1.0);
  Gauge("motes_workers", "Threads that run jobs.", load.workers, registry);
  Gauge("motes_workers_busy", "Workers that are at a task.", load.busy_workers, registry);
  Gauge("motes_queue_tasks", "Tasks that wait for a worker.", load.waiting_turns, registry);
  Gauge("motes_task_memory_bytes", "Memory set aside for running tasks.", load.bytes_in_use,
        registry);
  Count("motes_worker_seconds_total", "Time spent in tasks that have ended.",
        load.busy_micros * 1e-6, registry);
  Count("motes_particle_rows_total", "Particles times rows that particle filters have taken in.",
        load.particle_rows, registry);
}

absl::Status ReportStates(Store& store, Registry& registry) {
  ASSIGN_OR_RETURN(auto counts, store.CountJobs());
  auto& jobs = Gauges("motes_jobs", "Jobs in the store.", registry);
  for (int number = v1::JOB_STATE_QUEUED; number <= v1::JobState_MAX; ++number) {
    const auto state = static_cast<v1::JobState>(number);
    jobs.Add({{"state",
               absl::AsciiStrToLower(absl::StripPrefix(v1::JobState_Name(state), "JOB_STATE_"))}})
        .Set(counts[state]);
  }
  return absl::OkStatus();
}

}  // namespace

void Metrics::NoteCall(const std::string& request_type, const char* transport,
                       absl::StatusCode code, std::chrono::steady_clock::time_point start) {
  static const prometheus::Histogram::BucketBoundaries kBounds = {0.001, 0.003, 0.01, 0.03, 0.1,
                                                                  0.3,   1,     3,    10};
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  call_seconds_
      .Add({{"method", std::string(absl::StripSuffix(request_type, "Request"))},
            {"transport", transport},
            {"code", absl::StatusCodeToString(code)}},
           kBounds)
      .Observe(taken.count());
}

absl::StatusOr<std::string> Metrics::Report(const std::string& owner, Store& store) {
  ASSIGN_OR_RETURN(const Load load, store.queue().ReadLoad());
  Registry registry;
  ReportLoad(load, registry);
  RETURN_IF_ERROR(ReportStates(store, registry));
  RETURN_IF_ERROR(ReportRunningJobs(owner, store, registry));
  const prometheus::TextSerializer text;
  return text.Serialize(registry.Collect()) + text.Serialize(calls_.Collect());
}

absl::Status Metrics::Follow(const v1::Job& job, Store& store, Followed& followed) {
  while (followed.through < job.last_event()) {
    ASSIGN_OR_RETURN(const EventBatch batch,
                     store.ReadEvents(job.id(), {.after = followed.through,
                                                 .kinds = KindBit(v1::Event::kConvergence)}));
    followed.through = batch.through;
    if (!batch.events.empty()) followed.convergence = batch.events.back().convergence();
  }
  return absl::OkStatus();
}

absl::Status Metrics::ReportRunningJobs(const std::string& owner, Store& store,
                                        Registry& registry) {
  auto& progress = Gauges("motes_job_progress", "The share done of a running job.", registry);
  auto& r_hat = Gauges("motes_fit_r_hat", "A running fit's largest R-hat.", registry);
  auto& ess = Gauges("motes_fit_ess", "A running fit's smallest effective sample size.", registry);
  ASSIGN_OR_RETURN(const JobPage running, store.ListRunningJobs());
  const std::lock_guard lock(mutex_);
  std::map<std::string, Followed> earlier = std::exchange(fits_, {});
  for (const v1::Job& job : running.jobs) {
    const std::string& id = job.id();
    Followed& fit = fits_[id] = earlier[id];
    if (job.owner() != owner && owner != "metrics") continue;
    progress.Add({{"job_id", id}, {"kind", job.kind()}}).Set(job.progress().fraction());
    // A job may be deleted at any moment.
    if (job.kind() != "fit" || !Follow(job, store, fit).ok()) continue;
    if (fit.convergence.has_r_hat()) r_hat.Add({{"job_id", id}}).Set(fit.convergence.r_hat());
    if (fit.convergence.has_ess()) ess.Add({{"job_id", id}}).Set(fit.convergence.ess());
  }
  return absl::OkStatus();
}

}  // namespace motes::server
