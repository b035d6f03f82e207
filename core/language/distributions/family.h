// The distributions that a model can name. To add one, write its class and its Family in a file of
// this directory, and list it in family.cc.
#ifndef CORE_LANGUAGE_DISTRIBUTIONS_FAMILY_H_
#define CORE_LANGUAGE_DISTRIBUTIONS_FAMILY_H_

#include <memory>
#include <string>
#include <vector>

#include "core/language/distributions/distribution.h"

namespace motes {

// One argument, as a call gives it.
struct Argument {
  Value value;
  std::string name;  // the first of its Form's names, unless the call chose another

  Expr scalar() const { return value[0]; }
};
using Arguments = std::vector<Argument>;

struct Family {
  // One argument, as a call may give it.
  struct Form {
    std::vector<std::string> names;  // alternatives, such as rate and scale
    int rank = 0;                    // 1 for a vector, 2 for a square matrix, all of one length
  };

  std::string name;
  std::vector<Form> forms;
  // Exactly one of these two is set.
  std::unique_ptr<Univariate> (*univariate)(const Arguments&) = nullptr;
  std::unique_ptr<Distribution> (*multivariate)(const Arguments&) = nullptr;
  // Where conventions disagree, every argument must be named.
  bool needs_names = false;
};

const std::vector<Family>& Families();

// Null if there is none.
const Family* FindFamily(const std::string& name);

template <typename Class, typename Base = Univariate>
std::unique_ptr<Base> Make(const Arguments& arguments) {
  return std::make_unique<Class>(arguments);
}

std::vector<Family> NormalFamilies();
std::vector<Family> HeavyTailedFamilies();
std::vector<Family> GammaFamilies();
std::vector<Family> IntervalFamilies();
std::vector<Family> PoissonFamilies();
std::vector<Family> BinomialFamilies();
std::vector<Family> CategoricalFamilies();
std::vector<Family> SimplexFamilies();
std::vector<Family> MultiNormalFamilies();

}  // namespace motes

#endif  // CORE_LANGUAGE_DISTRIBUTIONS_FAMILY_H_
