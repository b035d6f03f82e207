// The language's linear algebra.

#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/algebra/cholesky.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/lowering/vector_functions.h"
#include "core/language/routines/linear_systems.h"

namespace motes {
namespace {

const Value& SquareMatrix(const Invocation& in) {
  const Value& matrix = OfRank(in, 0, 2);
  const int64_t size = matrix.shape[0];
  if (size == 0 || size != matrix.shape[1])
    in.scope.Fail(in.call.operands[0].span,
                  in.call.text + " needs a square matrix, but this is " + Describe(matrix.shape));
  in.scope.unit().workspace.Charge(size * size * size / 4);
  return matrix;
}

using Rows = std::vector<std::vector<Expr>>;

// Brings the largest entry of the column, from the diagonal down, to the diagonal.
void Pivot(Rows& rows, size_t column) {
  for (size_t i = column + 1; i < rows.size(); ++i) {
    if (rows[i][column].Is(0)) continue;
    const Expr larger = Abs(rows[i][column]) > Abs(rows[column][column]);
    for (size_t j = column; j < rows[i].size(); ++j) {
      const Expr upper = rows[column][j], lower = rows[i][j];
      rows[column][j] = Select(larger, lower, upper);
      rows[i][j] = Select(larger, upper, lower);
    }
  }
}

// Gaussian elimination with partial pivoting, written out, so that the result is seen to be linear
// in `right`.
Value Eliminate(const Invocation& in, const Value& matrix, Value right) {
  const int size = matrix.shape[0], width = right.size() / size;
  Rows rows(size);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size + width; ++j)
      rows[i].push_back(j < size ? matrix[i * size + j] : right[i * width + j - size]);
  }
  for (int k = 0; k < size; ++k) {
    Pivot(rows, k);
    in.scope.code().Require({Abs(rows[k][k]), kSmallest, kLargest,
                             "the matrix of " + in.call.text + " must be invertible"},
                            in.call.span);
    for (int i = k + 1; i < size; ++i) {
      if (rows[i][k].Is(0)) continue;
      const Expr factor = -(rows[i][k] / rows[k][k]);
      for (int j = k + 1; j < size + width; ++j)
        rows[i][j] = AddProduct(rows[i][j], factor, rows[k][j]);
    }
  }
  for (int i = size; i-- > 0;) {
    for (int j = 0; j < width; ++j) {
      Expr known = 0;
      for (int k = i + 1; k < size; ++k)
        known = AddProduct(known, rows[i][k], right[k * width + j]);
      const Expr rest = rows[i][size + j] - known;
      right.elements[i * width + j] = rest.Is(0) ? 0 : rest / rows[i][i];
    }
  }
  return right;
}

Value Solve(const Invocation& in) {
  const Value &matrix = SquareMatrix(in), &right = in.arguments[1];
  if (right.rank() == 0 || right.rank() > 2 || right.shape[0] != matrix.shape[0]) {
    in.scope.Fail(in.call.operands[1].span,
                  absl::StrCat("solve needs a vector or matrix of ", matrix.shape[0],
                               " rows here, but this is ", Describe(right.shape)));
  }
  return Eliminate(in, matrix, right);
}

Value Inverse(const Invocation& in) {
  const Value& matrix = SquareMatrix(in);
  Value identity(matrix.shape, std::vector<Expr>(matrix.size()));
  for (int i = 0; i < identity.size(); i += matrix.shape[0] + 1) identity.elements[i] = 1;
  return Eliminate(in, matrix, std::move(identity));
}

Value LowerFactor(const Invocation& in) {
  const Value& matrix = SquareMatrix(in);
  Cholesky factor = Factorize(matrix, Use::kDraw, "the matrix of cholesky");
  in.scope.code().Require(factor.requirements, in.call.span);
  Value lower(matrix.shape, {});
  for (std::vector<Expr>& row : factor.lower) {
    row.resize(factor.lower.size());
    lower.elements.insert(lower.elements.end(), row.begin(), row.end());
  }
  return lower;
}

Value Exponential(const Invocation& in) {
  const Value& matrix = SquareMatrix(in);
  return {matrix.shape, SolveLinearStep(matrix.shape[0], matrix.elements, {}).transition};
}

constexpr auto kFunctions = std::to_array<VectorFunction>({
    {"solve", Solve, 2, 2},
    {"inverse", Inverse},
    {"cholesky", LowerFactor},
    {"matrix_exp", Exponential},
});

}  // namespace

std::span<const VectorFunction> MatrixFunctions() { return kFunctions; }

}  // namespace motes
