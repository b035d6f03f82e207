#include "core/language/routines/linear_systems.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/language/routines/routine.h"

namespace motes {
namespace {

// Small enough, as a rule, to need no allocation: this runs for every particle and step.
class Matrix {
 public:
  Matrix(int size, double diagonal) : size_(size), entries_(size_t{1} * size * size) {
    AddDiagonal(diagonal);
  }
  // Takes its entries from the start of `numbers`.
  Matrix(int size, std::span<const double>& numbers)
      : size_(size), entries_(numbers.begin(), numbers.begin() + int64_t{size} * size) {
    numbers = numbers.subspan(entries_.size());
  }

  int size() const { return size_; }
  double& operator()(int i, int j) { return entries_[i * size_ + j]; }
  double operator()(int i, int j) const { return entries_[i * size_ + j]; }

  Matrix& AddDiagonal(double x) {
    for (int i = 0; i < size_; ++i) (*this)(i, i) += x;
    return *this;
  }
  Matrix operator*(double x) const {
    Matrix scaled = *this;
    for (double& entry : scaled.entries_) entry *= x;
    return scaled;
  }
  Matrix operator+(const Matrix& other) const {
    Matrix sum = other;
    for (size_t i = 0; i < entries_.size(); ++i) sum.entries_[i] += entries_[i];
    return sum;
  }
  Matrix operator*(const Matrix& other) const {
    Matrix product(size_, 0.0);
    for (int i = 0; i < size_; ++i) {
      for (int k = 0; k < size_; ++k) {
        const double left = (*this)(i, k);
        for (int j = 0; j < size_ && left != 0; ++j) product(i, j) += left * other(k, j);
      }
    }
    return product;
  }
  Matrix Transposed() const {
    Matrix transposed(size_, 0.0);
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) transposed(j, i) = (*this)(i, j);
    }
    return transposed;
  }
  Matrix& operator+=(const Matrix& other) { return *this = *this + other; }
  // No less than the spectral norm. NaN if an entry is.
  double Norm() const {
    double squares = 0;
    for (const double entry : entries_) squares += entry * entry;
    return std::sqrt(squares);
  }
  // Writes the entries to the start of `numbers`, and passes over them.
  void Write(std::span<double>& numbers) const {
    std::ranges::copy(entries_, numbers.begin());
    numbers = numbers.subspan(entries_.size());
  }

 private:
  int size_;
  absl::InlinedVector<double, 16> entries_;
};

// Of a matrix that may be singular.
Matrix CholeskyFactor(const Matrix& covariance) {
  constexpr double kPivotNoise = 1e-14;
  Matrix lower(covariance.size(), 0.0);
  for (int i = 0; i < lower.size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      double rest = covariance(i, j);
      for (int k = 0; k < j; ++k) rest -= lower(i, k) * lower(j, k);
      if (j < i && lower(j, j) != 0) lower(i, j) = rest / lower(j, j);
      if (j == i && !(rest <= kPivotNoise * covariance(i, i))) lower(i, i) = std::sqrt(rest);
    }
  }
  return lower;
}

// The adjoint of the covariance's lower triangle, from that of its Cholesky factor.
Matrix ReverseCholesky(const Matrix& lower, Matrix weights) {
  Matrix slopes(lower.size(), 0.0);
  for (int i = lower.size(); i-- > 0;) {
    for (int j = i; j >= 0; --j) {
      if (lower(j, j) == 0) continue;
      const double slope = slopes(i, j) = weights(i, j) / (i == j ? 2 * lower(j, j) : lower(j, j));
      if (j < i) weights(j, j) -= slope * lower(i, j);
      for (int k = 0; k < j; ++k) {
        weights(i, k) -= slope * lower(j, k);
        weights(j, k) -= slope * lower(i, k);
      }
    }
  }
  return slopes;
}

// The effect of a stretch of time: x becomes transition x + integral b + noise of this covariance.
struct Stretch {
  void Double() {
    integral = integral + transition * integral;
    if (covariance.size() > 0)
      covariance = covariance + transition * covariance * transition.Transposed();
    transition = transition * transition;
  }

  // Turns the adjoints of this stretch doubled into its own.
  void ReverseDouble(Stretch& weights) const {
    const Matrix across = transition.Transposed();
    weights.transition = weights.transition * across + across * weights.transition +
                         weights.integral * integral.Transposed();
    weights.integral += across * weights.integral;
    if (covariance.size() == 0) return;
    weights.transition += weights.covariance * transition * covariance.Transposed() +
                          weights.covariance.Transposed() * transition * covariance;
    weights.covariance += across * weights.covariance * transition;
  }

