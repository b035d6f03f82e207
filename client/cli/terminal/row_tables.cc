#include "client/cli/terminal/row_tables.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/numbers.h"
#include "client/cli/terminal/table.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

// With more quantities than this, each is shown at the last row only.
constexpr size_t kMostOverTime = 3;

using Columns = google::protobuf::Map<std::string, v1::RowSummary>;

Cells MomentsAt(const v1::RowSummary& column, int row) {
  if (!column.values().empty()) return {Rounded(At(column.values(), row))};
  return Moments(At(column.mean(), row), At(column.sd(), row), At(column.lower_95(), row),
                 At(column.median(), row), At(column.upper_95(), row));
}

// The title is `kind`, a name or `noun`, and `given`.
std::string Tables(const v1::Result& result, const Columns& columns, const Cells& names,
                   const std::string& kind, const std::string& noun, const std::string& given) {
  const int rows = result.times_size();
  if (rows == 0 || names.empty()) return "";
  const Cells header = columns.at(names[0]).values().empty() ? MomentsHeader() : Cells{"value"};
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

std::string StateTables(const v1::Result& result) {
  const auto tables = [&](const std::string& kind, const std::string& given) {
    return Tables(result, result.states(), KeysInOrder(result.states(), result.names().states()),
                  kind, "states", given);
  };
  if (result.state_kind() == "forecast") return tables("Forecast", "");
  if (result.state_kind() == "most_probable") return tables("Most probable", ", as one path");
  if (result.state_kind() != "smoothed")
    return tables("Filtered", ", given the data up to each row");
  if (result.has_fit())
    return tables("Smoothed", ", given all the data, over the posterior of the parameters");
  const v1::SmoothSettings& settings = result.provenance().spec().smooth();
  return tables("Smoothed", settings.has_lag() ? ", given the data up to " +
                                                     Count(settings.lag(), "row") + " later"
                                               : ", given all the data");
}

std::string ObservationTables(const v1::Result& result) {
  const bool forecast = result.state_kind() == "forecast";
  return Tables(result, result.observations(),
                KeysInOrder(result.observations(), result.names().observations()),
                forecast ? "Forecast" : "Predicted", "observations",
                forecast ? "" : ", given the data before each row");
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
