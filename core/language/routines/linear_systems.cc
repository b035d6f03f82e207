#include "core/language/routines/linear_systems.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>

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

// The effect of a stretch of time: x becomes transition x + integral b + noise of this covariance.
struct Stretch {
  void Double() {
    integral = integral + transition * integral;
    if (covariance.size() > 0)
      covariance = covariance + transition * covariance * transition.Transposed();
    transition = transition * transition;
  }

  Matrix transition, integral, covariance;
};

// The series converge to the last digit within kTerms if A times the length has this norm.
constexpr double kSmallNorm = 0.25;
constexpr int kTerms = 13;

Stretch ShortStretch(const Matrix& a, const Matrix& noise, double length) {
  const Matrix scaled = a * length;
  Matrix series(a.size(), 1.0), covariance = noise;
  for (int k = kTerms; k > 1; --k) {
    series = (scaled * series * (1.0 / k)).AddDiagonal(1);
    if (noise.size() == 0) continue;
    const Matrix half = scaled * covariance * (1.0 / k);
    covariance = noise + half + half.Transposed();
  }
  return {(scaled * series).AddDiagonal(1), series * length, covariance * length};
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
    const int doublings = a.Norm() < kSmallNorm ? 0 : std::ilogb(a.Norm() / kSmallNorm) + 1;
    Stretch stretch = ShortStretch(a, noise, std::ldexp(1, -doublings));
    for (int i = 0; i < doublings; ++i) stretch.Double();
    stretch.transition.Write(results);
    stretch.integral.Write(results);
    CholeskyFactor(stretch.covariance).Write(results);
  }

 private:
  int size_;
  bool noisy_;
};

class StationaryRoutine final : public PlainRoutine {
 public:
  StationaryRoutine(int size, bool continuous) : size_(size), continuous_(continuous) {}
  int results() const override { return size_ * size_ + size_; }
  double work() const override { return 1000 + 50.0 * size_ * size_ * size_; }

  void Evaluate(std::span<const double> arguments, std::span<double> results) const override {
    // Within more doublings, rounding alone could make a unit root die away.
    constexpr int kMostDoublings = 44;
    constexpr double kForgotten = 1e-17;
    const Matrix a(size_, arguments), noise(size_, arguments);
    Stretch stretch = continuous_ ? ShortStretch(a, noise, kSmallNorm / a.Norm())
                                  : Stretch{a, Matrix(size_, 1.0), noise};
    for (int i = 0; i < kMostDoublings && stretch.transition.Norm() > kForgotten; ++i)
      stretch.Double();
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

 private:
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
