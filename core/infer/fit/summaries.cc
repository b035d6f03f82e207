#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/infer/fit/phases.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostDraws = 2'000'000;
constexpr int64_t kMostNumbers = 4'000'000;

struct Quantity {
  std::string name;
  bool whole = false;
};

using List = std::vector<double> DrawBatch::*;

bool IsWhole(const PriorSpace& space, int index) {
  return std::ranges::any_of(space.coordinates(), [&](const PriorSpace::Coordinate& coordinate) {
    return coordinate.index == index && coordinate.whole;
  });
}

// A whole number may rightly never change. Anything else that has not is stuck.
void Compare(const Quantity& quantity, const DrawSummary& summary, Convergence& worst) {
  if (quantity.whole && summary.sd == 0) return;
  const bool unknown = std::isnan(summary.r_hat);
  const double r_hat = unknown ? INFINITY : summary.r_hat;
  const double ess = unknown ? 0 : std::fmin(summary.ess_bulk, summary.ess_tail);
  if (r_hat > worst.r_hat) {
    worst.r_hat = r_hat;
    worst.worst_r_hat = quantity.name;
  }
  if (ess < worst.ess) {
    worst.ess = ess;
    worst.worst_ess = quantity.name;
  }
}

absl::StatusOr<Summaries> Summarize(const std::vector<Quantity>& quantities, List list,
                                    const FitProblem& problem, int64_t iterations, DrawLog log) {
  const int chains = problem.options.chains;
  const int64_t stride = (chains * iterations + kMostDraws - 1) / kMostDraws;
  const int64_t length = iterations / stride;
  const size_t width = quantities.size();
  const size_t batch = std::max<int64_t>(1, kMostNumbers / (chains * length));
  Summaries summaries;
  for (size_t first = 0; first < width; first += batch) {
    std::vector<std::vector<double>> columns(std::min(batch, width - first));
    for (std::vector<double>& column : columns) column.resize(chains * length);
    int64_t read = 0;
    const absl::Status status = log([&](const DrawBatch& block) {
      if (block.warmup || block.chain < 0 || block.chain >= chains) return;
      for (size_t row = 0; row < (block.*list).size() / width; ++row) {
        const int64_t iteration = block.first_iteration + row;
        if (iteration % stride != 0 || iteration < 0 || iteration / stride >= length) continue;
        for (size_t i = 0; i < columns.size(); ++i) {
          columns[i][block.chain * length + iteration / stride] =
              (block.*list)[row * width + first + i];
        }
        ++read;
      }
    });
    if (!status.ok()) return status;
    if (read != chains * length) return absl::DataLossError("draws are missing from the fit's log");
    for (const std::vector<double>& column : columns) {
      summaries.each.push_back(SummarizeIfFinite(column, chains, problem.posterior.levels));
      Compare(quantities[summaries.each.size() - 1], summaries.each.back(), summaries.worst);
    }
  }
  return summaries;
}

}  // namespace

absl::StatusOr<Summaries> SummarizeParameters(const FitProblem& problem, int64_t iterations,
                                              DrawLog log) {
  const Posterior& posterior = problem.posterior;
  std::vector<Quantity> quantities;
  for (const int index : posterior.parameters.free()) {
    quantities.push_back(
        {posterior.model->parameters[index].name, IsWhole(posterior.parameters, index)});
  }
  return Summarize(quantities, &DrawBatch::parameters, problem, iterations, log);
}

absl::StatusOr<Summaries> SummarizeEffects(const FitProblem& problem, int64_t iterations,
                                           DrawLog log) {
  const Posterior& posterior = problem.posterior;
  const std::vector<std::string>& effects = posterior.model->effects;
  std::vector<Quantity> quantities;
  for (const Series::Group& group : posterior.series->groups) {
    const std::string where =
        group.label.empty() ? ""
                            : absl::StrCat(" in ", posterior.series->group_name, " ", group.label);
    for (int index = 0; index < effects.size(); ++index) {
      quantities.push_back({effects[index] + where, IsWhole(posterior.effects, index)});
    }
  }
  return Summarize(quantities, &DrawBatch::effects, problem, iterations, log);
}

absl::StatusOr<std::vector<DerivedSummary>> SummarizeDerived(const FitProblem& problem,
                                                             int64_t iterations, DrawLog log) {
  DerivedValues derived(problem.posterior);
  std::vector<Quantity> quantities;
  for (const std::string& name : derived.names()) quantities.push_back({name});
  const auto derived_log = [&](absl::FunctionRef<void(const DrawBatch&)> visit) {
    return log([&](const DrawBatch& block) {
      if (!block.warmup)
        visit({.chain = block.chain,
               .first_iteration = block.first_iteration,
               .parameters = derived.At(block.parameters)});
    });
  };
  ASSIGN_OR_RETURN(const Summaries summaries,
                   Summarize(quantities, &DrawBatch::parameters, problem, iterations, derived_log));
  std::vector<DerivedSummary> named;
  named.reserve(quantities.size());
  for (size_t i = 0; i < quantities.size(); ++i)
    named.push_back({quantities[i].name, summaries.each[i]});
  return named;
}

}  // namespace motes
