#include "client/cli/files/forecast_files.h"

#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/cli/columns.h"

namespace motes::cli {
namespace {

using Column = google::protobuf::RepeatedField<double>;

std::vector<std::pair<std::string, const Column*>> QuantilesOf(const v1::RowSummary& s) {
  if (s.quantiles().empty())
    return {{"0.025", &s.lower_95()},
            {"0.25", &s.lower_50()},
            {"0.5", &s.median()},
            {"0.75", &s.upper_50()},
            {"0.975", &s.upper_95()}};
  std::vector<std::pair<std::string, const Column*>> chosen;
  for (const std::string& level : LevelsOf(s.quantiles()))
    chosen.emplace_back(level, &s.quantiles().at(level).values());
  return chosen;
}

std::string ScoreLine(const std::string& name, const v1::Scores& scores) {
  Cells cells = {CsvText(name), scores.has_horizon() ? absl::StrCat(scores.horizon()) : "",
                 absl::StrCat(scores.count())};
  for (const double value :
       {scores.crps(), scores.wis(), scores.has_log_score() ? scores.log_score() : NAN,
        scores.coverage_50(), scores.coverage_95()})
    cells.push_back(CsvNumber(scores.count() > 0 ? value : NAN));
  return CsvLine(cells);
}

}  // namespace

void WriteScores(const v1::Result& result, OutputFile& file) {
  file.Write(CsvHeader(
      {"variable", "horizon", "count", "crps", "wis", "log_score", "coverage_50", "coverage_95"}));
  for (const std::string& name : KeysInOrder(result.scores(), result.names().observations())) {
    const v1::Scores& scores = result.scores().at(name);
    file.Write(ScoreLine(Labelled(result, name), scores));
    for (const v1::Scores& each : scores.by_horizon())
      file.Write(ScoreLine(Labelled(result, name), each));
  }
}

void WriteHubverse(const v1::Result& result, OutputFile& file) {
  const Cells names = KeysInOrder(result.observations(), result.names().observations());
  const bool grouped = !result.groups().empty(),
             by_label = !grouped && std::ranges::all_of(names, [&](const std::string& name) {
               return Labelled(result, name) != name;
             });
  file.Write(CsvHeader(Join(Join({"reference_date", "target", "horizon"},
                                 grouped || by_label ? Cells{"location"} : Cells()),
                            {"target_end_date", "output_type", "output_type_id", "value"})));
  for (const std::string& name : names) {
    const std::string labelled = Labelled(result, name);
    const size_t bracket = by_label ? labelled.find('[') : std::string::npos;
    const auto quantiles = QuantilesOf(result.observations().at(name));
    for (int row = 0;
         row < std::min({result.times_size(), result.horizons_size(), result.origins_size()});
         ++row) {
      const Cells key = RowKey(result, row);
      Cells task = {CsvText(result.origins(row)), CsvText(labelled.substr(0, bracket)),
                    absl::StrCat(result.horizons(row))};
      if (grouped) task.push_back(CsvText(key[key.size() - 2]));
      if (by_label)
        task.push_back(CsvText(labelled.substr(bracket + 1, labelled.size() - bracket - 2)));
      task.insert(task.end(), {CsvText(key.back()), "quantile"});
      for (const auto& [level, values] : quantiles) {
        if (!std::isnan(At(*values, row)))
          file.Write(CsvLine(Join(task, {CsvText(level), CsvNumber(At(*values, row))})));
      }
    }
  }
}

}  // namespace motes::cli
