#include "core/job/predictive/prior.h"

#include <memory>
#include <utility>

#include "core/infer/derived.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/predictive/futures.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostReplicates = 1'000'000;
enum Stream : uint64_t { kParameters, kPaths };

struct PriorDraws {
  // Calls take(replicate, values) for each.
  template <typename Take>
  absl::Status ForEach(const Take& take) const {
    for (int64_t replicate = 0; replicate < count; ++replicate) {
      ASSIGN_OR_RETURN(const std::vector<double> values,
                       DrawParameters(*model, given, key.With(replicate)));
      take(replicate, values);
    }
    return absl::OkStatus();
  }

  absl::Status Report(std::span<const double> levels, v1::Result& result) const {
    std::vector<std::vector<double>> columns(given.size());
    RETURN_IF_ERROR(ForEach([&](int64_t /*replicate*/, const std::vector<double>& values) {
      for (size_t i = 0; i < values.size(); ++i) columns[i].push_back(values[i]);
    }));
    for (size_t i = 0; i < given.size(); ++i) {
      if (given[i]) continue;
      DrawSummary summary = SummarizeIfFinite(columns[i], 1, levels);
      summary.r_hat = summary.ess_bulk = summary.ess_tail = summary.mcse = NAN;
      result.mutable_names()->add_parameters(model->parameters[i].name);
      (*result.mutable_parameters())[model->parameters[i].name] = SummaryMessage(summary);
    }
    return absl::OkStatus();
  }

  std::shared_ptr<const Model> model;
  PartialValues given;
  RandomKey key;
  int64_t count = 0;
};

}  // namespace

MadeJob MakePriorPredictive(Problem& problem, const PartialValues& given, std::vector<int> kept) {
  const v1::SimulateSettings& settings = problem.spec.simulate();
  RETURN_IF_ERROR(CheckRange("replicates", settings.replicates(), 1, kMostReplicates));
  const RandomKey key(problem.spec.seed());
  const PriorDraws prior = {problem.model, given, key.With(kParameters), settings.replicates()};
  auto futures = std::make_unique<Futures>(Futures{.phase = "simulating",
                                                   .key = key.With(kPaths),
                                                   .points = settings.replicates(),
                                                   .paths = settings.paths(),
                                                   .kept = std::move(kept)});
  RETURN_IF_ERROR(CheckFutures(*futures, "replicates"));
  if (absl::StatusOr<std::vector<double>> all = RequireParameters(*problem.model, given);
      all.ok()) {
    futures->parameters = *std::move(all);
  } else {
    futures->draw_parameters = [prior](Propagator& propagator) {
      return prior.ForEach([&](int64_t replicate, const std::vector<double>& values) {
        for (int i = 0; i < values.size(); ++i) propagator.Parameter(i)[replicate] = values[i];
      });
    };
  }
  RETURN_IF_ERROR(futures->Prepare(problem));
  const std::vector<double> levels = futures->window->levels();
  return MakeFuturesJob(std::move(futures), [prior, levels](v1::Result& result) {
    result.set_state_kind("prior_predictive");
    return prior.Report(levels, result);
  });
}

}  // namespace motes
