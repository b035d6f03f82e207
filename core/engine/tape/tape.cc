#include "core/engine/tape/tape.h"

#include <algorithm>
#include <map>
#include <span>
#include <tuple>

#include "core/engine/columns.h"
#include "core/engine/routines/adjoint.h"
#include "core/engine/tape/lowering.h"
#include "core/supervisor.h"

namespace motes {
namespace {

using enum TapeOperation::Code;
using Instruction = LoweredGraph::Instruction;
using Step = Tape::Step;

constexpr int32_t kUnplaced = -1;
// An operand with this many readers may be shared by a whole run.
constexpr int kManyReaders = 16;
// The fewest operations that repay a run, and that repay gathering more than one of its operands.
constexpr size_t kShortestRun = 14, kShortestGatheredRun = 96, kShortestRunOfFunctions = 6;

// Counted work of both sweeps.
constexpr double kScalarWork = 3, kLaneWork = 0.6, kGatherWork = 1.2, kStepWork = 15;
constexpr double kScalarFunctionWork = 25, kLaneFunctionWork = 3;

bool IsCostly(TapeOperation::Code code) {
  return code == kCodes || (code >= kExp && code <= kLog1p);
}

// Gives the operations their places, level by level.
class Scheduler {
 public:
  Scheduler(const Graph& graph, const LoweredGraph& lowered, Tape& tape)
      : graph_(graph),
        lowered_(lowered),
        tape_(tape),
        places_(graph.size(), kUnplaced),
        runs_(graph.size()) {}

  void Run(const TapeSpec& spec) {
    for (const NodeId input : spec.inputs) places_[input] = Allocate(1);
    const std::span<const Instruction> all = lowered_.instructions;
    // The constants of scalar operations lie apart, so that the results of those stay consecutive.
    next_constant_ = Allocate(CountConstants(spec));
    for (size_t begin = 0, end = 0; begin < all.size(); begin = end) {
      while (end < all.size() && all[end].level == all[begin].level) ++end;
      if (end - begin > 1000) Supervisor::Poll();
      AddLevel(all.subspan(begin, end - begin));
    }
    for (const auto& [function, instruction] : differentiated_)
      AddSlopes(*instruction, tape_.functions[function]);
    for (const NodeId output : spec.outputs) tape_.outputs.push_back(PlaceOf(output));
    for (const TapeSpec::Bound& bound : lowered_.bounds)
      tape_.bounds.push_back({PlaceOf(bound.value), bound.low, bound.high});
    for (const auto& terms : lowered_.sums) AddSum(terms);
    AllocateRun(2 * kMaxLanes);  // which the last vectors may read and write
    tape_.work +=
        0.4 * tape_.constants.size() + tape_.bounds.size() + kStepWork * tape_.steps.size();
  }

 private:
  // Operations with equal keys may form a run.
  struct Entry {
    std::tuple<int, const ScalarFunction*, std::array<int, 3>> key;
    int32_t order = 0;
    const Instruction* instruction = nullptr;
  };

  bool IsConstant(NodeId id) const { return id == kNoNode || graph_[id].op == Op::kConstant; }

  size_t CountConstants(const TapeSpec& spec) const {
    size_t count = spec.outputs.size();
    for (NodeId id = 0; id < graph_.size(); ++id)
      count += lowered_.readers[id] > 0 && IsConstant(id);
    return count;
  }

  int32_t Allocate(size_t count) {
    tape_.constants.resize(tape_.constants.size() + count);
    return static_cast<int32_t>(tape_.constants.size() - count);
  }

  int32_t AllocateRun(size_t count) {
    tape_.constants.resize(Padded(std::ssize(tape_.constants)));
    return Allocate(Padded(static_cast<int64_t>(count)));
  }

  int32_t PlaceOf(NodeId id) {
    if (id == kNoNode) return 0;
    if (places_[id] != kUnplaced) return places_[id];
    const Node& node = graph_[id];
    if (node.op == Op::kResult) return places_[node.args[0]] + node.index;
    tape_.constants[next_constant_] = node.value;
    return places_[id] = next_constant_++;
  }

  // An operand's part of the key is -1 for a constant, -2 less the node for one that the run would
  // share, and otherwise the run that computes it, or 0.
  Entry Classify(const Instruction& instruction) {
    const Node& node = graph_[instruction.node];
    int most = 0;
    for (const NodeId operand : instruction.operands) {
      if (!IsConstant(operand)) most = std::max(most, lowered_.readers[operand]);
    }
    const int kind =
        instruction.code == kCodes ? kCodes + static_cast<int>(node.op) : instruction.code;
    Entry entry = {{2 * kind + instruction.active, node.function, {-1, -1, -1}}, 0, &instruction};
    for (int place = 3; place-- > 0;) {
      const NodeId operand = instruction.operands[place];
      if (IsConstant(operand) || node.op == Op::kRoutine) continue;
      const bool shared = !IsCostly(instruction.code) &&
                          lowered_.readers[operand] >= std::max(kManyReaders, most / 2);
      std::get<2>(entry.key)[place] = shared ? -2 - PlaceOf(operand) : runs_[operand];
      if (!shared && (runs_[operand] != 0 || entry.order == 0)) entry.order = PlaceOf(operand);
    }
    return entry;
  }

