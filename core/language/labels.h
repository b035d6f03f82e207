// Which `index` each subscript of an element such as "I[3,2]" runs over.
#ifndef CORE_LANGUAGE_LABELS_H_
#define CORE_LANGUAGE_LABELS_H_

#include <map>
#include <string>
#include <vector>

#include "core/language/model.h"

namespace motes {

// "x" for "x[2,3]".
inline std::string VectorName(const std::string& element) {
  return element.substr(0, element.find('['));
}

// {2, 3} for "x[2,3]".
std::vector<int> SubscriptsOf(const std::string& element);

// The model's effects, parameters, reported and derived values, and columns.
std::vector<std::string> ElementsOf(const Model& model);

// A vector runs over the indices that it was declared with, or else over those of its sizes.
class VectorIndices {
 public:
  explicit VectorIndices(const Model& model);

  // For each subscript of the element, one of Model::indices or -1.
  std::vector<int> Of(const std::string& element) const;
  // The element's label along an index, from 0; -1 if it has none.
  int LabelOf(const std::string& element, int index) const;

 private:
  std::map<std::string, std::vector<int>> indices_;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_LABELS_H_
