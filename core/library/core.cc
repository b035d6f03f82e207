#include "motes/core.h"

#include <numeric>
#include <utility>

#include "core/data/formats/encoding.h"
#include "core/filter/method.h"
#include "core/infer/prior/parameters.h"
#include "core/job/choice.h"
#include "core/job/load.h"
#include "core/language/compile.h"
#include "core/status_macros.h"

namespace motes::core {
namespace {

absl::StatusOr<Problem> Load(std::string_view model, std::string_view data,
                             const Options& options) {
  ASSIGN_OR_RETURN(const DecodedText decoded, DecodeText(model));
  v1::JobSpec spec;
  spec.mutable_model()->set_text(decoded.text);
  v1::Data& ways = *spec.mutable_data();
  ways.mutable_columns()->insert(options.columns.begin(), options.columns.end());
  ways.set_sheet(options.sheet);
  ways.set_date_order(options.date_order);
  ways.set_decimal(options.decimal);
  ways.mutable_missing()->Add(options.missing.begin(), options.missing.end());
  for (const auto& [name, content] : options.files) (*spec.mutable_files())[name];
  constexpr int64_t kAnyMib = int64_t{1} << 20;
  return LoadProblem(spec, {.data = std::string(data), .files = options.files},
                     {.upload_mib = kAnyMib}, /*memory_limit=*/0);
}

absl::StatusOr<FilterOptions> SettingsOf(const FilterKind& kind, const Options& options) {
  const auto refuse = [&](const std::string& field) {
    return absl::InvalidArgumentError(field + " does not apply to the filter " + kind.name +
                                      "; leave it out");
  };
  if (options.particles && !kind.has_particles()) return refuse("particles");
  if (options.ess_threshold && (!kind.resamples() || kind.defaults.qmc == QmcScheme::kSequence))
    return refuse("ess_threshold");
  FilterOptions settings = kind.defaults;
  settings.particles = options.particles.value_or(settings.particles);
  settings.ess_threshold = options.ess_threshold.value_or(settings.ess_threshold);
  RETURN_IF_ERROR(settings.Validate());
  return settings;
}

void Append(const Summary& summary, RowSummary& to) {
  to.mean.push_back(summary.mean);
  to.sd.push_back(summary.sd);
  int level = 0;
  for (auto* column : {&to.lower_95, &to.lower_50, &to.median, &to.upper_50, &to.upper_95})
    column->push_back(summary.quantiles[level++]);
}

}  // namespace

struct Filter::Parts {
  // With no `reported`, it finds the likelihood alone.
  absl::StatusOr<Result> Run(const Parameters& parameters, uint64_t seed,
                             const std::vector<int>* reported) const {
    const Model& model = method->bound().model();
    const Series& series = method->bound().series();
    ASSIGN_OR_RETURN(const PartialValues given, FixParameters(model, parameters));
    std::vector<double> values;
    for (size_t i = 0; i < given.size(); ++i) {
      const std::optional<double>& value = given[i];
      if (!value) {
        return absl::InvalidArgumentError("parameters: give a value for '" +
                                          model.parameters[i].name + "', which has no default");
      }
      values.push_back(*value);
    }
    Executor executor;
    const auto filter = method->Make(method->options().particles, executor);
    // The key is that of a job's first replicate.
    filter->Start({.parameters = values, .key = RandomKey(seed).With(0)});
    Result result;
    for (auto group = series.groups.begin(); !filter->done();) {
      ASSIGN_OR_RETURN(const RowEstimate estimate, filter->Advance());
      if (reported == nullptr || filter->collapse()) continue;
      if (estimate.row == group->end) ++group;
      result.times.push_back(series.times[estimate.row]);
      if (model.group_column) result.groups.push_back(group->label);
      const std::vector<Summary> summaries = filter->Summarize(*reported);
      for (const int i : *reported) Append(summaries[i], result.states[model.reported[i].name]);
    }
    result.log_likelihood = filter->log_likelihood();
    return result;
  }

  std::shared_ptr<const FilterMethod> method;
  std::vector<std::string> warnings;
};

Filter::Filter(std::shared_ptr<const Parts> parts) : parts_(std::move(parts)) {}

absl::StatusOr<Filter> Filter::Create(std::string_view model, std::string_view data,
                                      const Options& options) {
  ASSIGN_OR_RETURN(Problem problem, Load(model, data, options));
  ASSIGN_OR_RETURN(const FilterKind* kind, ChooseFilter(*problem.model, options.method, "method"));
  ASSIGN_OR_RETURN(const FilterOptions settings, SettingsOf(*kind, options));
  ASSIGN_OR_RETURN(const std::shared_ptr<const BoundModel> bound, Bind(problem, Purpose::kFilter));
  ASSIGN_OR_RETURN(const auto method, FilterMethod::Create(*kind, bound, settings));
  Parts parts = {method, std::move(problem.warnings)};
  if (kind->accuracy == Accuracy::kApproximate)
    parts.warnings.push_back("the results of " + kind->name + " are approximate");
  return Filter(std::make_shared<const Parts>(std::move(parts)));
}

const std::vector<std::string>& Filter::warnings() const { return parts_->warnings; }

absl::StatusOr<double> Filter::LogLikelihood(const Parameters& parameters, uint64_t seed) const {
  ASSIGN_OR_RETURN(const Result result, parts_->Run(parameters, seed, nullptr));
  return result.log_likelihood;
}

absl::StatusOr<Result> Filter::Run(const Parameters& parameters, uint64_t seed) const {
  std::vector<int> reported(parts_->method->bound().model().reported.size());
  std::iota(reported.begin(), reported.end(), 0);
  return parts_->Run(parameters, seed, &reported);
}

}  // namespace motes::core
