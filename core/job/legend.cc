#include "core/job/legend.h"

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/job/model_rows.h"
#include "core/job/text.h"

namespace motes {
namespace {

// {2, 3} for "x[2,3]".
std::vector<int> SubscriptsOf(const std::string& name) {
  std::vector<int> subscripts;
  const std::string inside = name.substr(VectorName(name).size());
  for (const absl::string_view part :
       absl::StrSplit(inside, absl::ByAnyChar("[], "), absl::SkipEmpty())) {
    if (!absl::SimpleAtoi(part, &subscripts.emplace_back())) return {};
  }
  return subscripts;
}

std::vector<std::string> NamesIn(const Model& model) {
  std::vector<std::string> names = model.effects;
  for (const Parameter& parameter : model.parameters) names.push_back(parameter.name);
  for (const Reported& reported : model.reported) names.push_back(reported.name);
  for (const Reported& derived : model.derived) names.push_back(derived.name);
  for (const Column& column : model.columns) names.push_back(column.name);
  return names;
}

// For each size, an index of that size or -1. It prefers one that no earlier size has taken.
std::vector<int> IndicesOfSizes(const Model& model, const std::vector<int>& sizes) {
  std::vector<int> indices;
  for (const int size : sizes) {
    int best = -1;
    for (int i = 0; i < model.indices.size(); ++i) {
      if (model.indices[i].size == size && (best < 0 || std::ranges::count(indices, best) > 0))
        best = i;
    }
    indices.push_back(best);
  }
  return indices;
}

}  // namespace

v1::Result LegendOf(const Model& model, const SideData& side) {
  v1::Result legend;
  if (side.labels.empty()) return legend;
  for (const auto& [index, labels] : side.labels) {
    for (const std::string& label : labels)
      (*legend.mutable_labels())[index].add_values(Sendable(label));
  }
  const std::vector<std::string> names = NamesIn(model);
  std::map<std::string, std::vector<int>> sizes;
  for (const std::string& name : names) {
    const std::vector<int> subscripts = SubscriptsOf(name);
    std::vector<int>& largest = sizes[VectorName(name)];
    largest.resize(subscripts.size());
    for (size_t d = 0; d < largest.size(); ++d) largest[d] = std::max(largest[d], subscripts[d]);
  }
  std::map<std::string, std::vector<int>> indices = model.declared_indices;
  for (const auto& [vector, its] : sizes) indices.try_emplace(vector, IndicesOfSizes(model, its));
  for (const std::string& name : names) {
    const std::vector<int> subscripts = SubscriptsOf(name);
    const std::vector<int>& over = indices[VectorName(name)];
    std::vector<std::string> parts;
    for (size_t d = 0; d < subscripts.size(); ++d) {
      const auto labels = d < over.size() && over[d] >= 0
                              ? side.labels.find(model.indices[over[d]].name)
                              : side.labels.end();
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
