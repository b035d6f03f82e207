#include "core/job/choice.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/infer/optimize/optimizer.h"
#include "core/infer/prior/prior_space.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/text.h"
#include "core/language/forms/form_cache.h"
#include "core/language/forms/units.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr std::array<std::pair<const char*, Resampling>, 4> kSchemes = {{
    {"systematic", Resampling::kSystematic},
    {"stratified", Resampling::kStratified},
    {"multinomial", Resampling::kMultinomial},
    {"residual", Resampling::kResidual},
}};

absl::StatusOr<Resampling> ParseResampling(const std::string& name) {
  std::vector<std::string> names;
  for (const auto& [known, scheme] : kSchemes) {
    if (name == known) return scheme;
    names.emplace_back(known);
  }
  return absl::InvalidArgumentError(absl::StrCat("resampling: unknown scheme ", data::Quote(name),
                                                 "; the schemes are ", data::QuoteAll(names)));
}

const char* NameOf(Resampling resampling) {
  const auto matches = [&](const auto& scheme) { return scheme.second == resampling; };
  return std::ranges::find_if(kSchemes, matches)->first;
}

template <typename Kind, typename Check>
absl::StatusOr<const Kind*> Choose(const std::vector<Kind>& kinds, const std::string& name,
                                   const std::string& setting, const std::string& noun,
                                   const Check& check) {
  const auto found = std::ranges::find(kinds, name, &Kind::name);
  const absl::Status obstacle = found == kinds.end() ? absl::OkStatus() : check(*found);
  if (found != kinds.end() && obstacle.ok()) return &*found;
  std::vector<std::string> names;
  for (const Kind& kind : kinds) {
    if (obstacle.ok() || check(kind).ok()) names.push_back(kind.name);
  }
  if (obstacle.ok()) {
    return absl::InvalidArgumentError(absl::StrCat(setting, ": unknown ", noun, " ",
                                                   data::Quote(name), "; the ", noun, "s are ",
                                                   data::QuoteAll(names)));
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "the ", noun, " ", data::Quote(name), " cannot run on this model: ", obstacle.message(),
      names.empty() ? "" : ". Those that can are " + data::QuoteAll(names)));
}

template <typename Kind>
absl::StatusOr<const Kind*> ChooseParameterMethod(const Problem& problem,
                                                  const std::vector<Kind>& methods,
                                                  const std::string& noun) {
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(problem));
  RETURN_IF_ERROR(PriorSpace::OfParameters(*problem.model, fixed).status());
  return Choose(methods, problem.spec.method(), "method", noun, [&](const ParameterMethod& method) {
    return CheckParameterMethod(method, *problem.model, fixed);
  });
}

absl::Status RefuseOtherSettings(const FilterKind& kind, v1::JobSpec& spec) {
  const std::string subject = "the filter " + kind.name;
  if (kind.family == FilterKind::kParticle && !kind.resamples() && spec.ess_threshold() == 0)
    spec.clear_ess_threshold();
  if (spec.moves() == 0) spec.clear_moves();
  if (!kind.resamples()) {
    return RefuseSettings(
        spec, {"resampling", "ess_threshold", "moves"},
        subject + (kind.family == FilterKind::kBlock ? ", which resamples each block at every row"
                                                     : ", which never resamples"));
  }
  if (kind.defaults.qmc == QmcScheme::kSequence) {
    if (spec.ess_threshold() == 1) spec.clear_ess_threshold();
    RETURN_IF_ERROR(RefuseSettings(spec, {"resampling", "ess_threshold"},
                                   subject + ", which resamples in its own way at every row"));
  }
  if (kind.reads_ahead || kind.integrates_states) return RefuseSettings(spec, {"moves"}, subject);
  if (kind.defaults.qmc == QmcScheme::kIndependent) return absl::OkStatus();
  return RefuseSettings(spec, {"moves"}, subject + ", whose even spread they would undo");
}

absl::Status ResolveBlocks(const Model& model, v1::JobSpec& spec, FilterOptions& options) {
  std::vector<std::string> names;
  names.reserve(model.indices.size());
  for (const LabelledIndex& index : model.indices) names.push_back(index.name);
  const auto named = std::ranges::find(names, spec.block_index());
  if (named == names.end() && !spec.block_index().empty())
    return absl::InvalidArgumentError(absl::StrCat("block_index: there is no index ",
                                                   data::Quote(spec.block_index()),
                                                   "; the model has ", data::QuoteAll(names)));
  const absl::StatusOr<Units> units =
      FindUnits(model, named == names.end() ? -1 : static_cast<int>(named - names.begin()));
  if (!units.ok())
    return absl::InvalidArgumentError(absl::StrCat("block_index: ", units.status().message()));
  if (!spec.has_block_size()) spec.set_block_size(1);
  spec.set_block_index(names[options.block_index = units->index]);
  return CheckRange("block_size", options.block_size = spec.block_size(), 1, units->count);
}

