#include "core/infer/optimize/optimizer.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/infer/optimize/matrices.h"

namespace motes {

Frame Frame::Of(const Gaussian& shape) {
  const int d = shape.dimension();
  Frame frame = {shape.centre, std::vector<double>(shape.factor.size())};
  for (int i = 0; i < d * d; ++i) frame.axes[i] = shape.factor[i % d * d + i / d];
  return frame;
}

// With that coordinate first, the later columns of the Cholesky factor leave it alone.
Frame Frame::Holding(const Gaussian& shape, int coordinate, Point origin) {
  const int d = shape.dimension();
  std::vector<int> order(d);
  std::iota(order.begin(), order.end(), 0);
  std::swap(order[0], order[coordinate]);
  const Gaussian reordered = shape.Marginal(order);
  Frame frame = {std::move(origin), std::vector<double>((d - 1) * d)};
  for (int axis = 1; axis < d; ++axis) {
    for (int i = 0; i < d; ++i)
      frame.axes[(axis - 1) * d + order[i]] = reordered.factor[i * d + axis];
  }
  return frame;
}

Point Frame::Locate(std::span<const double> position) const {
  // Each row has units of its own.
  MatrixXd scaled = AxesOf(*this), offset = AsVector(position) - AsVector(origin);
  for (Eigen::Index i = 0; i < scaled.rows(); ++i) {
    const double norm = std::max(scaled.row(i).norm(), 1e-300);
    offset(i) = norm > 1e-300 ? offset(i) / norm : 0;
    scaled.row(i) /= norm;
  }
  return Flat(SolveAsPositive(scaled.transpose() * scaled, scaled.transpose() * offset));
}

Point Frame::At(std::span<const double> z) const {
  Point position = origin;
  for (size_t i = 0; i < axes.size(); ++i)
    position[i % origin.size()] += axes[i] * z[i / origin.size()];
  return position;
}

const std::vector<OptimizerKind>& OptimizerKinds() {
  static const auto* const kinds = [] {
    auto* all = new std::vector(CollectOptimizers());
    std::ranges::stable_sort(*all, {}, [](const OptimizerKind& kind) {
      return std::pair(kind.needs, kind.own_particles);
    });
    return all;
  }();
  return *kinds;
}

}  // namespace motes
