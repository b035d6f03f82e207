#include "core/filter/laplace/twisting.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/cloud.h"
#include "core/engine/plan.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

// Of the objective. The guides need no more, and still less if averaging takes a further step.
constexpr double kTolerance = 0.02, kToleranceBeforeAveraging = 2;

// The guide columns of a move. Draw j is offset(j) + Σ gain(j, i) x_i + Σ factor(j, l) z_l, over l
// from j on, for new standard draws z.
struct MoveColumns {
  MoveColumns(const LaplacePlan& plan, int which)
      : states(plan.states),
        draws(static_cast<int>(plan.moves[which].draws.size())),
        first(which == 1 ? MoveColumns(plan, 0).end() : 0) {}

  int offset(int j) const { return first + j * (1 + states + draws); }
  int gain(int j, int i) const { return offset(j) + 1 + i; }
  int factor(int j, int l) const { return offset(j) + 1 + states + l; }
  int determinant() const { return offset(draws); }
  int end() const { return determinant() + 1; }

  int states, draws, first;
};

// Those of a row. With d the states less their centres, the twist is Σ d_i (slope(i) + Σ curve(i,
// j) d_j), over j up to i.
struct RowColumns {
  int centre(int i) const { return i; }
  int slope(int i) const { return states + i; }
  int curve(int i, int j) const { return 2 * states + i * (i + 1) / 2 + j; }
  int end() const { return curve(states, 0); }

  int states;
};

}  // namespace

Model TwistModel(const LaplacePlan& plan) {
  Model model = plan.model;
  Workspace workspace(model.graph);
  const auto guide = [&](int column) {
    return Expr(workspace, model.graph.Leaf(Op::kGuide, column));
  };
  const std::array<Block*, 3> blocks = {&model.draw_effects, &model.initial, &model.step};
  for (int which = 0; which < blocks.size(); ++which) {
    const LaplacePlan::Move& move = plan.moves[which];
    if (move.draws.empty()) continue;
    const MoveColumns columns(plan, which);
    // A state that the move does not read has no gain.
    std::vector<bool> read(plan.states + columns.draws);
    for (const auto [row, column] : move.slopes) read[column] = true;
    const std::vector<Expr> z = ExprsOf(workspace, move.draws);
    Substitution steered(workspace);
    Expr squares = 0;
    for (int j = 0; j < columns.draws; ++j) {
      Expr draw = guide(columns.offset(j));
      for (int i = 0; i < plan.states; ++i)
        draw =
            AddProduct(draw, read[i] ? guide(columns.gain(j, i)) : 0, {workspace, move.states[i]});
      for (int l = j; l < columns.draws; ++l) draw = draw + guide(columns.factor(j, l)) * z[l];
      steered.Replace(z[j], draw);
      squares = squares + (Square(z[j]) - Square(draw));
    }
    Block twisted = Substitute(workspace, *blocks[which], steered);
    twisted.actions.push_back(
        AddLogWeight(model, workspace, squares * 0.5 + Log(guide(columns.determinant())),
                     model.graph[move.draws[0]].line, "the guided draw is not a number"));
    *blocks[which] = std::move(twisted);
  }
  const RowColumns columns = {plan.states};
  std::vector<Expr> offsets =
      ExprsOf(workspace, LeavesOf(model.graph, model, plan.bound.plan().rings, 0));
  std::vector<bool> read(plan.states + plan.moves[2].draws.size());
  for (const auto [row, column] : plan.moves[2].slopes) read[column] = true;
  // The next row may have the same time.
  for (const int state : plan.observed) read[state] = true;
  Expr twist = 0;
  for (int i = 0; i < plan.states; ++i) {
    offsets[i] = read[i] ? offsets[i] - guide(columns.centre(i)) : 0;
    Expr slope = guide(columns.slope(i));
    for (int j = 0; j <= i; ++j) slope = AddProduct(slope, guide(columns.curve(i, j)), offsets[j]);
    twist = AddProduct(twist, slope, offsets[i]);
  }
  model.twist = twist.In(workspace);
  return model;
}

Twisting::Twisting(const LaplacePlan& plan, const Blocks& blocks)
    : plan_(plan),
      blocks_(blocks),
      solver_(plan, blocks.executor()),
      weights_(blocks),
      logs_(blocks.particles()) {
  const Timeline& timeline = plan.bound.plan().timeline;
  guides_ = {Columns(MoveColumns(plan, 1).end(), timeline.size(Sequence::kStarts)),
             Columns(MoveColumns(plan, 2).end(), timeline.size(Sequence::kSteps)),
             Columns(RowColumns{plan.states}.end(), timeline.size(Sequence::kRows))};
}

const Guides& Twisting::Start(const FilterRun& run) {
  std::vector<double> wanted = {static_cast<double>(run.group.value_or(-1))};
  wanted.insert(wanted.end(), run.parameters.begin(), run.parameters.end());
  wanted.insert(wanted.end(), run.effects.begin(), run.effects.end());
  if (std::exchange(solved_for_, wanted) == wanted) return guides_;
  const int groups = static_cast<int>(plan_.bound.series().groups.size());
  for (int group = run.group.value_or(0); group <= run.group.value_or(groups - 1); ++group) {
    const bool averages = solver_.CanAverage();
    const bool solved =
        solver_.Solve(run, group, averages ? kToleranceBeforeAveraging : kTolerance);
    if (solved && averages) solver_.Average();
    WriteMoves(group, solved);
    WriteRows(group, solved);
  }
  return guides_;
}