void AddMethod(const std::string& kind, const std::string& name, const absl::Status& obstacle,
               v1::ModelReport& report) {
  v1::ModelReport::Method& method = *report.add_methods();
  method.set_kind(kind);
  method.set_name(name);
  if (!obstacle.ok()) method.set_obstacle(Sendable(std::string(obstacle.message())));
}

}  // namespace

absl::StatusOr<const FilterKind*> ChooseFilter(const Model& model, const std::string& name,
                                               const std::string& setting, bool effects_given) {
  return Choose(FilterKinds(), name, setting, "filter",
                [&](const FilterKind& kind) { return CheckFilter(kind, model, effects_given); });
}

absl::StatusOr<const SmootherKind*> ChooseSmoother(const Model& model, const std::string& name) {
  return Choose(SmootherKinds(), name, "method", "smoother",
                [&](const SmootherKind& kind) { return CheckSmoother(kind, model); });
}

absl::StatusOr<const SamplerKind*> ChooseSampler(const Problem& problem) {
  return ChooseParameterMethod(problem, SamplerKinds(), "sampler");
}

absl::StatusOr<const OptimizerKind*> ChooseOptimizer(const Problem& problem) {
  return ChooseParameterMethod(problem, OptimizerKinds(), "optimiser");
}

bool AsksForResampling(const v1::JobSpec& spec) {
  return !spec.resampling().empty() || spec.has_ess_threshold() || spec.moves() != 0;
}

absl::StatusOr<FilterOptions> ResolveFilterOptions(const FilterKind& kind, Problem& problem) {
  v1::JobSpec& spec = problem.spec;
  RETURN_IF_ERROR(RefuseOtherSettings(kind, spec));
  FilterOptions options = kind.defaults;
  if (spec.has_particles()) options.particles = spec.particles();
  if (spec.has_ess_threshold()) options.ess_threshold = spec.ess_threshold();
  options.moves = spec.moves();
  if (!spec.resampling().empty()) {
    ASSIGN_OR_RETURN(options.resampling, ParseResampling(spec.resampling()));
  }
  RETURN_IF_ERROR(options.Validate());
  RETURN_IF_ERROR(
      kind.family == FilterKind::kBlock
          ? ResolveBlocks(*problem.model, spec, options)
          : RefuseSettings(spec, {"block_size", "block_index"}, "the filter " + kind.name));
  if (kind.family == FilterKind::kEnsemble && options.particles < 2) {
    return absl::InvalidArgumentError("particles is 1, but enkf needs at least 2");
  }
  if (spec.has_particles() && !kind.has_particles()) {
    problem.warnings.push_back(kind.name + " has no particles, so their number is not used");
    spec.clear_particles();
  }
  if (kind.family != FilterKind::kParticle) return options;
  spec.set_ess_threshold(options.ess_threshold);
  if (kind.resamples() && options.qmc != QmcScheme::kSequence)
    spec.set_resampling(NameOf(options.resampling));
  return options;
}

void ReportMethods(const Model& model, v1::ModelReport& report) {
  const FormCache forms(model);
  for (const FilterKind& kind : FilterKinds())
    AddMethod("filter", kind.name, CheckFilter(kind, model), report);
  for (const SmootherKind& kind : SmootherKinds())
    AddMethod("smooth", kind.name, CheckSmoother(kind, model), report);
  if (model.priors.empty()) return;
  const PartialValues fixed = *FixParameters(model, {});
  for (const ParameterMethod& method : SamplerKinds())
    AddMethod("fit", method.name, CheckParameterMethod(method, model, fixed), report);
  for (const ParameterMethod& method : OptimizerKinds())
    AddMethod("maximize", method.name, CheckParameterMethod(method, model, fixed), report);
}

void ReportAccuracy(const std::string& method, const FilterMethod& filter, v1::Result& result) {
  result.set_method(method);
  result.set_accuracy(filter.accuracy() == Accuracy::kExact ? "exact" : "monte_carlo");
  if (filter.accuracy() != Accuracy::kApproximate) return;
  result.set_accuracy("approximate");
  if (filter.kind().family == FilterKind::kBlock) {
    result.add_warnings(
        "this result is approximate: block forgets at every row how its blocks depend on each "
        "other, and no number of particles removes the error of that; compare it with a larger "
        "--block-size");
    return;
  }
  result.add_warnings(absl::StrCat("this result is approximate: ", filter.kind().name,
                                   " treats the states as normal, and no effort removes the error "
                                   "of that; compare it with a particle filter's"));
}

}  // namespace motes
