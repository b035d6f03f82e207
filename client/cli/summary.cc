#include "client/cli/summary.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "client/cli/columns.h"
#include "client/cli/numbers.h"
#include "client/cli/table.h"

namespace motes::cli {
namespace {

constexpr int kMostRows = 12;
constexpr int kMostLines = 41;
constexpr size_t kMostColumns = 8;
// With more states than this, a filter shows each at the last row only.
constexpr size_t kMostStatesOverTime = 3;

// The header and `count` rows, or the first and last rows if there are more than `most`.
std::string Abridged(const Cells& header, int count, int most, absl::string_view alignment,
                     const std::function<Cells(int)>& row) {
  std::vector<Cells> rows = {header};
  for (int i = 0; i < count; ++i) {
    if (count > most && i == (most - 1) / 2) {
      rows.push_back({"..."});
      i = count - (most - 1) / 2;
    }
    rows.push_back(row(i));
  }
  return FormatTable(rows, alignment);
}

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
  const Cells names = RowKeyNames(result);
  Cells place = RowKey(result, static_cast<int>(lowest - result.ess().begin()));
  for (size_t i = 0; i < place.size(); ++i) place[i] = Printable(names[i] + " = " + place[i]);
  return absl::StrCat("Lowest effective sample size: ", Count(std::llround(*lowest)), ", at ",
                      absl::StrJoin(place, ", "), "\n");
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

Cells MomentsHeader() { return {"mean", "sd", "2.5%", "50%", "97.5%"}; }

Cells Moments(double mean, double sd, double lower, double median, double upper) {
  // A heavy tail can make the sd far larger than the bulk of the distribution is wide.
  const double scale = upper > lower ? std::min(sd, upper - lower) : sd;
  Cells cells;
  for (const double value : {mean, sd, lower, median, upper}) {
    cells.push_back(RoundedTo(value, scale));
  }
  return cells;
}

Cells Moments(const v1::RowSummary& state, int row) {
  return Moments(At(state.mean(), row), At(state.sd(), row), At(state.lower_95(), row),
                 At(state.median(), row), At(state.upper_95(), row));
}

Cells Posterior(const v1::ParameterSummary& p) {
  return Join(
      Moments(p.mean(), p.sd(), p.lower_95(), p.median(), p.upper_95()),
      {p.has_r_hat() ? Fixed(p.r_hat(), 3) : "-", p.has_ess_bulk() ? Fixed(p.ess_bulk(), 0) : "-",
       p.has_ess_tail() ? Fixed(p.ess_tail(), 0) : "-"});
}

Cells PosteriorHeader() { return Join(MomentsHeader(), {"R-hat", "ESS bulk", "ESS tail"}); }

std::string PosteriorTable(const v1::Result& result) {
  std::vector<Cells> rows = {Join({"parameter"}, PosteriorHeader())};
  for (const std::string& name : KeysInOrder(result.parameters(), result.names().parameters())) {
    rows.push_back(Join({name}, Posterior(result.parameters().at(name))));
  }
  return FormatTable(rows, "lr");
}

std::string EffectTables(const v1::Result& result) {
  Cells tables;
  for (const std::string& effect : KeysInOrder(result.effects(), result.names().effects())) {
    const auto& groups = result.effects().at(effect).groups();
    const Cells labels = KeysInOrder(groups, result.names().groups());
    const Cells header = Join({result.names().group_column()}, PosteriorHeader());
    tables.push_back(absl::StrCat("Effect ", Printable(effect), "\n",
                                  Abridged(header, std::ssize(labels), kMostRows, "lr", [&](int i) {
                                    return Join({labels[i]}, Posterior(groups.at(labels[i])));
                                  })));
  }
  return absl::StrJoin(tables, "\n");
}

std::string FitVerdict(const v1::FitReport& fit) {
  return absl::StrCat(
      fit.converged() ? "Converged: " : "Not converged: ", Count(fit.chains(), "chain"), " of ",
      Count(fit.iterations(), "iteration"), ", after ", Count(fit.warmup()), " of warm-up.\n");
}

std::string FitChoices(const v1::Result& result) {
  const v1::FitReport& fit = result.fit();
  std::string text = "Likelihood: exact";
  if (fit.has_filter()) {
    text = absl::StrCat("Filter: ", Printable(fit.filter()), ", with ",
                        Count(fit.particles(), "particle"), ", for a log-likelihood variance of ",
                        Fixed(fit.log_likelihood_variance(), 2));
  }
  absl::StrAppend(&text, ".\nProposal: ", Printable(absl::StripSuffix(fit.proposal(), ".")));
  if (result.has_acceptance_rate()) {
    absl::StrAppend(&text, "; ", Fixed(100 * result.acceptance_rate(), 0), "% accepted");
  }
  return text + ".\n";
}

std::string FilteredStates(const v1::Result& result) {
  const Cells names = KeysInOrder(result.states(), result.names().states());
  const int rows = result.times_size();
  if (rows == 0) return "";
  if (names.size() > kMostStatesOverTime) {
    return absl::StrCat(
        "Filtered states at the last row (",
        Printable(absl::StrJoin(RowKey(result, rows - 1), ", ")), ")\n",
        Abridged(Join({""}, MomentsHeader()), std::ssize(names), kMostLines, "lr", [&](int i) {
          return Join({names[i]}, Moments(result.states().at(names[i]), rows - 1));
        }));
  }
  Cells tables;
  for (const std::string& name : names) {
    tables.push_back(absl::StrCat(
        "Filtered ", Printable(name), ", given the data up to each row\n",
        Abridged(Join(RowKeyNames(result), MomentsHeader()), rows, kMostRows, "r", [&](int row) {
          return Join(RowKey(result, row), Moments(result.states().at(name), row));
        })));
  }
  return absl::StrJoin(tables, "\n");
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
  const bool particles = spec.has_particles() && !result.has_fit();
  return absl::StrCat(particles ? Count(spec.particles(), "particle") + ", seed " : "Seed ",
                      spec.seed(), ".\n");
}

Cells Paragraphs(const v1::Result& result) {
  if (result.has_fit()) {
    return {PosteriorTable(result), EffectTables(result),
            FitVerdict(result.fit()) + FitChoices(result) + Settings(result)};
  }
  if (result.provenance().spec().has_simulate()) {
    return {SimulatedRows(result), SimulatedParameters(result) + Settings(result)};
  }
  return {GridTable(result), FilteredStates(result),
          LogLikelihood(result) + LowestEss(result) + Settings(result)};
}

}  // namespace

std::string Summarize(const v1::Result& result) {
  Cells paragraphs = Paragraphs(result);
  std::erase(paragraphs, "");
  return absl::StrJoin(paragraphs, "\n");
}

}  // namespace motes::cli
