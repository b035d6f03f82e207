// Any job inside your own program, with no server: a fit, a smoother, a maximisation, a forecast.
//
//   motes::v1::JobSpec spec;
//   spec.mutable_model()->set_text(model_text);
//   spec.mutable_fit();
//   const auto fit = motes::core::Run(spec, file_bytes);
//   if (fit.ok()) mean = fit->result().parameters().at("a").mean();
#ifndef MOTES_RUN_H_
#define MOTES_RUN_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "motes/v1/job.pb.h"

namespace motes::core {

struct RunOptions;

// A job that has succeeded. Cheap to copy, and safe to share between threads.
class FinishedJob {
 public:
  const v1::Result& result() const;

 private:
  struct Parts;
  FinishedJob() = default;
  friend absl::StatusOr<FinishedJob> Run(const v1::JobSpec&, std::string_view, const RunOptions&);

  std::shared_ptr<const Parts> parts_;
};

struct RunOptions {
  // The results do not depend on their number.
  int threads = 1;
  // The bytes that the work on one thread may use. A job that would need more is refused.
  int64_t memory_limit = int64_t{4} << 30;
  // In place of the ids in a spec: the filter or fit that a forecast goes on from, or the fits that
  // a comparison compares. A comparison names those "1", "2" and so on.
  std::vector<FinishedJob> origins;
  // Gets the draws, rows, warnings and progress, in order, on the calling thread.
  std::function<void(const v1::Event&)> on_event;
  // Is asked often, on any of the threads. Once it returns true, Run soon returns Cancelled.
  std::function<bool()> cancelled;
};

// Runs the job to its end. For one seed it gives what a server gives; with none, it picks one.
//
// `data` is the bytes of a file, in any format that the server reads. If it is empty, the data is
// that in the spec, if any. Bad input is InvalidArgument.
absl::StatusOr<FinishedJob> Run(const v1::JobSpec& spec, std::string_view data = {},
                                const RunOptions& options = {});

}  // namespace motes::core

#endif  // MOTES_RUN_H_
