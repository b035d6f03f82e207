// The likelihood of a path that follows from standardised draws, or from none.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/container/flat_hash_map.h"
#include "core/engine/cloud.h"
#include "core/engine/plan.h"
#include "core/infer/gradient/writers.h"
#include "core/language/distributions/special_functions.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

// A step that is affine in the states, rewritten as its value at 0 plus a term for each. All but
// the last term, which is the state's own, can then be computed for every step at once.
Block Shortened(Graph& graph, Block step, std::span<const NodeId> states) {
  const Linearity linearity(graph, states);
  const auto is_affine = [&](NodeId id) { return linearity.FirstNonlinear(id) == kNoNode; };
  if (!std::ranges::all_of(ValuesOf(step), is_affine)) return step;
  Workspace workspace(graph);
  Differentiator derivatives(workspace, states);
  Substitution at_zero(workspace);
  for (const NodeId state : states) at_zero.Replace({workspace, state}, 0);
  for (auto& [column, value, lag] : step.assignments) {
    Gradient slopes = derivatives.Of(value);
    const auto own = slopes.extract(column);
    Expr sum = at_zero({workspace, value});
    for (const auto& [state, slope] : slopes) sum = sum + slope * Expr(workspace, states[state]);
    value = (own ? sum + own.mapped() * Expr(workspace, states[column]) : sum).In(workspace);
  }
  for (Action& action : step.actions) {
    if (action.kind == Action::kRequire && action.low <= -kLargest && action.high >= kLargest &&
        is_affine(action.value))
      action.value = at_zero({workspace, action.value}).In(workspace);
  }
  return step;
}

// Finds the sums and differences that equal an earlier one, as the states of a fixed seasonal
// pattern do. Each term has a random fingerprint, and that of a sum is the sum of its terms'.
class SumRecognizer {
 public:
  explicit SumRecognizer(Workspace& workspace) : workspace_(workspace) {}

  Expr operator()(Expr value) {
    if (value.constant()) return value;
    const Graph& graph = workspace_.graph();
    for (auto id = static_cast<NodeId>(prints_.size()); id < graph.size(); ++id) {
      const auto [a, b, c] = graph[id].args;
      const Op op = graph[id].op;
      if (op == Op::kAdd || op == Op::kSubtract) {
        prints_.push_back(op == Op::kAdd ? prints_[a] + prints_[b] : prints_[a] - prints_[b]);
      } else if (op == Op::kMultiply && graph.ConstantValue(b) == -1) {
        prints_.push_back(0 - prints_[a]);
      } else {
        prints_.push_back(graph.ConstantValue(id) == 0 ? 0 : random_() | 1);
      }
    }
    return known_.try_emplace(prints_[value.In(workspace_)], value).first->second;
  }

 private:
  Workspace& workspace_;
  RandomStream random_{RandomKey()};
  std::vector<uint64_t> prints_;  // by node
  absl::flat_hash_map<uint64_t, Expr> known_;
};

class PathWriter final : public GroupWriter {
 public:
  PathWriter(const WriterContext& context, std::optional<std::span<const int>> reported,
             std::optional<PriorWriter::Coordinates> steer)
      : context_(context),
        steer_(steer),
        unroller_(context.unroller),
        target_(unroller_.target()),
        reported_(reported),
        rings_(RingsOf(context.model, /*effects_given=*/true)),
        start_(StartOf(context.source, context.model, rings_)),
        before_step_(LeavesOf(context.source, context.model, rings_, 1)),
        step_(
            Shortened(context.source, StepOf(context.source, context.model, rings_), before_step_)),
        next_(ValuesOf(step_)),
        at_row_(LeavesOf(context.source, context.model, rings_, 0)) {
    if (steer_) FindSoleDraws();
  }

