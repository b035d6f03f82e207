// A probability distribution with given arguments, as code that builds its formulas.
#ifndef CORE_LANGUAGE_DISTRIBUTIONS_DISTRIBUTION_H_
#define CORE_LANGUAGE_DISTRIBUTIONS_DISTRIBUTION_H_

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/language/algebra/expr.h"
#include "core/language/algebra/value.h"

namespace motes {

// A particle is invalid unless low <= value <= high.
struct Requirement {
  Expr value;
  double low = -kInfinity;
  double high = kInfinity;
  std::string cause;
  // Whether breaking it makes the log density NaN or -inf, so that scoring need not check it.
  bool shows_in_density = false;
};
using Requirements = std::vector<Requirement>;

// A scale of 0 is valid in a draw, which is then certain, but not in a density.
enum class Use { kDraw, kDensity };

// `what` is as in "the sd of normal".
Requirement Finite(Expr x, const std::string& what);
Requirement Positive(Expr x, const std::string& what);
Requirement NotNegative(Expr x, const std::string& what);
Requirement Scale(Expr x, const std::string& what, Use use);
Requirement Probability(Expr x, const std::string& what);
Requirement Count(Expr x, const std::string& what);
Requirements Simplex(std::span<const Expr> x, const std::string& what);

// 1 where all of them hold.
Expr AllHold(const Requirements& requirements);

struct Support {
  enum Kind {
    kClosed,   // an interval with its finite ends
    kOpen,     // without its lower end
    kCounts,   // whole numbers; data below `lower` is of the wrong kind
    kLabels,   // whole numbers; so is data above `upper`
    kSimplex,  // the elements add up to 1
  };
  bool whole() const { return kind == kCounts || kind == kLabels; }

  Kind kind = kClosed;
  Expr lower = -kInfinity;
  Expr upper = kInfinity;
  bool atoms = false;    // whether single values have mass, though the values are not whole numbers
  bool lenient = false;  // whether a value beyond a bound is scored too, as a censored one is
};

struct NormalMoments {
  std::vector<Expr> means;
  std::vector<Expr> covariance;  // row by row
};

// The joint distribution of size() numbers.
class Distribution {
 public:
  virtual ~Distribution() = default;

  virtual int size() const = 0;
  // That of each element.
  virtual Support support() const = 0;
  // What the arguments must satisfy. Without it, the formulas may give anything.
  virtual Requirements Requires(Use use) const = 0;
  virtual std::vector<Expr> DrawAll(Draws& draws) const = 0;
  // The marginal log density, with all constants, of the elements of `x` for which `present` is 1,
  // as it must be for at least one. -inf outside the support.
  virtual Expr JointLogDensity(std::span<const Expr> x, std::span<const Expr> present) const = 0;
  // Empty unless the distribution is normal, or is taken to be so near the observed values `x`.
  virtual NormalMoments AsNormal(std::span<const Expr> /*x*/) const { return {}; }
  // Whether DrawAll gives draws at all, and whether it is known of what kind they are.
  virtual bool can_draw() const { return true; }
  virtual bool has_known_support() const { return true; }

  // Requires(Use::kDensity), less what only the absent elements need.
  virtual Requirements MarginalRequires(std::span<const Expr> /*present*/) const {
    return Requires(Use::kDensity);
  }
};

enum class Tail { kLower, kUpper };
constexpr Tail Opposite(Tail tail) { return tail == Tail::kLower ? Tail::kUpper : Tail::kLower; }

// Thrown by a distribution that cannot give its tails for the arguments at hand.
struct NoTails {
  std::string why;
};

// The distribution of one number.
class Univariate : public Distribution {
 public:
  int size() const final { return 1; }
  std::vector<Expr> DrawAll(Draws& draws) const final { return {Draw(draws)}; }
  Expr JointLogDensity(std::span<const Expr> x, std::span<const Expr> present) const override;

  // P(X <= x) or P(X > x), for any x. LogOf gives its logarithm far into the tails.
  Expr TailProbability(Expr x, Tail tail) const;
  // log P(a < X <= b), from the tail in which the interval lies.
  virtual Expr LogMassBetween(Expr a, Expr b) const;
  // 1 where the density at `x` is a probability.
  virtual Expr IsAtom(Expr x) const;
  // Whether `x` lies within the bounds, and is whole if it must be.
  Expr InSupport(Expr x) const;

  virtual Expr Draw(Draws& draws) const = 0;
  // These two need only hold for an x in the support.
  virtual Expr LogDensity(Expr x) const = 0;
  virtual Expr TailInside(Expr x, Tail tail) const = 0;
  // The smallest x with P(X <= x) >= p, or with P(X > x) <= p, for 0 < p < 1. To reach far into
  // the tails, it reads p through LogOf and LogComplement.
  virtual Expr Quantile(Expr p, Tail tail) const = 0;
};

// Splits `count` in proportion to `weights`, by one binomial draw for each but the last.
std::vector<Expr> DrawMultinomial(Expr count, const std::vector<Expr>& weights, Draws& draws);

// `base` truncated to [low, high] and renormalised.
std::unique_ptr<Univariate> Truncate(std::unique_ptr<Univariate> base, Expr low, Expr high);

// `base` to the nearest whole number.
std::unique_ptr<Univariate> Round(std::unique_ptr<Univariate> base);

// `base` clamped to [low, high].
std::unique_ptr<Univariate> Censor(std::unique_ptr<Univariate> base, Expr low, Expr high);

std::unique_ptr<Univariate> Mix(std::vector<Expr> weights,
                                std::vector<std::unique_ptr<Univariate>> parts);

}  // namespace motes

#endif  // CORE_LANGUAGE_DISTRIBUTIONS_DISTRIBUTION_H_
