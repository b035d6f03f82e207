// The distributions that a model can name. Each file in families/ adds some: see CONTRIBUTING.md.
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

// In the order of their names.
const std::vector<Family>& Families();

// Null if there is none.
const Family* FindFamily(const std::string& name);

template <typename Class, typename Base = Univariate>
std::unique_ptr<Base> Make(const Arguments& arguments) {
  return std::make_unique<Class>(arguments);
}

// Those of every file in families/. The build writes this function.
std::vector<Family> CollectFamilies();

}  // namespace motes

#endif  // CORE_LANGUAGE_DISTRIBUTIONS_FAMILY_H_
