// What the filters that hold one normal distribution of the states have in common.
#ifndef CORE_FILTER_GAUSSIAN_GAUSSIAN_FILTER_H_
#define CORE_FILTER_GAUSSIAN_GAUSSIAN_FILTER_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/gaussian/outputs.h"

namespace motes {

class GaussianFilter : public Filter {
 public:
  // From now on, adds to `history` a belief for each row that it takes in: that of the states after
  // the row, followed by the coordinates that the row before left.
  void Record(BeliefHistory* history) { history_ = history; }
  // Whether it has LinearizeNear. From then on it linearises near those beliefs, and no longer near
  // its own. There is one for each row of the group, last row first. Null undoes that.
  virtual bool iterates() const { return false; }
  virtual void LinearizeNear(const BeliefHistory* /*guides*/) {}
  const Belief& belief() const { return belief_; }
  Outputs& outputs();

  std::vector<Summary> Summarize(std::span<const int> reported) final;
  std::vector<double> Covariance(std::span<const int> reported) final;
  bool diffuse() const final { return belief_.diffuse_count() > 0; }
  void Sample(const RandomKey& key, Cloud& cloud) final;

 protected:
  // The arguments must outlive the filter.
  GaussianFilter(const BoundModel& bound, const OutputsPlan& outputs, const Executor& executor);

  void Begin(const FilterRun& run) override;
  FilterRun run() const { return {parameters_, {}, run_group_, effects_}; }

  const Executor& executor_;
  const int states_;
  Belief belief_;
  Belief::Scratch scratch_;

 private:
  // Takes the belief to the row, with any further coordinates. Returns the first failure.
  virtual std::optional<Collapse> MoveTo(int64_t row, int group, Belief& belief) = 0;
  virtual RowEstimate Update(int64_t row) = 0;

  absl::StatusOr<RowEstimate> TakeIn(int64_t row) final;
  void Store(FilterSnapshot& snapshot) const final;
  bool Restore(int64_t row, const FilterSnapshot& snapshot) final;

  const OutputsPlan& outputs_plan_;
  std::optional<Outputs> outputs_;  // made when first needed
  bool outputs_started_ = false;
  std::vector<double> parameters_, effects_;
  std::optional<int> run_group_;
  BeliefHistory* history_ = nullptr;
};

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_GAUSSIAN_FILTER_H_
