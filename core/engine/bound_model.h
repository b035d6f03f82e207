// A model together with its data, compiled to block programs. Immutable, and safe to share between
// threads; every method starts from one.
#ifndef CORE_ENGINE_BOUND_MODEL_H_
#define CORE_ENGINE_BOUND_MODEL_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/series.h"
#include "core/language/model.h"

namespace motes {

struct Plan;

enum class Purpose {
  kFilter,              // each particle draws its own effects, which integrates them out
  kFilterGivenEffects,  // the caller supplies the effects, as it does the parameters
  kSimulate,            // observed columns are drawn, and their lags read the draws
};

class BoundModel {
 public:
  // series->columns[i] holds model->columns[i]; to simulate, observed columns may be all missing.
  // Refuses data that the model cannot take (a row off the grid of steps, a missing input, a count
  // of 2.5) with InvalidArgument, naming the row.
  static absl::StatusOr<std::shared_ptr<const BoundModel>> Create(
      std::shared_ptr<const Model> model, std::shared_ptr<const Series> series,
      Purpose purpose = Purpose::kFilter, std::vector<double> levels = {});
  ~BoundModel();

  // A form derived from the model, on the same data or on one derived from it. Neither is checked.
  std::shared_ptr<const BoundModel> With(Model derived,
                                         std::shared_ptr<const Series> series = nullptr) const;

  // The same model and data, for particles that each have their own parameters.
  std::shared_ptr<const BoundModel> WithOwnParameters() const;

  const Model& model() const { return *model_; }
  bool effects_given() const { return effects_given_; }
  const Series& series() const { return *series_; }
  const std::shared_ptr<const Model>& shared_model() const { return model_; }
  const std::shared_ptr<const Series>& shared_series() const { return series_; }
  const Plan& plan() const { return *plan_; }
  const std::vector<std::string>& warnings() const { return warnings_; }
  // Those at which summaries are to give quantiles, beside their usual five. They are in order.
  const std::vector<double>& levels() const { return levels_; }

  // Whether all particles would be alike, so that one gives the exact likelihood.
  bool deterministic() const;
  // Whether particles that are alike can part again. If not, resampling would only add noise.
  bool draws_after_start() const;

  // The counted work of taking one particle through all the rows. A unit is about a nanosecond on
  // a current core, but the count is the same on every machine.
  double work_per_particle() const;

  // The memory that a filter needs for each particle.
  int64_t bytes_per_particle() const;

 private:
  BoundModel();

  std::shared_ptr<const Model> model_;
  std::shared_ptr<const Series> series_;
  std::unique_ptr<const Plan> plan_;
  std::vector<std::string> warnings_;
  std::vector<double> levels_;
  bool effects_given_ = false;
};

}  // namespace motes

#endif  // CORE_ENGINE_BOUND_MODEL_H_
