// Simulates a data set in each vector lane, at the times of the observed one, and summarises it.
#ifndef CORE_INFER_SUMMARIES_SIMULATOR_H_
#define CORE_INFER_SUMMARIES_SIMULATOR_H_

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/propagator.h"
#include "core/infer/likelihood.h"
#include "core/language/summaries.h"

namespace motes {

// Immutable.
struct SummaryPlan {
  // With `own_parameters` each lane has its own. Refuses summaries that are not finite on the data.
  static absl::StatusOr<std::shared_ptr<const SummaryPlan>> Create(
      const std::shared_ptr<const BoundModel>& bound, bool own_parameters);

  SummaryPlan(std::shared_ptr<const BoundModel> model, SummaryForm summaries, bool own_parameters);

  int size() const { return static_cast<int>(form.values.size()); }
  // Of one data set, and of a Simulator.
  double work() const { return propagator.work() + formula->work() + form.cells.size(); }
  int64_t bytes() const {
    return kBlockSize * (bound->bytes_per_particle() + 4 * sizeof(double) * form.cells.size());
  }

  std::shared_ptr<const BoundModel> bound;
  SummaryForm form;
  PropagatorPlan propagator;
  std::optional<Formula> formula;
  std::vector<std::vector<int>> cells_by_row;
  std::vector<double> observed;
};

// Not thread-safe. The plan and the executor must outlive it.
class Simulator {
 public:
  // There are at most kBlockSize lanes.
  Simulator(const SummaryPlan& plan, int lanes, const Executor& executor);

  // If each lane has its own: all of Model::parameters.
  void SetParameters(int lane, std::span<const double> values);
  // Lanes with their own parameters ignore these.
  void Run(std::span<const double> parameters, const RandomKey& key, Effort& effort);
  // False if the lane met an invalid number, or a summary is not finite.
  bool Read(int lane, std::span<double> summaries) const;

 private:
  const SummaryPlan& plan_;
  const int lanes_;
  Propagator propagator_;
  FormulaRunner formula_;
  Columns cells_, summaries_;
  bool failed_ = false;
};

}  // namespace motes

#endif  // CORE_INFER_SUMMARIES_SIMULATOR_H_
