#include "core/language/routines/routine.h"

#include <algorithm>

namespace motes {

std::vector<Expr> Routine::operator()(const std::vector<Expr>& arguments) const {
  const auto varying = std::ranges::find_if(arguments, [](Expr x) { return !x.constant(); });
  if (varying == arguments.end()) {
    std::vector<double> numbers(arguments.size()), found(results());
    std::ranges::transform(arguments, numbers.begin(), [](Expr x) { return *x.constant(); });
    dynamic_cast<const PlainRoutine&>(*this).Evaluate(numbers, found);
    return {found.begin(), found.end()};
  }
  Workspace& workspace = *varying->workspace();
  workspace.Charge(std::ssize(arguments) + results());
  const NodeId run = workspace.graph().Run(shared_from_this(), NodesOf(workspace, arguments));
  std::vector<Expr> found(results());
  for (int i = 0; i < results(); ++i) found[i] = {workspace, workspace.graph().Result(run, i)};
  return found;
}

// The cube root of the precision balances the errors of truncation and of rounding.
std::vector<Expr> Routine::Partials(std::vector<Expr> arguments, int place) const {
  const Expr x = arguments[place], step = Select(x, Abs(x), 1) * 6e-6;
  arguments[place] = x - step;
  const std::vector<Expr> below = (*this)(arguments);
  arguments[place] = x + step;
  std::vector<Expr> slopes = (*this)(arguments);
  for (size_t i = 0; i < slopes.size(); ++i) slopes[i] = (slopes[i] - below[i]) / (step * 2);
  return slopes;
}

}  // namespace motes
