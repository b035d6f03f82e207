#include "client/cli/files/result_files.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <list>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/columns.h"
#include "client/cli/files/forecast_files.h"
#include "client/cli/files/output_file.h"
#include "client/cli/files/simulated_data.h"
#include "client/cli/files/stan_files.h"
#include "proto/json.h"

namespace motes::cli {
namespace {

// Every file that a kind of job may write.
Cells FileNames(const std::string& job_kind) {
  if (job_kind == "simulate") {
    return {"result.json", "simulated.csv",    "states.csv", "parameters.csv",
            "effects.csv", "observations.csv", "paths.csv"};
  }
  if (job_kind == "likelihood") return {"result.json", "replicates.csv", "grid.csv", "rows.csv"};
  if (job_kind == "filter")
    return {"result.json",          "states.csv",       "rows.csv",
            "predicted_states.csv", "observations.csv", "covariance.csv"};
  if (job_kind == "smooth")
    return {"result.json", "states.csv", "rows.csv", "paths.csv", "covariance.csv"};
  if (job_kind == "forecast" || job_kind == "backtest")
    return {"result.json", "states.csv", "observations.csv",
            "paths.csv",   "scores.csv", "hubverse.csv"};
  if (job_kind == "predict")
    return {"result.json",
            "states.csv",
            "observations.csv",
            "paths.csv",
            "row_log_likelihoods.csv",
            "group_log_likelihoods.csv"};
  if (job_kind == "maximize")
    return {"result.json", "parameters.csv", "climbs.csv", "profiles.csv", "states.csv"};
  if (job_kind == "compare") return {"result.json", "comparison.csv"};
  return {"result.json", "parameters.csv",         "effects.csv", "draws.csv",
          "warmup.csv",  "effect_draws.csv",       "states.csv",  "paths.csv",
          "rows.csv",    "running_parameters.csv", "derived.csv"};
}

Cells AsCsv(Cells texts) {
  for (std::string& text : texts) text = CsvText(text);
  return texts;
}

Cells NumbersAsCsv(std::initializer_list<double> numbers) {
  Cells cells;
  for (const double number : numbers) cells.push_back(CsvNumber(number));
  return cells;
}

Cells SummaryFields(const v1::ParameterSummary& summary) {
  if (summary.has_value()) return {"value"};
  if (summary.has_estimate()) return {"estimate", "standard_error", "lower_95", "upper_95"};
  return {"mean",     "sd",    "lower_95", "lower_50", "median", "upper_50",
          "upper_95", "r_hat", "ess_bulk", "ess_tail", "mcse"};
}

Cells SummaryHeader(const v1::ParameterSummary& summary) {
  Cells header = SummaryFields(summary);
  for (const std::string& level : LevelsOf(summary.quantiles())) header.push_back("q" + level);
  return header;
}

Cells SummaryCells(const v1::ParameterSummary& summary) {
  Cells cells;
  for (const std::string& name : SummaryFields(summary)) {
    const auto* field = summary.GetDescriptor()->FindFieldByName(name);
    const bool present = summary.GetReflection()->HasField(summary, field);
    cells.push_back(present ? CsvNumber(summary.GetReflection()->GetDouble(summary, field)) : "");
  }
  for (const std::string& level : LevelsOf(summary.quantiles()))
    cells.push_back(CsvNumber(summary.quantiles().at(level)));
  return cells;
}

// Per-row numbers, under the names of their columns.
using Fields = std::vector<std::pair<std::string, const google::protobuf::RepeatedField<double>*>>;

Fields Present(Fields fields) {
  std::erase_if(fields, [](const auto& field) { return field.second->empty(); });
  return fields;
}

Fields FieldsOf(const v1::RowSummary& s) {
  if (!s.values().empty()) return {{"value", &s.values()}};
  Fields fields = Present({{"mean", &s.mean()},
                           {"sd", &s.sd()},
                           {"lower_95", &s.lower_95()},
                           {"lower_50", &s.lower_50()},
                           {"median", &s.median()},
                           {"upper_50", &s.upper_50()},
                           {"upper_95", &s.upper_95()},
                           {"pit", &s.pit()},
                           {"observed", &s.observed()},
                           {"crps", &s.crps()},
                           {"wis", &s.wis()},
                           {"log_score", &s.log_score()}});
  for (const std::string& level : LevelsOf(s.quantiles()))
    fields.emplace_back("q" + level, &s.quantiles().at(level).values());
  return fields;
}

class ResultWriter {
 public:
  ResultWriter(const std::filesystem::path& directory, const v1::Result& result)
      : directory_(directory), result_(result), names_(result.names()) {}

