#include "core/infer/prior_space.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"
#include "core/language/algebra/substitute.h"

namespace motes {
namespace {

// Maps the line to the open interval, and adds the log of the derivative to `log_jacobian`.
double ToInterval(double u, double low, double high, double& log_jacobian) {
  double x = u;
  if (std::isfinite(low) && std::isfinite(high)) {
    const double odds = std::exp(-std::abs(u));
    const double gap = (high - low) * (odds / (1 + odds));
    x = u < 0 ? low + gap : high - gap;
    log_jacobian += std::log(gap / (1 + odds));
  } else if (std::isfinite(low) || std::isfinite(high)) {
    x = std::isfinite(low) ? low + std::exp(u) : high - std::exp(u);
    log_jacobian += u;
  }
  if (!(low < x && x < high)) log_jacobian = -INFINITY;
  return x;
}

Expr ToInterval(Expr u, Expr low, Expr high) {
  if (low.Is(-kInfinity)) return high.Is(kInfinity) ? u : high - Exp(u);
  return high.Is(kInfinity) ? low + Exp(u) : low + (high - low) / (1 + Exp(-u));
}

double FromInterval(double x, double low, double high) {
  if (!(low < x && x < high)) return NAN;
  if (std::isfinite(low) && std::isfinite(high)) return std::log(x - low) - std::log(high - x);
  if (std::isfinite(low)) return std::log(x - low);
  return std::isfinite(high) ? std::log(high - x) : x;
}

}  // namespace

PriorSpace::PriorSpace(const Model& model, Op leaf, PartialValues fixed)
    : model_(&model), leaf_(leaf), fixed_(std::move(fixed)) {}

absl::StatusOr<PriorSpace> PriorSpace::OfParameters(const Model& model,
                                                    const PartialValues& fixed) {
  return Create(model, model.priors, Op::kParameter, fixed);
}

absl::StatusOr<PriorSpace> PriorSpace::OfEffects(const Model& model) {
  return Create(model, model.effect_priors, Op::kEffect, PartialValues(model.effects.size()));
}

absl::StatusOr<PriorSpace> PriorSpace::Create(const Model& model, const std::vector<Prior>& priors,
                                              Op leaf, const PartialValues& fixed) {
  PriorSpace space(model, leaf, fixed);
  std::vector<NodeId> log_densities;
  for (const Prior& prior : priors) {
    const size_t before = space.free_.size();
    if (absl::Status status = space.AddFactor(prior); !status.ok()) return status;
    if (space.free_.size() > before || space.ReadsFreeValue(prior.log_density)) {
      log_densities.push_back(prior.log_density);
      if (space.free_.size() - before < prior.elements.size() && prior.support != Prior::kSimplex)
        space.conditioning_line_ = prior.line;
    }
  }
  space.log_densities_.emplace(model.graph, log_densities);
  return space;
}

absl::Status PriorSpace::AddFactor(const Prior& prior) {
  std::vector<const Prior::Element*> open;
  std::vector<NodeId> draws;
  double stick = 1;
  for (const Prior::Element& element : prior.elements) {
    stick -= fixed_[element.index].value_or(0);
    if (fixed_[element.index]) continue;
    open.push_back(&element);
    draws.push_back(element.draw);
  }
  if (open.empty()) return absl::OkStatus();
  if (prior.support == Prior::kIntegers && prior.elements.size() > 1) {
    return absl::InvalidArgumentError(absl::StrCat(
        "line ", prior.line, ": fit cannot move whole numbers that must keep their sum (",
        prior.text, "); fix them with --set, or write the prior as a chain of binomials"));
  }
  if (prior.support == Prior::kSimplex && !(stick > 0)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "line ", prior.line, ": the elements that are set leave nothing for the rest of ",
        prior.text, ", which must add up to 1"));
  }
  if (prior.support == Prior::kSimplex && open.size() == 1) {
    fixed_[open[0]->index] = stick;
    return absl::OkStatus();
  }
  Factor factor{.support = prior.support, .draws = Evaluator(model_->graph, draws), .stick = stick};
  for (const Prior::Element* element : open) AddElement(*element, factor);
  if (prior.support == Prior::kSimplex) coordinates_.pop_back();
  factors_.push_back(std::move(factor));
  return absl::OkStatus();
}

void PriorSpace::AddElement(const Prior::Element& source, Factor& factor) {
  Element element{.index = source.index, .bounds = {0, 1}};
  if (factor.support != Prior::kSimplex) {
    const std::optional<double> low = model_->graph.ConstantValue(source.lower);
    const std::optional<double> high = model_->graph.ConstantValue(source.upper);
    if (low && high) {
      element.bounds = {*low, *high};
    } else {
      element.varying_bounds.emplace(model_->graph, std::array{source.lower, source.upper});
    }
  }
  coordinates_.push_back(
      {.index = source.index,
       .whole = factor.support == Prior::kIntegers,
       .bounded = std::isfinite(element.bounds.first) || std::isfinite(element.bounds.second)});
  free_.push_back(source.index);
  factor.elements.push_back(std::move(element));
}

bool PriorSpace::ReadsFreeValue(NodeId root) const {
  return std::ranges::any_of(model_->graph.Reachable({&root, 1}), [&](NodeId id) {
    return model_->graph[id].op == leaf_ && !fixed_[model_->graph[id].index];
  });
}

