#include "core/infer/prior/parameters.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/edit_distance.h"
#include "core/engine/evaluator.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

constexpr size_t kMostNamesListed = 12;
constexpr int kDrawAttempts = 100;

std::string List(std::vector<std::string> names, const char* separator = ", ") {
  if (names.size() > kMostNamesListed) {
    names.resize(kMostNamesListed);
    names.emplace_back("...");
  }
  return absl::StrJoin(names, separator);
}

std::string Advice(const Model& model, const std::string& name) {
  std::vector<std::string> names;
  std::vector<std::string> elements;
  const std::string* nearest = nullptr;
  size_t least = name.size() / 3 + 1;
  for (const Parameter& parameter : model.parameters) {
    names.push_back(parameter.name);
    if (absl::StartsWith(parameter.name, name + "[")) elements.push_back(parameter.name);
    if (name.size() > 2 * parameter.name.size()) continue;
    const size_t distance =
        EditDistance(absl::AsciiStrToLower(name), absl::AsciiStrToLower(parameter.name));
    if (distance < least) {
      least = distance;
      nearest = &parameter.name;
    }
  }
  if (!elements.empty()) return "it is a vector, so name its elements: " + List(elements);
  if (std::ranges::count(model.effects, name) > 0) return "it is an effect, drawn for each group";
  if (nearest != nullptr) return absl::StrCat("did you mean '", *nearest, "'?");
  return names.empty() ? "the model has no parameters" : "the parameters are " + List(names);
}

// Scales the drawn elements so that the whole simplex adds up to 1.
void ShareRemainder(const Prior& prior, const PartialValues& given, std::vector<double>& values) {
  double remainder = 1;
  double drawn = 0;
  for (const Prior::Element& element : prior.elements) {
    if (given[element.index]) {
      remainder -= values[element.index];
    } else {
      drawn += values[element.index];
    }
  }
  for (const Prior::Element& element : prior.elements) {
    if (!given[element.index]) values[element.index] *= remainder > 0 ? remainder / drawn : NAN;
  }
}

absl::Status DrawMissing(const Model& model, const Prior& prior, const PartialValues& given,
                         RandomLanes& random, std::vector<double>& values) {
  std::vector<NodeId> roots;
  std::vector<int> missing;
  for (const Prior::Element& element : prior.elements) {
    if (given[element.index]) continue;
    roots.push_back(element.draw);
    missing.push_back(element.index);
  }
  if (missing.empty()) return absl::OkStatus();
  Evaluator evaluator(model.graph, roots);
  for (int attempt = 0; attempt < kDrawAttempts; ++attempt) {
    const std::span<const double> draws =
        evaluator.Evaluate([&](const Node& leaf) { return values[leaf.index]; }, &random);
    for (size_t i = 0; i < missing.size(); ++i) values[missing[i]] = draws[i];
    if (prior.support == Prior::kSimplex) ShareRemainder(prior, given, values);
    if (std::ranges::all_of(missing, [&](int i) { return std::isfinite(values[i]); })) {
      return absl::OkStatus();
    }
  }
  const std::string& name = model.parameters[missing.front()].name;
  return absl::InvalidArgumentError(
      absl::StrCat("line ", prior.line, ": ", prior.text, " gives no finite value for '", name,
                   "'; check its arguments, or give a value with --set ", name, "=VALUE"));
}

}  // namespace

absl::StatusOr<int> FindParameter(const Model& model, const std::string& name,
                                  const std::string& setting) {
  const auto found = std::ranges::find(model.parameters, name, &Parameter::name);
  if (found != model.parameters.end()) return static_cast<int>(found - model.parameters.begin());
  return absl::InvalidArgumentError(
      absl::StrCat(setting, ": unknown parameter '", name, "'; ", Advice(model, name)));
}

absl::StatusOr<PartialValues> PlaceValues(const Model& model, const NamedValues& values,
                                          const std::string& setting) {
  PartialValues placed(model.parameters.size());
  for (const auto& [name, value] : values) {
    const absl::StatusOr<int> index = FindParameter(model, name, setting);
    if (!index.ok()) return index.status();
    if (!std::isfinite(value)) {
      return absl::InvalidArgumentError(
          absl::StrCat(setting, ": ", name, " is ", value, ", but must be finite"));
    }
    placed[*index] = value;
  }
  return placed;
}

absl::StatusOr<PartialValues> FixParameters(const Model& model, const NamedValues& set) {
  absl::StatusOr<PartialValues> values = PlaceValues(model, set, "set");
  if (!values.ok()) return values;
  for (size_t i = 0; i < values->size(); ++i) {
    if (!(*values)[i]) (*values)[i] = model.parameters[i].default_value;
  }
  return values;
}

absl::StatusOr<std::vector<double>> RequireParameters(const Model& model,
                                                      const PartialValues& values) {
  std::vector<double> all;
  std::vector<std::string> missing;
  std::vector<std::string> example;
  for (size_t i = 0; i < values.size(); ++i) {
    all.push_back(values[i].value_or(0));
    if (values[i]) continue;
    missing.push_back(model.parameters[i].name);
    example.push_back(model.parameters[i].name + "=VALUE");
  }
  if (missing.empty()) return all;
  return absl::InvalidArgumentError(
      absl::StrCat("no value for ", List(missing), "; give ", missing.size() == 1 ? "one" : "them",
                   " with --set ", List(example, ","), ", or estimate the parameters with fit"));
}

absl::StatusOr<std::vector<double>> DrawParameters(const Model& model, const PartialValues& values,
                                                   const RandomKey& key) {
  std::vector<double> all;
  for (const std::optional<double>& value : values) all.push_back(value.value_or(0));
  RandomLanes random(key);
  for (const Prior& prior : model.priors) {
    if (absl::Status status = DrawMissing(model, prior, values, random, all); !status.ok()) {
      return status;
    }
  }
  return all;
}

absl::Status RequirePriorDraws(const Model& model, const PartialValues& fixed) {
  for (const Prior& prior : model.priors) {
    const auto is_free = [&](const Prior::Element& element) {
      return !fixed[element.index].has_value();
    };
    if (!prior.drawable && std::ranges::any_of(prior.elements, is_free))
      return RuledOut(prior.line, "the distribution of this prior has no 'draw'");
  }
  return absl::OkStatus();
}

}  // namespace motes
