#include "client/cli/terminal/summary.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/columns.h"
#include "client/cli/numbers.h"
#include "client/cli/terminal/parameter_tables.h"
#include "client/cli/terminal/row_tables.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

constexpr size_t kMostColumns = 8;

std::string LogLikelihood(const v1::Result& result) {
  if (!result.has_log_likelihood()) return "";
  const double error = result.log_likelihood_standard_error();
  const int decimals = error > 0 && error < 0.01 ? 4 : error > 0 && error < 0.1 ? 3 : 2;
  std::string line = "Log-likelihood: " + Fixed(result.log_likelihood(), decimals);
  if (result.has_log_likelihood_standard_error() && std::isfinite(result.log_likelihood())) {
    absl::StrAppend(&line, " (standard error ", Fixed(error, decimals), ", from ",
                    Count(result.replicates_size(), "replicate"), ")");
  }
  return line + "\n";
}

std::string LowestEss(const v1::Result& result) {
  if (result.ess().empty()) return "";
  const auto lowest = std::min_element(result.ess().begin(), result.ess().end());
  return absl::StrCat("Lowest effective sample size: ", Count(std::llround(*lowest)), ", at ",
                      DescribeRow(result, static_cast<int>(lowest - result.ess().begin())), "\n");
}

std::string GridTable(const v1::Result& result) {
  const v1::Grid& grid = result.grid();
  const auto& values = grid.log_likelihood();
  if (values.empty()) return "";
  const Cells axes = KeysInOrder(grid.parameters(), result.names().parameters());
  const auto point = [&](int i) {
    Cells cells;
    for (const std::string& axis : axes) {
      cells.push_back(absl::StrFormat("%.6g", At(grid.parameters().at(axis).values(), i)));
    }
    return cells;
  };
  const bool has_errors = !grid.log_likelihood_standard_error().empty();
  const Cells header = Join(axes, {"log-likelihood", has_errors ? "standard error" : ""});
  std::string table = Abridged(header, values.size(), kMostLines, "r", [&](int i) {
    const double error = At(grid.log_likelihood_standard_error(), i);
    return Join(point(i), {Fixed(values[i], 2), has_errors ? Fixed(error, 2) : ""});
  });
  const auto highest = std::max_element(values.begin(), values.end());
  if (!std::isfinite(*highest)) return table;
  Cells best = point(static_cast<int>(highest - values.begin()));
  for (size_t i = 0; i < axes.size(); ++i) best[i] = Printable(axes[i]) + " = " + best[i];
  return absl::StrCat(table, "\nHighest: ", Fixed(*highest, 2), " at ", absl::StrJoin(best, ", "),
                      "\n");
}

std::string PartTable(const std::string& heading,
                      const google::protobuf::Map<std::string, double>& parts,
                      const google::protobuf::RepeatedPtrField<std::string>& order) {
  if (parts.size() < 2) return "";
  const Cells labels = KeysInOrder(parts, order);
  return Abridged({heading, "log-likelihood"}, static_cast<int>(labels.size()), kMostLines, "lr",
                  [&](int i) {
                    return Cells{labels[i], Fixed(parts.at(labels[i]), 2)};
                  });
}

std::string UnitTable(const v1::Result& result) {
  const std::string& index = result.provenance().spec().block_index();
  return result.labels().contains(index)
             ? PartTable(index, result.unit_log_likelihoods(), result.labels().at(index).values())
             : PartTable(index, result.unit_log_likelihoods(), {});
}

std::string SimulatedParameters(const v1::Result& result) {
  Cells values;
  for (const std::string& name : KeysInOrder(result.parameters(), result.names().parameters())) {
    values.push_back(
        absl::StrFormat("%s = %.6g", Printable(name), result.parameters().at(name).value()));
  }
  return values.empty() ? "" : absl::StrCat("Parameters: ", absl::StrJoin(values, ", "), "\n");
}

std::string SimulatedRows(const v1::Result& result) {
  Cells names;
  std::vector<const v1::RowSummary*> columns;
  const auto add = [&](const auto& map, const auto& order) {
    for (const std::string& name : KeysInOrder(map, order)) {
      names.push_back(name);
      columns.push_back(&map.at(name));
    }
  };
  add(result.observations(), result.names().observations());
  add(result.states(), result.names().states());
  const size_t hidden = names.size() - std::min(names.size(), kMostColumns);
  names.resize(names.size() - hidden);
  const std::string table =
      Abridged(Join(RowKeyNames(result), names), result.times_size(), 20, "r", [&](int row) {
        Cells cells = RowKey(result, row);
        for (size_t i = 0; i < names.size(); ++i) {
          cells.push_back(Rounded(At(columns[i]->values(), row)));
        }
        return cells;
      });
  return hidden == 0 ? table : absl::StrCat(table, "and ", Count(hidden, "more column"), "\n");
}