  absl::StatusOr<Cells> Write(const DrawSource& draws) {
    WriteSummaries("parameters.csv", "parameter", result_.parameters(), names_.parameters());
    WriteSummaries("derived.csv", "variable", result_.derived(), names_.derived());
    if (!result_.effects().empty()) WriteEffects();
    if (!result_.observations().empty() && result_.state_kind() == "simulated") {
      WriteSimulatedData(result_, Open("simulated.csv"));
    } else {
      WriteColumns("observations.csv", result_.observations(), names_.observations());
    }
    WriteColumns("states.csv", result_.states(), names_.states());
    WriteColumns("predicted_states.csv", result_.predicted_states(), names_.states());
    WriteColumns("running_parameters.csv", result_.running_parameters(), names_.parameters());
    if (!result_.maximum().profiles().empty()) WriteProfiles();
    if (!result_.comparison().empty()) WriteComparison();
    if (!result_.scores().empty()) WriteScores(result_, Open("scores.csv"));
    if (!result_.horizons().empty() && !result_.observations().empty())
      WriteHubverse(result_, Open("hubverse.csv"));
    WritePaths();
    WriteCovariance();
    WriteRows();
    if (result_.has_grid()) WriteGrid();
    if (!result_.replicates().empty()) WriteReplicates();
    Open("result.json").Write(ToJson(result_));
    if (absl::Status status = Commit(); !status.ok()) return status;
    // Last, since these need the server, and the rest should not be lost with it.
    if (result_.has_fit() || result_.has_maximum()) {
      if (absl::Status status = WriteDraws(draws); !status.ok()) return status;
      if (absl::Status status = Commit(); !status.ok()) return status;
    }
    if (result_.provenance().spec().predict().pointwise()) {
      if (absl::Status status = WritePointwise(draws); !status.ok()) return status;
      if (absl::Status status = Commit(); !status.ok()) return status;
    }
    if (result_.has_fit()) RemoveOtherChains();
    return written_;
  }

 private:
  OutputFile& Open(const std::string& name) {
    written_.push_back(name);
    return open_.emplace_back(directory_ / name);
  }

  OutputFile& Open(const std::string& name, const Cells& header) {
    OutputFile& file = Open(name);
    file.Write(CsvHeader(header));
    return file;
  }

  absl::Status Commit() {
    absl::Status status;
    for (OutputFile& file : open_) status.Update(file.Commit());
    open_.clear();
    return status;
  }

  // Those of an earlier fit with more chains would be read along with these.
  void RemoveOtherChains() const {
    std::error_code ignored;
    for (int chain = 1;; ++chain) {
      const std::string name = StanFiles::NameOf(chain);
      if (std::ranges::count(written_, name) == 0 &&
          !std::filesystem::remove(directory_ / name, ignored))
        return;
    }
  }

  void WriteSummaries(const std::string& file_name, const std::string& key,
                      const google::protobuf::Map<std::string, v1::ParameterSummary>& summaries,
                      const google::protobuf::RepeatedPtrField<std::string>& order) {
    if (summaries.empty()) return;
    OutputFile& file = Open(file_name, Join({key}, SummaryHeader(summaries.begin()->second)));
    for (const std::string& name : KeysInOrder(summaries, order)) {
      file.Write(
          CsvLine(Join({CsvText(Labelled(result_, name))}, SummaryCells(summaries.at(name)))));
    }
  }

  void WriteEffects() {
    const Cells key = {GroupColumn(result_), "effect"};
    OutputFile* file = nullptr;
    for (const std::string& effect : KeysInOrder(result_.effects(), names_.effects())) {
      const auto& groups = result_.effects().at(effect).groups();
      for (const std::string& group : KeysInOrder(groups, names_.groups())) {
        const v1::ParameterSummary& summary = groups.at(group);
        if (file == nullptr) file = &Open("effects.csv", Join(key, SummaryHeader(summary)));
        file->Write(
            CsvLine(Join(AsCsv({group, Labelled(result_, effect)}), SummaryCells(summary))));
      }
    }
  }

  // With whichever fields the summaries have.
  void WriteColumns(const std::string& file_name,
                    const google::protobuf::Map<std::string, v1::RowSummary>& columns,
                    const google::protobuf::RepeatedPtrField<std::string>& order) {
    if (columns.empty()) return;
    Cells header = {"variable"};
    for (const auto& [name, numbers] : FieldsOf(columns.begin()->second)) header.push_back(name);
    OutputFile& file = Open(file_name, Join(RowKeyNames(result_), header));
    for (const std::string& name : KeysInOrder(columns, order))
      WriteLines({Labelled(result_, name)}, FieldsOf(columns.at(name)), file);
  }

