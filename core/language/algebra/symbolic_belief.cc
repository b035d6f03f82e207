#include "core/language/algebra/symbolic_belief.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "core/language/algebra/rearrange.h"

namespace motes {
namespace {

const double kLogRootTwoPi = std::log(2 * std::numbers::pi) / 2;
// An infinite variance whose factor is below this, for each unit of the squared slopes, is
// rounding.
constexpr double kNotDiffuse = 1e-9;

Expr SubtractProduct(Expr sum, Expr a, Expr b) { return a.Is(0) || b.Is(0) ? sum : sum - a * b; }

std::vector<Expr> Scaled(std::vector<Expr> values, Expr factor) {
  for (Expr& value : values) value = AddProduct(0, value, factor);
  return values;
}

void AddMultiple(std::vector<Expr>& sums, std::span<const Expr> values, Expr factor) {
  for (size_t i = 0; i < sums.size(); ++i) sums[i] = AddProduct(sums[i], values[i], factor);
}

Expr Residual(const SymbolicReading& reading, std::span<const Expr> states) {
  Expr residual = reading.value - reading.offset;
  for (const auto& [state, slope] : reading.slopes)
    residual = SubtractProduct(residual, slope, states[state]);
  return residual;
}

}  // namespace

Expr Dot(const Gradient& row, std::span<const Expr> values) {
  Expr sum = 0;
  for (const auto& [i, slope] : row)
    sum = slope.Is(-1) ? sum - values[i] : AddProduct(sum, slope, values[i]);
  return sum;
}

std::vector<Expr> SymbolicCovariance::Times(const Gradient& row) const {
  std::vector<Expr> product(size_);
  for (const auto& [j, slope] : row) {
    for (int i = 0; i < size_; ++i)
      product[i] =
          slope.Is(-1) ? product[i] - (*this)(i, j) : AddProduct(product[i], (*this)(i, j), slope);
  }
  return product;
}

SymbolicCovariance SymbolicCovariance::Through(std::span<const Gradient> rows) const {
  SymbolicCovariance result(static_cast<int>(rows.size()));
  std::vector<std::vector<Expr>> products;
  for (const Gradient& row : rows) products.push_back(Times(row));
  for (int i = 0; i < result.size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      if (rows[i].size() == 1 && rows[j].size() == 1) {
        // The product of the slopes need not wait for the covariance.
        const auto& [a, first] = *rows[i].begin();
        const auto& [b, second] = *rows[j].begin();
        result(i, j) = AddProduct(0, (*this)(a, b), first * second);
      } else {
        result(i, j) =
            rows[i].size() < rows[j].size() ? Dot(rows[i], products[j]) : Dot(rows[j], products[i]);
      }
    }
  }
  return result;
}

void SymbolicCovariance::AddNoise(std::span<const Gradient> rows) {
  for (int i = 0; i < size_; ++i) {
    for (int j = 0; j <= i && !rows[i].empty(); ++j) {
      Expr sum = 0;
      for (const auto& [draw, loading] : rows[j]) {
        if (rows[i].contains(draw)) sum = AddProduct(sum, loading, rows[i].at(draw));
      }
      (*this)(i, j) = (*this)(i, j) + sum;
    }
  }
}

void SymbolicCovariance::Subtract(std::span<const Expr> a, std::span<const Expr> b) {
  for (int i = 0; i < size_; ++i) {
    for (int j = 0; j <= i; ++j) (*this)(i, j) = SubtractProduct((*this)(i, j), a[i], b[j]);
  }
}

void SymbolicCovariance::Factorize() {
  SymbolicCovariance& a = *this;
  for (int k = 0; k < size_; ++k) {
    std::vector<Expr> column(size_);
    for (int i = k + 1; i < size_; ++i) column[i] = a(i, k);
    if (std::ranges::all_of(column, [](Expr entry) { return entry.Is(0); })) continue;
    const std::vector<Expr> multipliers = Scaled(column, Select(a(k, k) > 0, 1 / a(k, k), 0));
    Subtract(multipliers, column);
    for (int i = k + 1; i < size_; ++i) a(i, k) = multipliers[i];
  }
}

void Decorrelate(SymbolicCovariance noise, std::span<SymbolicReading> readings) {
  noise.Factorize();
  for (int i = 0; i < noise.size(); ++i) {
    SymbolicReading& reading = readings[i];
    reading.noise = noise(i, i);
    for (int j = 0; j < i; ++j) {
      const Expr weight = noise(i, j);
      if (weight.Is(0)) continue;
      reading.value = SubtractProduct(reading.value, weight, readings[j].value);
      reading.offset = SubtractProduct(reading.offset, weight, readings[j].offset);
      for (const auto& [state, slope] : readings[j].slopes)
        reading.slopes[state] = reading.slopes[state] - weight * slope;
    }
  }
}

void SymbolicBelief::Condition(std::span<const SymbolicReading> readings, Terms add, Probe probe) {
  add(-kLogRootTwoPi * readings.size());
  const auto is_exact = [](const SymbolicReading& reading) { return reading.noise.Is(0); };
  if (diffuse_rank == 0 && readings.size() > 2 * mean.size() &&
      std::ranges::none_of(readings, is_exact))
    return ConditionOnMany(readings, add);
  for (const SymbolicReading& reading : readings) {
    if (diffuse_rank == 0 || !Determine(reading, add, probe)) ConditionOn(reading, add);
  }
}

