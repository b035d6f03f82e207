#include "core/filter/particle/population.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "absl/strings/str_format.h"

namespace motes {
namespace {

constexpr double kWorkPerColumn = 0.25;
constexpr double kWorkToExponentiate = 0.5;
constexpr double kRepeatsPerStep = 20;  // only to judge whether more threads would help
// The most normal draws between two rows that may use the widened proposal. Each adds an importance
// weight, and their variances compound.
constexpr int kMostWideDraws = 2;
constexpr size_t kWordsPerBlock = sizeof(RandomLanes::words) / sizeof(uint64_t);

}  // namespace

absl::Status TooManyEvents(const BoundModel& bound, int64_t row) {
  return absl::ResourceExhaustedError(absl::StrFormat(
      "%s: reaching it takes more than %d events (line %d); check the rates, or give `dynamics` a "
      "step in place of method = gillespie%s",
      bound.series().DescribeRow(row), bound.model().limits.events, bound.model().clock.line,
      bound.model().limits.raise("gillespie-events")));
}

Population::Population(const BoundModel& bound, const Blocks& blocks, QmcScheme qmc, int carried)
    : bound_(bound),
      plan_(bound.plan()),
      blocks_(blocks),
      qmc_(qmc),
      sorted_state_(qmc == QmcScheme::kLattice ? plan_.sole_moving_state : std::nullopt),
      states_(plan_.rings, blocks.particles(), carried),
      weights_(blocks),
      random_(blocks.size()),
      invalid_counts_(blocks.executor().threads(), bound.model().sites.size()),
      draw_effects_(plan_.draw_effects, blocks, states_),
      initial_(plan_.initial, blocks, states_),
      step_(plan_.step, blocks, states_),
      observe_(plan_.observe, blocks, states_),
      orders_(sorted_state_ ? 1 : 0, int64_t{blocks.size()} * kBlockSize) {
  if (bound.model().twist != kNoNode) twist_.emplace(plan_.twist, blocks, states_);
  for (int state = 0; state < bound.model().states.size(); ++state) {
    const State::Reset reset = bound.model().states[state].reset;
    if (reset == State::kAfterEachRowTime) zeroed_each_gap_.push_back(state);
    if (reset == State::kBeforeEachStep) zeroed_each_step_.push_back(state);
  }
}

void Population::Start(std::span<const double> parameters, std::span<const double> effects,
                       int last_group, const Guides* guides) {
  parameters_.assign(parameters.begin(), parameters.end());
  effects_.assign(effects.begin(), effects.end());
  const auto start = [&](StageRunner& runner, Sequence sequence) {
    runner.Start(parameters, effects,
                 guides == nullptr ? nullptr : &(*guides)[static_cast<int>(sequence)]);
  };
  start(draw_effects_, Sequence::kStarts);
  start(initial_, Sequence::kStarts);
  start(step_, Sequence::kSteps);
  start(observe_, Sequence::kRows);
  if (twist_) start(*twist_, Sequence::kRows);
  weights_.MakeEqual();
  report_started_ = false;
  last_group_ = last_group;
  step_horizon_ = plan_.timeline.OfGroup(Sequence::kSteps, last_group).end;
  row_horizon_ = plan_.timeline.OfGroup(Sequence::kRows, last_group).end;
  for (int thread = 0; thread < blocks_.executor().threads(); ++thread) {
    std::fill_n(invalid_counts_[thread], bound_.model().sites.size(), 0);
  }
  stop_ = Stop::kNone;
}

void Population::EnterGroup(int group) {
  first_step_ = plan_.timeline.OfGroup(Sequence::kSteps, group).begin -
                bound_.series().groups[group].past.steps;
  replacements_ = nullptr;
  steps_taken_ = 0;
  must_move_ = false;
}

BlockWeights& Population::WeightsOf(const ParticleBlock& block, int thread) {
  BlockWeights& weights = weights_.OfBlock(block.index);
  weights.invalid_counts = invalid_counts_[thread];
  return weights;
}

void Population::Reseed(const RandomKey& key) {
  for (size_t block = 0; block < random_.size(); ++block) {
    random_[block] = RandomLanes(key.With(block));
    random_[block].qmc = qmc_;
  }
}

void Population::Initialize(int group, const RandomKey& key) {
  EnterGroup(group);
  Reseed(key);
  if (!plan_.own_parameters) weights_.MakeEqual();
  states_.Restart();
  const Position start = {group, 0};
  draw_effects_.Prepare(start, last_group_ + 1);
  initial_.Prepare(start, last_group_ + 1);
  const double work = plan_.draw_effects.work + plan_.initial.work + kWorkPerColumn * plan_.columns;
  blocks_.ForEach(work, [&](const ParticleBlock& block, int thread) {
    RandomLanes* random = &random_[block.index];
    RestartSequence(block);
    states_.Clear(block);
    draw_effects_.Run(start, block, thread, random, &WeightsOf(block, thread));
    initial_.Run(start, block, thread, random, &WeightsOf(block, thread));
  });
}

void Population::Replace(std::span<const int32_t> ancestors, bool resized) {
  states_.BeginMove(ancestors.data(), steps_taken_, resized);
  must_move_ = true;
  replacements_ = ancestors.data();
  weights_.MakeEqual();
}

absl::Status Population::Proceed(int64_t row, int64_t end_step, bool weigh) {
  const Range gap = plan_.timeline.StepsTo(row);
  ancestors_ = std::exchange(replacements_, nullptr);
  // Only a resampling frees the coordinates. Used again without one, they would tie each particle's
  // new draws to its old ones.
  if (qmc_ == QmcScheme::kSequence && (ancestors_ != nullptr || blocks_.particles() == 1)) {
    for (int block = 0; block < blocks_.size(); ++block) RestartSequence(blocks_[block]);
  }
  if (must_move_ && (step_.reads_ahead() || observe_.reads_ahead())) Settle();
  for (int64_t step = first_step_ + steps_taken_; !Stopped();) {
    Pass pass{.steps = {step, step}, .gap_steps = step == gap.begin ? gap.size() : 0};
    pass.empties_counters =
        pass.gap_steps > 0 && !zeroed_each_gap_.empty() && plan_.timeline.Advances(row);
    if (step < end_step)
      pass.steps.end = std::min(end_step, step_.Prepare(AtStep(step), step_horizon_));
    if (weigh && (step == end_step || (pass.steps.end == end_step && !observe_.reads_ahead()))) {
      observe_.Prepare(AtRow(row), row_horizon_);
      pass.row = row;
    }
    Sweep(pass);
    step = pass.steps.end;
    if (weigh ? pass.row.has_value() : step == end_step) break;
  }
  if (stop_ == Stop::kCancelled) return absl::CancelledError("cancelled");
  if (stop_ == Stop::kTooManyEvents) return TooManyEvents(bound_, row);
  steps_taken_ = end_step - first_step_;
  if (weigh) weights_.Total();
  return absl::OkStatus();
}

void Population::Sweep(const Pass& pass) {
  const double repeats = plan_.step.results() > 0 ? kRepeatsPerStep : 1;
  const double work = (must_move_ ? kWorkPerColumn * plan_.columns : 0) +
                      pass.steps.size() * repeats * plan_.step.work +
                      (pass.row ? plan_.observe.work + kWorkToExponentiate : 0);
  blocks_.ForEach(work, [&](const ParticleBlock& block, int thread) {
    if (block.index == 0 || !Stopped()) RunBlock(pass, block, thread);
  });
  must_move_ = false;
}

void Population::RunBlock(const Pass& pass, const ParticleBlock& block, int thread) {
  BlockWeights& weights = WeightsOf(block, thread);
  if (must_move_) states_.Move(block);
  if (pass.gap_steps > 0 && qmc_ != QmcScheme::kIndependent) ShapeLattice(pass, block, weights);
  if (pass.empties_counters) Zero(zeroed_each_gap_, steps_taken_, block);
  for (int64_t step = pass.steps.begin; step < pass.steps.end; ++step) {
    RunStep(AtStep(step), block, thread, weights);
    if (step % 16 == 0 && Stopped()) return;
  }
  if (!pass.row) return;
  random_[block.index].weights = nullptr;
  if (sorted_state_) Sort(AtRow(*pass.row).step, block, weights);
  observe_.Run(AtRow(*pass.row), block, thread, &random_[block.index], &weights);
  weights_.Exponentiate(block);
}

void Population::ShapeLattice(const Pass& pass, const ParticleBlock& block, BlockWeights& weights) {
  RandomLanes& random = random_[block.index];
  if (sorted_state_ && steps_taken_ > 0) random.qmc = QmcScheme::kOrderedLattice;
  const int64_t normals = plan_.step.program.normal_draws * pass.gap_steps;
  if (normals <= kMostWideDraws && plan_.step.results() == 0) random.weights = &weights;
}

void Population::RestartSequence(const ParticleBlock& block) {
  RandomLanes& random = random_[block.index];
  random.first_point = block.offset;
  random.coordinate = 0;
  random.shifts = shifts_;
}

void Population::RunStep(Position position, const ParticleBlock& block, int thread,
                         BlockWeights& weights) {
  Zero(zeroed_each_step_, position.step - 1, block);
  for (int64_t runs = 0;; ++runs) {
    step_.Run(position, block, thread, &random_[block.index], &weights);
    if (plan_.step.results() == 0) return;
    if (!chains_.any_live(step_.result(0) + block.offset, weights.current, block.count)) return;
    if (runs == bound_.model().limits.events) stop_ = Stop::kTooManyEvents;
    if (Stopped()) return;
  }
}

void Population::Zero(std::span<const int> states, int64_t step, const ParticleBlock& block) {
  for (const int state : states) {
    std::fill_n(states_.Column(state, step) + block.offset, block.count, 0.0);
  }
}

void Population::Sort(int64_t step, const ParticleBlock& block, BlockWeights& weights) {
  int32_t* order = orders_[0] + block.offset;
  order_(states_.Column(*sorted_state_, step) + block.offset,
         std::min<size_t>(block.count, blocks_.particles() - block.offset), order);
  states_.Permute(block, order);
  if (weights.current == weights.own) states_.Permute(weights.own, order, block.count);
}

void Population::TraceParents(int32_t* parents) const {
  const int64_t count = blocks_.particles();
  if (!sorted_state_ && ancestors_ != nullptr) return void(std::copy_n(ancestors_, count, parents));
  std::iota(parents, parents + count, 0);
  if (!sorted_state_) return;
  for (int64_t i = 0; i < count; ++i) {
    const int32_t place = i / kBlockSize * kBlockSize + orders_[0][i];
    parents[i] = ancestors_ == nullptr ? place : ancestors_[place];
  }
}

void Population::Export(Cloud& cloud) {
  for (int state = 0; state < std::min(cloud.rings().size(), plan_.rings.size()); ++state) {
    const Ring& ring = plan_.rings[state];
    for (int age = 0; age < cloud.rings()[state].depth; ++age) {
      const int64_t step = steps_taken_ - std::min(age, ring.depth - 1);
      const double* from = states_.Column(state, step);
      double* to = cloud.Column(state, age);
      if (!ring.lazy || !states_.Stale(step)) {
        std::copy_n(from, cloud.size(), to);
        continue;
      }
      for (int64_t i = 0; i < cloud.size(); ++i) to[i] = from[states_.origins()[i]];
    }
  }
}

void Population::Import(const Cloud& cloud) {
  states_.Restart();
  for (int block = 0; block < blocks_.size(); ++block) states_.Clear(blocks_[block]);
  for (int state = 0; state < plan_.rings.size(); ++state) {
    for (int age = 0; age < plan_.rings[state].depth; ++age) {
      std::copy_n(cloud.Column(state, age), cloud.size(),
                  states_.Column(state, steps_taken_ - age));
    }
  }
}

bool Population::Stopped() {
  if (blocks_.executor().Cancelled()) stop_ = Stop::kCancelled;
  return stop_.load(std::memory_order_relaxed) != Stop::kNone;
}

std::vector<int64_t> Population::invalid_counts() const {
  std::vector<int64_t> counts(bound_.model().sites.size());
  for (int thread = 0; thread < blocks_.executor().threads(); ++thread) {
    for (size_t site = 0; site < counts.size(); ++site)
      counts[site] += invalid_counts_[thread][site];
  }
  return counts;
}

void Population::MakeRoomToReport() {
  if (!report_) report_.emplace(plan_.report, blocks_, states_);
}

void Population::Report(int64_t row) {
  MakeRoomToReport();
  if (!std::exchange(report_started_, true)) report_->Start(parameters_, effects_);
  report_->Prepare(AtRow(row), row_horizon_);
  blocks_.ForEach(plan_.report.work, [&](const ParticleBlock& block, int thread) {
    report_->Run(AtRow(row), block, thread);
  });
}

const double* Population::Twist(int64_t row) {
  twist_->Prepare(AtRow(row), row_horizon_);
  blocks_.ForEach(plan_.twist.work, [&](const ParticleBlock& block, int thread) {
    twist_->Run(AtRow(row), block, thread);
  });
  return twist_->result(0);
}

Population::Saved Population::Save() const {
  Saved saved{states_.Save(), std::vector<uint64_t>(random_.size() * kWordsPerBlock),
              invalid_counts()};
  for (size_t block = 0; block < random_.size(); ++block) {
    std::memcpy(&saved.random_words[block * kWordsPerBlock], random_[block].words,
                sizeof(RandomLanes::words));
  }
  return saved;
}

bool Population::Restore(int64_t row, const Saved& saved) {
  if (saved.random_words.size() != random_.size() * kWordsPerBlock) return false;
  if (saved.invalid_counts.size() != bound_.model().sites.size()) return false;
  EnterGroup(plan_.timeline.GroupOf(row));
  steps_taken_ = AtRow(row).step;
  for (size_t block = 0; block < random_.size(); ++block) {
    std::memcpy(random_[block].words, &saved.random_words[block * kWordsPerBlock],
                sizeof(RandomLanes::words));
    random_[block].qmc = qmc_;
  }
  std::ranges::copy(saved.invalid_counts, invalid_counts_[0]);
  return states_.Restore(saved.states);
}

}  // namespace motes