  void WritePaths() {
    OutputFile* file = nullptr;
    for (const auto& [columns, order] :
         {std::pair(&result_.states(), &names_.states()),
          std::pair(&result_.observations(), &names_.observations())}) {
      for (const std::string& name : KeysInOrder(*columns, *order)) {
        const auto& paths = columns->at(name).paths();
        for (const std::string& path : KeysInOrder(paths, {})) {
          if (file == nullptr)
            file = &Open("paths.csv", Join(RowKeyNames(result_), {"variable", "path", "value"}));
          WriteLines({Labelled(result_, name), path}, {{"value", &paths.at(path).values()}}, *file);
        }
      }
    }
  }

  void WriteCovariance() {
    OutputFile* file = nullptr;
    for (const std::string& name : KeysInOrder(result_.states(), names_.states())) {
      const auto& with = result_.states().at(name).covariance();
      for (const std::string& other : KeysInOrder(with, names_.states())) {
        if (file == nullptr)
          file = &Open("covariance.csv",
                       Join(RowKeyNames(result_), {"variable", "with", "covariance"}));
        WriteLines({Labelled(result_, name), Labelled(result_, other)},
                   {{"covariance", &with.at(other).values()}}, *file);
      }
    }
  }

  void WriteRows() {
    const Fields fields =
        Present({{"ess", &result_.ess()},
                 {"log_likelihood_increment", &result_.log_likelihood_increments()},
                 {"log_evidence", &result_.running_log_evidence()}});
    if (fields.empty()) return;
    Cells header = RowKeyNames(result_);
    for (const auto& [name, numbers] : fields) header.push_back(name);
    WriteLines({}, fields, Open("rows.csv", header));
  }

  // A line for each row: its key, the labels, and the fields.
  void WriteLines(const Cells& labels, const Fields& fields, OutputFile& file) const {
    for (int row = 0; row < result_.times_size(); ++row) {
      Cells cells = AsCsv(Join(RowKey(result_, row), labels));
      for (const auto& [name, numbers] : fields) cells.push_back(CsvNumber(At(*numbers, row)));
      file.Write(CsvLine(cells));
    }
  }

  void WriteProfiles() {
    OutputFile& file = Open(
        "profiles.csv", {"parameter", "value", "log_likelihood", "log_likelihood_standard_error"});
    for (const std::string& name : KeysInOrder(result_.maximum().profiles(), names_.parameters())) {
      const v1::Profile& profile = result_.maximum().profiles().at(name);
      for (int i = 0; i < profile.values_size(); ++i) {
        file.Write(CsvLine(
            Join({CsvText(name)}, NumbersAsCsv({profile.values(i), At(profile.log_likelihood(), i),
                                                At(profile.log_likelihood_standard_error(), i)}))));
      }
    }
  }

  void WriteComparison() {
    OutputFile& file =
        Open("comparison.csv", {"job", "model", "log_evidence", "log_evidence_standard_error",
                                "predictive_score", "predictive_score_standard_error"});
    for (const v1::ComparedFit& fit : result_.comparison()) {
      file.Write(CsvLine(
          Join(AsCsv({fit.job_id(), fit.model_name()}),
               NumbersAsCsv({fit.log_evidence(), fit.log_evidence_standard_error(),
                             fit.predictive_score(), fit.predictive_score_standard_error()}))));
    }
  }

  void WriteReplicates() {
    OutputFile& file = Open("replicates.csv", {"replicate", "log_likelihood"});
    for (int i = 0; i < result_.replicates_size(); ++i) {
      file.Write(CsvLine(NumbersAsCsv({i + 1.0, result_.replicates(i)})));
    }
  }

  void WriteGrid() {
    const v1::Grid& grid = result_.grid();
    const Cells axes = KeysInOrder(grid.parameters(), names_.parameters());
    OutputFile& points =
        Open("grid.csv", Join(axes, {"log_likelihood", "log_likelihood_standard_error"}));
    OutputFile& replicates = Open("replicates.csv", Join(axes, {"replicate", "log_likelihood"}));
    for (int point = 0; point < grid.log_likelihood_size(); ++point) {
      Cells key;
      for (const std::string& axis : axes) {
        key.push_back(CsvNumber(At(grid.parameters().at(axis).values(), point)));
      }
      const double error = At(grid.log_likelihood_standard_error(), point);
      points.Write(CsvLine(Join(key, NumbersAsCsv({grid.log_likelihood(point), error}))));
      const int count = grid.replicates_size() / grid.log_likelihood_size();
      for (int i = 0; i < count; ++i) {
        const double estimate = grid.replicates(point * count + i);
        replicates.Write(CsvLine(Join(key, NumbersAsCsv({i + 1.0, estimate}))));
      }
    }
  }

