#include "core/engine/shared_values.h"

#include <algorithm>

namespace motes {
namespace {

// A cache may hold this many values, or this many for each row if that is more.
constexpr int64_t kCacheValues = 4'000'000;
constexpr int64_t kCacheValuesPerRow = 8;

bool OnData(const Node& node) { return (node.dependence & kOnData) != 0; }

ProgramSpec SpecOf(std::span<const NodeId> nodes, std::function<Role(NodeId)> role) {
  ProgramSpec spec{.role = std::move(role)};
  for (const NodeId node : nodes) spec.outputs.push_back({node});
  return spec;
}

}  // namespace

Program DataValues::Compile(const Graph& graph, std::span<const NodeId> nodes) {
  const auto role = [&](NodeId id) {
    if (!OnData(graph[id])) return Role::kShared;
    return IsLeaf(graph[id].op) ? Role::kColumn : Role::kComputed;
  };
  return CompileProgram(graph, SpecOf(nodes, role));
}

DataValues::DataValues(const Graph& graph, const Program& program, const Timeline& timeline)
    : graph_(graph),
      program_(program),
      timeline_(timeline),
      interpreter_(program),
      leaves_(std::ranges::count_if(program.inputs, [&](NodeId id) { return OnData(graph[id]); }),
              kBlockSize) {}

void DataValues::Compute(Sequence sequence, Range moments, Columns& out, int64_t offset) {
  std::array<Moment, kBlockSize> lanes;
  for (int i = 0; i < moments.size(); ++i) lanes[i] = timeline_.At(sequence, moments.begin + i);
  for (int input = 0, column = 0; input < program_.inputs.size(); ++input) {
    const Node& leaf = graph_[program_.inputs[input]];
    if (leaf.op == Op::kConstant) {
      interpreter_.BindInput(input, &leaf.value);
      continue;
    }
    double* values = leaves_[column++];
    for (int i = 0; i < moments.size(); ++i) values[i] = timeline_.Read(leaf, lanes[i]);
    interpreter_.BindInput(input, values);
  }
  for (int i = 0; i < program_.outputs; ++i) interpreter_.BindOutput(i, out[i] + offset);
  interpreter_.Run(Padded(moments.size()));
}

SharedPlan::SharedPlan(const Graph& graph, const Timeline& timeline, Sequence sequence,
                       std::span<const NodeId> nodes)
    : graph_(graph), timeline_(timeline), sequence_(sequence) {
  const auto split = [&](std::span<const NodeId> all, std::vector<Source>& sources) {
    std::vector<NodeId> varying;
    for (const NodeId node : all) {
      if (graph[node].op == Op::kGuide) {
        sources.push_back({true, graph[node].index, true});
        continue;
      }
      const bool varies = OnData(graph[node]);
      sources.push_back(varies ? Source{true, static_cast<int>(varying.size())} : AddFixed(node));
      if (varies) varying.push_back(node);
    }
    return varying;
  };
  const auto role = [&](NodeId id) {
    if (!OnData(graph[id])) return Role::kShared;
    return graph[id].dependence == kOnData || graph[id].op == Op::kGuide ? Role::kColumn
                                                                         : Role::kComputed;
  };
  per_moment_ = CompileProgram(graph, SpecOf(split(nodes, nodes_), role));
  from_data_ = DataValues::Compile(graph, split(per_moment_.inputs, inputs_));
  CacheData();
}

SharedPlan::Source SharedPlan::AddFixed(NodeId node) {
  fixed_.push_back(node);
  return {false, static_cast<int>(fixed_.size()) - 1};
}

void SharedPlan::CacheData() {
  const int64_t moments = timeline_.size(sequence_);
  const int64_t limit =
      std::max(kCacheValues, kCacheValuesPerRow * timeline_.size(Sequence::kRows));
  cached_ = moments * from_data_.outputs <= limit;
  if (!cached_ || from_data_.outputs == 0) return;
  cache_ = Columns(from_data_.outputs, moments);
  DataValues data(graph_, from_data_, timeline_);
  for (int64_t begin = 0; begin < moments; begin += kBlockSize) {
    data.Compute(sequence_, {begin, std::min(begin + kBlockSize, moments)}, cache_, begin);
  }
}

SharedValues::SharedValues(const SharedPlan& plan)
    : plan_(plan),
      evaluator_(plan.graph_, plan.fixed_),
      interpreter_(plan.per_moment_),
      fixed_(plan.fixed_.size()),
      columns_(plan.per_moment_.outputs, kBlockSize) {
  for (int i = 0; i < plan.per_moment_.outputs; ++i) interpreter_.BindOutput(i, columns_[i]);
  if (plan.cached_) return;
  data_ = std::make_unique<DataValues>(plan.graph_, plan.from_data_, plan.timeline_);
  data_columns_ = Columns(plan.from_data_.outputs, kBlockSize);
}

void SharedValues::Start(std::span<const double> parameters, std::span<const double> effects,
                         const Columns* guides) {
  guides_ = guides;
  const auto leaf = [&](const Node& node) {
    return node.op == Op::kParameter ? parameters[node.index] : effects[node.index];
  };
  std::ranges::copy(evaluator_.Evaluate(leaf), fixed_.begin());
  ready_ = {};
}

void SharedValues::Compute(Range wanted) {
  ready_.begin = wanted.begin / kMaxLanes * kMaxLanes;
  ready_.end = std::min(wanted.end, ready_.begin + kBlockSize);
  if (data_) data_->Compute(plan_.sequence_, ready_, data_columns_);
  for (int input = 0; input < plan_.inputs_.size(); ++input) {
    const auto [varies, index, guide] = plan_.inputs_[input];
    if (guide) {
      interpreter_.BindInput(input, (*guides_)[index] + ready_.begin);
    } else if (!varies) {
      interpreter_.BindInput(input, &fixed_[index]);
    } else {
      interpreter_.BindInput(input,
                             data_ ? data_columns_[index] : plan_.cache_[index] + ready_.begin);
    }
  }
  interpreter_.Run(Padded(ready_.size()));
}

}  // namespace motes