  void AddLevel(std::span<const Instruction> level) {
    std::vector<Entry> entries;
    for (const Instruction& instruction : level) entries.push_back(Classify(instruction));
    std::vector<Entry> rest = AddRuns(std::move(entries));
    // Those that found too few partners try again, with operands from anywhere.
    for (Entry& entry : rest) {
      for (int& operand : std::get<2>(entry.key)) operand = operand == -1 ? -1 : 0;
      entry.order = 0;
    }
    for (const Entry& entry : AddRuns(std::move(rest))) AddScalar(*entry.instruction);
  }

  // Returns the entries that are in no run.
  std::vector<Entry> AddRuns(std::vector<Entry> entries) {
    if (entries.size() < kShortestRunOfFunctions) return entries;
    // The order of the functions must not depend on their addresses.
    std::vector<const ScalarFunction*> functions;
    for (const Entry& entry : entries) {
      if (std::ranges::count(functions, std::get<1>(entry.key)) == 0)
        functions.push_back(std::get<1>(entry.key));
    }
    std::ranges::sort(entries, {}, [&](const Entry& entry) {
      const auto& [kind, function, operands] = entry.key;
      return std::tuple(
          kind, function == nullptr ? functions.begin() : std::ranges::find(functions, function),
          operands, entry.order, entry.instruction);
    });
    std::vector<Entry> rest;
    for (size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
      while (end < entries.size() && entries[end].key == entries[begin].key) ++end;
      const auto alike = std::span(entries).subspan(begin, end - begin);
      if (!AddRun(alike)) rest.insert(rest.end(), alike.begin(), alike.end());
    }
    return rest;
  }

  static Kernel KernelOf(const Node& node) {
    return node.op == Op::kCall ? FindFunctionKernel(node.function->vector_code)
                                : FindMathKernel(node.op);
  }

  // Where the operands at one position of a run lie.
  struct Source {
    enum Layout { kShared, kConsecutive, kConstants, kScattered };
    Layout layout = kShared;
    std::vector<int32_t> places;
  };

  Source SourceOf(std::span<const Entry> run, int place, bool aligned) {
    const NodeId first = run[0].instruction->operands[place];
    const bool same = std::ranges::all_of(
        run, [&](const Entry& entry) { return entry.instruction->operands[place] == first; });
    if (first == kNoNode || (same && !aligned)) return {Source::kShared, {PlaceOf(first)}};
    if (IsConstant(first)) return {Source::kConstants};
    Source source = {Source::kConsecutive};
    for (const Entry& entry : run) {
      source.places.push_back(PlaceOf(entry.instruction->operands[place]));
      if (source.places.back() - source.places[0] + 1 != std::ssize(source.places))
        source.layout = Source::kScattered;
    }
    if (aligned && source.places[0] % kMaxLanes != 0) source.layout = Source::kScattered;
    return source;
  }

  bool AddRun(std::span<const Entry> run) {
    const Instruction& first = *run[0].instruction;
    const bool costly = IsCostly(first.code);
    if (run.size() < (costly ? kShortestRunOfFunctions : kShortestRun) ||
        (first.code == kCodes && KernelOf(graph_[first.node]) == nullptr))
      return false;
    std::array<Source, 3> sources;
    int gathers = 0;
    for (int place = 0; place < 3; ++place) {
      sources[place] = SourceOf(run, place, /*aligned=*/first.code == kCodes);
      gathers +=
          sources[place].layout == Source::kScattered && !gathered_.contains(sources[place].places);
    }
    if (!costly && gathers > 1 && run.size() < kShortestGatheredRun) return false;
    Step step = {first.code == kCodes ? Step::kFunction : Step::kRun, {first.code}};
    for (int place = 0; place < 3; ++place) {
      step.operation.args[place] = Lay(sources[place], run, place);
      if (sources[place].layout == Source::kShared) step.operation.shared |= 1 << place;
      if (first.active && !IsConstant(first.operands[place])) step.operation.active |= 1 << place;
    }
    step.out = AllocateRun(run.size());
    step.count = static_cast<int32_t>(run.size());
    if (first.code == kCodes)
      step.first = AddFunction(graph_[first.node], KernelOf(graph_[first.node]));
    tape_.steps.push_back(step);
    for (int32_t i = 0; i < step.count; ++i) {
      places_[run[i].instruction->node] = step.out + i;
      runs_[run[i].instruction->node] = static_cast<int>(tape_.steps.size());
      if (first.code == kCodes) differentiated_.emplace_back(step.first, run[i].instruction);
    }
    tape_.work += step.count * (costly ? kLaneFunctionWork : kLaneWork);
    return true;
  }

