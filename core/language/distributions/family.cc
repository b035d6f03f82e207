#include "core/language/distributions/family.h"

#include <algorithm>

namespace motes {

const std::vector<Family>& Families() {
  static const auto* const families = [] {
    auto* all = new std::vector(CollectFamilies());
    std::ranges::sort(*all, {}, &Family::name);
    return all;
  }();
  return *families;
}

const Family* FindFamily(const std::string& name) {
  const auto found = std::ranges::find(Families(), name, &Family::name);
  return found == Families().end() ? nullptr : &*found;
}

}  // namespace motes
