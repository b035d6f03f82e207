#include "core/language/distributions/family.h"

#include <algorithm>

namespace motes {

const std::vector<Family>& Families() {
  static const auto* const families = [] {
    auto* all = new std::vector<Family>;
    for (const auto list :
         {NormalFamilies, HeavyTailedFamilies, GammaFamilies, IntervalFamilies, PoissonFamilies,
          BinomialFamilies, CategoricalFamilies, SimplexFamilies, MultiNormalFamilies}) {
      std::ranges::move(list(), std::back_inserter(*all));
    }
    return all;
  }();
  return *families;
}

const Family* FindFamily(const std::string& name) {
  const auto found = std::ranges::find(Families(), name, &Family::name);
  return found == Families().end() ? nullptr : &*found;
}

}  // namespace motes
