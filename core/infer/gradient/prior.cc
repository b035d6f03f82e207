// PriorWriter. It maps the coordinates to the values as PriorSpace does.
#include <algorithm>
#include <cmath>

#include "core/infer/gradient/writers.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

// The logs of the logistic function and of its complement.
struct Logistic {
  explicit Logistic(Expr x) : log(Min(x, 0) - Log1p(Exp(-Abs(x)))), log_complement(log - x) {}

  Expr log, log_complement;
};

// As in Interval, a value that would round to a bound stays just inside.
Expr Inside(Expr value, Expr low, Expr high) {
  const Interval bounds = {low.constant().value_or(-kInfinity),
                           high.constant().value_or(kInfinity)};
  return Min(Max(value, bounds.lower_edge()), bounds.upper_edge());
}

Expr CoordinateOf(Expr value, Expr low, Expr high) {
  if (low.Is(-kInfinity)) return high.Is(kInfinity) ? value : Log(high - value);
  return high.Is(kInfinity) ? Log(value - low) : Log(value - low) - Log(high - value);
}

// The middle of a draw's distribution, or a value about one standard deviation above that.
Expr TypicalDraw(const Node& draw, Expr shape, bool raised) {
  if (draw.op == Op::kNormal) return raised ? 1 : 0;
  if (draw.op == Op::kUniform) return raised ? 0.84 : 0.5;
  return raised ? shape * Exp(1 / Sqrt(shape)) : shape;
}

}  // namespace

std::vector<Expr> PriorWriter::WriteParameters(Coordinates next) {
  leaf_ = Op::kParameter;
  Write(posterior_.parameters, posterior_.model->priors, next);
  return values_;
}

std::vector<Expr> PriorWriter::WriteEffects(int group, Coordinates next) {
  leaf_ = Op::kEffect;
  group_ = group;
  unroller_.BeginGroup();
  Write(posterior_.effects, posterior_.model->effect_priors, next);
  return values_;
}

void PriorWriter::Write(const PriorSpace& space, std::span<const Prior> priors, Coordinates next) {
  const PartialValues& fixed = space.fixed();
  unroller_.Seek(Sequence::kStarts, group_);
  terms_.clear();
  values_.assign(fixed.size(), 0);
  for (int index = 0; index < fixed.size(); ++index) {
    if (fixed[index]) SetValue(index, *fixed[index]);
  }
  for (const Prior& prior : priors) {
    if (prior.support == Prior::kSimplex) WriteSimplex(fixed, prior, next);
    for (const Prior::Element& element : prior.elements) {
      if (prior.support != Prior::kSimplex && !fixed[element.index]) WriteElement(element, next);
    }
    const Expr log_density = unroller_(prior.log_density);
    const bool has_free = std::ranges::any_of(
        prior.elements, [&](const Prior::Element& element) { return !fixed[element.index]; });
    if (has_free || !log_density.constant()) terms_.push_back(log_density);
  }
}

// A density reads log(x) and log(1 - x), which near a bound are known better than x is.
void PriorWriter::SetValue(int index, Expr value, std::optional<Expr> log,
                           std::optional<Expr> log_complement) {
  const NodeId leaf = source_.Leaf(leaf_, index);
  unroller_.Set(leaf, values_[index] = value);
  if (log) unroller_.Set(source_.Apply(Op::kLog, leaf), *log);
  if (log_complement)
    unroller_.Set(
        source_.Apply(Op::kLog1p, source_.Apply(Op::kMultiply, leaf, source_.Constant(-1))),
        *log_complement);
}

void PriorWriter::WriteSimplex(const PartialValues& fixed, const Prior& prior, Coordinates next) {
  std::vector<int> open;
  double stick = 1;
  for (const Prior::Element& element : prior.elements) {
    stick -= fixed[element.index].value_or(0);
    if (!fixed[element.index]) open.push_back(element.index);
  }
  Expr log_stick = std::log(stick);
  for (const int index : open) {
    Expr log_value = log_stick;
    if (index != open.back()) {
      const Logistic share(next(nullptr));
      log_value = log_stick + share.log;
      terms_.push_back(log_value + share.log_complement);
      log_stick = log_stick + share.log_complement;
    }
    SetValue(index, Inside(Exp(log_value), 0, 1), log_value);
  }
}

void PriorWriter::WriteElement(const Prior::Element& element, Coordinates next) {
  std::function<PriorPlace()> place;
  if (IsHierarchical(element.draw)) place = [&] { return PlaceOf(element); };
  const Expr x = next(place), low = unroller_(element.lower), high = unroller_(element.upper);
  if (low.Is(-kInfinity) && high.Is(kInfinity)) return SetValue(element.index, x);
  std::optional<Expr> log, log_complement;
  if (low.Is(-kInfinity) || high.Is(kInfinity)) {
    terms_.push_back(x);
    if (low.Is(0)) log = x;
    return SetValue(element.index,
                    Inside(high.Is(kInfinity) ? low + Exp(x) : high - Exp(x), low, high), log);
  }
  const Logistic share(x);
  const Expr log_width = Log(high - low);
  terms_.push_back(log_width + share.log + share.log_complement);
  if (low.Is(0)) log = log_width + share.log;
  if (high.Is(1)) log_complement = log_width + share.log_complement;
  const Expr value =
      Select(x < 0, low + Exp(log_width + share.log), high - Exp(log_width + share.log_complement));
  SetValue(element.index, Inside(value, low, high), log, log_complement);
}

bool PriorWriter::IsHierarchical(NodeId draw) const {
  if (draw == kNoNode) return false;
  bool reads_free = false;
  for (const NodeId id : source_.Reachable({&draw, 1})) {
    const Node& node = source_[id];
    if (node.op == Op::kPoisson || node.op == Op::kBinomial ||
        (node.op == Op::kCall && node.function->partial == nullptr))
      return false;
    reads_free |= node.op == Op::kEffect ||
                  (node.op == Op::kParameter && !posterior_.parameters.fixed()[node.index]);
  }
  return reads_free;
}

// The prior's own draw, with its random numbers at typical values. For a normal or lognormal prior
// that gives its location and scale exactly.
PriorPlace PriorWriter::PlaceOf(const Prior::Element& element) {
  const auto coordinate = [&](int raised) {
    unroller_.Seek(Sequence::kStarts, group_);
    unroller_.WriteDrawsBy([raised](const Node& draw, Expr shape) {
      return TypicalDraw(draw, shape, draw.index == raised);
    });
    return CoordinateOf(unroller_(element.draw), unroller_(element.lower),
                        unroller_(element.upper));
  };
  const Expr location = coordinate(-1);
  Expr variance = 0;
  for (const NodeId draw : DrawsUnder(source_, {&element.draw, 1})) {
    // A sum with the location would lose a scale that is far below it.
    const Expr raised = coordinate(source_[draw].index);
    const bool adds = raised.op() == Op::kAdd &&
                      (raised.arg(0).SameAs(location) || raised.arg(1).SameAs(location));
    variance = variance + Square(adds ? raised.arg(raised.arg(0).SameAs(location) ? 1 : 0)
                                      : raised - location);
  }
  const Expr usable = And(variance > 0, variance + Abs(location) < kInfinity);
  return {Select(usable, location, 0), Sqrt(Select(usable, variance, 1))};
}

}  // namespace motes
