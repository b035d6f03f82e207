// The likelihood of a normal regression, from the QR factorisation of its data.
#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <unordered_map>
#include <utility>

#include "core/infer/gradient/writers.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/forms/form.h"
#include "core/language/forms/gaussian.h"

namespace motes {
namespace {

constexpr size_t kMostColumns = 400;

// A sum of products, each of a column that reads the data alone and a coefficient that reads none.
using Design = std::map<NodeId, Expr>;

std::optional<Design> Multiply(Workspace& workspace, const Design& a, const Design& b) {
  if (a.size() * b.size() > kMostColumns) return std::nullopt;
  Design product;
  for (const auto& [first, x] : a) {
    for (const auto& [second, y] : b) {
      Expr& coefficient = product[workspace.graph().Apply(Op::kMultiply, first, second)];
      coefficient = coefficient + x * y;
    }
  }
  return product;
}

std::optional<Design> DesignOf(Workspace& workspace, NodeId root) {
  Graph& graph = workspace.graph();
  std::unordered_map<NodeId, Design> designs;
  const auto is_mixed = [&](NodeId id) {
    return (graph[id].dependence & kOnData) != 0 && graph[id].dependence != kOnData;
  };
  const auto of = [&](Expr x) -> Design {
    if (is_mixed(x.In(workspace))) return designs.at(x.In(workspace));
    return x.dependence() == kOnData ? Design{{x.In(workspace), 1}}
                                     : Design{{graph.Constant(1), x}};
  };
  for (const NodeId id : graph.Reachable({&root, 1})) {
    if (!is_mixed(id)) continue;
    const Expr x(workspace, id);
    std::optional<Design> design;
    if (x.op() == Op::kAdd || x.op() == Op::kSubtract) {
      design = of(x.arg(0));
      for (const auto& [column, coefficient] : of(x.arg(1)))
        (*design)[column] = Binary(x.op(), (*design)[column], coefficient);
    } else if (x.op() == Op::kMultiply) {
      design = Multiply(workspace, of(x.arg(0)), of(x.arg(1)));
    } else if (x.op() == Op::kDivide && !is_mixed(x.arg(1).In(workspace))) {
      design = Multiply(workspace, of(x.arg(0)), of(1 / x.arg(1)));
    }
    if (!design || design->size() > kMostColumns) return std::nullopt;
    designs[id] = *std::move(design);
  }
  return of({workspace, root});
}

// One observed column. Its residuals are X a, for data X and coefficients a.
struct Regression {
  NodeId scored = kNoNode;  // whether a row counts
  NodeId variance = kNoNode;
  std::vector<NodeId> columns, coefficients;
};

// Takes one more row of X into the triangle R of X = Q R, by Givens rotations.
void Rotate(std::span<double> row, std::vector<double>& triangle) {
  const size_t size = row.size();
  for (size_t k = 0; k < size; ++k) {
    if (row[k] == 0) continue;
    double* kept = &triangle[k * size];
    const double length = std::sqrt(kept[k] * kept[k] + row[k] * row[k]), cosine = kept[k] / length,
                 sine = row[k] / length;
    for (size_t j = k; j < size; ++j) {
      const double upper = kept[j];
      kept[j] = cosine * upper + sine * row[j];
      row[j] = cosine * row[j] - sine * upper;
    }
  }
}

class RegressionWriter final : public GroupWriter {
 public:
  RegressionWriter(const WriterContext& context, std::vector<Regression> regressions)
      : context_(context), regressions_(std::move(regressions)) {}

  absl::Status Write(int group, std::span<const Expr> /*parameters*/,
                     std::span<const Expr> /*effects*/) override {
    for (const Regression& regression : regressions_)
      Write(regression, context_.timeline.OfGroup(Sequence::kRows, group));
    return absl::OkStatus();
  }

 private:
  // The sum of the squared residuals is |X a|² = |R a|².
  void Write(const Regression& regression, Range rows) {
    Unroller& unroller = context_.unroller;
    const size_t size = regression.columns.size();
    std::vector<double> triangle(size * size), values(size);
    double count = 0;
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      unroller.Seek(Sequence::kRows, row);
      if (unroller(regression.scored).Is(0)) continue;
      for (size_t j = 0; j < size; ++j) values[j] = *unroller(regression.columns[j]).constant();
      Rotate(values, triangle);
      ++count;
    }
    if (count == 0) return;
    const std::vector<Expr> coefficients = unroller(regression.coefficients);
    Expr squares = 0;
    for (size_t k = 0; k < size; ++k) {
      Expr residual = 0;
      for (size_t j = k; j < size; ++j)
        residual = AddProduct(residual, coefficients[j], triangle[k * size + j]);
      squares = squares + Square(residual);
    }
    const Expr variance = unroller(regression.variance);
    unroller.target().Add(
        UnrolledDensity::kLikelihood,
        (Log(variance * (2 * std::numbers::pi)) * count + squares / variance) * -0.5);
  }

  const WriterContext context_;
  const std::vector<Regression> regressions_;
};

}  // namespace

std::unique_ptr<GroupWriter> MakeRegressionWriter(const WriterContext& context) {
  const Model& model = context.model;
  if (!model.states.empty() || !RequireNormalObservations(model).ok()) return nullptr;
  Graph& graph = context.source;
  // The density itself shows a mean that is not finite, and a scale that is not above 0.
  const auto shows = [&](const Action& action) {
    const auto scores_here = [&](const Score& score) {
      return model.sites[score.site].line == model.sites[action.site].line;
    };
    return action.high >= kLargest &&
           (action.low <= -kLargest ||
            (action.low == kSmallest && std::ranges::any_of(model.observe.scores, scores_here)));
  };
  if (!std::ranges::all_of(model.observe.actions, shows)) return nullptr;
  Workspace workspace(graph);
  std::vector<Regression> regressions;
  for (const Score& score : model.observe.scores) {
    if (score.means.size() != 1 || (graph[score.covariance[0]].dependence & kOnData) != 0 ||
        (graph[score.guard].dependence & ~kOnData) != 0)
      return nullptr;
    const Expr value(workspace, graph.Leaf(Op::kData, score.columns[0]));
    const std::optional<Design> design =
        DesignOf(workspace, (value - Expr(workspace, score.means[0])).In(workspace));
    if (!design) return nullptr;
    Regression& regression = regressions.emplace_back(Regression{
        And(IsPresent(value), {workspace, score.guard}).In(workspace), score.covariance[0]});
    for (const auto& [column, coefficient] : *design) {
      regression.columns.push_back(column);
      regression.coefficients.push_back(coefficient.In(workspace));
    }
  }
  return std::make_unique<RegressionWriter>(context, std::move(regressions));
}

}  // namespace motes
