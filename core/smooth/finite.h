// The exact smoother for a FiniteChain (Rabiner 1989): the forward-backward algorithm, and paths by
// sampling backwards.
#ifndef CORE_SMOOTH_FINITE_H_
#define CORE_SMOOTH_FINITE_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/filter/finite/forward_filter.h"
#include "core/smooth/paths.h"

namespace motes {

class FiniteSmoother final : public Smoother, public PathSampler {
 public:
  // `method` is of the finite family. It and `executor` must outlive the smoother.
  FiniteSmoother(const FilterMethod& method, SmoothOptions options, Executor& executor);

  absl::Status Run(const FilterRun& run, Chunk& chunk, Visit visit) override;
  absl::Status Prepare(const FilterRun& run) override;
  void Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) override;
  Filter& filter() override { return *filter_; }

 private:
  std::span<const WideProbability> Before(int64_t step) const;

  const SmoothOptions options_;
  const Executor& executor_;
  std::unique_ptr<ForwardFilter> filter_;
  const FinitePlan& plan_;
  const Timeline& timeline_;
  std::vector<WideProbability> steps_;
  int group_ = 0;
};

}  // namespace motes

#endif  // CORE_SMOOTH_FINITE_H_
