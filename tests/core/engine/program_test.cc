// Compiled programs against the scalar evaluator, on random graphs.
#include "core/engine/program.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <vector>

#include "core/engine/evaluator.h"
#include "core/engine/interpreter.h"

namespace motes {
namespace {

constexpr int kStates = 5;
constexpr int kLanes = 16;

double Blend(double a, double b, double) { return 0.25 * a - 0.75 * b; }
constexpr ScalarFunction kBlend = {"blend", Blend};

// Keeps values small and smooth, so that fused rounding cannot be magnified.
NodeId RandomNode(Graph& graph, const std::vector<NodeId>& nodes, std::mt19937& random) {
  const auto any = [&] { return nodes[random() % nodes.size()]; };
  const NodeId a = random() % 2 == 0 ? nodes.back() : any(), b = any(), c = any();
  const Op ops[] = {Op::kAdd, Op::kSubtract, Op::kMultiply, Op::kMin, Op::kMax};
  switch (random() % 10) {
    case 0:
      return graph.Call(kBlend, a, b);
    case 1:
      return graph.Apply(Op::kSelect, graph.Apply(Op::kLess, nodes[0], nodes[kStates]), b, c);
    case 2:
      return graph.Apply(Op::kDivide, a, graph.Apply(Op::kExp, graph.Apply(Op::kSin, b)));
    case 3:
    case 4:
      return graph.Apply(Op::kTanh, a);
    default:
      return graph.Apply(ops[random() % 5], a, b);
  }
}

Role RoleOf(const Node& node) {
  if ((node.dependence & kOnStates) == 0) return Role::kShared;
  return IsLeaf(node.op) ? Role::kColumn : Role::kComputed;
}

void ExpectRandomProgramAgrees(std::mt19937& random) {
  Graph graph;
  std::vector<NodeId> nodes(kStates), roots;
  for (int state = 0; state < kStates; ++state) nodes[state] = graph.Leaf(Op::kState, state, 1);
  nodes.insert(nodes.end(), {graph.Leaf(Op::kParameter), graph.Constant(0.3)});
  for (int i = random() % 25; i > 0; --i) nodes.push_back(RandomNode(graph, nodes, random));
  ProgramSpec spec{.role = [&](NodeId id) { return RoleOf(graph[id]); }};
  for (int state = 0; state < kStates; ++state) {
    roots.push_back(nodes[random() % nodes.size()]);
    spec.outputs.push_back({roots.back(), nodes[state]});
  }
  roots.push_back(nodes.back());
  spec.actions.push_back({.kind = Action::kWeigh, .value = nodes.back()});

  Columns before(kStates, kLanes), states(kStates + 1, kLanes);
  for (int i = 0; i < kStates * kLanes; ++i) {
    states[i % kStates][i / kStates] = before[i % kStates][i / kStates] =
        std::uniform_real_distribution<>(-1, 1)(random);
  }
  int lane = 0;
  const auto leaf = [&](const Node& n) { return n.op == Op::kState ? before[n.index][lane] : 0.2; };
  const Program program = CompileProgram(graph, spec);
  Interpreter interpreter(program);
  std::vector<double> shared(program.inputs.size());
  for (int input = 0; input < program.inputs.size(); ++input) {
    const Node& node = graph[program.inputs[input]];
    shared[input] = Evaluator(graph, {&program.inputs[input], 1}).Evaluate(leaf)[0];
    interpreter.BindInput(input, node.op == Op::kState ? states[node.index] : &shared[input]);
  }
  for (int state = 0; state < kStates; ++state) interpreter.BindOutput(state, states[state]);
  int64_t invalid = 0;
  BlockWeights weights{
      .current = states[kStates], .own = states[kStates], .invalid_counts = &invalid};
  interpreter.Run(kLanes, nullptr, &weights);

  Evaluator evaluator(graph, roots);
  for (; lane < kLanes; ++lane) {
    const std::span<const double> exact = evaluator.Evaluate(leaf);
    for (int i = 0; i <= kStates; ++i) {
      ASSERT_NEAR(states[i][lane], exact[i], 1e-11 * (1 + std::abs(exact[i])));
    }
  }
}

TEST(Program, UpdatesStatesInPlaceAsIfAllAtOnce) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 5000 && !HasFailure(); ++trial) {
    SCOPED_TRACE(trial);
    ExpectRandomProgramAgrees(random);
  }
}

TEST(Program, TakesALongSumInRegistersWithOneLinkATerm) {
  constexpr int kTerms = 200'000;
  Graph graph;
  NodeId sum = graph.Leaf(Op::kState);
  for (int lag = 1; lag <= kTerms; ++lag) {
    const NodeId past = graph.Leaf(Op::kState, 0, lag);
    sum = graph.Apply(Op::kAdd, sum, graph.Apply(Op::kMultiply, past, graph.Constant(0.3)));
  }
  const Program program = CompileProgram(
      graph, {.role = [&](NodeId id) { return RoleOf(graph[id]); }, .outputs = {{sum}}});
  ASSERT_EQ(program.instructions.size(), 1);
  EXPECT_EQ(program.instructions[0].links.size(), kTerms + 2);
  EXPECT_EQ(program.temporaries, 1);
}

}  // namespace
}  // namespace motes
