#include "core/engine/stage_runner.h"

#include <algorithm>

namespace motes {

StageRunner::StageRunner(const Stage& stage, const Blocks& blocks, StateStore& states)
    : stage_(stage),
      blocks_(blocks),
      states_(states),
      shared_(*stage.shared),
      results_(stage.results(), blocks.particles()),
      sums_(stage.sum_inputs.size()) {
  for (size_t i = 0; i < sums_.size(); ++i) {
    const auto varies = [&](const Stage::SumLink::Term& term) {
      return shared_.varies(term.factor);
    };
    if (std::ranges::none_of(stage.sum_inputs[i].terms, varies))
      sums_[i].steps_at_once = states.catch_up_steps();
    sums_[i].stale_sums = Columns(sums_[i].steps_at_once, blocks.particles());
  }
  const int threads = blocks.size() == 1 ? 1 : blocks.executor().threads();
  block_sums_ = Columns(threads * sums_.size(), kBlockSize);
  for (int thread = 0; thread < threads; ++thread) interpreters_.emplace_back(stage.program);
  for (const Stage::SharedLink& link : stage.shared_inputs) {
    if (shared_.varies(link.node)) {
      varying_inputs_.push_back(link);
      continue;
    }
    for (Interpreter& each : interpreters_) each.BindInput(link.port, shared_.At(link.node, 0));
  }
}

void StageRunner::PrepareSums(Position position) {
  for (size_t i = 0; i < sums_.size(); ++i) {
    const Stage::SumLink& link = stage_.sum_inputs[i];
    Sum& sum = sums_[i];
    sum.fresh.clear();
    for (const auto [lag, factor] : link.terms) {
      const int64_t step = position.step - lag;
      if (states_.Stale(step)) continue;
      sum.fresh.push_back({states_.Column(link.state, step), *shared_.At(factor, position.moment)});
    }
    sum.stale = nullptr;
    if (sum.fresh.size() == link.terms.size()) continue;
    if (sum.steps_at_once == 1 || sum.version != states_.stale_version() ||
        position.step >= sum.steps.end) {
      SumStaleColumns(link, position, sum);
    }
    sum.stale = sum.stale_sums[position.step - sum.steps.begin];
  }
}

std::vector<ScaledColumn> StageRunner::StaleTerms(const Stage::SumLink& link, Position position) {
  std::vector<ScaledColumn> terms;
  terms.reserve(link.terms.size());
  for (const auto [lag, factor] : link.terms) {
    const int64_t step = position.step - lag;
    if (states_.Stale(step))
      terms.push_back({states_.Column(link.state, step), *shared_.At(factor, position.moment)});
  }
  return terms;
}

void StageRunner::SumStaleColumns(const Stage::SumLink& link, Position position, Sum& sum) {
  constexpr size_t kParticlesInL1 = 64;
  sum.version = states_.stale_version();
  sum.steps = {position.step, position.step + sum.steps_at_once};
  std::vector<std::vector<ScaledColumn>> terms(sum.steps_at_once);
  for (int i = 0; i < terms.size(); ++i)
    terms[i] = StaleTerms(link, {position.moment, position.step + i});
  blocks_.ForEach(0.05 * terms.size() * terms[0].size(), [&](const ParticleBlock& block, int) {
    for (size_t first = 0; first < block.count; first += kParticlesInL1) {
      const size_t count = std::min(kParticlesInL1, block.count - first);
      for (int i = 0; i < terms.size(); ++i) {
        kernels_.accumulate(terms[i], block.offset + first, nullptr,
                            sum.stale_sums[i] + block.offset + first, count);
      }
    }
  });
}

const double* StageRunner::FinishSum(int sum, const ParticleBlock& block, int thread) {
  double* out = block_sums_[thread * sums_.size() + sum];
  const double* stale = sums_[sum].stale;
  if (stale != nullptr) kernels_.gather(stale, states_.origins() + block.offset, out, block.count);
  kernels_.accumulate(sums_[sum].fresh, block.offset, stale != nullptr ? out : nullptr, out,
                      block.count);
  return out;
}

void StageRunner::Run(Position position, const ParticleBlock& block, int thread,
                      RandomLanes* random, BlockWeights* weights) {
  Interpreter& interpreter = interpreters_[thread];
  for (const auto [port, node] : varying_inputs_) {
    interpreter.BindInput(port, shared_.At(node, position.moment));
  }
  for (const auto [port, state, lag] : stage_.state_inputs) {
    interpreter.BindInput(port, states_.Column(state, position.step - lag) + block.offset);
  }
  for (const auto [port, parameter] : stage_.parameter_inputs) {
    interpreter.BindInput(port, states_.Carried(parameter) + block.offset);
  }
  for (int sum = 0; sum < sums_.size(); ++sum) {
    interpreter.BindInput(stage_.sum_inputs[sum].port, FinishSum(sum, block, thread));
  }
  for (const auto [port, state, lag] : stage_.state_outputs) {
    interpreter.BindOutput(port, states_.Column(state, position.step - lag) + block.offset);
  }
  for (int result = 0; result < stage_.results(); ++result) {
    interpreter.BindOutput(stage_.state_outputs.size() + result, results_[result] + block.offset);
  }
  interpreter.Run(block.count, random, weights);
}

}  // namespace motes
