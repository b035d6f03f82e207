// The forward filter of a finite chain, written out for every step and row.
#include <utility>

#include "core/engine/cloud.h"
#include "core/infer/gradient/writers.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

class FiniteWriter final : public GroupWriter {
 public:
  FiniteWriter(const WriterContext& context, FiniteChain chain)
      : context_(context),
        target_(context.unroller.target()),
        chain_(std::move(chain)),
        moves_(chain_.graph, context.timeline, target_),
        before_step_(LeavesOf(chain_.graph, context.model, chain_.rings, 1)),
        at_row_(LeavesOf(context.source, context.model, chain_.rings, 0)) {
    Workspace workspace(context.source);
    log_density_ = LogWeightOf(workspace, context.model.observe.actions).In(workspace);
  }

  absl::Status Write(int group, std::span<const Expr> parameters,
                     std::span<const Expr> effects) override {
    moves_.BeginGroup();
    for (int i = 0; i < parameters.size(); ++i)
      moves_.Set(chain_.graph.Leaf(Op::kParameter, i), parameters[i]);
    for (int i = 0; i < effects.size(); ++i)
      moves_.Set(chain_.graph.Leaf(Op::kEffect, i), effects[i]);
    filtered_ = {1};
    step_probabilities_.clear();
    Move(chain_.start, Probabilities(chain_.start, Sequence::kStarts, group));
    const bool varies = (chain_.graph[chain_.step.log_probability].dependence & kOnData) != 0;
    const Range rows = context_.timeline.OfGroup(Sequence::kRows, group);
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      const Range gap = context_.timeline.StepsTo(row);
      for (int64_t step = gap.begin; step < gap.end; ++step) {
        if (varies || step_probabilities_.empty())
          step_probabilities_ = Probabilities(chain_.step, Sequence::kSteps, step);
        Move(chain_.step, step_probabilities_);
      }
      Weigh(row);
    }
    return absl::OkStatus();
  }

 private:
  static std::vector<Expr> Constants(std::span<const double> values) {
    return {values.begin(), values.end()};
  }

  std::vector<Expr> Probabilities(const FiniteChain::Ways& ways, Sequence sequence,
                                  int64_t moment) {
    std::vector<Expr> probabilities;
    for (const FiniteChain::Ways::Way& way : ways.all) {
      moves_.Seek(sequence, moment);
      moves_.Set(ways.options, Constants(way.outcomes));
      if (sequence == Sequence::kSteps)
        moves_.Set(before_step_, Constants(chain_.states[way.from]));
      probabilities.push_back(Exp(moves_(ways.log_probability)));
    }
    return probabilities;
  }

  void Move(const FiniteChain::Ways& ways, std::span<const Expr> probabilities) {
    target_.workspace.Charge(std::ssize(ways.all));
    std::vector<Expr> next(chain_.states.size());
    for (size_t i = 0; i < ways.all.size(); ++i)
      next[ways.all[i].to] =
          AddProduct(next[ways.all[i].to], filtered_[ways.all[i].from], probabilities[i]);
    filtered_ = std::move(next);
  }

  // The densities are taken relative to the largest, so that they do not all underflow.
  void Weigh(int64_t row) {
    Unroller& unroller = context_.unroller;
    std::vector<Expr> logs(filtered_.size());
    std::optional<Expr> largest;
    for (size_t state = 0; state < logs.size(); ++state) {
      if (filtered_[state].Is(0)) continue;
      unroller.Seek(Sequence::kRows, row);
      unroller.Set(at_row_, Constants(chain_.states[state]));
      logs[state] = unroller(log_density_);
      largest = largest ? Max(*largest, logs[state]) : logs[state];
    }
    Expr total = 0;
    for (size_t state = 0; state < logs.size(); ++state) {
      if (filtered_[state].Is(0)) continue;
      filtered_[state] = filtered_[state] * Exp(logs[state] - *largest);
      total = total + filtered_[state];
    }
    target_.Add(UnrolledDensity::kLikelihood, largest.value_or(0) + Log(total));
    for (Expr& probability : filtered_) probability = AddProduct(0, probability, 1 / total);
  }

  const WriterContext context_;
  Unrolled& target_;
  FiniteChain chain_;
  Unroller moves_;  // of the chain's own graph
  const std::vector<NodeId> before_step_, at_row_;
  NodeId log_density_ = kNoNode;
  std::vector<Expr> filtered_, step_probabilities_;
};

}  // namespace

std::unique_ptr<GroupWriter> MakeFiniteWriter(const WriterContext& context, FiniteChain chain) {
  return std::make_unique<FiniteWriter>(context, std::move(chain));
}

}  // namespace motes