  // Returns the first of the consecutive places that hold the operands.
  int32_t Lay(const Source& source, std::span<const Entry> run, int place) {
    if (source.layout == Source::kConstants) {
      const int32_t first = AllocateRun(run.size());
      for (size_t i = 0; i < run.size(); ++i)
        tape_.constants[first + i] = graph_[run[i].instruction->operands[place]].value;
      return first;
    }
    if (source.layout != Source::kScattered) return source.places[0];
    const auto [copy, is_new] = gathered_.try_emplace(source.places);
    if (!is_new) return copy->second;
    copy->second = AllocateRun(run.size());
    tape_.steps.push_back({Step::kGather,
                           {},
                           copy->second,
                           static_cast<int32_t>(run.size()),
                           static_cast<int32_t>(tape_.places.size())});
    tape_.places.insert(tape_.places.end(), source.places.begin(), source.places.end());
    tape_.work += kGatherWork * run.size();
    return copy->second;
  }

  int32_t AddFunction(const Node& node, Kernel kernel) {
    tape_.functions.push_back(
        {node.op, node.op == Op::kCall ? node.function->evaluate : nullptr, kernel});
    return static_cast<int32_t>(tape_.functions.size()) - 1;
  }

  void AddSlopes(const Instruction& instruction, Tape::Function& function) {
    for (int place = 0; place < 3; ++place) {
      if (instruction.partials[place] == kNoNode) continue;
      function.slopes.push_back({PlaceOf(instruction.node), PlaceOf(instruction.operands[place]),
                                 PlaceOf(instruction.partials[place])});
    }
  }

  void AddScalar(const Instruction& instruction) {
    const Node& node = graph_[instruction.node];
    if (node.op == Op::kRoutine) return AddCall(instruction.node);
    TapeOperation operation = {instruction.code};
    for (int place = 0; place < 3; ++place)
      operation.args[place] = PlaceOf(instruction.operands[place]);
    const int32_t out = places_[instruction.node] = Allocate(1);
    tape_.work += IsCostly(instruction.code) ? kScalarFunctionWork : kScalarWork;
    if (instruction.code == kCodes) {
      tape_.steps.push_back({Step::kFunction, operation, out, 1, AddFunction(node, nullptr)});
      differentiated_.emplace_back(tape_.steps.back().first, &instruction);
      return;
    }
    if (tape_.steps.empty() || tape_.steps.back().kind != Step::kScalars)
      tape_.steps.push_back(
          {Step::kScalars, {}, out, 0, static_cast<int32_t>(tape_.operations.size())});
    ++tape_.steps.back().count;
    tape_.operations.push_back(operation);
  }

  void AddCall(NodeId id) {
    const std::shared_ptr<const Routine>& routine = graph_.RoutineOf(graph_[id]);
    Tape::Call call;
    for (const NodeId argument : graph_.ArgumentsOf(graph_[id])) {
      if (!IsConstant(argument)) call.varying.push_back(static_cast<int>(call.arguments.size()));
      call.arguments.push_back(PlaceOf(argument));
    }
    std::shared_ptr<const AdjointPlan>& plan = plans_[routine.get()];
    if (!plan) plan = AdjointPlan::Of(routine, static_cast<int>(call.arguments.size()));
    call.plan = plan;
    places_[id] = Allocate(routine->results());
    tape_.steps.push_back({Step::kCall,
                           {},
                           places_[id],
                           routine->results(),
                           static_cast<int32_t>(tape_.calls.size())});
    tape_.work += plan->work();
    tape_.calls.push_back(std::move(call));
  }

  void AddSum(const std::vector<LoweredGraph::Term>& terms) {
    Tape::Sum& sum = tape_.sums.emplace_back();
    std::vector<std::pair<int32_t, double>> placed;
    for (const auto& [node, weight] : terms) {
      if (IsConstant(node)) {
        sum.constant += weight * graph_[node].value;
      } else {
        placed.emplace_back(PlaceOf(node), weight);
      }
    }
    std::ranges::sort(placed);
    for (const auto& [place, weight] : placed) {
      const int32_t end =
          sum.stretches.empty() ? -1 : sum.stretches.back().begin + sum.stretches.back().count;
      if (end < 0 || place >= end + kMaxLanes) sum.stretches.push_back({place, 0});
      Tape::Sum::Stretch& stretch = sum.stretches.back();
      if (place >= stretch.begin + stretch.count) {
        stretch.count += kMaxLanes;
        sum.weights.resize(sum.weights.size() + kMaxLanes);
      }
      sum.weights[sum.weights.size() - (stretch.begin + stretch.count - place)] = weight;
    }
  }

  const Graph& graph_;
  const LoweredGraph& lowered_;
  Tape& tape_;
  std::vector<int32_t> places_;  // for each node
  std::vector<int> runs_;        // likewise: a number for the run that computes it, or 0
  int32_t next_constant_ = 0;
  std::map<std::vector<int32_t>, int32_t> gathered_;  // where the copies of these places begin
  std::vector<std::pair<int32_t, const Instruction*>> differentiated_;  // by Tape::functions
  std::map<const Routine*, std::shared_ptr<const AdjointPlan>> plans_;
};

}  // namespace

Tape::Tape(Workspace& workspace, const TapeSpec& spec)
    : inputs(static_cast<int>(spec.inputs.size())) {
  const LoweredGraph lowered = LowerForTape(workspace, spec);
  Scheduler(workspace.graph(), lowered, *this).Run(spec);
}

}  // namespace motes
