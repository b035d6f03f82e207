// The chain kernel against scalar oracles, on every target and at every length of tile.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "core/engine/interpreter.h"
#include "core/engine/program.h"
#include "tests/core/engine/kernels/targets.h"

namespace motes {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr int kCount = kBlockSize - kMaxLanes;
const std::vector<double> kAwkward = {0,    1,      -1,    3,         49,         0.1,
                                      -2.5, 1e-310, 1e300, kInfinity, -kInfinity, kNaN};

bool Same(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

// A graph on three arguments, of which those in `shared` are one number.
struct Bench {
  explicit Bench(SharedMask shared) {
    for (int i = 0; i < 3; ++i)
      args[i] = graph.Leaf((shared >> i & 1) != 0 ? Op::kParameter : Op::kState, i);
  }

  void Fill(std::mt19937& random, bool awkward) {
    for (int i = 0; i < 3 * kCount; ++i) {
      values[i % 3][i / 3] = awkward ? kAwkward[random() % kAwkward.size()]
                                     : std::uniform_real_distribution<>(-9, 9)(random);
    }
  }

  double At(int arg, int i) const { return values[arg][graph[args[arg]].op == Op::kState ? i : 0]; }

  const double* Run(ProgramSpec spec, BlockWeights* weights = nullptr) {
    spec.role = [&](NodeId id) {
      if (graph[id].op == Op::kParameter) return Role::kShared;
      return graph[id].op == Op::kState ? Role::kColumn : Role::kComputed;
    };
    const Program program = CompileProgram(graph, spec);
    Interpreter interpreter(program);
    for (int i = 0; i < program.inputs.size(); ++i)
      interpreter.BindInput(i, values[graph[program.inputs[i]].index]);
    for (int i = 0; i < program.outputs; ++i) interpreter.BindOutput(i, values[3 + i]);
    interpreter.Run(kCount, nullptr, weights);
    return values[2 + program.outputs];
  }

  // The value of `node`, computed with argument `held` as the running value.
  const double* Run(NodeId node, int held) { return Run({.outputs = {{args[held]}, {node}}}); }

  Graph graph;
  NodeId args[3] = {};
  Columns values{5, kBlockSize};
};

void ExpectExact(Op op, int arity, std::mt19937& random) {
  for (int trial = 0; trial < 180; ++trial) {
    Bench bench(random() % ((1 << arity) - 1));
    bench.Fill(random, trial % 3 != 0);
    const auto [a, b, c] = bench.args;
    const double* out = bench.Run(
        bench.graph.Apply(op, a, arity > 1 ? b : kNoNode, arity > 2 ? c : kNoNode), random() % 3);
    for (int i = 0; i < kCount; ++i) {
      const double exact = Apply(op, bench.At(0, i), bench.At(1, i), bench.At(2, i));
      if (std::fpclassify(exact) == FP_SUBNORMAL && std::abs(out[i] - exact) < 1e-322) continue;
      ASSERT_PRED2(Same, out[i], exact)
          << int(op) << " of " << bench.At(0, i) << ", " << bench.At(1, i);
    }
  }
}

TEST(Chains, AreExactForColumnsAndSharedNumbers) {
  ForEachTarget([] {
    std::mt19937 random(1);
    for (const Op op : {Op::kAbs, Op::kFloor, Op::kSqrt}) ExpectExact(op, 1, random);
    for (const Op op : {Op::kAdd, Op::kSubtract, Op::kMultiply, Op::kDivide, Op::kMin, Op::kMax,
                        Op::kLess, Op::kLessEqual, Op::kEqual}) {
      ExpectExact(op, 2, random);
    }
    ExpectExact(Op::kSelect, 3, random);
  });
}

TEST(Chains, DivideWholeMultiplesToWholeNumbers) {
  ForEachTarget([] {
    Bench bench(2);
    for (int whole = 1; whole < 1000; ++whole) {
      bench.values[1][0] = whole;
      for (int i = 0; i < kCount; ++i) bench.values[0][i] = i * whole;
      const double* out =
          bench.Run(bench.graph.Apply(Op::kDivide, bench.args[0], bench.args[1]), 0);
      for (int i = 0; i < kCount; ++i) ASSERT_EQ(out[i], i) << whole;
    }
  });
}

TEST(Chains, FuseAProductWithASumOrDifferenceEitherWayRound) {
  ForEachTarget([] {
    std::mt19937 random(2);
    for (int trial = 0; trial < 8 * 3 * 4; ++trial) {
      if (trial % 4 == 3) continue;
      Bench bench(trial % 8);
      bench.Fill(random, false);
      const Op op = trial / 24 % 2 == 0 ? Op::kAdd : Op::kSubtract;
      const bool turned = trial >= 48;
      const auto [a, b, c] = bench.args;
      const NodeId product = bench.graph.Apply(Op::kMultiply, a, b);
      const double* out = bench.Run(
          bench.graph.Apply(op, turned ? c : product, turned ? product : c), trial / 8 % 3);
      for (int i = 0; i < kCount; ++i) {
        const double first = bench.At(0, i) * bench.At(1, i), second = bench.At(2, i);
        ASSERT_NEAR(out[i], turned ? Apply(op, second, first) : Apply(op, first, second), 3e-14);
      }
    }
  });
}

// The same actions, one particle at a time.
void Act(const Bench& bench, const std::vector<Action>& actions, std::vector<double>& log_weights,
         std::vector<int64_t>& invalid) {
  for (const Action& action : actions) {
    for (int i = 0; i < kCount; ++i) {
      const double x = bench.At(bench.graph[action.value].index, i);
      const bool weighs = action.kind == Action::kWeigh;
      const bool valid = weighs ? x < kInfinity : x >= action.low && x <= action.high;
      invalid[action.site] += !valid && log_weights[i] > -kInfinity;
      log_weights[i] = valid ? log_weights[i] + (weighs ? x : 0) : -kInfinity;
    }
  }
}

TEST(Chains, ActOnTheWeightsAndCountOnlyLiveParticlesAsInvalid) {
  ForEachTarget([] {
    std::mt19937 random(3);
    for (int trial = 0; trial < 3000; ++trial) {
      Bench bench(4);
      bench.Fill(random, false);
      for (int i = random() % 4; i > 0; --i)
        bench.values[random() % 2][random() % kCount] = kAwkward[random() % 12];
      std::vector<Action> actions(1 + random() % 4);
      for (int site = 0; site < actions.size(); ++site) {
        const double bound =
            std::array{3.0, 9.0, 49.0, std::numeric_limits<double>::max(), kInfinity}[random() % 5];
        actions[site] = {random() % 2 == 0 ? Action::kWeigh : Action::kRequire,
                         bench.args[random() % 3],
                         kNoNode,
                         -bound,
                         bound,
                         site};
      }
      Columns logs(2, kBlockSize);
      for (int i = 0; i < kCount; ++i) logs[0][i] = random() % 5 == 0 ? -kInfinity : -0.25 * i;
      std::vector<double> expected(logs[0], logs[0] + kCount);
      std::vector<int64_t> invalid(4), expected_invalid(4);
      Act(bench, actions, expected, expected_invalid);
      BlockWeights weights{
          .current = logs[0], .own = logs[trial % 2], .invalid_counts = invalid.data()};
      bench.Run({.actions = actions}, &weights);
      ASSERT_EQ(std::vector(weights.current, weights.current + kCount), expected) << trial;
      ASSERT_EQ(invalid, expected_invalid) << trial;
    }
  });
}

TEST(Chains, KnowWhichActionKilledTheLastParticle) {
  ForEachTarget([] {
    Bench bench(0);
    std::fill_n(bench.values[0], kCount, -kInfinity);
    bench.values[0][9] = 0;
    bench.values[1][9] = kNaN;
    std::fill_n(bench.values[2], kCount, -kInfinity);
    for (const int second : {1, 2}) {
      Columns logs(1, kBlockSize);
      int64_t invalid[3] = {};
      BlockWeights weights{.current = logs[0], .own = logs[0], .invalid_counts = invalid};
      bench.Run({.actions = {{.kind = Action::kWeigh, .value = bench.args[0], .site = 0},
                             {.kind = Action::kWeigh, .value = bench.args[second], .site = 1},
                             {.kind = Action::kWeigh, .value = bench.args[3 - second], .site = 2}}},
                &weights);
      EXPECT_EQ(weights.last_death.site, 1);
      EXPECT_EQ(weights.last_death.invalid, second == 1);
    }
  });
}

}  // namespace
}  // namespace motes
