#include "core/engine/kernels/elimination.h"

#include "core/supervisor.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/elimination.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// A reading with less variance than this has none, which keeps its reciprocal finite.
constexpr double kLeastVariance = 1e-300;
constexpr int kRowsPerPoll = 64;

// A reading, as the columns that it loads on are added to it one by one. Each column loses what the
// reading so far explains of it. The rotations are noted first and then applied together, so that
// each part of `cross` stays in a register.
template <int kMostLanes>
class Reading {
 public:
  // Rows before `first` are 0 in every column that will be added.
  HWY_INLINE Reading(double* cross, int first, int rows, double noise)
      : cross_(cross), first_(first / kWidth * kWidth), rows_(rows) {
    for (int i = 0; i < first_; ++i) cross[i] = 0;
    if (noise < kLeastVariance) return;
    variance_ = noise;
    precision_ = 1 / noise;
  }

  // False, with no change, if the reading would still have no variance.
  HWY_INLINE bool Add(double* column, double& its_variance, double loading) {
    const double weight = its_variance * loading, sum = variance_ + weight * loading;
    if (sum < kLeastVariance) return false;
    if (noted_ == kBatch) Rotate();
    rotations_[noted_++] = {column, loading * precision_, weight};
    precision_ = 1 / sum;
    its_variance *= variance_ * precision_;
    variance_ = sum;
    return true;
  }

  // Returns the reading's variance.
  HWY_INLINE double Finish() {
    Rotate();
    return variance_;
  }

  // Turns the covariances in `cross` into the slopes of a regression on the reading.
  HWY_INLINE void Regress() {
    const Tag d;
    for (int i = first_; i < rows_; i += kWidth)
      hn::Store(hn::Div(hn::Load(d, cross_ + i), hn::Set(d, variance_)), d, cross_ + i);
  }

 private:
  using Tag = hn::CappedTag<double, kMostLanes>;
  static constexpr int kWidth = static_cast<int>(hn::MaxLanes(Tag())), kBatch = 64;

  struct Rotation {
    double* column;
    double slope;
    double weight;
  };

  HWY_INLINE void Rotate() {
    const Tag d;
    for (int i = first_; i < rows_; i += kWidth) {
      auto known = rotated_ ? hn::Load(d, cross_ + i) : hn::Zero(d);
      for (int k = 0; k < noted_; ++k) {
        const auto [column, slope, weight] = rotations_[k];
        const auto own = hn::Load(d, column + i);
        const auto rest = hn::Sub(own, hn::Mul(hn::Set(d, slope), known));
        const auto rounding = hn::Mul(hn::Abs(own), hn::Set(d, kCancellation));
        hn::Store(hn::IfThenZeroElse(hn::Lt(hn::Abs(rest), rounding), rest), d, column + i);
        known = hn::Add(known, hn::Mul(hn::Set(d, weight), own));
      }
      hn::Store(known, d, cross_ + i);
    }
    noted_ = 0;
    rotated_ = true;
  }

  double* cross_;
  int first_, rows_;
  double variance_ = 0;
  double precision_ = 0;  // the reciprocal of the variance, or 0 while that is 0
  int noted_ = 0;
  bool rotated_ = false;  // whether `cross` has been written
  Rotation rotations_[kBatch];
};

// Column j of the factor is the regression of every row on row j, given the rows before it. The
// other columns are then conditioned on row j, as on a reading with no noise.
template <int kMostLanes>
HWY_INLINE void TriangularizeBy(const WeightedColumns any, const WeightedColumns lower) {
  for (int j = 0; j < any.rows; ++j) {
    if (j % kRowsPerPoll == kRowsPerPoll - 1) Supervisor::Poll();
    Reading<kMostLanes> row(lower.column(j), j, any.rows, 0);
    for (int k = 0; k < any.count; ++k) {
      double* column = any.column(k);
      if (column[j] == 0 || any.variances[k] == 0) continue;
      if (!row.Add(column, any.variances[k], column[j])) column[j] = 0;
    }
    lower.variances[j] = row.Finish();
    if (lower.variances[j] == 0 || j + 1 == any.rows) {
      lower.column(j)[j] = 1;
    } else {
      row.Regress();
    }
  }
}

// From the last column to the first, which keeps the factor triangular.
template <int kMostLanes>
HWY_INLINE double ConditionBy(const WeightedColumns lower, const double* loadings, double noise,
                              double* cross) {
  Reading<kMostLanes> reading(cross, 0, lower.rows, noise);
  for (int k = lower.count; k-- > 0;) {
    if (loadings[k] != 0) reading.Add(lower.column(k), lower.variances[k], loadings[k]);
  }
  return reading.Finish();
}

// A vector that is loaded just after its lanes were stored one by one must wait for them, so that
// few rows go faster one at a time.
constexpr int kFewRows = 2;

void Triangularize(const WeightedColumns& any, const WeightedColumns& lower) {
  if (any.rows <= kFewRows) return TriangularizeBy<1>(any, lower);
  TriangularizeBy<8>(any, lower);
}

double Condition(const WeightedColumns& lower, const double* loadings, double noise,
                 double* cross) {
  return lower.rows <= kFewRows ? ConditionBy<1>(lower, loadings, noise, cross)
                                : ConditionBy<8>(lower, loadings, noise, cross);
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