  absl::Status Write(int group, std::span<const Expr> /*parameters*/,
                     std::span<const Expr> effects) override {
    unroller_.WriteDrawsBy([&](const Node& draw, Expr shape) { return Standardize(draw, shape); });
    unroller_.Seek(Sequence::kStarts, group);
    std::vector<Expr> states = unroller_(ValuesOf(start_));
    for (Expr& state : states) state = recognize_(state);
    unroller_.Act(start_.actions, UnrolledDensity::kLikelihood);
    const Range rows = context_.timeline.OfGroup(Sequence::kRows, group);
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      const Range gap = context_.timeline.StepsTo(row);
      for (int64_t step = gap.begin; step < gap.end; ++step) {
        unroller_.Seek(Sequence::kSteps, step);
        unroller_.Set(before_step_, states);
        states = unroller_(next_);
        for (Expr& state : states) state = recognize_(state);
        unroller_.Act(step_.actions, UnrolledDensity::kLikelihood);
      }
      WriteRow(row, states);
    }
    if (!reported_) return absl::OkStatus();
    states.insert(states.end(), effects.begin(), effects.end());
    for (const Expr value : states) target_.spec.outputs.push_back(value.In(target_.workspace));
    return absl::OkStatus();
  }

 private:
  // A report also writes the row's actions if they draw, so that all the draws keep their numbers.
  void WriteRow(int64_t row, std::span<const Expr> states) {
    unroller_.Seek(Sequence::kRows, row);
    unroller_.Set(at_row_, states);
    if ((!reported_ && !steer_) || rows_draw_)
      unroller_.Act(context_.model.observe.actions, UnrolledDensity::kLikelihood);
    for (const int entry : reported_.value_or(std::span<const int>()))
      target_.spec.outputs.push_back(
          unroller_(context_.model.reported[entry].value).In(target_.workspace));
  }

  void FindSoleDraws() {
    Graph& graph = context_.source;
    Workspace workspace(graph);
    for (const NodeId value : next_) {
      const std::vector<NodeId> draws = DrawsUnder(graph, {&value, 1});
      if (draws.size() != 1 || graph[draws[0]].op != Op::kNormal ||
          Linearity(graph, draws).FirstNonlinear(value) != kNoNode)
        continue;
      Substitution at_zero(workspace);
      at_zero.Replace({workspace, draws[0]}, 0);
      const NodeId offset = at_zero({workspace, value}).In(workspace),
                   loading = Differentiator(workspace, draws).Of(value).at(0).In(workspace);
      sole_draws_.try_emplace(graph[draws[0]].index, offset, loading);
    }
  }

  Expr Steer(const Node& draw) {
    const auto found = sole_draws_.find(draw.index);
    if (found == sole_draws_.end()) return (*steer_)(nullptr);
    const PriorPlace place = {.offset = unroller_(found->second.first),
                              .loading = unroller_(found->second.second)};
    return (*steer_)([&] { return place; });
  }

  // A uniform draw is the normal probability of its coordinate. A gamma draw is its shape times the
  // exponential of a multiple of it, which has about the variance 1 for any shape.
  Expr Standardize(const Node& draw, Expr shape) {
    const Expr z = steer_ ? Steer(draw) : target_.Input();
    const auto add = [&](Expr term) { target_.Add(UnrolledDensity::kLatentPrior, term); };
    if (draw.op != Op::kGamma) {
      add(Square(z) * -0.5);
      add(-0.5 * std::log(2 * std::numbers::pi));
      return draw.op == Op::kNormal ? z : NormalTail(z, Tail::kLower);
    }
    const Expr scale = Sqrt(shape + 1) / shape, log_ratio = z * scale,
               value = shape * Exp(log_ratio);
    add(shape * log_ratio - value);
    add(shape * Log(shape) - LogGamma(shape) + Log(scale));
    return value;
  }

  const WriterContext context_;
  const std::optional<PriorWriter::Coordinates> steer_;
  absl::flat_hash_map<int, std::pair<NodeId, NodeId>>
      sole_draws_;  // the state's offset and loading, by Node::index
  Unroller& unroller_;
  Unrolled& target_;
  const std::optional<std::span<const int>> reported_;
  const std::vector<Ring> rings_;
  const Block start_;
  const std::vector<NodeId> before_step_;
  const Block step_;
  const std::vector<NodeId> next_, at_row_;
  SumRecognizer recognize_{target_.workspace};
  const bool rows_draw_ = !RequirePlainObservation(context_.model).ok();
};

}  // namespace

std::unique_ptr<GroupWriter> MakePathWriter(const WriterContext& context,
                                            std::optional<std::span<const int>> reported) {
  return std::make_unique<PathWriter>(context, reported, std::nullopt);
}

std::unique_ptr<GroupWriter> MakeSteeredPathWriter(const WriterContext& context,
                                                   PriorWriter::Coordinates next) {
  return std::make_unique<PathWriter>(context, std::nullopt, next);
}

}  // namespace motes
