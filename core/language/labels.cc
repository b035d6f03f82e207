#include "core/language/labels.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"

namespace motes {
namespace {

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

std::vector<int> SubscriptsOf(const std::string& element) {
  std::vector<int> subscripts;
  const std::string inside = element.substr(VectorName(element).size());
  for (const absl::string_view part :
       absl::StrSplit(inside, absl::ByAnyChar("[], "), absl::SkipEmpty())) {
    if (!absl::SimpleAtoi(part, &subscripts.emplace_back())) return {};
  }
  return subscripts;
}

std::vector<std::string> ElementsOf(const Model& model) {
  std::vector<std::string> names = model.effects;
  for (const Parameter& parameter : model.parameters) names.push_back(parameter.name);
  for (const Reported& reported : model.reported) names.push_back(reported.name);
  for (const Reported& derived : model.derived) names.push_back(derived.name);
  for (const Column& column : model.columns) names.push_back(column.name);
  return names;
}

VectorIndices::VectorIndices(const Model& model) : indices_(model.declared_indices) {
  std::map<std::string, std::vector<int>> sizes;
  for (const std::string& name : ElementsOf(model)) {
    const std::vector<int> subscripts = SubscriptsOf(name);
    std::vector<int>& largest = sizes[VectorName(name)];
    largest.resize(subscripts.size());
    for (size_t d = 0; d < largest.size(); ++d) largest[d] = std::max(largest[d], subscripts[d]);
  }
  for (const auto& [vector, its] : sizes) indices_.try_emplace(vector, IndicesOfSizes(model, its));
}

std::vector<int> VectorIndices::Of(const std::string& element) const {
  const auto found = indices_.find(VectorName(element));
  std::vector<int> indices = found == indices_.end() ? std::vector<int>() : found->second;
  indices.resize(SubscriptsOf(element).size(), -1);
  return indices;
}

int VectorIndices::LabelOf(const std::string& element, int index) const {
  const std::vector<int> indices = Of(element);
  const auto place = std::ranges::find(indices, index);
  return place == indices.end() ? -1 : SubscriptsOf(element)[place - indices.begin()] - 1;
}

}  // namespace motes
