// What an estimator of the likelihood implements, whether or not it is a filter. Samplers and
// optimisers call it only through TargetDensity.
#ifndef CORE_INFER_LIKELIHOOD_H_
#define CORE_INFER_LIKELIHOOD_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/engine/bound_model.h"
#include "core/engine/executor.h"
#include "core/filter/method.h"
#include "core/infer/noise.h"
#include "core/saved_field.h"

namespace motes {

// What some estimates have cost and met. Every sampler and optimiser gathers one, from which its
// job warns of the parameters and particles that were given no weight.
struct Effort {
  void Add(const Effort& other);
  // Counts a particle that lost its weight, if an invalid number was the cause.
  void CountInvalid(const Collapse& loss);
  // Counts a run that was given up.
  void CountFailure(const absl::Status& status);
  // A sentence to end an error that blames a likelihood of zero. Empty if no run was given up.
  std::string FailureNote() const;

  SAVED(1, double, particle_rows) = 0;
  SAVED(2, std::vector<int64_t>, invalid_counts);  // by entry of Model::sites; empty for none
  SAVED(3, int64_t, failures) = 0;                 // runs given up, such as for too many events
  SAVED(4, std::string, failure);                  // why the last of those was
};

// Why an estimate was zero.
struct Obstacle {
  int64_t row = 0;  // the further on, the nearer the parameters came to explaining the data
  std::string description;
};

// Not thread-safe.
class Likelihood {
 public:
  // Is told the increment of each row that has a likelihood above zero. Returns whether to go on.
  using RowVisitor = absl::FunctionRef<bool(const RowEstimate&)>;

  virtual ~Likelihood() = default;

  // Returns the log of the estimate, of the rows as far as the one at which `visit` stops the run.
  // It is never NaN, and is -inf for a run that fails or is cancelled.
  virtual double Estimate(const FilterRun& run, RowVisitor visit) = 0;

  // Sets the particles of the estimates that follow. Each count that is used keeps its memory.
  // They are the mean over the rows of any allocation, which must last while it is in use.
  virtual void Resize(int64_t /*particles*/, std::span<const double> /*allocation*/) {}
  // How uneven the weights of the last estimate were; see Filter::difficulty.
  virtual double difficulty() const { return 0; }
  // Requires that the last estimate was -inf.
  virtual Obstacle obstacle() const = 0;
  // The effort since the likelihood was made, or since ForgetEffort.
  const Effort& effort() const { return effort_; }
  void ForgetEffort() { effort_ = {}; }

 protected:
  Effort effort_;
};

// A way to estimate the likelihood, at any precision. Thread-safe.
class Estimator {
 public:
  virtual ~Estimator() = default;

  // Whether the estimate has no noise, so that particles mean nothing.
  virtual bool exact() const = 0;

  // The filter behind the estimates, for reports and for drawing states. It is null if there is
  // none. No sampler or optimiser reads it.
  virtual std::shared_ptr<const FilterMethod> filter() const { return nullptr; }
  virtual NoiseLaw noise_law() const = 0;
  // Whether its likelihood heeds an allocation of the particles among the rows.
  virtual bool allocates() const { return false; }
  // The counted work of an estimate over all the rows, and its memory.
  virtual double Work(int64_t particles) const = 0;
  virtual int64_t Bytes(int64_t /*particles*/) const { return 0; }

 private:
  friend class TargetDensity;

  virtual std::unique_ptr<Likelihood> Make(int64_t particles, Executor& executor) const = 0;
};

// Whether QmcScheme::kLattice is likely to save more in particles than it adds to their cost.
bool LatticePays(const BoundModel& bound);

// If the filter is approximate, so is what a sampler makes of it.
std::shared_ptr<const Estimator> EstimatorOf(std::shared_ptr<const FilterMethod> method);

}  // namespace motes

#endif  // CORE_INFER_LIKELIHOOD_H_
