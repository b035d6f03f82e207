#include "core/engine/kernels/elimination.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/elimination.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Doubles = hn::CappedTag<double, 8>;
constexpr int kWidth = static_cast<int>(hn::MaxLanes(Doubles()));

// A reading with less variance than this has none, which keeps its reciprocal finite.
constexpr double kLeastVariance = 1e-300;

// A reading, as the columns that it loads on are added to it one by one.
struct Reading {
  // Takes from the column what the reading so far explains of it, and adds the column to the
  // reading. Rows before `first` are 0 in both.
  HWY_INLINE void Add(double* column, double& its_variance, double loading, int first, int rows) {
    const double weight = its_variance * loading, sum = variance + weight * loading;
    const double slope = loading * precision;
    precision = 1 / sum;
    its_variance *= variance * precision;
    variance = sum;
    const Doubles d;
    for (int i = first / kWidth * kWidth; i < rows; i += kWidth) {
      const auto own = hn::Load(d, column + i), known = hn::Load(d, cross + i);
      const auto rest = hn::Sub(own, hn::Mul(hn::Set(d, slope), known));
      const auto cancels = hn::Lt(hn::Abs(rest), hn::Mul(hn::Abs(own), hn::Set(d, kCancellation)));
      hn::Store(hn::IfThenZeroElse(cancels, rest), d, column + i);
      hn::Store(hn::Add(known, hn::Mul(hn::Set(d, weight), own)), d, cross + i);
    }
  }

  HWY_INLINE bool Ignores(double its_variance, double loading) const {
    return variance == 0 && its_variance * loading * loading < kLeastVariance;
  }

  double* cross = nullptr;
  double variance = 0;
  double precision = 0;  // the reciprocal of the variance, or 0 while that is 0
};

HWY_INLINE void Clear(double* column, int rows) {
  for (int i = 0; i < rows; i += kWidth) hn::Store(hn::Zero(Doubles()), Doubles(), column + i);
}

// Column j of the factor is the regression of every row on row j, given the rows before it. The
// other columns are then conditioned on row j, as on a reading with no noise.
void Triangularize(const WeightedColumns& any, const WeightedColumns& lower) {
  const Doubles d;
  const int rows = any.rows;
  for (int j = 0; j < rows; ++j) {
    Reading row = {lower.column(j)};
    Clear(row.cross, rows);
    for (int k = 0; k < any.count; ++k) {
      double* column = any.column(k);
      if (any.variances[k] == 0 || column[j] == 0) continue;
      if (row.Ignores(any.variances[k], column[j])) {
        column[j] = 0;
      } else {
        row.Add(column, any.variances[k], column[j], j, rows);
      }
    }
    lower.variances[j] = row.variance;
    if (row.variance == 0) {
      row.cross[j] = 1;
      continue;
    }
    for (int i = j / kWidth * kWidth; i < rows; i += kWidth)
      hn::Store(hn::Div(hn::Load(d, row.cross + i), hn::Set(d, row.variance)), d, row.cross + i);
  }
}

// From the last column to the first, which keeps the factor triangular.
double Condition(const WeightedColumns& lower, const double* loadings, double noise,
                 double* cross) {
  Reading reading = {cross};
  if (!(noise < kLeastVariance)) reading = {cross, noise, 1 / noise};
  Clear(cross, lower.rows);
  for (int k = lower.count; k-- > 0;) {
    if (loadings[k] == 0 || reading.Ignores(lower.variances[k], loadings[k])) continue;
    reading.Add(lower.column(k), lower.variances[k], loadings[k], k, lower.rows);
  }
  return reading.variance;
}

}  // namespace

EliminationKernels EliminationKernelsHere() { return {Triangularize, Condition}; }

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(EliminationKernelsHere);

EliminationKernels FindEliminationKernels() {
  return HWY_DYNAMIC_DISPATCH(EliminationKernelsHere)();
}

}  // namespace motes
#endif  // HWY_ONCE
