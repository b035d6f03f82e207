// Importance sampling from the prior, and population Monte Carlo.
#include <utility>

#include "core/job/fit/population_messages.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/rows.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

// The first proposal is made of the modes that a search has found, or is the prior if none has run.
class ImportanceSampler final : public ImportanceStage {
 public:
  ImportanceSampler(const FitProblem& problem, std::string method, const ImportanceOptions& options)
      : ImportanceStage(problem, options), method_(std::move(method)) {}

 private:
  ImportanceState Begin(const StageContext& context) const override {
    const FitState searched = RestoreAs<FitState>(context.job.fit());
    return BeginImportanceSampling(searched.modes, searched.tuning.particles);
  }

  absl::Status Report(const ImportanceState& state, Planned planned,
                      StageContext& context) const override {
    RETURN_IF_ERROR(planned.status());
    context.round.progress =
        ProgressOf(state.adapting ? "adapting" : "sampling", planned->progress);
    if (planned->result)
      Conclude(problem_.posterior, method_, *std::move(planned->result), context);
    return absl::OkStatus();
  }

  const std::string method_;
};

MadeStages MakeImportance(FitProblem& fit, v1::JobSpec& spec, const Bound& /*bound*/) {
  return Stages{std::make_shared<ImportanceSampler>(fit, spec.method(), ImportanceOptions())};
}

MadeStages MakePmc(FitProblem& fit, v1::JobSpec& spec, const Bound& /*bound*/) {
  if (!spec.fit().has_population())
    spec.mutable_fit()->set_population(DefaultRoundSize(fit.posterior));
  const ImportanceOptions options = {.round_size = spec.fit().population()};
  return Stages{std::make_shared<SearchStage>(fit),
                std::make_shared<ImportanceSampler>(fit, spec.method(), options)};
}

}  // namespace

std::vector<SamplerKind> ImportanceSamplers() {
  return {{{"importance", ParameterMethod::kPriorDraws},
           {"iterations", "target_ess", "max_iterations"},
           MakeImportance},
          {{"pmc"},
           {"iterations", "target_ess", "max_iterations", "start", "search", "population"},
           MakePmc}};
}

}  // namespace motes
