#include "client/cli/terminal/row_tables.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/numbers.h"
#include "client/cli/terminal/table.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

// With more quantities than this, each is shown at the last row only.
constexpr size_t kMostOverTime = 3;

using Columns = google::protobuf::Map<std::string, v1::RowSummary>;

Cells HeaderOf(const v1::RowSummary& column) {
  if (!column.values().empty()) return {"value"};
  Cells header = MomentsHeader(ShownLevels(column));
  if (!column.observed().empty()) header.emplace_back("observed");
  return header;
}

Cells MomentsAt(const v1::RowSummary& column, int row) {
  if (!column.values().empty()) return {Rounded(At(column.values(), row))};
  const double sd = At(column.sd(), row), lower = At(column.lower_95(), row),
               upper = At(column.upper_95(), row);
  Cells cells = Moments(At(column.mean(), row), sd, lower, At(column.median(), row), upper);
  if (!ShownLevels(column).empty()) cells.resize(2);
  for (const std::string& level : ShownLevels(column))
    cells.push_back(
        RoundedTo(At(column.quantiles().at(level).values(), row), ScaleOf(sd, lower, upper)));
  if (!column.observed().empty()) {
    const double observed = At(column.observed(), row);
    cells.push_back(std::isnan(observed) ? "" : absl::StrFormat("%.6g", observed));
  }
  return cells;
}

Cells ScoreCells(const v1::Scores& scores) {
  if (scores.count() == 0) return {"0"};
  return {Count(scores.count()),
          Rounded(scores.crps()),
          Rounded(scores.wis()),
          scores.has_log_score() ? Fixed(scores.log_score(), 3) : "-",
          Fixed(100 * scores.coverage_50(), 0) + "%",
          Fixed(100 * scores.coverage_95(), 0) + "%"};
}

// The title is `kind`, a name or `noun`, and `given`.
std::string Tables(const v1::Result& result, const Columns& columns, const Cells& names,
                   const std::string& kind, const std::string& noun, const std::string& given) {
  const int rows = result.times_size();
  if (rows == 0 || names.empty()) return "";
  const Cells header = HeaderOf(columns.at(names[0]));
  if (names.size() > kMostOverTime) {
    return absl::StrCat(
        kind, " ", noun, " at the last row (",
        Printable(absl::StrJoin(RowKey(result, rows - 1), ", ")), ")\n",
        Abridged(Join({""}, header), std::ssize(names), kMostLines, "lr", [&](int i) {
          return Join({Labelled(result, names[i])}, MomentsAt(columns.at(names[i]), rows - 1));
        }));
  }
  Cells tables;
  for (const std::string& name : names) {
    tables.push_back(absl::StrCat(
        kind, " ", Printable(Labelled(result, name)), given, "\n",
        Abridged(Join(RowKeyNames(result), header), rows, kMostRows, "r", [&](int row) {
          return Join(RowKey(result, row), MomentsAt(columns.at(name), row));
        })));
  }
  return absl::StrJoin(tables, "\n");
}

Cells PitCells(const v1::Result& result, const v1::RowSummary& column) {
  int count = 0, within_50 = 0, within_95 = 0, worst = -1;
  double furthest = -1;
  for (int row = 0; row < column.pit_size(); ++row) {
    const double distance = std::abs(column.pit(row) - 0.5);
    if (std::isnan(distance)) continue;
    ++count;
    within_50 += distance <= 0.25;
    within_95 += distance <= 0.475;
    if (distance > std::exchange(furthest, std::max(furthest, distance))) worst = row;
  }
  if (count == 0) return {"-", "-", "-", ""};
  return {Fixed(100.0 * within_50 / count, 0) + "%", Fixed(100.0 * within_95 / count, 0) + "%",
          Fixed(column.pit(worst), 4), DescribeRow(result, worst)};
}

}  // namespace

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

Cells MomentsHeader(const Cells& levels) {
  Cells header = {"mean", "sd"};
  for (const std::string& level : levels.empty() ? Cells{"0.025", "0.5", "0.975"} : levels)
    header.push_back(Percentage(level));
  return header;
}

// A heavy tail can make the sd far larger than the bulk of the distribution is wide.
double ScaleOf(double sd, double lower, double upper) {
  return upper > lower ? std::min(sd, upper - lower) : sd;
}

