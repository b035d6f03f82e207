#include "core/filter/gaussian/belief.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/supervisor.h"

namespace motes {
namespace {

// Relative to the variance, what rounding may leave of a pivot of 0: above it, and below it.
constexpr double kPivotNoise = 1e-13;
constexpr double kNegativePivotNoise = 1e-8;
// A diffuse loading below this share of its terms is rounding. It is wider than kCancellation,
// since the errors of all the steps so far add up in A, and any that is left would count as
// infinite.
constexpr double kDiffuseCancellation = 1e-10;

// A sum that is 0 if its terms cancel.
class CancellingSum {
 public:
  CancellingSum& Add(double term) {
    sum_ += term;
    magnitude_ += std::abs(term);
    return *this;
  }
  double value() const { return std::abs(sum_) < kDiffuseCancellation * magnitude_ ? 0 : sum_; }

 private:
  double sum_ = 0, magnitude_ = 0;
};

double DiffuseLoading(std::span<const LinearMap::Entry> slopes,
                      const std::vector<double>& direction) {
  CancellingSum sum;
  for (const LinearMap::Entry& slope : slopes) sum.Add(slope.value * direction[slope.column]);
  return sum.value();
}

// Givens' rotation of two directions, after which a reading that had these loadings on them has
// none on `other`. Returns its loading on `pivot`.
double Rotate(std::vector<double>& pivot, double on_pivot, std::vector<double>& other,
              double on_other) {
  const double length = std::hypot(on_pivot, on_other), cosine = on_pivot / length,
               sine = on_other / length;
  for (size_t i = 0; i < pivot.size(); ++i) {
    const double turned = CancellingSum().Add(cosine * pivot[i]).Add(sine * other[i]).value();
    other[i] = CancellingSum().Add(cosine * other[i]).Add(-sine * pivot[i]).value();
    pivot[i] = turned;
  }
  return length;
}

int CountNoises(const LinearMap& map) {
  int count = 0;
  for (size_t i = 0; i < map.noise.size(); ++i)
    count += i == 0 || map.noise[i].column != map.noise[i - 1].column;
  return count;
}

}  // namespace

std::vector<std::vector<LinearMap::Entry>> LinearMap::SlopesByRow() const {
  std::vector<std::vector<Entry>> rows(values.size());
  for (const Entry& slope : slopes) rows[slope.row].push_back(slope);
  return rows;
}

void FactorizeSemidefinite(std::span<double> matrix, int size) {
  for (int i = 0; i < size; ++i) {
    double* row = &matrix[i * size];
    int first = 0;
    while (first < i && row[first] == 0) ++first;
    // The row of L D first, and then that of L.
    for (int j = first; j < i; ++j)
      row[j] -= std::inner_product(row + first, row + j, &matrix[j * size + first], 0.0);
    double pivot = row[i];
    for (int j = first; j < i; ++j) {
      const double earlier = matrix[j * size + j], entry = earlier > 0 ? row[j] / earlier : 0;
      pivot -= entry * std::exchange(row[j], entry);
    }
    const bool valid = pivot >= -kNegativePivotNoise * row[i] && std::isfinite(pivot);
    row[i] = !valid ? NAN : pivot > kPivotNoise * row[i] ? pivot : 0;
  }
}

void FactorMatrix::Resize(int rows, int count) {
  const size_t needed = (rows + kPerLine - 1) / kPerLine;
  if (needed > lines_per_column_) {
    std::vector<Line> longer(needed * variances_.size());
    for (size_t k = 0; k < variances_.size(); ++k)
      std::copy_n(&lines_[k * lines_per_column_], lines_per_column_, &longer[k * needed]);
    lines_ = std::move(longer);
    lines_per_column_ = needed;
  }
  lines_.resize(count * lines_per_column_);
  variances_.resize(count);
  for (int k = 0; k < count && rows < rows_; ++k) std::fill(column(k) + rows, column(k) + rows_, 0);
  rows_ = rows;
}

void FactorMatrix::Reset(int rows, int count) {
  rows_ = rows;
  lines_per_column_ = std::max(1, (rows + kPerLine - 1) / kPerLine);
  lines_.resize(count * lines_per_column_);
  std::ranges::fill(lines_, Line());
  variances_.resize(count);
}

WeightedColumns FactorMatrix::view() {
  return {lines_.empty() ? nullptr : column(0), variances_.data(), lines_per_column_ * kPerLine,
          rows_, static_cast<int>(variances_.size())};
}

Belief::Belief(std::span<const double> mean, std::span<const double> covariance)
    : mean(mean.begin(), mean.end()) {
  const int n = size();
  std::vector<double> lower(covariance.begin(), covariance.end());
  FactorizeSemidefinite(lower, n);
  factor_.Resize(n, n);
  for (int k = 0; k < n; ++k) {
    factor_.variance(k) = std::fmax(lower[k * n + k], 0);
    for (int i = k; i < n; ++i) factor_.column(k)[i] = i == k ? 1 : lower[i * n + k];
  }
}

void Belief::ChangeSize(int size) {
  const int before = this->size();
  mean.resize(size);
  factor_.Resize(size, size);
  for (std::vector<double>& direction : directions_) direction.resize(size);
  for (int k = before; k < size; ++k) factor_.column(k)[k] = 1;
}

void Belief::AppendCoordinates(int count) {
  const int first = size();
  Resize(first + count);
  for (int k = 0; k < count; ++k) factor_.column(k)[first + k] = 1;
}

void Belief::AppendDiffuseCoordinates() {
  const int first = size();
  Resize(first + diffuse_count());
  for (int j = 0; j < diffuse_count(); ++j) directions_[j][first + j] = 1;
}

void Belief::Widen(const Belief& wider, double share) {
  for (int k = 0; k < size(); ++k) {
    double variance = 0;
    for (int j = 0; j <= k; ++j)
      variance += wider.coordinate_variance(j) * wider.loading(k, j) * wider.loading(k, j);
    factor_.variance(k) = std::max(factor_.variance(k), share * variance);
  }
}

bool Belief::IsDiffuse(std::span<const LinearMap::Entry> slopes) const {
  return std::ranges::any_of(directions_, [&](const std::vector<double>& direction) {
    return DiffuseLoading(slopes, direction) != 0;
  });
}

inline double Belief::LoadingOf(std::span<const LinearMap::Entry> slopes, int coordinate) const {
  const double* column = factor_.column(coordinate);
  double sum = 0, magnitude = 0;
  for (const LinearMap::Entry& slope : slopes) {
    const double term = slope.value * column[slope.column];
    sum += term;
    magnitude += std::abs(term);
  }
  return std::abs(sum) < kCancellation * magnitude ? 0 : sum;
}

double Belief::Variance(std::span<const LinearMap::Entry> slopes) const {
  if (IsDiffuse(slopes)) return HUGE_VAL;
  double variance = 0;
  for (int k = 0; k < size() && !slopes.empty() && k <= slopes.back().column; ++k) {
    if (factor_.variance(k) == 0) continue;
    const double loading = LoadingOf(slopes, k);
    variance += factor_.variance(k) * loading * loading;
  }
  return variance;
}

std::vector<double> Belief::Covariance(std::span<const std::vector<LinearMap::Entry>> rows) const {
  const size_t count = rows.size(), n = size();
  std::vector<double> scaled(count * n), covariance(count * count);
  for (size_t i = 0; i < count; ++i) {
    Supervisor::Poll();
    const double unless_diffuse = IsDiffuse(rows[i]) ? NAN : 1;
    double* own = scaled.data() + i * n;
    for (int k = 0; k < size(); ++k)
      own[k] = unless_diffuse * LoadingOf(rows[i], k) * std::sqrt(factor_.variance(k));
    for (size_t j = 0; j <= i; ++j)
      covariance[i * count + j] = covariance[j * count + i] =
          std::inner_product(own, own + n, scaled.data() + j * n, 0.0);
  }
  return covariance;
}

// The values are the columns of [G, F L] times independent variables, where F has the map's slopes
// and G its noise. With the noises first and L's columns in reverse, little fills in when F is
// sparse, and a seasonal or lagged model takes time as the square of its states.
void Belief::Propagate(const LinearMap& map, Belief& out, Scratch& scratch, int carried) const {
  const int values = static_cast<int>(map.values.size()), noises = CountNoises(map);
  FactorMatrix& columns = scratch.columns;
  columns.Reset(values + carried, noises + size());
  int next = -1;
  for (int previous = -1; const auto [row, column, value] : map.noise) {
    if (std::exchange(previous, column) != column) columns.variance(++next) = 1;
    columns.column(next)[row] = value;
  }
  auto first = map.slopes.end();
  for (int k = size(); k-- > 0;) {
    while (first != map.slopes.begin() && first[-1].column >= k) --first;
    columns.variance(++next) = factor_.variance(k);
    if (factor_.variance(k) == 0) continue;
    const double* from = factor_.column(k);
    double* to = columns.column(next);
    for (auto slope = first; slope != map.slopes.end(); ++slope)
      to[slope->row] += slope->value * from[slope->column];
    for (int i = values; i < values + carried; ++i) to[i] = from[i];
  }
  out.Resize(values + carried);
  for (int i = 0; i < values + carried; ++i) out.mean[i] = i < values ? map.values[i] : mean[i];
  scratch.kernels.triangularize(columns.view(), out.factor_.view());
  if (!directions_.empty() || !out.directions_.empty() || !map.diffuse.empty())
    PropagateDirections(map, out, carried);
}

void Belief::PropagateDirections(const LinearMap& map, Belief& out, int carried) const {
  const size_t values = map.values.size();
  out.directions_.resize(directions_.size());
  std::vector<CancellingSum> sums;
  for (size_t j = 0; j < directions_.size(); ++j) {
    const std::vector<double>& from = directions_[j];
    sums.assign(values, {});
    for (const auto [row, column, slope] : map.slopes) sums[row].Add(slope * from[column]);
    out.directions_[j].resize(values + carried);
    for (size_t i = 0; i < values + carried; ++i)
      out.directions_[j][i] = i < values ? sums[i].value() : from[i];
  }
  for (int previous = -1; const auto [row, column, value] : map.diffuse) {
    if (value == 0) continue;
    if (std::exchange(previous, column) != column) out.directions_.emplace_back(values + carried);
    out.directions_.back()[row] = value;
  }
}

// With the directions turned so that the reading h x + e loads on one alone, a, the reading gives
// that coordinate whatever the others are. So x becomes x + k (innovation - h (x - mean) - e),
// where k = a / (h a).
double Belief::Determine(std::span<const double> slope, double noise, double innovation,
                         Scratch& scratch) {
  std::vector<LinearMap::Entry> slopes;
  for (int i = 0; i < slope.size(); ++i) {
    if (slope[i] != 0) slopes.push_back({0, i, slope[i]});
  }
  int pivot = -1;
  double loading = 0;
  for (int j = 0; j < diffuse_count(); ++j) {
    const double own = DiffuseLoading(slopes, directions_[j]);
    if (own == 0) continue;
    loading = pivot < 0 ? own : Rotate(directions_[pivot], loading, directions_[j], own);
    if (pivot < 0) pivot = j;
  }
  if (pivot < 0) return 0;

  std::vector<double> gain = std::move(directions_[pivot]);
  directions_.erase(directions_.begin() + pivot);
  LinearMap update = {.values = mean};
  for (int i = 0; i < size(); ++i) {
    gain[i] /= loading;
    update.values[i] += gain[i] * innovation;
    if (gain[i] != 0) update.noise.push_back({i, 0, gain[i] * std::sqrt(noise)});
  }
  for (int column = 0; column < size(); ++column) {
    for (int row = 0; row < size(); ++row) {
      const double entry =
          CancellingSum().Add(row == column ? 1 : 0).Add(-gain[row] * slope[column]).value();
      if (entry != 0) update.slopes.push_back({row, column, entry});
    }
  }
  Belief updated;
  std::vector<std::vector<double>> others = std::exchange(directions_, {});
  Propagate(update, updated, scratch);
  *this = std::move(updated);
  directions_ = std::move(others);
  return loading * loading;
}

double Belief::Condition(std::span<const double> slope, double noise, double innovation,
                         Scratch& scratch) {
  if (scratch.loadings.size() <= size()) {
    scratch.loadings.resize(size() + 1);
    scratch.slopes.resize(size());
    scratch.cross.Resize(size(), 1);
  }
  size_t count = 0;
  for (int i = 0; i < slope.size(); ++i) {
    if (slope[i] != 0) scratch.slopes[count++] = {0, i, slope[i]};
  }
  std::span<const LinearMap::Entry> below(scratch.slopes.data(), count);
  for (int k = 0; k < size(); ++k) {
    if (!below.empty() && below[0].column < k) below = below.subspan(1);
    scratch.loadings[k] = factor_.variance(k) == 0 ? 0 : LoadingOf(below, k);
  }
  double* cross = scratch.cross.column(0);
  const double variance =
      scratch.kernels.condition(factor_.view(), scratch.loadings.data(), noise, cross);
  const double surprise = innovation / variance;
  for (int i = 0; i < size(); ++i) mean[i] += cross[i] * surprise;
  return variance;
}

void Belief::Pack(std::vector<double>& numbers) const {
  numbers.insert(numbers.end(), mean.begin(), mean.end());
  for (int k = 0; k < size(); ++k) {
    numbers.push_back(factor_.variance(k));
    numbers.insert(numbers.end(), factor_.column(k) + k + 1, factor_.column(k) + size());
  }
  for (const std::vector<double>& direction : directions_)
    numbers.insert(numbers.end(), direction.begin(), direction.end());
}

void Belief::Unpack(std::span<const double> numbers) {
  auto next = numbers.begin();
  for (double& each : mean) each = *next++;
  for (int k = 0; k < size(); ++k) {
    factor_.variance(k) = *next++;
    double* column = factor_.column(k);
    for (int i = 0; i < size(); ++i) column[i] = i > k ? *next++ : i == k;
  }
  directions_.clear();
  for (; next != numbers.end(); next += size()) directions_.emplace_back(next, next + size());
}

void BeliefHistory::Clear(size_t beliefs, size_t numbers_each) {
  entries_.clear();
  numbers_.clear();
  entries_.reserve(beliefs);
  numbers_.reserve(beliefs * numbers_each);
}

void BeliefHistory::Add(const Belief& belief) {
  entries_.push_back({numbers_.size(), belief.size()});
  belief.Pack(numbers_);
}

void BeliefHistory::Read(size_t index, Belief& belief) const {
  const auto [begin, states] = entries_[index];
  const size_t end = index + 1 < entries_.size() ? entries_[index + 1].begin : numbers_.size();
  belief.Resize(states);
  belief.Unpack(std::span(numbers_).subspan(begin, end - begin));
}

}  // namespace motes
