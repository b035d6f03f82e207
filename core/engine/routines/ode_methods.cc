#include "core/engine/routines/ode_methods.h"

#include <array>
#include <cmath>
#include <limits>
#include <map>

#include "absl/types/span.h"
#include "core/language/algebra/derivatives.h"
#include "core/language/algebra/expr.h"

namespace motes {
namespace {

using Vector = std::vector<Expr>;
using SparseRow = std::map<int, Expr>;

// The shortest step, as a share of the stretch. An explicit step of it is taken whatever its error,
// which is how a lane gets across a jump in a slope.
constexpr double kShortestStep = 1e-13;

// The error is the difference between two solutions of different orders.
struct Attempt {
  Vector states, slopes, errors;
  int order = 0;  // of the error, in the step
};

// Adds scale * (the sum of weights[k] terms[k]) to `base`, which may be empty for 0.
Vector Combine(Vector base, Expr scale, absl::Span<const double> weights,
               const std::vector<Vector>& terms) {
  base.resize(terms[0].size());
  for (size_t i = 0; i < base.size(); ++i) {
    Expr sum = 0;
    for (size_t k = 0; k < weights.size(); ++k) {
      if (const double weight = weights[k]; weight != 0) sum = sum + terms[k][i] * weight;
    }
    base[i] = base[i] + scale * sum;
  }
  return base;
}

Expr Largest(const Vector& values) {
  Expr largest = Abs(values[0]);
  for (size_t i = 1; i < values.size(); ++i) largest = Max(largest, Abs(values[i]));
  return largest;
}

// L and U in one matrix, with the reciprocals on the diagonal. It does not pivot: a small pivot
// spoils the error, and the shorter step that follows makes the diagonal dominant.
class SparseFactors {
 public:
  explicit SparseFactors(std::vector<SparseRow> rows) : rows_(std::move(rows)) {
    for (int i = 0; i < rows_.size(); ++i) {
      SparseRow& row = rows_[i];
      for (auto entry = row.begin(); entry->first < i; ++entry) {
        const SparseRow& earlier = rows_[entry->first];
        entry->second = entry->second * earlier.at(entry->first);
        for (auto above = earlier.upper_bound(entry->first); above != earlier.end(); ++above)
          row[above->first] = row[above->first] - entry->second * above->second;
      }
      row[i] = 1 / row[i];
    }
  }

  Vector Solve(Vector x) const {
    for (int i = 0; i < x.size(); ++i) {
      for (auto entry = rows_[i].begin(); entry->first < i; ++entry)
        x[i] = x[i] - entry->second * x[entry->first];
    }
    for (int i = static_cast<int>(x.size()); i-- > 0;) {
      for (auto entry = rows_[i].upper_bound(i); entry != rows_[i].end(); ++entry)
        x[i] = x[i] - entry->second * x[entry->first];
      x[i] = x[i] * rows_[i].at(i);
    }
    return x;
  }

 private:
  std::vector<SparseRow> rows_;
};

class Writer {
 public:
  Writer(const OdeSystem& system, Graph& graph, int64_t budget)
      : system_(system), size_(system.results()), workspace_(graph, budget) {
    for (int i = 0; i < size_; ++i) {
      states_.push_back(Column(kFirstOdeState + i));
      slopes_.push_back(Column(kFirstOdeState + size_ + i));
    }
  }

  // The new values, by column.
  std::map<int, NodeId> Write(OdeMethod method) && {
    method == OdeMethod::kStart
        ? Start()
        : Control(method == OdeMethod::kStiff ? Rosenbrock() : Explicit(), method);
    return std::move(updates_);
  }

 private:
  Expr Column(int column) { return {workspace_, workspace_.graph().Leaf(Op::kState, column)}; }
  void Update(int column, Expr value) { updates_[column] = value.In(workspace_); }

  // The time stays just inside the stretch, at whose ends a slope may jump.
  Expr TimeAfter(Expr elapsed) {
    const Expr start = Column(kStartTime);
    const Expr margin = Min((Abs(start) + length_) * 1e-14, length_ * 0.5);
    return start + Min(Max(elapsed, margin), length_ - margin);
  }