Cells Moments(double mean, double sd, double lower, double median, double upper) {
  const double scale = ScaleOf(sd, lower, upper);
  Cells cells;
  for (const double value : {mean, sd, lower, median, upper}) {
    cells.push_back(RoundedTo(value, scale));
  }
  return cells;
}

std::string StateTables(const v1::Result& result) {
  const auto tables = [&](const std::string& kind, const std::string& given) {
    return Tables(result, result.states(), KeysInOrder(result.states(), result.names().states()),
                  kind, "states", given);
  };
  if (result.state_kind() == "forecast") return tables("Forecast", "");
  if (result.state_kind() == "prior_predictive")
    return tables("Simulated", ", over the replicates");
  if (result.provenance().spec().has_predict()) return "";
  if (result.state_kind() == "most_probable") return tables("Most probable", ", as one path");
  if (result.state_kind() != "smoothed")
    return tables("Filtered", ", given the data up to each row");
  if (result.has_fit())
    return tables("Smoothed", ", given all the data, over the posterior of the parameters");
  if (result.has_maximum())
    return tables("Smoothed",
                  ", at the estimate" + (result.maximum().has_lag()
                                             ? ", given the data up to " +
                                                   Count(result.maximum().lag(), "row") + " later"
                                             : ""));
  const v1::SmoothSettings& settings = result.provenance().spec().smooth();
  return tables("Smoothed", settings.has_lag() ? ", given the data up to " +
                                                     Count(settings.lag(), "row") + " later"
                                               : ", given all the data");
}

std::string ObservationTables(const v1::Result& result) {
  const auto tables = [&](const std::string& kind, const std::string& given) {
    return Tables(result, result.observations(),
                  KeysInOrder(result.observations(), result.names().observations()), kind,
                  "observations", given);
  };
  if (result.state_kind() == "forecast") return tables("Forecast", "");
  if (result.state_kind() == "prior_predictive")
    return tables("Simulated", ", over the replicates");
  if (result.state_kind() == "replicated")
    return tables("Predicted", ", with the states drawn afresh");
  if (result.state_kind() == "smoothed") return tables("Predicted", ", given all the data");
  return tables("Predicted", ", given the data before each row");
}

std::string ScoreTable(const v1::Result& result) {
  std::vector<Cells> lines;
  const bool by_horizon = result.provenance().spec().has_backtest();
  for (const std::string& name : KeysInOrder(result.scores(), result.names().observations())) {
    const v1::Scores& scores = result.scores().at(name);
    for (const v1::Scores& each : scores.by_horizon()) {
      if (result.scores().size() <= kMostOverTime)
        lines.push_back(
            Join({Labelled(result, name), absl::StrCat(each.horizon())}, ScoreCells(each)));
    }
    lines.push_back(
        Join(by_horizon ? Cells{Labelled(result, name), "all"} : Cells{Labelled(result, name)},
             ScoreCells(scores)));
  }
  if (lines.empty()) return "";
  const Cells header = Join(by_horizon ? Cells{"", "horizon"} : Cells{""},
                            {"rows", "CRPS", "WIS", "log score", "in 50%", "in 95%"});
  return "Mean scores, of which lower is better, and the coverage of the intervals\n" +
         Abridged(header, static_cast<int>(lines.size()), kMostLines, "lr",
                  [&](int i) { return lines[i]; });
}

std::string Percentage(const std::string& level) {
  double share = 0;
  return absl::SimpleAtod(level, &share) ? absl::StrFormat("%.10g%%", 100 * share) : level;
}

std::string PitTable(const v1::Result& result) {
  const Cells names = KeysInOrder(result.observations(), result.names().observations());
  if (names.empty() || result.observations().at(names[0]).pit().empty()) return "";
  return "Observations within their predicted intervals\n" +
         Abridged({"", "50%", "95%", "most extreme PIT", "at"}, std::ssize(names), kMostLines,
                  "lrrrl", [&](int i) {
                    return Join({Labelled(result, names[i])},
                                PitCells(result, result.observations().at(names[i])));
                  });
}

std::string DescribeRow(const v1::Result& result, int row) {
  const Cells names = RowKeyNames(result);
  Cells place = RowKey(result, row);
  for (size_t i = 0; i < place.size(); ++i) place[i] = Printable(names[i] + " = " + place[i]);
  return absl::StrJoin(place, ", ");
}

}  // namespace motes::cli
