#include "core/job/fit/fit_problem.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/infer/costly/plan.h"
#include "core/infer/fit/fit.h"
#include "core/infer/summaries/synthetic.h"
#include "core/job/choice.h"
#include "core/job/job.h"
#include "core/status_macros.h"

namespace motes {
namespace {

absl::StatusOr<BoundPosterior> BySummaries(const Problem& problem, const ParameterMethod& method,
                                           const std::string& filter,
                                           const std::shared_ptr<const BoundModel>& bound,
                                           const PartialValues& fixed) {
  const std::string subject = "the method " + method.name + ", which runs no filter";
  RETURN_IF_ERROR(RefuseSettings(
      problem.spec, {"resampling", "ess_threshold", "moves", "block_size", "block_index"},
      subject));
  if (!filter.empty())
    return absl::InvalidArgumentError("filter does not apply to " + subject + "; leave it out");
  const auto plan = SummaryPlan::Create(bound, /*own_parameters=*/method.own_particles);
  if (!plan.ok())
    return absl::InvalidArgumentError(
        absl::StrCat(NameOf(problem.spec.model()), ": ", plan.status().message()));
  ASSIGN_OR_RETURN(Posterior posterior,
                   Posterior::Create(problem.model, problem.series, fixed,
                                     std::make_shared<SyntheticEstimator>(*plan), nullptr));
  if (posterior.parameters.dimension() == 0)
    return absl::InvalidArgumentError("no parameter with a prior is left free for " + subject);
  posterior.levels = bound->levels();
  return BoundPosterior{bound, std::move(posterior)};
}

int64_t BytesOf(const Posterior& posterior, int64_t particles) {
  return std::max(posterior.marginal->Bytes(particles), posterior.estimator().Bytes(particles));
}

// A chain that chooses its particles holds a filter for each count of its ParticleRule.
int64_t FiltersHeld(const FitOptions& options) { return options.particles ? 1 : 4; }

}  // namespace

// A number of particles that the user gives is most likely one for the bootstrap filter.
absl::StatusOr<std::string> DefaultFilter(const Problem& problem, const BoundModel& bound,
                                          bool holds_effects) {
  const v1::JobSpec& spec = problem.spec;
  if (const FilterKind* gaussian = FindNeededGaussianFilter(*problem.model, holds_effects);
      gaussian != nullptr && !spec.has_particles() && !AsksForResampling(spec))
    return gaussian->name;
  if (spec.has_particles() || !spec.resampling().empty() || spec.moves() != 0) return "bootstrap";
  bool draws = !bound.deterministic();
  if (holds_effects && !problem.model->effects.empty()) {
    ASSIGN_OR_RETURN(const auto given, BoundModel::Create(problem.model, problem.series,
                                                          Purpose::kFilterGivenEffects));
    draws = !given->deterministic();
  }
  const FilterKind* exact =
      draws && !spec.has_ess_threshold() ? FindExactFilter(*problem.model, holds_effects) : nullptr;
  if (exact != nullptr) return exact->name;
  return LatticePays(bound) ? "lattice" : "bootstrap";
}

absl::StatusOr<BoundPosterior> PosteriorOf(Problem& problem, const ParameterMethod& method,
                                           std::string& filter, bool holds_effects) {
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(problem));
  ASSIGN_OR_RETURN(const std::shared_ptr<const BoundModel> bound, Bind(problem, Purpose::kFilter));
  if ((method.needs & ParameterMethod::kSummaries) != 0)
    return BySummaries(problem, method, filter, bound, fixed);
  Problem apart = {.model = problem.model, .series = problem.series};
  if (problem.spec.has_block_size()) apart.spec.set_block_size(problem.spec.block_size());
  apart.spec.set_block_index(problem.spec.block_index());
  if (method.own_particles) {
    RETURN_IF_ERROR(RefuseSettings(problem.spec, {"resampling", "ess_threshold", "moves"},
                                   "the method " + method.name));
    if (problem.spec.has_particles())
      RETURN_IF_ERROR(CheckRange("particles", problem.spec.particles(), 2, kMaxParticles));
  }
  Problem& filtering = method.own_particles ? apart : problem;
  if (filter.empty() && (method.needs & ParameterMethod::kNoisyLikelihood) != 0 &&
      FindExactFilter(*problem.model, holds_effects) != nullptr)
    filter = "bootstrap";
  if (filter.empty()) {
    ASSIGN_OR_RETURN(filter, DefaultFilter(filtering, *bound, holds_effects));
  }
  ASSIGN_OR_RETURN(const FilterKind* kind,
                   ChooseFilter(*problem.model, filter, "filter", holds_effects));
  ASSIGN_OR_RETURN(const FilterOptions options, ResolveFilterOptions(*kind, filtering));
  ASSIGN_OR_RETURN(Posterior posterior, (holds_effects ? Posterior::ByFilter : Posterior::Marginal)(
                                            bound, fixed, *kind, options));
  posterior.levels = bound->levels();
  if ((method.needs & ParameterMethod::kGradient) != 0) {
    if (const absl::Status status = posterior.Unroll(problem.memory_limit); !status.ok())
      return absl::InvalidArgumentError(absl::StrCat(
          "the method '", method.name, "' cannot run on this model and data: ", status.message(),
          "; leave out --method for one that can"));
  }
  return BoundPosterior{bound, std::move(posterior)};
}

absl::StatusOr<FitOptions> OptionsOf(const Problem& problem, const ParameterMethod& method,
                                     const Posterior& posterior,
                                     const google::protobuf::Map<std::string, double>& start) {
  FitOptions options{.seed = problem.spec.seed(), .task_work = kTaskWork};
  if (problem.spec.has_particles() && !method.own_particles)
    options.particles = problem.spec.particles();
  if (!start.empty()) {
    ASSIGN_OR_RETURN(options.start,
                     PlaceValues(*problem.model, {start.begin(), start.end()}, "start"));
  }
  const int64_t least = options.particles.value_or(kMaxLanes);
  RETURN_IF_ERROR(CheckFilterMemory(problem, BytesOf(posterior, least), least));
  const int64_t each = FiltersHeld(options) * (BytesOf(posterior, 2) - BytesOf(posterior, 1));
  options.most_particles =
      std::min(kMaxParticles, problem.memory_limit / std::max<int64_t>(1, each));
  return options;
}

void PlanIfCostly(const v1::JobSpec& spec, const ParameterMethod& method,
                  const std::shared_ptr<const BoundModel>& bound, FitProblem& fit) {
  // A fit by particles of the method's own uses the likelihood only to find a start.
  const bool wanted = spec.defaults_of().empty() && IsCostly(fit.posterior) &&
                      (spec.has_maximize() || !method.own_particles);
  if (wanted || (method.needs & ParameterMethod::kNoisyLikelihood) != 0)
    fit.costly = CostlyPlan::Create(fit.posterior, bound, /*refines=*/spec.has_fit());
}

absl::StatusOr<int64_t> TaskBytes(const Problem& problem, const FitProblem& fit, double own_bytes) {
  RETURN_IF_ERROR(CheckMemory(problem, own_bytes, "the method " + problem.spec.method(),
                              "use fewer particles, or another method"));
  return std::max(FiltersHeld(fit.options) * BytesOf(fit.posterior, MostParticles(fit)),
                  static_cast<int64_t>(own_bytes));
}

}  // namespace motes