  Matrix transition, integral, covariance;
};

// The series converge to the last digit within kTerms if A times the length has this norm.
constexpr double kSmallNorm = 0.25;
constexpr int kTerms = 13;

// `terms`, if given, gets the partial sums before each step of Horner's rule, and after the last.
Stretch ShortStretch(const Matrix& a, const Matrix& noise, double length,
                     std::vector<std::pair<Matrix, Matrix>>* terms = nullptr) {
  const Matrix scaled = a * length;
  Matrix series(a.size(), 1.0), covariance = noise;
  for (int k = kTerms; k > 0; --k) {
    if (terms != nullptr) terms->emplace_back(series, covariance);
    if (k == 1) break;
    series = (scaled * series * (1.0 / k)).AddDiagonal(1);
    if (noise.size() == 0) continue;
    const Matrix half = scaled * covariance * (1.0 / k);
    covariance = noise + half + half.Transposed();
  }
  return {(scaled * series).AddDiagonal(1), series * length, covariance * length};
}

// Writes the adjoints of the matrix and of the noise to the start of `slopes`, and passes over
// them.
void ReverseShortStretch(const Matrix& a, const Matrix& noise, double length,
                         const Stretch& weights, std::span<double>& slopes) {
  std::vector<std::pair<Matrix, Matrix>> terms;
  ShortStretch(a, noise, length, &terms);
  const Matrix across = (a * length).Transposed();
  Matrix by_scaled = weights.transition * terms.back().first.Transposed(),
         by_noise(noise.size(), 0.0);
  Matrix by_series = across * weights.transition + weights.integral * length,
         by_covariance = weights.covariance * length;
  for (int k = 2; k <= kTerms; ++k) {
    const auto& [series, covariance] = terms[kTerms - k];
    by_scaled += by_series * series.Transposed() * (1.0 / k);
    by_series = across * by_series * (1.0 / k);
    if (noise.size() == 0) continue;
    by_noise += by_covariance;
    const Matrix by_half = (by_covariance + by_covariance.Transposed()) * (1.0 / k);
    by_scaled += by_half * covariance.Transposed();
    by_covariance = across * by_half;
  }
  (by_scaled * length).Write(slopes);
  (by_noise + by_covariance).Write(slopes);
}

// A first stretch and all its doublings, of which the last is the result.
using Doublings = std::vector<Stretch>;

Stretch ReverseDoublings(const Doublings& stretches, Stretch weights) {
  for (size_t i = stretches.size() - 1; i-- > 0;) stretches[i].ReverseDouble(weights);
  return weights;
}

class StepRoutine final : public PlainRoutine {
 public:
  StepRoutine(int size, bool noisy) : size_(size), noisy_(noisy) {}
  int results() const override { return (noisy_ ? 3 : 2) * size_ * size_; }
  double work() const override { return (noisy_ ? 2 : 1) * (400 + 20.0 * size_ * size_ * size_); }

  void Evaluate(std::span<const double> arguments, std::span<double> results) const override {
    const Matrix a(size_, arguments), noise(noisy_ ? size_ : 0, arguments);
    if (!std::isfinite(a.Norm())) {
      std::ranges::fill(results, kNan);
      return;
    }
    const int doublings = CountDoublings(a);
    Stretch stretch = ShortStretch(a, noise, std::ldexp(1, -doublings));
    for (int i = 0; i < doublings; ++i) stretch.Double();
    stretch.transition.Write(results);
    stretch.integral.Write(results);
    CholeskyFactor(stretch.covariance).Write(results);
  }

  bool reverses() const override { return true; }
  void Reverse(std::span<const double> arguments, std::span<const double> weights,
               std::span<double> slopes) const override {
    const Matrix a(size_, arguments), noise(noisy_ ? size_ : 0, arguments);
    if (!std::isfinite(a.Norm())) return;
    const double length = std::ldexp(1, -CountDoublings(a));
    Doublings stretches = {ShortStretch(a, noise, length)};
    for (int i = CountDoublings(a); i > 0; --i)
      stretches.emplace_back(Stretch(stretches.back())).Double();
    const Stretch last = {Matrix(size_, weights), Matrix(size_, weights),
                          ReverseCholesky(CholeskyFactor(stretches.back().covariance),
                                          Matrix(noise.size(), weights))};
    ReverseShortStretch(a, noise, length, ReverseDoublings(stretches, last), slopes);
  }

 private:
  static int CountDoublings(const Matrix& a) {
    return a.Norm() < kSmallNorm ? 0 : std::ilogb(a.Norm() / kSmallNorm) + 1;
  }

