#include "core/infer/prior/prior_space.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/algebra/substitute.h"
#include "core/status_macros.h"

namespace motes {

PriorSpace::PriorSpace(const Model& model, Op leaf, PartialValues fixed)
    : model_(&model), leaf_(leaf), fixed_(std::move(fixed)), logs_(fixed_.size()) {}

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
  std::vector<const Prior*> counted;
  for (const Prior& prior : priors) {
    const size_t before = space.free_.size();
    RETURN_IF_ERROR(space.AddFactor(prior));
    if (space.free_.size() > before || space.ReadsFreeValue(prior.log_density)) {
      counted.push_back(&prior);
      if (space.free_.size() - before < prior.elements.size() && prior.support != Prior::kSimplex)
        space.conditioning_line_ = prior.line;
    }
  }
  space.log_densities_.emplace(model.graph, counted, leaf);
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
       .bounded = std::isfinite(element.bounds.low) || std::isfinite(element.bounds.high)});
  free_.push_back(source.index);
  factor.elements.push_back(std::move(element));
}

bool PriorSpace::ReadsFreeValue(NodeId root) const {
  return std::ranges::any_of(model_->graph.Reachable({&root, 1}), [&](NodeId id) {
    return model_->graph[id].op == leaf_ && !fixed_[model_->graph[id].index];
  });
}

double PriorSpace::Read(const Node& leaf, std::span<const double> values,
                        const GroupContext& group) const {
  if (leaf.op == leaf_) return values[leaf.index];
  if (leaf.op == Op::kParameter) return group.parameters[leaf.index];
  return group.timeline->Read(leaf, group.timeline->At(Sequence::kStarts, group.number));
}

std::span<const double> PriorSpace::Evaluate(Evaluator& evaluator, std::span<const double> values,
                                             const GroupContext& group, RandomLanes* random) const {
  return evaluator.Evaluate([&](const Node& leaf) { return Read(leaf, values, group); }, random);
}

// Of the continuous value, which for a whole number reaches up to the next one.
Interval PriorSpace::Bounds(const Factor& factor, Element& element, std::span<const double> values,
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
  for (Factor& factor : factors_) {
    if (factor.support == Prior::kSimplex) {
      log_density += BreakStick(factor, position, values);
      position = position.subspan(factor.elements.size() - 1);
      continue;
    }
    for (Element& element : factor.elements) {
      const Interval bounds = Bounds(factor, element, values, group);
      const Interval::Point point = bounds.At(position.front());
      position = position.subspan(1);
      log_density += point.log_jacobian;
      if (factor.support == Prior::kIntegers) {
        values[element.index] = std::floor(point.value);
        continue;
      }
      values[element.index] = point.value;
      logs_[element.index] = {
          bounds.low == 0 || point.value == kLargest ? point.log_above_low : kNan,
          bounds.high == 1 ? point.log_below_high : kNan};
    }
  }
  if (!std::isfinite(log_density)) return -INFINITY;
  log_density += log_densities_->Sum(values, logs_,
                                     [&](const Node& leaf) { return Read(leaf, values, group); });
  return std::isfinite(log_density) ? log_density : -INFINITY;
}

// Each element but the last takes a share of what the earlier ones leave. Returns the log of the
// Jacobian.
double PriorSpace::BreakStick(const Factor& factor, std::span<const double> position,
                              std::span<double> values) {
  constexpr Interval kShare = {0, 1};
  double log_stick = std::log(factor.stick), log_jacobian = 0;
  for (size_t i = 0; i < factor.elements.size(); ++i) {
    double log_value = log_stick;
    if (i + 1 < factor.elements.size()) {
      const Interval::Point share = kShare.At(position[i]);
      log_jacobian += log_stick + share.log_jacobian;
      log_value += share.log_above_low;
      log_stick += share.log_below_high;
    }
    const int index = factor.elements[i].index;
    logs_[index].of_value = log_value;
    values[index] = std::clamp(std::exp(log_value), kShare.lower_edge(), kShare.upper_edge());
  }
  return log_jacobian;
}

std::vector<double> PriorSpace::Draw(const RandomKey& key, const GroupContext& group,
                                     const PartialValues& given) {
  RandomLanes lanes(key);
  RandomStream random(key.With(0));
  std::vector<double> values;
  Placement placement;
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
    for (Element& element : factor.elements) {
      double& value = values[element.index];
      if (factor.support == Prior::kSimplex && !is_given(element.index))
        value *= (factor.stick - given_sum) / drawn_sum;
      if (factor.support == Prior::kIntegers) continue;
      // Later priors must read the value that Constrain will give.
      const Interval bounds = Bounds(factor, element, values, group);
      if ((value != bounds.low && value != bounds.high) || bounds.TailOf(value) == 0) continue;
      value = is_given(element.index) ? kNan
              : value == bounds.low   ? bounds.lower_edge()
                                      : bounds.upper_edge();
    }
    PlaceFactor(factor, values, group, random, placement);
  }
  return DrawTails(std::move(placement), group, random);
}

std::vector<double> PriorSpace::Place(std::span<const double> values, const RandomKey& key) {
  RandomStream random(key.With(0));
  Placement placement;
  for (Factor& factor : factors_) PlaceFactor(factor, values, {}, random, placement);
  return DrawTails(std::move(placement), {}, random);
}

void PriorSpace::PlaceFactor(Factor& factor, std::span<const double> values,
                             const GroupContext& group, RandomStream& random,
                             Placement& placement) const {
  auto& [position, tails] = placement;
  if (factor.support != Prior::kSimplex) {
    for (Element& element : factor.elements) {
      double value = values[element.index];
      if (factor.support == Prior::kIntegers)
        value += value == std::floor(value) ? random.Uniform() : kNan;
      const Interval bounds = Bounds(factor, element, values, group);
      position.push_back(bounds.CoordinateOf(value));
      tails.push_back(bounds.TailOf(value));
    }
    return;
  }
  // The rest of the stick is added up from its end, since a difference would lose a tiny rest.
  constexpr Interval kPart = {.low = 0};
  const size_t first = position.size(), count = factor.elements.size() - 1;
  position.resize(first + count);
  tails.resize(first + count);
  double rest = values[factor.elements.back().index];
  for (size_t i = count; i-- > 0;) {
    const double value = values[factor.elements[i].index];
    position[first + i] = kPart.CoordinateOf(value) - kPart.CoordinateOf(rest);
    tails[first + i] = kPart.TailOf(value) - kPart.TailOf(rest / static_cast<double>(count - i));
    rest += value;
  }
  if (!(std::abs(rest - factor.stick) < 1e-6)) position.back() = kNan;
}

// Beyond an edge, a density that goes as a power of the distance to the bound falls exponentially
// in the coordinate. Its rate is read off the density itself.
std::vector<double> PriorSpace::DrawTails(Placement placement, const GroupContext& group,
                                          RandomStream& random) {
  auto [position, tails] = std::move(placement);
  std::vector<double> values(fixed_.size());
  for (size_t i = 0; i < tails.size(); ++i) {
    if (tails[i] == 0) continue;
    const double edge = position[i], at_edge = Constrain(position, values, group);
    position[i] += tails[i];
    const double rate = at_edge - Constrain(position, values, group);
    position[i] = rate > 0 ? edge - tails[i] * std::log(random.Uniform()) / rate : edge;
  }
  return std::move(position);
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
