#include "core/engine/stage_runner.h"

#include <algorithm>

namespace motes {

StageRunner::StageRunner(const Stage& stage, const Blocks& blocks, StateStore& states)
    : stage_(stage),
      blocks_(blocks),
      states_(states),
      shared_(*stage.shared),
      results_(stage.results(), blocks.particles()),
      sums_(stage.sum_inputs.size()),
      stale_sums_(sums_.size(), blocks.particles()) {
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

void StageRunner::SumStaleColumns(Position position) {
  for (size_t i = 0; i < sums_.size(); ++i) {
    Sum& sum = sums_[i];
    sum.fresh.clear();
    sum.stale.clear();
    for (const auto [lag, factor] : stage_.sum_inputs[i].terms) {
      const int64_t step = position.step - lag;
      (states_.Stale(step) ? sum.stale : sum.fresh)
          .push_back({states_.Column(stage_.sum_inputs[i].state, step),
                      *shared_.At(factor, position.moment)});
    }
    if (sum.stale.empty()) continue;
    blocks_.ForEach(0.1 * sum.stale.size(), [&](const ParticleBlock& block, int) {
      double* out = stale_sums_[i] + block.offset;
      std::fill_n(out, block.count, 0.0);
      kernels_.accumulate(sum.stale, block.offset, out, block.count);
    });
  }
}

const double* StageRunner::FinishSum(int sum, const ParticleBlock& block, int thread) {
  double* out = block_sums_[thread * sums_.size() + sum];
  if (sums_[sum].stale.empty()) {
    std::fill_n(out, block.count, 0.0);
  } else {
    kernels_.gather(stale_sums_[sum], states_.origins() + block.offset, out, block.count);
  }
  kernels_.accumulate(sums_[sum].fresh, block.offset, out, block.count);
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