std::span<const double> PriorSpace::Evaluate(Evaluator& evaluator, std::span<const double> values,
                                             const GroupContext& group, RandomLanes* random) const {
  const auto read = [&](const Node& leaf) -> double {
    if (leaf.op == leaf_) return values[leaf.index];
    if (leaf.op == Op::kParameter) return group.parameters[leaf.index];
    if (leaf.op == Op::kTime) return group.series->times[group.first_row];
    return leaf.lag > 0 ? 0 : group.series->columns[leaf.index].values[group.first_row];
  };
  return evaluator.Evaluate(read, random);
}

// Of the continuous value, which for a whole number reaches up to the next one.
std::pair<double, double> PriorSpace::Bounds(const Factor& factor, Element& element,
                                             std::span<const double> values,
                                             const GroupContext& group) const {
  auto [low, high] = element.bounds;
  if (element.varying_bounds) {
    const std::span<const double> bounds = Evaluate(*element.varying_bounds, values, group);
    low = bounds[0];
    high = bounds[1];
  }
  if (factor.support == Prior::kIntegers) return {std::ceil(low), std::floor(high) + 1};
  return {low, high};
}

double PriorSpace::Constrain(std::span<const double> position, std::span<double> values,
                             const GroupContext& group) {
  for (size_t i = 0; i < fixed_.size(); ++i) values[i] = fixed_[i].value_or(0);
  double log_density = 0;
  auto next = position.begin();
  for (Factor& factor : factors_) {
    double stick = factor.stick;
    for (Element& element : factor.elements) {
      double& value = values[element.index];
      if (factor.support != Prior::kSimplex) {
        const auto [low, high] = Bounds(factor, element, values, group);
        value = ToInterval(*next++, low, high, log_density);
        if (factor.support == Prior::kIntegers) value = std::floor(value);
      } else if (&element != &factor.elements.back()) {
        value = ToInterval(*next++, 0, stick, log_density);
        stick -= value;
      } else {
        value = stick;
      }
    }
  }
  if (!std::isfinite(log_density)) return -INFINITY;
  for (const double term : Evaluate(*log_densities_, values, group)) log_density += term;
  return std::isfinite(log_density) ? log_density : -INFINITY;
}

std::vector<double> PriorSpace::Draw(const RandomKey& key, const GroupContext& group,
                                     const PartialValues& given) {
  RandomLanes lanes(key);
  RandomStream fractions(key.With(0));
  std::vector<double> values, position;
  for (const std::optional<double>& value : fixed_) values.push_back(value.value_or(0));
  const auto is_given = [&](int index) { return !given.empty() && given[index].has_value(); };
  for (Factor& factor : factors_) {
    const std::span<const double> draws = Evaluate(factor.draws, values, group, &lanes);
    double drawn_sum = 0, given_sum = 0;
    for (size_t i = 0; i < draws.size(); ++i) {
      const int index = factor.elements[i].index;
      values[index] = is_given(index) ? *given[index] : draws[i];
      (is_given(index) ? given_sum : drawn_sum) += values[index];
    }
    double stick = factor.stick;
    for (Element& element : factor.elements) {
      double& value = values[element.index];
      if (factor.support != Prior::kSimplex) {
        const auto [low, high] = Bounds(factor, element, values, group);
        double fraction = 0;
        if (factor.support == Prior::kIntegers) {
          fraction = value == std::floor(value) ? fractions.Uniform() : NAN;
        }
        position.push_back(FromInterval(value + fraction, low, high));
        continue;
      }
      if (!is_given(element.index)) value *= (factor.stick - given_sum) / drawn_sum;
      if (&element != &factor.elements.back()) position.push_back(FromInterval(value, 0, stick));
      stick -= value;
    }
    if (factor.support == Prior::kSimplex && !(std::abs(stick) < 1e-6)) position.back() = NAN;
  }
  return position;
}

std::vector<double> PriorSpace::Place(std::span<const double> values, const RandomKey& key) {
  return Draw(key, {}, PartialValues(values.begin(), values.end()));
}

std::vector<Expr> PriorSpace::Express(Workspace& workspace, std::span<const Prior> priors,
                                      std::span<const Expr> position) const {
  std::map<int, const Prior::Element*> sources;
  for (const Prior& prior : priors) {
    for (const Prior::Element& element : prior.elements) sources[element.index] = &element;
  }
  std::vector<Expr> values(fixed_.size());
  Substitution known(workspace);
  const auto set = [&](int index, Expr value) {
    known.Replace({workspace, workspace.graph().Leaf(leaf_, index)}, values[index] = value);
  };
  for (int index = 0; index < fixed_.size(); ++index) {
    if (fixed_[index]) set(index, *fixed_[index]);
  }
  auto next = position.begin();
  for (const Factor& factor : factors_) {
    Expr stick = factor.stick;
    for (const Element& element : factor.elements) {
      const Prior::Element& source = *sources.at(element.index);
      if (factor.support != Prior::kSimplex) {
        set(element.index, ToInterval(*next++, known({workspace, source.lower}),
                                      known({workspace, source.upper})));
        continue;
      }
      set(element.index,
          &element == &factor.elements.back() ? stick : ToInterval(*next++, 0, stick));
      stick = stick - values[element.index];
    }
  }
  return values;
}

}  // namespace motes
