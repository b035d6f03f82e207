// Runs a fit in one thread, as the server's worker pool would.
#ifndef TESTS_CORE_INFER_DRIVER_H_
#define TESTS_CORE_INFER_DRIVER_H_

#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "core/infer/fit/fit.h"
#include "core/infer/mcmc/nuts/nuts.h"
#include "tests/core/filter/scenario.h"

namespace motes::scenario {

inline absl::StatusOr<Posterior> TryPosterior(const std::string& text, const Data& data,
                                              const NamedValues& set = {}, bool lattice = true) {
  const Compilation compiled = CompileModel(text);
  if (!compiled.model) throw std::invalid_argument(FormatErrors(compiled.errors, "model", text));
  const std::shared_ptr<const Series> series = SeriesOf(*compiled.model, data);
  const auto bound = BoundModel::Create(compiled.model, series).value();
  const FilterKind& kind =
      *FindFilterKind(lattice && LatticePays(*bound) ? "lattice" : "bootstrap");
  return Posterior::ByFilter(bound, FixParameters(*compiled.model, set).value(), kind,
                             kind.defaults);
}

inline Posterior PosteriorOf(const std::string& text, const Data& data, const NamedValues& set = {},
                             bool lattice = true) {
  return TryPosterior(text, data, set, lattice).value();
}

inline Posterior ByFilter(const std::string& text, const Data& data, const std::string& filter) {
  const auto bound = Bind(text, data);
  const FilterKind& kind = *FindFilterKind(filter);
  return Posterior::ByFilter(bound, FixParameters(bound->model(), {}).value(), kind, kind.defaults)
      .value();
}

// With its gradient, and the no-U-turn sampler as its kernel.
inline Posterior Unrolled(const std::string& text, const Data& data, const std::string& filter) {
  Posterior posterior = ByFilter(text, data, filter);
  if (const absl::Status status = posterior.Unroll(int64_t{1} << 30); !status.ok())
    throw std::invalid_argument(status.ToString());
  posterior.kernel = MakeNutsKernel(posterior);
  return posterior;
}

class Driver {
 public:
  explicit Driver(Posterior posterior, FitOptions options = {})
      : problem{std::move(posterior), std::move(options)} {}

  absl::Status Run() {
    absl::Status status = problem.options.Validate(problem.posterior);
    const auto scan = [&](absl::FunctionRef<void(const DrawBatch&)> visit) {
      for (const DrawBatch& block : log) visit(block);
      return absl::OkStatus();
    };
    Executor executor;
    for (last = {}; status.ok() && !last.result;) {
      absl::StatusOr<FitRound> round = PlanFit(problem, state, std::move(last.tasks), scan);
      if (!round.ok()) return round.status();
      last = *std::move(round);
      warnings.insert(warnings.end(), last.warnings.begin(), last.warnings.end());
      for (FitTask& task : last.tasks) {
        if (before_task) before_task(task);
        absl::StatusOr<DrawBatch> block = RunFitTask(problem, state, task, executor);
        if (!block.ok()) return block.status();
        log.push_back(*std::move(block));
      }
    }
    return status;
  }

  // Of the free parameter at this place.
  const DrawSummary& Parameter(int place) const { return last.result->parameters[place]; }

  // After warm-up: of one chain, or of all in turn.
  std::vector<double> Draws(int place, std::optional<int> chain = std::nullopt) const {
    const size_t width = problem.posterior.parameters.free().size();
    std::vector<double> draws;
    for (int index = 0; index < problem.options.chains; ++index) {
      for (const DrawBatch& block : log) {
        if (block.warmup || block.chain != index || chain.value_or(index) != index) continue;
        for (size_t i = place; i < block.parameters.size(); i += width)
          draws.push_back(block.parameters[i]);
      }
    }
    return draws;
  }

  std::function<void(FitTask&)> before_task;  // may stand for what happens to a saved task
  FitProblem problem;
  FitState state;
  FitRound last;
  std::vector<DrawBatch> log;
  std::vector<std::string> warnings;  // but for those of the findings
};

inline Driver Fit(Posterior posterior, FitOptions options = {}) {
  Driver driver(std::move(posterior), std::move(options));
  if (const absl::Status status = driver.Run(); !status.ok())
    throw std::runtime_error(status.ToString());
  return driver;
}

}  // namespace motes::scenario

#endif  // TESTS_CORE_INFER_DRIVER_H_
