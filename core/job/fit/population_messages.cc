#include "core/job/fit/population_messages.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/job/choice.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/rows.h"

namespace motes {
namespace {

// Resampled draws have no order, so they get no diagnostics of chains.
std::vector<DerivedSummary> SummarizeDerived(const Posterior& posterior,
                                             std::span<const DrawBatch> blocks) {
  DerivedValues derived(posterior);
  const size_t width = derived.names().size();
  std::vector<std::vector<double>> columns(width);
  for (const DrawBatch& block : blocks) {
    const std::vector<double> values = derived.At(block.parameters);
    for (size_t i = 0; i < values.size(); ++i) columns[i % width].push_back(values[i]);
  }
  std::vector<DerivedSummary> summaries;
  for (size_t i = 0; i < width && !columns[i].empty(); ++i) {
    const DrawSummary all = SummarizeIfFinite(columns[i], 1, posterior.levels);
    summaries.push_back(
        {derived.names()[i], {all.mean, all.sd, all.quantiles, NAN, NAN, NAN, NAN, all.chosen}});
  }
  return summaries;
}

}  // namespace

std::vector<v1::Event> RunningEvents(const Posterior& posterior, std::span<const RunningRow> rows,
                                     int64_t before) {
  std::vector<v1::Event> events;
  size_t bytes = kEventBytes;
  for (const RunningRow& row : rows) {
    if (bytes >= kEventBytes) {
      events.emplace_back().mutable_rows()->set_first_row(before + 1);
      bytes = 0;
    }
    v1::Result& columns = *events.back().mutable_rows()->mutable_columns();
    AddLabels(*posterior.series, row.row, columns);
    columns.add_running_log_evidence(row.log_evidence);
    for (size_t j = 0; j < row.parameters.size(); ++j) {
      const DrawSummary& summary = row.parameters[j];
      AddSummary({summary.mean, summary.sd, summary.quantiles, summary.chosen},
                 (*columns.mutable_running_parameters())[NameOfFree(posterior, j)]);
    }
    bytes +=
        64 + (columns.groups().empty() ? 0 : columns.groups().rbegin()->size()) +
        row.parameters.size() * (kNumbersPerSummary + posterior.levels.size()) * sizeof(double);
    ++before;
  }
  return events;
}

void Conclude(const Posterior& posterior, const std::string& method, PosteriorSample sample,
              StageContext& context) {
  v1::Result& result = context.round.result.emplace();
  AddParameters(posterior, sample.parameters, result);
  AddDerived(SummarizeDerived(posterior, sample.blocks), result);
  result.set_log_evidence(sample.log_evidence);
  result.set_log_evidence_standard_error(sample.evidence_error);
  if (sample.pareto_k) result.set_pareto_k(*sample.pareto_k);
  v1::FitReport& report = *result.mutable_fit();
  report.set_converged(sample.converged);
  report.set_population(sample.population);
  report.set_ess(sample.ess);
  result.set_method(method);
  result.set_accuracy("monte_carlo");
  if (sample.particles > 0) {
    ReportFilter(*posterior.marginal, sample.particles, report);
    ReportAccuracy(method, /*random=*/true, *posterior.marginal, result);
  }
  result.mutable_warnings()->Add(sample.warnings.begin(), sample.warnings.end());
  for (const DrawBatch& block : sample.blocks)
    std::ranges::move(DrawEvents(posterior, block), std::back_inserter(context.round.events));
  context.output.replays = std::move(sample.replays);
  context.output.effort = std::move(sample.effort);
}

}  // namespace motes