  // Warm-up has a file of its own, so that nobody averages over it by mistake.
  absl::Status WriteDraws(const DrawSource& source) {
    const Cells parameters = KeysInOrder(result_.parameters(), names_.parameters());
    Cells header = {result_.has_fit() ? "chain" : "start", "iteration"};
    for (const std::string& name : parameters) header.push_back(Labelled(result_, name));
    header.emplace_back("log_likelihood");
    OutputFile& kept = Open(result_.has_fit() ? "draws.csv" : "climbs.csv", header);
    OutputFile& warmup = result_.fit().has_warmup() ? Open("warmup.csv", header) : kept;
    OutputFile* effects = nullptr;
    if (!names_.effects().empty()) {
      effects = &Open("effect_draws.csv", Join({"chain", "iteration", GroupColumn(result_)},
                                               {names_.effects().begin(), names_.effects().end()}));
    }
    StanFiles stan(result_, [&](const std::string& name) -> OutputFile& { return Open(name); });
    absl::Status status = source([&](const v1::Draws& draws) {
      if (result_.has_fit()) stan.Add(draws);
      if (effects != nullptr) WriteEffectDraws(draws, *effects);
      for (int i = 0; i < draws.log_likelihood_size(); ++i) {
        Cells cells = {absl::StrCat(draws.chain()), absl::StrCat(draws.first_iteration() + i)};
        for (const std::string& name : parameters) {
          const auto column = draws.parameters().find(name);
          const bool present = column != draws.parameters().end();
          cells.push_back(present ? CsvNumber(At(column->second.values(), i)) : "");
        }
        cells.push_back(CsvNumber(draws.log_likelihood(i)));
        (draws.warmup() ? warmup : kept).Write(CsvLine(cells));
      }
    });
    stan.Finish();
    return status;
  }

  absl::Status WritePointwise(const DrawSource& source) {
    Cells labels;
    for (int row = 0; row < result_.times_size(); ++row)
      labels.push_back(absl::StrJoin(RowKey(result_, row), " "));
    const Cells key = {"chain", "iteration"};
    OutputFile& rows = Open("row_log_likelihoods.csv", Join(key, labels));
    OutputFile* groups = names_.groups().empty()
                             ? nullptr
                             : &Open("group_log_likelihoods.csv",
                                     Join(key, {names_.groups().begin(), names_.groups().end()}));
    return source([&](const v1::Draws& draws) {
      const int count = draws.log_likelihood_size();
      const auto write = [&](const google::protobuf::RepeatedField<double>& values,
                             OutputFile& file) {
        for (int i = 0; i < count; ++i) {
          Cells cells = {
              absl::StrCat(draws.chain()),
              absl::StrCat(draws.first_iteration() + int64_t{i} * std::max(1, draws.stride()))};
          for (int j = 0; j < values.size() / count; ++j)
            cells.push_back(CsvNumber(values[values.size() / count * i + j]));
          file.Write(CsvLine(cells));
        }
      };
      write(draws.row_log_likelihoods(), rows);
      if (groups != nullptr) write(draws.group_log_likelihoods(), *groups);
    });
  }

  void WriteEffectDraws(const v1::Draws& draws, OutputFile& file) const {
    const int groups = std::max(1, names_.groups_size());
    const int effects = names_.effects_size();
    for (int line = 0; line < draws.effects_size() / effects; ++line) {
      Cells cells = {absl::StrCat(draws.chain()),
                     absl::StrCat(draws.first_iteration() + line / groups),
                     names_.groups().empty() ? "" : CsvText(names_.groups(line % groups))};
      for (int i = 0; i < effects; ++i)
        cells.push_back(CsvNumber(draws.effects(line * effects + i)));
      file.Write(CsvLine(cells));
    }
  }

  const std::filesystem::path& directory_;
  const v1::Result& result_;
  const v1::Names& names_;
  std::list<OutputFile> open_;
  Cells written_;
};

}  // namespace

absl::Status PrepareDirectory(const std::filesystem::path& directory, const std::string& job_kind,
                              const std::vector<std::string>& inputs) {
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (!error && access(directory.c_str(), W_OK | X_OK) != 0) {
    error.assign(errno, std::generic_category());
  }
  if (error) {
    return absl::InvalidArgumentError(
        absl::StrCat("--out: cannot write in ", directory.string(), ": ", error.message()));
  }
  for (const std::string& input : inputs) {
    Cells names = FileNames(job_kind);
    const std::string own_name = std::filesystem::weakly_canonical(input, error).filename();
    if (job_kind == "fit" && own_name.starts_with(StanFiles::kPrefix)) names.push_back(own_name);
    for (const std::string& name : names) {
      if (!std::filesystem::equivalent(directory / name, input, error)) continue;
      return absl::InvalidArgumentError(
          absl::StrCat("--out: the results would replace ", input, "; choose another directory"));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> WriteResultFiles(const std::filesystem::path& directory,
                                                          const v1::Result& result,
                                                          const DrawSource& draws) {
  return ResultWriter(directory, result).Write(draws);
}

}  // namespace motes::cli