  Vector SlopesAt(Expr time, const Vector& states) {
    const auto leaf = [&](const Node& node) {
      if (node.op == Op::kTime) return time.In(workspace_);
      return (node.op == Op::kState ? states[node.index]
                                    : Column(kFirstOdeState + 2 * size_ + node.index))
          .In(workspace_);
    };
    Vector slopes;
    for (const NodeId slope : WriteSlopes(system_, workspace_.graph(), leaf))
      slopes.emplace_back(workspace_, slope);
    return slopes;
  }

  Vector SlopesWithin(double fraction, const Vector& states) {
    return SlopesAt(TimeAfter(elapsed_ + step_ * fraction), states);
  }

  void Start() {
    const Vector slopes = SlopesAt(TimeAfter(0), states_);
    for (int i = 0; i < size_; ++i) Update(kFirstOdeState + size_ + i, slopes[i]);
    // The error of a step grows as the fifth power of its length times the fastest relative rate.
    Vector rates(size_);
    for (int i = 0; i < size_; ++i) rates[i] = Select(states_[i], slopes[i] / states_[i], 0);
    const Expr natural = 3 * std::pow(system_.tolerance, 0.2) / Largest(rates);
    Update(kTrialStep, Select(natural < length_, Max(natural, length_ * 1e-2), length_));
  }

  Attempt Explicit() {
    std::vector<Vector> k = {slopes_};
    Vector states;
    for (int stage = 1; stage < Tsitouras::kStages; ++stage) {
      states = Combine(states_, step_, Tsitouras::kWeights[stage], k);
      k.push_back(SlopesWithin(Tsitouras::kFractions[stage], states));
    }
    return {states, k.back(), Combine({}, step_, Tsitouras::kErrors, k), 5};
  }

  // Returns 1 / (gamma step) less the Jacobian, and gives the derivatives by time. One that is not
  // finite, as of a square root at 0, is taken as 0.
  SparseFactors Linearize(Vector& by_time) {
    constexpr double kGamma = 0.25;
    std::vector<NodeId> variables;
    for (const Expr state : states_) variables.push_back(state.In(workspace_));
    variables.push_back(elapsed_.In(workspace_));
    const Vector slopes = SlopesAt(TimeAfter(elapsed_ + step_ * 1e-9), states_);
    Differentiator derivatives(workspace_, variables);
    std::vector<SparseRow> rows(size_);
    for (int i = 0; i < size_; ++i) {
      rows[i][i] = 1 / (step_ * kGamma);
      for (const auto& [by, partial] : derivatives.Of(slopes[i].In(workspace_))) {
        const Expr finite = Select(Abs(partial) <= kLargest, partial, 0);
        by == size_ ? by_time[i] = finite : rows[i][by] = rows[i][by] - finite;
      }
    }
    return SparseFactors(std::move(rows));
  }

  Attempt Rosenbrock() {
    Vector by_time(size_), states = states_;
    const SparseFactors factors = Linearize(by_time);
    std::vector<Vector> k = {factors.Solve(Combine(slopes_, step_, {0.25}, {by_time}))};
    const auto stage = [&](double fraction, double drift, std::initializer_list<double> weights) {
      const Vector right = Combine(SlopesWithin(fraction, states), step_, {drift}, {by_time});
      k.push_back(factors.Solve(Combine(right, 1 / step_, weights, k)));
    };
    states = Combine(states_, 1, {1.544}, k);
    stage(0.386, -0.1043, {-5.6688});
    states = Combine(states_, 1, {0.9466785280815826, 0.2557011698983284}, k);
    stage(0.21, 0.1035, {-2.430093356833875, -0.2063599157091915});
    states = Combine(states_, 1, {3.314825187068521, 2.896124015972201, 0.9986419139977817}, k);
    stage(0.63, -0.0362, {-0.1073529058151375, -9.594562251023355, -20.47028614809616});
    states =
        Combine(states_, 1,
                {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895}, k);
    stage(1, 0, {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616});
    states = Combine(states, 1, {1}, {k.back()});
    stage(1, 0,
          {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
           -6.058818238834054});
    states = Combine(states, 1, {1}, {k.back()});
    return {states, SlopesWithin(1, states), k.back(), 4};
  }

