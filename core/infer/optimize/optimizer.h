// The optimisers. A run of one maximises the likelihood from one start, or at one point of a
// profile.
#ifndef CORE_INFER_OPTIMIZE_OPTIMIZER_H_
#define CORE_INFER_OPTIMIZE_OPTIMIZER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/infer/costly/surface.h"
#include "core/infer/fit/state.h"
#include "core/infer/method.h"
#include "core/saved_field.h"

namespace motes {

// Coordinates in which a unit is about a standard error, over all of the parameters' space or a
// part.
struct Frame {
  static Frame Of(const Gaussian& shape);
  // The part in which one coordinate stays where it is at `origin`.
  static Frame Holding(const Gaussian& shape, int coordinate, Point origin);

  int dimension() const { return static_cast<int>(axes.size() / origin.size()); }
  Point At(std::span<const double> z) const;
  // The inverse of At.
  Point Locate(std::span<const double> position) const;

  SAVED(1, Point, origin);
  SAVED(2, std::vector<double>, axes);  // one after another
};

struct OptimizerRun {
  Point Position() const { return frame.At(z); }

  SAVED(1, int64_t, index) = 0;
  SAVED(2, Frame, frame);
  SAVED(3, Point, z);
  SAVED(4, int64_t, iteration) = 0;
  SAVED(5, int64_t, length) = 0;
  SAVED(6, int64_t, visits) = 0;
  SAVED(7, std::vector<double>, trail);   // z after each iteration
  SAVED(8, double, gain) = 0;             // the size of the optimiser's steps
  SAVED(9, std::vector<double>, memory);  // the optimiser's own
  SAVED(10, bool, done) = false;
  // Until it is done, the first is that of the last visit.
  SAVED(11, double, log_likelihood) = 0;
  SAVED(12, double, error) = 0;
  SAVED(13, Surface, surface);                 // of the optimiser of that name
  SAVED(14, int64_t, earlier_iterations) = 0;  // before an extension
  SAVED(15, int64_t, particles) = 0;           // of the estimates at its end
};

// Not thread-safe.
class OptimizerStepper {
 public:
  using Visit = absl::FunctionRef<void(const Point& z, double log_likelihood)>;

  virtual ~OptimizerStepper() = default;

  // Does one iteration of the run, and visits the points that it reaches. An optimiser that is not
  // Optimizer::stochastic sets `done` by itself.
  virtual void Iterate(OptimizerRun& run, const RandomKey& key, Visit visit) = 0;
  // The effort of all its iterations.
  virtual Effort effort() const = 0;
};

// The gradient of the log-likelihood at a position, and minus its Hessian, row by row.
struct ScoreAndInformation {
  SAVED(1, Point, score);
  SAVED(2, std::vector<double>, information);
};

// A method of maximising the likelihood. Immutable. What it is made from must outlive it.
class Optimizer {
 public:
  virtual ~Optimizer() = default;

  // Whether its iterations are noisy, so that its answer is the mean of the later ones.
  virtual bool stochastic() const { return true; }
  virtual int64_t usual_iterations() const = 0;
  // These take the particles with which the likelihood is estimated.
  virtual double Work(int64_t particles) const = 0;
  virtual std::unique_ptr<OptimizerStepper> Make(int64_t particles, Executor& executor) const = 0;
  // The optimiser's own particles, if it has any, and their memory.
  virtual int64_t particles() const { return 0; }
  virtual double bytes() const { return 0; }
  // The form of the model that those particles follow, if it has any.
  virtual const Model* followed() const { return nullptr; }

  // Whether it has MeasureScore, which gives nothing where every particle is lost.
  virtual bool has_score() const { return false; }
  virtual std::optional<ScoreAndInformation> MeasureScore(const Point& /*position*/,
                                                          const RandomKey& /*key*/,
                                                          Executor& /*executor*/) const {
    return std::nullopt;
  }
};

using MadeOptimizer = absl::StatusOr<std::unique_ptr<Optimizer>>;

struct OptimizerKind : ParameterMethod {
  // The problem outlives the optimiser. `particles` is the user's count, if one was given.
  MadeOptimizer (*make)(const FitProblem&, const std::shared_ptr<const BoundModel>&,
                        std::optional<int64_t> particles) = nullptr;
};

// Returns the optimisers of every file in kinds/. The build writes this function.
std::vector<OptimizerKind> CollectOptimizers();

// Those that need least of a model come first.
const std::vector<OptimizerKind>& OptimizerKinds();

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_OPTIMIZER_H_
