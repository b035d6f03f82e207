// What the smoothers that pair the particles of neighbouring rows share: a series with a row at
// every step, the filter's particles at all of those, and the model's densities as vector programs.
#ifndef CORE_SMOOTH_PAIRING_H_
#define CORE_SMOOTH_PAIRING_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/method.h"
#include "core/filter/particle/particle_filter.h"
#include "core/language/forms/density.h"
#include "core/smooth/reporter.h"
#include "core/smooth/smoother.h"

namespace motes {

// Immutable.
struct PairingPlan {
  // `kind` is a particle filter. Refuses what it or DeriveDensity does.
  static absl::StatusOr<std::shared_ptr<const PairingPlan>> Create(
      const std::shared_ptr<const BoundModel>& original, const FilterKind& kind,
      const FilterOptions& options);

  const BoundModel& bound() const { return method->bound(); }

  // Runs on the series with an empty row at each step between two of its own.
  std::shared_ptr<const FilterMethod> method;
  std::vector<int64_t> original_rows;  // for each of its rows; -1 for one that is added
  Density density;
  // The arguments of these two are the newest column of each new state, and then a cloud of old
  // ones.
  std::optional<Formula> transition, derived;
  std::optional<Formula> observation, initial;
};

class PairingSmoother : public Smoother {
 public:
  // The arguments must outlive the smoother.
  PairingSmoother(const PairingPlan& plan, SmoothOptions options, Executor& executor);

  absl::Status Run(const FilterRun& run, Chunk& chunk, Visit visit) final;
  Filter& filter() final { return *filter_; }

 protected:
  // The particles at one row.
  struct Generation {
    Cloud states;
    std::vector<double> weights;
    std::vector<int32_t> parents;
    bool resampled = false;
    std::optional<int64_t> step;  // that leads here; absent if the row before has the same time
    int64_t row = 0;
  };

  Cloud MakeCloud(int64_t size) const { return {plan_.bound().plan().rings, size}; }

  // For each pair of points, or each point.
  void LogTransition(int64_t step, const Cloud& after, const Cloud& before, double* out);
  void LogObservation(int64_t row, const Cloud& states, double* out);

  // Sets the states of `after` that follow from the others.
  void Complete(int64_t step, Cloud& after, const Cloud& before);

  // Adds a row to the result, last row first: its distribution, if there are `weights`, and the
  // paths that go through these places.
  void Emit(const Generation& generation, std::span<const double> weights,
            std::span<const int32_t> paths);

  const PairingPlan& plan_;
  const SmoothOptions options_;
  const Executor& executor_;
  std::unique_ptr<ParticleFilter> filter_;
  const int64_t particles_;
  std::vector<Generation> generations_;

 private:
  // Goes back through the generations, and emits each.
  virtual absl::Status Smooth(const FilterRun& run) = 0;

  std::vector<double*> PairArguments(const Cloud& after, const Cloud& before) const;

  FormulaRunner transition_, derived_, observation_;
  Reporter reporter_;
  std::vector<SmoothedRow> rows_;
};

}  // namespace motes

#endif  // CORE_SMOOTH_PAIRING_H_
