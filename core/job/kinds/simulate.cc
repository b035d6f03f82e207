#include "core/job/kinds/simulate.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/data/cells/text.h"
#include "core/filter/simulate.h"
#include "core/filter/step_check.h"
#include "core/job/model_rows.h"
#include "core/job/predictive/prior.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/step_report.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

enum Stream { kParameterStream, kPathStream };

int64_t SimulationBytes(const Model& model, int64_t rows) {
  // The path, and the same again as events.
  return 2 * rows * (model.reported.size() + model.columns.size() + 2) * sizeof(double);
}

// The task's state ends up as the result, but for its rows. The job has none of its own.
class Simulation final : public Job {
 public:
  Simulation(std::shared_ptr<const BoundModel> bound, const RandomKey& key, PartialValues given,
             std::vector<double> parameters, std::vector<int> kept)
      : bound_(std::move(bound)),
        key_(key),
        given_(std::move(given)),
        parameters_(std::move(parameters)),
        kept_(std::move(kept)) {}

  int64_t task_bytes() const override { return SimulationBytes(model(), bound_->series().rows()); }

 private:
  const Model& model() const { return bound_->model(); }

  absl::StatusOr<Round> PlanRound(const std::string& /*state*/, std::span<const std::string> ended,
                                  const EventLog& /*log*/, Executor& /*executor*/) const override {
    ASSIGN_OR_RETURN(auto tasks, ParseStates<v1::Result>(ended));
    Round round;
    round.progress.set_phase("simulating");
    if (tasks.empty()) {
      round.tasks.emplace_back();
    } else {
      round.result = std::move(tasks[0]);
    }
    return round;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& /*state*/, const std::string& /*start*/,
                                      Worker& executor) const override {
    const absl::StatusOr<SimulatedPath> path = Simulate(*bound_, parameters_, key_, executor);
    if (!path.ok()) return WithDrawnParameters(path.status());
    v1::Result result = Conclude(*path);
    ReportStep(*bound_, CheckSimulatedStep(*bound_, parameters_, key_, executor), result);
    const int64_t rows = bound_->series().rows();
    RowStream stream(bound_->series(),
                     {"simulating", kept_.size() + model().columns.size(), rows + 1, 0, rows},
                     executor);
    for (int64_t row = 0; row < rows; ++row)
      RETURN_IF_ERROR(stream.Add(row, [&](v1::Result& columns) { Tabulate(*path, row, columns); }));
    return TaskOutcome{result.SerializeAsString(), stream.TakeEvents()};
  }

  // A failed job has no result to show what was drawn, and a wild draw is the usual cause.
  absl::Status WithDrawnParameters(const absl::Status& error) const {
    std::vector<std::string> drawn;
    for (size_t i = 0; i < given_.size(); ++i) {
      if (given_[i].has_value()) continue;
      drawn.push_back(absl::StrFormat("%s = %g", model().parameters[i].name, parameters_[i]));
    }
    if (drawn.empty()) return error;
    return {error.code(),
            absl::StrCat(error.message(), "; drawn from the priors: ", absl::StrJoin(drawn, ", "))};
  }

  void Tabulate(const SimulatedPath& path, int64_t row, v1::Result& columns) const {
    const auto copy = [&](const std::vector<double>& from, auto& to) { to.add_values(from[row]); };
    TabulateTimeParts(row, columns);
    for (const int entry : kept_) {
      copy(path.reported[entry], (*columns.mutable_states())[model().reported[entry].name]);
    }
    for (size_t i = 0; i < model().columns.size(); ++i) {
      const Column& column = model().columns[i];
      if (column.observed) {
        copy(path.columns[i], (*columns.mutable_observations())[column.name]);
      } else if (column.file.empty()) {
        copy(path.columns[i], (*columns.mutable_inputs())[column.name]);
      }
    }
  }

  void NameIndices(const Column& column, v1::Names& names) const {
    if (column.labels.empty() || names.column_indices().count(VectorName(column.name)) > 0) return;
    v1::Texts& over = (*names.mutable_column_indices())[VectorName(column.name)];
    for (const int index : model().declared_indices.at(VectorName(column.name)))
      over.add_values(model().indices[index].name);
  }

  // The columns of a joined time are given as inputs, so that the simulated rows can be read back.
  void NameTimeParts(v1::Names& names) const {
    names.set_time_column("date");
    names.add_inputs(*model().time_column);
    for (const std::string& part : model().time_parts) names.add_inputs(part);
  }

