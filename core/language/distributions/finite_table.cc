#include "core/language/distributions/finite_table.h"

#include <numeric>

namespace motes {

Expr TableTail(const std::vector<Expr>& probabilities, int first, Expr x, Tail tail) {
  Expr below = 0, above = 0;
  double outcome = first;
  for (const Expr& probability : probabilities) {
    below = below + Select(outcome <= x, probability, 0);
    above = above + Select(outcome > x, probability, 0);
    ++outcome;
  }
  const Expr own = tail == Tail::kLower ? below : above;
  const Expr other = tail == Tail::kLower ? above : below;
  // The larger tail is written as a complement, from which LogComplement recovers the smaller.
  const Expr complement = 1 - other;
  return Select(own <= other, own, complement);
}

Expr TableQuantile(const std::vector<Expr>& probabilities, int first, Expr p, Tail tail) {
  std::vector<Expr> cumulative = probabilities;
  if (tail == Tail::kUpper) cumulative.assign(probabilities.rbegin(), probabilities.rend());
  std::partial_sum(cumulative.begin(), cumulative.end(), cumulative.begin());
  const Expr level = p * cumulative.back();
  cumulative.pop_back();
  Expr passed = 0;
  for (const Expr& edge : cumulative) passed = passed + (edge < level);
  return tail == Tail::kLower ? passed + first
                              : static_cast<double>(first + cumulative.size()) - passed;
}

}  // namespace motes
