#include "core/job/predictive/pointwise.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/infer/derived.h"
#include "core/infer/mcmc/state.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostRows = 50'000;  // an event must hold those of one draw
constexpr double kUsualNumbers = 4e6, kUsualWork = 6e9, kLeastDraws = 400;
constexpr double kWorkPerNumber = 30;
constexpr int kTasksInARound = 16;
// Of one part. Noise of variance v adds about v / 2 to its loss in leave-one-out, and v in WAIC.
constexpr double kWantedVariance = 0.02, kHarmfulVariance = 0.1;

}  // namespace

absl::StatusOr<std::unique_ptr<const Pointwise>> Pointwise::Create(
    const Problem& job, std::shared_ptr<const FilterMethod> method,
    const saved::PosteriorDraws& draws, std::optional<int64_t> most, const RandomKey& key) {
  RETURN_IF_ERROR(CheckRange("the number of rows with pointwise log-likelihoods",
                             job.series->rows(), 1, kMostRows));
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(job));
  ASSIGN_OR_RETURN(Posterior posterior, Posterior::Create(job.model, job.series, fixed,
                                                          EstimatorOf(std::move(method)), nullptr));
  return std::unique_ptr<const Pointwise>(new Pointwise(std::move(posterior), draws, most, key));
}

double Pointwise::WantedVariance() const {
  return posterior_.groups() > 1
             ? kWantedVariance * posterior_.groups()
             : std::min(1.0, kWantedVariance / 2 * static_cast<double>(posterior_.series->rows()));
}

std::span<const double> Pointwise::Draw(int64_t chain, int64_t place) const {
  return {draws_.parameters().data() + (chain * draws_.length() + place) * draws_.names_size(),
          static_cast<size_t>(draws_.names_size())};
}

v1::Draws& Pointwise::Open(int64_t chain, int64_t place, int64_t every,
                           std::vector<v1::Event>& events) const {
  v1::Draws& draws = *events.emplace_back().mutable_draws();
  draws.set_chain(static_cast<int>(chain + 1));
  draws.set_first_iteration(static_cast<int>(place * draws_.stride() + 1));
  if (every * draws_.stride() > 1) draws.set_stride(static_cast<int>(every * draws_.stride()));
  return draws;
}

void Pointwise::AddDerived(std::vector<v1::Event>& events) const {
  DerivedValues derived(posterior_);
  const std::vector<std::string>& names = derived.names();
  if (names.empty()) return;
  const auto batch = static_cast<int64_t>(kEventBytes / sizeof(double) / names.size());
  for (int64_t chain = 0; chain < draws_.chains(); ++chain) {
    for (int64_t place = 0; place < draws_.length(); ++place) {
      if (place % batch == 0) Open(chain, place, 1, events);
      const std::vector<double> values =
          derived.At(Select(Draw(chain, place), posterior_.parameters.free()));
      for (size_t i = 0; i < values.size(); ++i)
        (*events.back().mutable_draws()->mutable_derived())[names[i]].add_values(values[i]);
    }
  }
}

void Pointwise::NameDerived(v1::Names& names) const {
  const DerivedValues derived(posterior_);
  names.mutable_derived()->Add(derived.names().begin(), derived.names().end());
}

std::vector<v1::Event> Pointwise::Begin(double variance, saved::PredictJob& state) const {
  const auto rows = static_cast<double>(posterior_.series->rows());
  const double usual = std::max(
      kLeastDraws, std::min(kUsualNumbers / rows, kUsualWork / method_->Work(state.particles())));
  const int64_t most = most_.value_or(static_cast<int64_t>(usual));
  state.set_every(CeilDivide(draws_.length(), std::max<int64_t>(1, most / draws_.chains())));
  std::vector<v1::Event> events;
  AddDerived(events);
  const bool by_group = posterior_.groups() > 1;
  if (const double each = variance / (by_group ? posterior_.groups() : rows);
      each > kHarmfulVariance) {
    events.emplace_back().set_warning(
        absl::StrFormat("the pointwise log-likelihoods are noisy: with %d particles, that of a %s "
                        "has a variance of about %.2g. "
                        "Leave-one-out and WAIC will make the model look worse than it is",
                        state.particles(), by_group ? "group" : "row", each));
  }
  return events;
}

std::vector<saved::PredictTask::Pointwise> Pointwise::Plan(saved::PredictJob& state) const {
  const double work = method_->Work(state.particles()) +
                      kWorkPerNumber * static_cast<double>(posterior_.series->rows());
  const auto each = static_cast<int64_t>(std::ceil(kTaskWork / work));
  std::vector<saved::PredictTask::Pointwise> tasks;
  while (tasks.size() < kTasksInARound && state.planned() < Count(state)) {
    tasks.emplace_back().set_begin(state.planned());
    state.set_planned(std::min(Count(state), state.planned() + each));
    tasks.back().set_end(state.planned());
  }
  return tasks;
}

std::vector<v1::Event> Pointwise::Run(const saved::PredictJob& state,
                                      const saved::PredictTask::Pointwise& task,
                                      Executor& executor) const {
  const Series& series = *posterior_.series;
  const std::unique_ptr<Filter> filter = method_->Make(state.particles(), executor);
  std::vector<v1::Event> events;
  for (int64_t i = task.begin(); i < task.end() && !executor.Cancelled(); ++i) {
    const int64_t chain = i / Length(state), place = i % Length(state) * state.every();
    if (events.empty() || place == 0 ||
        2 * sizeof(double) * events.back().draws().row_log_likelihoods_size() > kEventBytes)
      Open(chain, place, state.every(), events);
    v1::Draws& draws = *events.back().mutable_draws();
    double total = 0;
    for (int group = 0; group < series.groups.size(); ++group) {
      filter->Start({Draw(chain, place), key_.With(i), group});
      double sum = 0;
      for (int64_t row = series.groups[group].begin; row < series.groups[group].end; ++row) {
        // After a row that no particle explains, nothing is known of the later ones.
        const double increment =
            !std::isfinite(sum)
                ? NAN
                : filter->Advance().value_or(RowEstimate{row, -HUGE_VAL}).log_likelihood_increment;
        draws.add_row_log_likelihoods(increment);
        if (!std::isnan(increment)) sum += increment;
      }
      if (posterior_.model->group_column) draws.add_group_log_likelihoods(sum);
      total += sum;
    }
    draws.add_log_likelihood(total);
  }
  return events;
}

}  // namespace motes