  void TabulateTimeParts(int64_t row, v1::Result& columns) const {
    const Series& series = bound_->series();
    if (model().time_parts.empty() || !series.calendar.origin) return;
    const std::vector<int> parts =
        PartsOfDate(series.calendar.InstantOf(series.times[row]), model().part_unit);
    (*columns.mutable_inputs())[*model().time_column].add_values(parts[0]);
    for (size_t i = 0; i < model().time_parts.size(); ++i)
      (*columns.mutable_inputs())[model().time_parts[i]].add_values(parts[i + 1]);
  }

  v1::Result Conclude(const SimulatedPath& path) const {
    v1::Result result;
    result.set_state_kind("simulated");
    v1::Names& names = *result.mutable_names() = NameRows(*bound_, kept_);
    for (const Column& column : model().columns) {
      if (!column.file.empty()) continue;
      *(column.observed ? names.add_observations() : names.add_inputs()) = column.name;
      NameIndices(column, names);
    }
    if (!model().time_parts.empty() && bound_->series().calendar.origin) NameTimeParts(names);
    for (size_t i = 0; i < parameters_.size(); ++i) {
      names.add_parameters(model().parameters[i].name);
      (*result.mutable_parameters())[model().parameters[i].name].set_value(parameters_[i]);
    }
    const std::vector<Series::Group>& groups = bound_->series().groups;
    for (size_t i = 0; i < model().effects.size(); ++i) {
      names.add_effects(model().effects[i]);
      auto& values = *(*result.mutable_effects())[model().effects[i]].mutable_groups();
      for (size_t g = 0; g < groups.size(); ++g) {
        values[groups[g].label].set_value(path.effects[i][g]);
      }
    }
    result.mutable_warnings()->Add(path.warnings.begin(), path.warnings.end());
    return result;
  }

  const std::shared_ptr<const BoundModel> bound_;
  const RandomKey key_;
  const PartialValues given_;
  const std::vector<double> parameters_;
  const std::vector<int> kept_;
};

MadeJob MakeSimulate(Problem& problem) {
  RETURN_IF_ERROR(RefuseSettings(
      problem.spec,
      {"method", "particles", "resampling", "ess_threshold", "moves", "block_size", "block_index"},
      "simulate, which draws one path from the model"));
  RETURN_IF_ERROR(RequireDraws(*problem.model));
  if (const int line = problem.model->diffuse_line; line != 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("line ", line,
                     ": a diffuse start cannot be drawn; to simulate, give the state a "
                     "distribution or a value, or forecast from a filter by kalman, ekf or ukf"));
  }
  RETURN_IF_ERROR(CheckSimulationMemory(problem, problem.series->rows()));
  ASSIGN_OR_RETURN(std::vector<int> kept, KeptEntries(problem));
  const RandomKey key(problem.spec.seed());
  ASSIGN_OR_RETURN(PartialValues given, GivenParameters(problem));
  if (const absl::Status drawn = RequirePriorDraws(*problem.model, given); !drawn.ok())
    return absl::InvalidArgumentError(
        absl::StrCat(drawn.message(), "; add one, or give the parameter by --set"));
  if (problem.spec.simulate().has_replicates())
    return MakePriorPredictive(problem, given, std::move(kept));
  if (problem.spec.simulate().has_paths() || !problem.spec.quantiles().empty())
    return absl::InvalidArgumentError(
        "paths and quantiles are of many simulations, so they need --replicates");
  ASSIGN_OR_RETURN(std::vector<double> parameters,
                   DrawParameters(*problem.model, given, key.With(kParameterStream)));
  ASSIGN_OR_RETURN(std::shared_ptr<const BoundModel> bound, Bind(problem, Purpose::kSimulate));
  return std::make_unique<Simulation>(std::move(bound), key.With(kPathStream), std::move(given),
                                      std::move(parameters), std::move(kept));
}

}  // namespace

absl::Status CheckSimulationMemory(const Problem& problem, int64_t rows) {
  return CheckMemory(problem, SimulationBytes(*problem.model, rows),
                     "a simulation of " + data::Count(rows, "row"), "ask for fewer rows");
}

std::vector<JobKind> SimulateJobs() { return {{v1::JobSpec::kSimulate, MakeSimulate}}; }

}  // namespace motes
