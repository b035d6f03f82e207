#include "core/language/algebra/value.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace motes {

Value Value::Vector(std::vector<Expr> elements) {
  const int size = elements.size();
  return {{size}, std::move(elements)};
}

Expr Value::At(const Index& index) const {
  int offset = 0;
  for (int d = 0; d < rank(); ++d) offset = offset * shape[d] + index[d] - 1;
  return elements[offset];
}

int64_t SizeOf(const Shape& shape) {
  int64_t size = 1;
  for (const int length : shape) size = std::min<int64_t>(size * length, 2'000'000'000);
  return size;
}

Index IndexOf(const Shape& shape, int i) {
  Index index(shape.size());
  for (size_t d = shape.size(); d-- > 0; i /= shape[d]) index[d] = i % shape[d] + 1;
  return index;
}

std::string ElementName(const std::string& name, const Index& index) {
  return index.empty() ? name : absl::StrCat(name, "[", absl::StrJoin(index, ","), "]");
}

std::string Describe(const Shape& shape) {
  if (shape.empty()) return "a single number";
  if (shape.size() == 1) return absl::StrCat("a vector of ", shape[0]);
  return absl::StrCat("a ", absl::StrJoin(shape, " by "), shape.size() == 2 ? " matrix" : " array");
}

}  // namespace motes
