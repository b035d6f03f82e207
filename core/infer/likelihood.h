// All that a sampler knows of the data: an unbiased estimate of the likelihood, which is a function
// of the parameters and a random key.
#ifndef CORE_INFER_LIKELIHOOD_H_
#define CORE_INFER_LIKELIHOOD_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/engine/bound_model.h"
#include "core/engine/executor.h"
#include "core/filter/method.h"
#include "core/filter/options.h"
#include "core/filter/particle_filter.h"
#include "core/infer/noise.h"

namespace motes {

// What some estimates have cost and met.
struct Effort {
  void Add(const Effort& other);

  double particle_rows = 0;
  std::vector<int64_t> invalid_counts;  // by entry of Model::sites; empty for none
  int64_t failures = 0;                 // runs given up, such as for too many events
  std::string failure;                  // why the last of those was
};

// Why an estimate was zero.
struct Obstacle {
  int64_t row = 0;  // the further on, the nearer the parameters came to explaining the data
  std::string description;
};

// Not thread-safe.
class Likelihood {
 public:
  virtual ~Likelihood() = default;

  // The log of the estimate: never NaN, and -inf for a run that fails or is cancelled.
  virtual double Estimate(const FilterRun& run) = 0;
  // Sets the particles of the estimates that follow. Each count that is used keeps its memory.
  virtual void Resize(int64_t particles) = 0;
  // That of the last estimate; see Filter.
  virtual double difficulty() const = 0;
  // Requires that the last estimate was -inf.
  virtual Obstacle obstacle() const = 0;
  // Since it was made.
  virtual const Effort& effort() const = 0;
};

// A way to estimate the likelihood, at any precision. Thread-safe.
class Estimator {
 public:
  virtual ~Estimator() = default;

  // Whether the estimate has no noise, so that particles mean nothing.
  virtual bool exact() const = 0;
  virtual const std::shared_ptr<const FilterMethod>& shared_method() const = 0;
  const FilterMethod& method() const { return *shared_method(); }
  virtual NoiseLaw noise_law() const = 0;
  // The counted work of an estimate over all the rows.
  virtual double Work(int64_t particles) const = 0;
  virtual std::unique_ptr<Likelihood> Make(int64_t particles, Executor& executor) const = 0;
};

// Whether Evenness::kLattice is likely to save more in particles than it adds to their cost.
bool LatticePays(const BoundModel& bound);

// If the filter is approximate, so is what a sampler makes of it.
std::shared_ptr<const Estimator> EstimatorOf(std::shared_ptr<const FilterMethod> method);

}  // namespace motes

#endif  // CORE_INFER_LIKELIHOOD_H_
