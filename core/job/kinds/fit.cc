// The fit job: draws from the posterior of the parameters, and then of the states.
#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/fit/warm.h"
#include "core/job/registry.h"
#include "core/job/routes/routes.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMaxPopulation = 200'000;

absl::Status RefuseOtherSettings(const SamplerKind& method, const v1::FitSettings& settings) {
  std::set<std::string> allowed = method.settings;
  allowed.insert({"filter", "state_draws", "paths"});
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  settings.GetReflection()->ListFields(settings, &fields);
  for (const auto* field : fields) {
    if (!allowed.contains(field->name()))
      return absl::InvalidArgumentError(field->name() + " does not apply to the method " +
                                        method.name + "; leave it out");
  }
  return settings.has_population()
             ? CheckRange("population", settings.population(), 20, kMaxPopulation)
             : absl::OkStatus();
}

absl::Status AddFitSettings(const v1::FitSettings& settings, const Posterior& posterior,
                            FitOptions& options) {
  const Model& model = *posterior.model;
  options.stop = RuleOf(settings);
  if (settings.has_chains()) options.chains = settings.chains();
  if (settings.has_warmup()) options.warmup = settings.warmup();
  if (!settings.proposal_sd().empty()) {
    ASSIGN_OR_RETURN(
        options.proposal_sd,
        PlaceValues(model, {settings.proposal_sd().begin(), settings.proposal_sd().end()},
                    "proposal_sd"));
  }
  if (settings.has_default_proposal_sd()) {
    options.proposal_sd.resize(model.parameters.size());
    for (const int index : posterior.parameters.free()) {
      if (!options.proposal_sd[index]) options.proposal_sd[index] = settings.default_proposal_sd();
    }
  }
  return options.Validate(posterior);
}

MadeJob MakeFit(Problem& problem) {
  v1::JobSpec& spec = problem.spec;
  if (spec.method().empty()) return MakeByRoute(problem, FitRoutes(problem), MakeFit);
  ASSIGN_OR_RETURN(const SamplerKind* method, ChooseSampler(problem));
  RETURN_IF_ERROR(RefuseOtherSettings(*method, spec.fit()));
  ASSIGN_OR_RETURN(
      BoundPosterior made,
      PosteriorOf(problem, *method, *spec.mutable_fit()->mutable_filter(), method->holds_effects));
  ASSIGN_OR_RETURN(FitOptions options,
                   OptionsOf(problem, *method, made.posterior, spec.fit().start()));
  RETURN_IF_ERROR(AddFitSettings(spec.fit(), made.posterior, options));
  options.search = ResolveSearch(spec, *spec.mutable_fit());
  RETURN_IF_ERROR(SetWarmStart(problem, made.posterior, options));
  auto fit =
      std::make_unique<FitProblem>(FitProblem{std::move(made.posterior), std::move(options)});
  if (method->settings.contains("search")) PlanIfCostly(spec, *method, made.bound, *fit);
  ASSIGN_OR_RETURN(const auto states, MakeStateStage(problem, *fit));
  ASSIGN_OR_RETURN(Stages stages, method->make(*fit, spec, made.bound));
  stages.insert(stages.end(), {MakeCheckStage(*fit), states});
  return MakeStagedJob(problem, std::move(fit), std::move(stages));
}

}  // namespace

std::vector<JobKind> FitJobs() { return {{v1::JobSpec::kFit, MakeFit}}; }

}  // namespace motes