  int size_;
  bool noisy_;
};

class StationaryRoutine final : public PlainRoutine {
 public:
  StationaryRoutine(int size, bool continuous) : size_(size), continuous_(continuous) {}
  int results() const override { return size_ * size_ + size_; }
  double work() const override { return 1000 + 50.0 * size_ * size_ * size_; }

  void Evaluate(std::span<const double> arguments, std::span<double> results) const override {
    const Matrix a(size_, arguments), noise(size_, arguments);
    const Stretch stretch = Settle(a, noise, /*keep_all=*/false).back();
    if (!(stretch.transition.Norm() <= kForgotten)) {
      std::ranges::fill(results, kNan);
      return;
    }
    CholeskyFactor(stretch.covariance).Write(results);
    for (int i = 0; i < size_; ++i) {
      results[i] = 0;
      for (int j = 0; j < size_; ++j) results[i] += stretch.integral(i, j) * arguments[j];
    }
  }

  // The result does not depend on the length of the first stretch, which so counts as a constant.
  bool reverses() const override { return true; }
  void Reverse(std::span<const double> arguments, std::span<const double> weights,
               std::span<double> slopes) const override {
    const Matrix a(size_, arguments), noise(size_, arguments);
    const Doublings stretches = Settle(a, noise, /*keep_all=*/true);
    Stretch last = {
        Matrix(size_, 0.0), Matrix(size_, 0.0),
        ReverseCholesky(CholeskyFactor(stretches.back().covariance), Matrix(size_, weights))};
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) last.integral(i, j) = weights[i] * arguments[j];
    }
    const Stretch first = ReverseDoublings(stretches, last);
    if (continuous_) {
      ReverseShortStretch(a, noise, kSmallNorm / a.Norm(), first, slopes);
    } else {
      first.transition.Write(slopes);
      first.covariance.Write(slopes);
    }
    for (int j = 0; j < size_; ++j) {
      slopes[j] = 0;
      for (int i = 0; i < size_; ++i) slopes[j] += weights[i] * stretches.back().integral(i, j);
    }
  }

 private:
  static constexpr double kForgotten = 1e-17;

  Doublings Settle(const Matrix& a, const Matrix& noise, bool keep_all) const {
    // Within more doublings, rounding alone could make a unit root die away.
    constexpr int kMostDoublings = 44;
    Doublings stretches = {continuous_ ? ShortStretch(a, noise, kSmallNorm / a.Norm())
                                       : Stretch{a, Matrix(size_, 1.0), noise}};
    for (int i = 0; i < kMostDoublings && stretches.back().transition.Norm() > kForgotten; ++i) {
      if (keep_all) stretches.push_back(stretches.back());
      stretches.back().Double();
    }
    return stretches;
  }

  int size_;
  bool continuous_;
};

// (exp(x) - 1) / x. The series keeps its derivative right at 0.
Expr Exprel(Expr x) { return Select(Abs(x) < 1e-8, x * 0.5 + 1, Expm1(x) / x); }

Entries Join(Entries first, const Entries& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// The entries above the diagonal are known to be 0.
Entries LowerTriangle(int size, std::span<const Expr> entries) {
  Entries lower(entries.begin(), entries.end());
  for (int i = 0; i < lower.size(); ++i) {
    if (i % size > i / size) lower[i] = 0;
  }
  return lower;
}

}  // namespace

LinearStep SolveLinearStep(int size, const Entries& a, const Entries& covariance) {
  if (size == 1) {
    LinearStep step = {{Exp(a[0])}, {Exprel(a[0])}};
    if (!covariance.empty()) step.factor = {Sqrt(covariance[0] * Exprel(a[0] * 2))};
    return step;
  }
  const Entries all =
      (*std::make_shared<StepRoutine>(size, !covariance.empty()))(Join(a, covariance));
  const int64_t count = int64_t{size} * size;
  return {{all.begin(), all.begin() + count},
          {all.begin() + count, all.begin() + 2 * count},
          LowerTriangle(size, std::span(all).subspan(2 * count))};
}

StationaryLaw SolveStationaryLaw(const Entries& a, const std::vector<Expr>& b,
                                 const Entries& covariance, bool continuous) {
  const int size = static_cast<int>(b.size());
  const Entries all =
      (*std::make_shared<StationaryRoutine>(size, continuous))(Join(Join(a, covariance), b));
  return {{all.end() - size, all.end()}, LowerTriangle(size, std::span(all).first(a.size()))};
}

}  // namespace motes
