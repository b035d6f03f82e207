#include "core/job/legend.h"

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/job/text.h"
#include "core/language/labels.h"

namespace motes {

v1::Result LegendOf(const Model& model, const SideData& side) {
  v1::Result legend;
  if (side.labels.empty()) return legend;
  for (const auto& [index, labels] : side.labels) {
    for (const std::string& label : labels)
      (*legend.mutable_labels())[index].add_values(Sendable(label));
  }
  const VectorIndices indices(model);
  for (const std::string& name : ElementsOf(model)) {
    const std::vector<int> subscripts = SubscriptsOf(name), over = indices.Of(name);
    std::vector<std::string> parts;
    for (size_t d = 0; d < subscripts.size(); ++d) {
      const auto labels =
          over[d] >= 0 ? side.labels.find(model.indices[over[d]].name) : side.labels.end();
      parts.push_back(labels == side.labels.end() ? absl::StrCat(subscripts[d])
                                                  : labels->second[subscripts[d] - 1]);
    }
    const std::string labelled =
        absl::StrCat(VectorName(name), "[", absl::StrJoin(parts, ","), "]");
    if (!parts.empty() && labelled != name)
      (*legend.mutable_names()->mutable_labelled())[name] = Sendable(labelled);
  }
  return legend;
}

}  // namespace motes
