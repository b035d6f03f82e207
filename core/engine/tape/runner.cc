#include "core/engine/tape/runner.h"

#include <algorithm>
#include <cmath>

namespace motes {
namespace {

using Step = Tape::Step;

void RunKernel(Kernel kernel, const double* a, const double* b, double* out, int64_t count) {
  for (int64_t i = 0; i < count; i += kBlockSize)
    kernel(a + i, b + i, nullptr, out + i, std::min<int64_t>(kBlockSize, Padded(count) - i),
           nullptr);
}

// In place, since the operand may not be aligned. A logarithm of the padding would take the slow
// way.
void RunElementary(const Step& step, double* values) {
  const TapeOperation::Code code = step.operation.code;
  const double* operand = values + step.operation.args[0];
  double* out = values + step.out;
  std::copy_n(operand, step.count, out);
  std::fill(out + step.count, out + Padded(step.count), 1);
  RunKernel(FindMathKernel(code == TapeOperation::kExp   ? Op::kExp
                           : code == TapeOperation::kLog ? Op::kLog
                                                         : Op::kLog1p),
            out, out, out, step.count);
}

}  // namespace

TapeRunner::TapeRunner(const Tape& tape)
    : tape_(tape),
      values_(1, std::ssize(tape.constants)),
      adjoints_(1, std::ssize(tape.constants)),
      records_(tape.calls.size()) {
  std::ranges::copy(tape.constants, values_[0]);
  for (const Tape::Call& call : tape.calls) {
    std::unique_ptr<RoutineAdjoint>& routine = routines_[call.plan.get()];
    if (!routine) routine = call.plan->Make();
  }
}

bool TapeRunner::Forward() {
  double* const values = values_[0];
  for (const Step& step : tape_.steps) {
    switch (step.kind) {
      case Step::kScalars:
        kernels_.scalars(std::span(tape_.operations).subspan(step.first, step.count), step.out,
                         values);
        break;
      case Step::kRun:
        if (step.operation.code >= TapeOperation::kExp &&
            step.operation.code <= TapeOperation::kLog1p) {
          RunElementary(step, values);
        } else {
          kernels_.run(step.operation, step.out, Padded(step.count), values);
        }
        break;
      case Step::kGather:
        for (int32_t i = 0; i < step.count; ++i)
          values[step.out + i] = values[tape_.places[step.first + i]];
        break;
      case Step::kFunction:
        Evaluate(step, values);
        break;
      case Step::kCall:
        Call(step, values);
    }
  }
  bool valid = true;
  for (const auto [place, low, high] : tape_.bounds)
    valid &= values[place] >= low && values[place] <= high;
  return valid;
}

void TapeRunner::Evaluate(const Step& step, double* values) const {
  const Tape::Function& function = tape_.functions[step.first];
  const auto operand = [&](int place, int32_t i) {
    return values[step.operation.args[place] + ((step.operation.shared >> place & 1) != 0 ? 0 : i)];
  };
  double* out = values + step.out;
  if (function.kernel != nullptr) {
    const double* first = values + step.operation.args[0];
    RunKernel(function.kernel, first,
              (step.operation.shared & 2) != 0 ? first : values + step.operation.args[1], out,
              step.count);
    if (function.evaluate == nullptr) return;
  }
  for (int32_t i = 0; i < step.count; ++i) {
    if (function.kernel != nullptr && !std::isnan(out[i])) continue;
    out[i] = function.evaluate != nullptr
                 ? function.evaluate(operand(0, i), operand(1, i), operand(2, i))
                 : Apply(function.op, operand(0, i), operand(1, i));
  }
}

std::span<const double> TapeRunner::ArgumentsOf(const Tape::Call& call) {
  arguments_.clear();
  for (const int32_t place : call.arguments) arguments_.push_back(values_[0][place]);
  return arguments_;
}

void TapeRunner::Call(const Step& step, double* values) {
  const Tape::Call& call = tape_.calls[step.first];
  routines_[call.plan.get()]->Forward(ArgumentsOf(call), std::span(values + step.out, step.count),
                                      records_[step.first]);
}

void TapeRunner::ReverseCall(const Step& step, double* adjoints) {
  const Tape::Call& call = tape_.calls[step.first];
  const std::span<const double> weights(adjoints + step.out, step.count);
  if (std::ranges::count(weights, 0) == step.count) return;
  slopes_.assign(call.arguments.size(), 0);
  routines_[call.plan.get()]->Reverse(
      {ArgumentsOf(call), call.varying, records_[step.first], weights}, slopes_);
  for (const int argument : call.varying) adjoints[call.arguments[argument]] += slopes_[argument];
}

double TapeRunner::Sum(int number) const {
  const Tape::Sum& sum = tape_.sums[number];
  const double* weights = sum.weights.data();
  double total = sum.constant;
  for (const auto [begin, count] : sum.stretches) {
    total += kernels_.weighted_sum(weights, values_[0] + begin, count);
    weights += count;
  }
  return total;
}

std::span<const double> TapeRunner::Reverse(std::span<const double> sum_weights,
                                            std::span<const double> output_weights) {
  const double* const values = values_[0];
  double* const adjoints = adjoints_[0];
  std::fill_n(adjoints, tape_.constants.size(), 0);
  for (size_t i = 0; i < sum_weights.size(); ++i) {
    const double* weights = tape_.sums[i].weights.data();
    for (const auto [begin, count] : tape_.sums[i].stretches) {
      kernels_.add_scaled(adjoints + begin, sum_weights[i], weights, adjoints + begin, count);
      weights += count;
    }
  }
  for (size_t i = 0; i < output_weights.size(); ++i)
    adjoints[tape_.outputs[i]] += output_weights[i];
  for (auto step = tape_.steps.rbegin(); step != tape_.steps.rend(); ++step) {
    switch (step->kind) {
      case Step::kScalars:
        kernels_.reverse_scalars(std::span(tape_.operations).subspan(step->first, step->count),
                                 step->out, values, adjoints);
        break;
      case Step::kRun:
        kernels_.reverse_run(step->operation, step->out, Padded(step->count), values, adjoints);
        break;
      case Step::kGather:
        for (int32_t i = 0; i < step->count; ++i)
          adjoints[tape_.places[step->first + i]] += adjoints[step->out + i];
        break;
      case Step::kFunction:
        for (const auto [result, operand, partial] : tape_.functions[step->first].slopes) {
          if (adjoints[result] != 0) adjoints[operand] += adjoints[result] * values[partial];
        }
        break;
      case Step::kCall:
        ReverseCall(*step, adjoints);
    }
  }
  return {adjoints, static_cast<size_t>(tape_.inputs)};
}

}  // namespace motes
