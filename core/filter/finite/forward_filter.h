// The forward algorithm (Rabiner 1989): the exact filter for a FiniteChain.
#ifndef CORE_FILTER_FINITE_FORWARD_FILTER_H_
#define CORE_FILTER_FINITE_FORWARD_FILTER_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/filter.h"
#include "core/filter/finite/runner.h"

namespace motes {

class ForwardFilter final : public Filter {
 public:
  // The arguments must outlive the filter.
  ForwardFilter(const FinitePlan& plan, const Executor& executor);

  // From now on, adds the distribution before each step that it takes to `steps`.
  void Record(std::vector<WideProbability>* steps) { steps_ = steps; }
  const std::vector<WideProbability>& filtered() const { return filtered_; }
  // The same as plain numbers, with 0 for the tiny ones.
  std::vector<double> Probabilities() const;
  const FinitePlan& plan() const { return plan_; }
  FiniteRunner& runner() { return runner_; }

  // Counts the states that met an invalid number, and so lost their probability.
  std::vector<int64_t> invalid_counts() const override { return invalid_counts_; }

  // Under any distribution of the states.
  std::vector<Summary> SummarizeAt(int64_t row, std::span<const double> distribution,
                                   std::span<const int> reported);

  std::vector<Summary> Summarize(std::span<const int> reported) override {
    return SummarizeAt(next_row() - 1, Probabilities(), reported);
  }
  void Sample(const RandomKey& key, Cloud& cloud) override;

 private:
  void Begin(const FilterRun& run) override;
  absl::StatusOr<RowEstimate> TakeIn(int64_t row) override;
  void Store(FilterSnapshot& snapshot) const override;
  bool Restore(int64_t row, const FilterSnapshot& snapshot) override;

  bool Survives(int64_t row, double failure);
  RowEstimate Update(int64_t row);
  double CountFailures(int64_t row);
  double WeighByLogs(std::span<const double> log_densities);

  const FinitePlan& plan_;
  const Executor& executor_;
  FiniteRunner runner_;
  Summarizer summarizer_;
  std::vector<WideProbability> filtered_, next_;
  std::vector<double> log_joint_;
  std::vector<int64_t> invalid_counts_;
  std::vector<WideProbability>* steps_ = nullptr;
};

}  // namespace motes

#endif  // CORE_FILTER_FINITE_FORWARD_FILTER_H_