// What it takes to get the same result again.
std::string Settings(const v1::Result& result) {
  const v1::JobSpec& spec = result.provenance().spec();
  Cells parts;
  if (result.has_method() && !result.has_fit()) {
    const bool labelled = result.accuracy() != "monte_carlo";
    parts.push_back(
        Printable("Method " + result.method() +
                  (labelled ? " (" + result.accuracy() + GivenTheStep(result) + ")" : "")));
  }
  if (spec.has_particles() && !result.has_fit())
    parts.push_back(Count(spec.particles(), "particle"));
  if (result.accuracy() != "exact" || result.has_maximum() || spec.smooth().has_paths() ||
      spec.filter().predict()) {
    parts.push_back(absl::StrCat(parts.empty() ? "Seed " : "seed ", spec.seed()));
  }
  return absl::StrCat(
      result.has_route() ? Wrap("Chose " + Printable(result.route()) + ".", 100) + "\n" : "",
      absl::StrJoin(parts, ", "), ".\n");
}

std::string Acceptance(const v1::Result& result) {
  return result.has_acceptance_rate()
             ? "Accepted: " + Fixed(100 * result.acceptance_rate(), 1) + "%\n"
             : "";
}

std::string Scenario(const v1::JobSpec& spec) {
  if (!spec.has_forecast() || spec.set().empty()) return "";
  Cells values;
  for (const std::string& name : KeysInOrder(spec.set(), {}))
    values.push_back(absl::StrFormat("%s = %.6g", name, spec.set().at(name)));
  const std::string& from = spec.forecast().from();
  return Printable(absl::StrCat("Scenario: ", absl::StrJoin(values, ", "), ", from ",
                                from.empty() ? "the job's last row" : from, ".")) +
         "\n";
}

std::string Origins(const v1::Result& result) {
  if (result.origins().empty()) return "";
  const std::string fits =
      result.fitted_origins().empty()
          ? "There was no parameter to fit."
          : "The parameters were fitted at " + absl::StrJoin(result.fitted_origins(), ", ") +
                (result.fitted_origins_size() < result.provenance().spec().backtest().origins()
                     ? ", and reweighted at the others."
                     : ".");
  return Wrap(Printable(absl::StrCat(
                  Count(result.provenance().spec().backtest().origins(), "origin"), ", from ",
                  result.origins(0), " to ", *result.origins().rbegin(), ". ", fits)),
              100) +
         "\n";
}

Cells Paragraphs(const v1::Result& result) {
  if (result.has_fit() || result.has_maximum() || !result.comparison().empty()) {
    Cells paragraphs = result.has_fit()       ? DescribeFit(result)
                       : result.has_maximum() ? DescribeMaximum(result)
                                              : DescribeComparison(result);
    paragraphs.back() += Settings(result);
    return Join({StateTables(result)}, paragraphs);
  }
  const v1::JobSpec& spec = result.provenance().spec();
  if (spec.has_backtest()) return {ScoreTable(result), Origins(result) + Settings(result)};
  if (!result.scores().empty())
    return {StateTables(result), ObservationTables(result), ScoreTable(result),
            Scenario(spec) + Settings(result)};
  if (spec.has_simulate() && !spec.simulate().has_replicates()) {
    return {SimulatedRows(result), SimulatedParameters(result) + Settings(result)};
  }
  return {GridTable(result),
          StateTables(result),
          ObservationTables(result),
          PitTable(result),
          UnitTable(result),
          result.provenance().spec().has_likelihood()
              ? PartTable("group", result.group_log_likelihoods(), {})
              : "",
          LogLikelihood(result) + LowestEss(result) + Acceptance(result) + Scenario(spec) +
              Settings(result)};
}

std::string Joined(Cells paragraphs) {
  std::erase(paragraphs, "");
  return absl::StrJoin(paragraphs, "\n");
}

}  // namespace

std::string Summarize(const v1::Result& result) { return Joined(Paragraphs(result)); }

std::string SummarizeAppended(const v1::Result& result) {
  if (result.has_fit()) return Joined(DescribeFit(result));
  return Joined({StateTables(result), ObservationTables(result), LogLikelihood(result)});
}

}  // namespace motes::cli