  void Control(const Attempt& attempt, OdeMethod method) {
    Vector sizes(size_), shares(size_);
    for (int i = 0; i < size_; ++i) sizes[i] = Max(Abs(states_[i]), Abs(attempt.states[i]));
    const Expr floor = Largest(sizes) * kNegligibleError + 1e-290;
    for (int i = 0; i < size_; ++i)
      shares[i] = attempt.errors[i] / (sizes[i] * system_.tolerance + floor);
    const Expr error = Select(floor <= kLargest, Largest(shares), kNan), valid = error <= kLargest;
    const Expr shortest = length_ * kShortestStep, running = elapsed_ < length_;
    const Expr cornered = And(running, Column(kTrialStep) <= shortest);
    const Expr forced = method == OdeMethod::kExplicit ? And(cornered, valid) : 0;
    const Expr taken = And(running, Or(error <= 1, forced));
    for (int i = 0; i < size_; ++i) {
      Update(kFirstOdeState + i, Select(taken, attempt.states[i], states_[i]));
      Update(kFirstOdeState + size_ + i, Select(taken, attempt.slopes[i], slopes_[i]));
    }
    const Expr reached = Select(step_ < length_ - elapsed_, elapsed_ + step_, length_);
    Update(kElapsed, Select(taken, reached, Select(And(cornered, Not(valid)), kNan, elapsed_)));
    // Square roots cost less than a power, and 3/16 is near enough to a fifth.
    const Expr fourth = Sqrt(Sqrt(error)),
               root = attempt.order == 4 ? fourth : Sqrt(fourth * Sqrt(fourth));
    const Expr growth = Min(Max(0.9 / root, 0.1), 8);
    Update(kTrialStep, Max(step_ * Select(valid, growth, 0.1), shortest));
  }

  const OdeSystem& system_;
  const int size_;
  Workspace workspace_;

  const Expr elapsed_ = Column(kElapsed), length_ = Column(kLength);
  // What is left is divided evenly, so that the last step is no stub.
  const Expr step_ =
      (length_ - elapsed_) / Max(Ceil((length_ - elapsed_) / Column(kTrialStep) * 0.95), 1);
  Vector states_, slopes_;
  std::map<int, NodeId> updates_;
};

// Writes an attempt into `graph`, whose kState leaves are the columns. Returns the new values, by
// column. kStiff may throw what a Differentiator does.
std::map<int, NodeId> WriteAttempt(const OdeSystem& system, OdeMethod method, Graph& graph) {
  // The compiler has bounded the size of an explicit step already.
  const int64_t budget =
      method == OdeMethod::kStiff ? ModelLimits().operations : std::numeric_limits<int32_t>::max();
  return Writer(system, graph, budget).Write(method);
}

}  // namespace

std::vector<NodeId> WriteSlopes(const OdeSystem& system, Graph& graph,
                                absl::FunctionRef<NodeId(const Node&)> leaf) {
  std::vector<NodeId> copies(system.graph.size()), slopes;
  for (const NodeId id : system.graph.Reachable(system.slopes)) {
    const Node& node = system.graph[id];
    std::array<NodeId, 3> args = node.args;
    for (NodeId& arg : args) arg = arg == kNoNode ? arg : copies[arg];
    const bool given = node.op == Op::kTime || node.op == Op::kState || node.op == Op::kParameter;
    copies[id] = given ? leaf(node) : graph.Copy(system.graph, node, args);
  }
  for (const NodeId slope : system.slopes) slopes.push_back(copies[slope]);
  return slopes;
}

double EndOfStretch(const OdeSystem& system, absl::FunctionRef<double(int)> argument, double done) {
  const double start = argument(0), length = argument(1);
  const double slack = 1e-14 * (std::abs(start) + length), now = done + slack;
  double end = length;
  for (int i = 0; i < system.breaks; ++i) {
    double time = argument(2 + 2 * i) - start;
    const double period = argument(3 + 2 * i);
    if (std::isfinite(period)) time += (std::floor((now - time) / period) + 1) * period;
    if (time <= now) time += period;
    if (time > now && time < end - slack) end = time;
  }
  return end;
}

OdeProgram::OdeProgram(const OdeSystem& system, OdeMethod method) {
  ProgramSpec spec{.role = [&](NodeId id) {
    if (graph[id].op == Op::kConstant) return Role::kShared;
    return IsLeaf(graph[id].op) ? Role::kColumn : Role::kComputed;
  }};
  for (const auto& [column, value] : WriteAttempt(system, method, graph)) {
    spec.outputs.push_back({value, graph.Leaf(Op::kState, column)});
    outputs.push_back(column);
  }
  program = CompileProgram(graph, spec);
}

}  // namespace motes
