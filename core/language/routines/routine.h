// A function of many arguments and many results, for an algorithm whose loops depend on the
// numbers, and so cannot be written out in the graph.

#ifndef CORE_LANGUAGE_ROUTINES_ROUTINE_H_
#define CORE_LANGUAGE_ROUTINES_ROUTINE_H_

#include <memory>
#include <span>
#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

// Immutable and pure. The results are NaN where it fails.
class Routine : public std::enable_shared_from_this<Routine> {
 public:
  virtual ~Routine() = default;
  virtual int results() const = 0;
  // Of one call; see BoundModel::work_per_particle.
  virtual double work() const = 0;

  // The results. Requires that a shared_ptr owns the routine.
  std::vector<Expr> operator()(const std::vector<Expr>& arguments) const;
  // Their derivatives by the argument at `place`; by default, by central differences.
  virtual std::vector<Expr> Partials(std::vector<Expr> arguments, int place) const;
};

// One that runs on plain doubles, for one particle at a time.
class PlainRoutine : public Routine {
 public:
  virtual void Evaluate(std::span<const double> arguments, std::span<double> results) const = 0;

  // Whether it has Reverse, which sets `slopes` to the gradient of the weighted sum of the results.
  virtual bool reverses() const { return false; }
  virtual void Reverse(std::span<const double> /*arguments*/, std::span<const double> /*weights*/,
                       std::span<double> /*slopes*/) const {}
};

}  // namespace motes

#endif  // CORE_LANGUAGE_ROUTINES_ROUTINE_H_
