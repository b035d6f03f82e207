#include "core/engine/bound_model.h"

#include <cmath>
#include <utility>

#include "core/engine/data_checks.h"
#include "core/engine/plan.h"
#include "core/language/forms/drawing.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr double kWorkPerRow = 1.2;  // exponentiating and resampling
constexpr double kWorkPerMovedColumn = 0.25;
// How often a step repeats hangs on the parameters, so this can only be a guess.
constexpr double kRepeatsPerStep = 200;

}  // namespace

BoundModel::BoundModel() = default;
BoundModel::~BoundModel() = default;

absl::StatusOr<std::shared_ptr<const BoundModel>> BoundModel::Create(
    std::shared_ptr<const Model> model, std::shared_ptr<const Series> series, Purpose purpose,
    std::vector<double> levels) {
  ASSIGN_OR_RETURN(Timeline timeline, Timeline::Create(*model, *series));
  RETURN_IF_ERROR(CheckData(*model, *series, timeline, purpose == Purpose::kSimulate));
  std::shared_ptr<BoundModel> bound(new BoundModel());
  bound->warnings_ = DataWarnings(*model, *series, timeline);
  if (purpose == Purpose::kSimulate) {
    for (std::string& warning : DrawingWarnings(*model))
      bound->warnings_.push_back(std::move(warning));
  }
  bound->effects_given_ = purpose == Purpose::kFilterGivenEffects;
  bound->levels_ = std::move(levels);
  bound->plan_ = std::make_unique<Plan>(*model, std::move(timeline), bound->effects_given_);
  bound->model_ = std::move(model);
  bound->series_ = std::move(series);
  return bound;
}

std::shared_ptr<const BoundModel> BoundModel::With(Model derived,
                                                   std::shared_ptr<const Series> series) const {
  std::shared_ptr<BoundModel> bound(new BoundModel());
  derived.limits = model_->limits;
  bound->levels_ = levels_;
  bound->model_ = std::make_shared<const Model>(std::move(derived));
  bound->series_ = std::move(series);
  if (bound->series_ == nullptr) bound->series_ = series_;
  bound->effects_given_ = effects_given_;
  bound->plan_ = std::make_unique<Plan>(
      *bound->model_, *Timeline::Create(*bound->model_, *bound->series_), effects_given_);
  return bound;
}

std::shared_ptr<const BoundModel> BoundModel::WithOwnParameters() const {
  std::shared_ptr<BoundModel> bound(new BoundModel());
  bound->model_ = model_;
  bound->levels_ = levels_;
  bound->series_ = series_;
  bound->effects_given_ = effects_given_;
  bound->plan_ =
      std::make_unique<Plan>(*model_, plan_->timeline, effects_given_, /*own_parameters=*/true);
  return bound;
}

bool BoundModel::draws_after_start() const {
  return plan_->step.program.draws || plan_->observe.program.draws;
}

bool BoundModel::deterministic() const {
  return !draws_after_start() && !plan_->draw_effects.program.draws &&
         !plan_->initial.program.draws && !plan_->own_parameters;
}

double BoundModel::work_per_particle() const {
  const Plan& plan = *plan_;
  double moved = 0;
  for (const Ring& ring : plan.rings) moved += ring.lazy ? std::sqrt(2 * ring.depth) : ring.depth;
  const double repeats = plan.step.results() > 0 ? kRepeatsPerStep : 1;
  return plan.timeline.size(Sequence::kStarts) * (plan.draw_effects.work + plan.initial.work) +
         plan.timeline.size(Sequence::kSteps) * repeats * plan.step.work +
         series_->rows() * (plan.observe.work + kWorkPerRow + kWorkPerMovedColumn * moved);
}

int64_t BoundModel::bytes_per_particle() const {
  constexpr int64_t kForWeightsResamplingAndSummaries = 10;
  int64_t columns = 2 * int64_t{plan_->columns} + kForWeightsResamplingAndSummaries;
  for (const Stage* stage : {&plan_->step, &plan_->observe, &plan_->report}) {
    columns += stage->results() + stage->sum_inputs.size() * CatchUpSteps(plan_->rings);
  }
  return columns * sizeof(double);
}

}  // namespace motes