void SymbolicBelief::ConditionOn(const SymbolicReading& reading, Terms add) {
  const std::vector<Expr> cross = covariance.Times(reading.slopes);
  const Expr variance = Dot(reading.slopes, cross) + reading.noise, precision = 1 / variance;
  const Expr innovation = Residual(reading, mean);
  add((Log(variance) + Square(innovation) * precision) * -0.5);
  const std::vector<Expr> gain = Scaled(cross, precision);
  AddMultiple(mean, gain, innovation);
  // For one state there is a form with no subtraction.
  if (mean.size() == 1) {
    covariance(0, 0) = AddProduct(0, covariance(0, 0), reading.noise) * precision;
  } else {
    covariance.Subtract(gain, cross);
  }
}

bool SymbolicBelief::Determine(const SymbolicReading& reading, Terms add, Probe probe) {
  const std::vector<Expr> infinite_cross = diffuse.Times(reading.slopes);
  const Expr infinite = Dot(reading.slopes, infinite_cross);
  Expr size = 0;
  for (const auto& [state, slope] : reading.slopes) {
    if (std::abs(probe(diffuse(state, state))) > kNotDiffuse * kNotDiffuse * 1e3)
      size = size + Square(slope) * Abs(diffuse(state, state));
  }
  if (size.Is(0) || !(probe(infinite) > kNotDiffuse * probe(size))) return false;
  add(Log(infinite) * -0.5);
  const std::vector<Expr> gain = Scaled(infinite_cross, 1 / infinite),
                          cross = covariance.Times(reading.slopes);
  std::vector<Expr> rest = cross;
  AddMultiple(rest, gain, -(Dot(reading.slopes, cross) + reading.noise));
  AddMultiple(mean, gain, Residual(reading, mean));
  covariance.Subtract(gain, rest);
  covariance.Subtract(cross, gain);
  diffuse.Subtract(gain, infinite_cross);
  --diffuse_rank;
  return true;
}

// The readings' information Λ = Z' H⁻¹ Z = L D L' stands in for them, as one reading for each state
// (compare Jungbacker and Koopman 2015). Only those wait for the row before. With m and m⁺ the
// means before and after, and b = Z' H⁻¹ y, the squared innovations add up to (y - Z m⁺)' H⁻¹ (y -
// Z m⁺) + (b - Λ m⁺)' (m⁺ - m), which takes no difference of large squares. Multiplied out, that is
// y' H⁻¹ y - b' m⁺ - (b - Λ m⁺)' m.
void SymbolicBelief::ConditionOnMany(std::span<const SymbolicReading> readings, Terms add) {
  const int size = covariance.size();
  SymbolicCovariance information(size);
  std::vector<Expr> scores(size);
  for (const SymbolicReading& reading : readings) {
    for (const auto& [i, slope] : reading.slopes) {
      const Expr weight = slope * (1 / reading.noise);
      scores[i] = AddProduct(scores[i], weight, reading.value - reading.offset);
      for (const auto& [j, other] : reading.slopes) {
        if (j <= i) information(i, j) = information(i, j) + weight * other;
      }
    }
  }
  information.Factorize();
  const std::vector<Expr> before = mean;
  std::vector<Gradient> directions(size);
  for (int k = 0; k < size; ++k) {
    Gradient& direction = directions[k] = {{k, 1}};
    for (int i = k + 1; i < size; ++i) {
      if (!information(i, k).Is(0)) direction[i] = information(i, k);
      scores[i] = SubtractProduct(scores[i], information(i, k), scores[k]);
    }
    if (information(k, k).Is(0)) continue;
    const std::vector<Expr> cross = covariance.Times(direction);
    const Expr ratio = AddProduct(1, information(k, k), Dot(direction, cross));
    add(Log(ratio) * -0.5);
    std::vector<Expr> gain = cross;
    for (Expr& entry : gain) entry = entry.Is(0) ? entry : entry / ratio;
    AddMultiple(mean, gain, SubtractProduct(scores[k], information(k, k), Dot(direction, mean)));
    if (size == 1) {
      covariance(0, 0) = gain[0];
    } else {
      covariance.Subtract(gain, Scaled(cross, information(k, k)));
    }
  }
  for (int k = 0; k < size; ++k) {
    const Expr after = Dot(directions[k], mean), earlier = Dot(directions[k], before),
               rest = SubtractProduct(scores[k], information(k, k), after);
    add(readings_are_centred ? AddProduct(AddProduct(0, scores[k], after), rest, earlier) * 0.5
                             : AddProduct(0, rest, after - earlier) * -0.5);
  }
  for (const SymbolicReading& reading : readings) {
    const Expr residual =
        readings_are_centred ? reading.value - reading.offset : Residual(reading, mean);
    add((Log(reading.noise) + Square(residual) * (1 / reading.noise)) * -0.5);
  }
}

}  // namespace motes