// The precision is L D L', so the factor is the inverse of L' times the root of 1 / D.
void Twisting::WriteMoves(int group, bool solved) {
  for (int which = 0; which < plan_.moves.size(); ++which) {
    const LaplaceSolver::Stretch& stretch = solver_.stretches()[which];
    const MoveColumns columns(plan_, which);
    const int n = columns.states, m = columns.draws;
    Columns& guides = guides_[static_cast<int>(stretch.move.sequence)];
    const Range moments = plan_.bound.plan().timeline.OfGroup(stretch.move.sequence, group);
    if (!solved) {
      for (int column = columns.first; column < columns.end(); ++column)
        std::fill_n(guides[column] + moments.begin, moments.size(), 0);
      for (int j = 0; j < m; ++j)
        std::fill_n(guides[columns.factor(j, j)] + moments.begin, moments.size(), 1);
      std::fill_n(guides[columns.determinant()] + moments.begin, moments.size(), 1);
      continue;
    }
    for (int64_t t = 0, moment = moments.begin; moment < moments.end; ++t, ++moment) {
      const double *policy = stretch.PolicyAt(t), *precision = policy + m * (n + 1);
      double determinant = 1;
      for (int j = m; j-- > 0;) {
        double offset = stretch.path[n + j][t] + policy[j * (n + 1) + n];
        for (int i = 0; i < n; ++i)
          offset -=
              (guides[columns.gain(j, i)][moment] = policy[j * (n + 1) + i]) * stretch.path[i][t];
        guides[columns.offset(j)][moment] = offset;
        determinant *= guides[columns.factor(j, j)][moment] = std::sqrt(precision[j * m + j]);
        for (int l = j + 1; l < m; ++l) {
          double factor = 0;
          for (int k = j + 1; k <= l; ++k)
            factor -= precision[k * m + j] * guides[columns.factor(k, l)][moment];
          guides[columns.factor(j, l)][moment] = factor;
        }
      }
      guides[columns.determinant()][moment] = determinant;
    }
  }
}

void Twisting::WriteRows(int group, bool solved) {
  const RowColumns columns = {plan_.states};
  const int n = plan_.states;
  Columns& guides = guides_[static_cast<int>(Sequence::kRows)];
  const Range rows = plan_.bound.plan().timeline.OfGroup(Sequence::kRows, group);
  for (int column = 0; column < columns.end() && !solved; ++column)
    std::fill_n(guides[column] + rows.begin, rows.size(), 0);
  for (int64_t row = rows.begin; row < rows.end && solved; ++row) {
    const double* future = solver_.FutureOf(row);
    for (int i = 0; i < n; ++i) {
      guides[columns.centre(i)][row] = solver_.stretches()[2].path[i][solver_.PointOf(row)];
      guides[columns.slope(i)][row] = future[i];
      for (int j = 0; j <= i; ++j)
        guides[columns.curve(i, j)][row] = -future[n + i * n + j] / (i == j ? 2 : 1);
    }
  }
}

bool Twisting::IsDue(int64_t row, int group) const {
  constexpr int64_t kLeastLooks = 100, kMostRowsBetween = 16;
  const Series::Group& rows = plan_.bound.series().groups[group];
  return (row - rows.begin) %
             std::clamp<int64_t>((rows.end - rows.begin) / kLeastLooks, 1, kMostRowsBetween) ==
         0;
}

// A twist that is not finite would hide a particle from the rows to come, so there is then none.
const Weights& Twisting::Weigh(Population& population, int64_t row) {
  twists_ = population.Twist(row);
  Weights& plain = population.weights();
  bool finite = true;
  for (int index = 0; index < blocks_.size(); ++index) {
    const ParticleBlock block = blocks_[index];
    const double *before = plain.OfBlock(index).current, *twists = twists_ + block.offset;
    BlockWeights& logs = weights_.OfBlock(index);
    const int64_t count = std::min<int64_t>(block.count, blocks_.particles() - block.offset);
    for (int64_t i = 0; i < count; ++i) {
      logs.own[i] = before[i] == -HUGE_VAL ? before[i] : before[i] + twists[i];
      finite &= before[i] == -HUGE_VAL || std::isfinite(twists[i]);
    }
    std::fill(logs.own + count, logs.own + block.count, -HUGE_VAL);
    logs.current = logs.own;
  }
  if (!finite) return plain;
  weights_.Update();
  log_mean_twist_ = weights_.log_mean() - plain.log_mean();
  return weights_;
}

void Twisting::Correct(std::span<const int32_t> ancestors, Weights& weights) {
  for (size_t i = 0; i < logs_.size(); ++i) logs_[i] = log_mean_twist_ - twists_[ancestors[i]];
  weights.Assign(logs_);
}

}  // namespace motes
