#include "core/job/predictive/scores.h"

#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "proto/pages.h"

namespace motes {
namespace {

constexpr double kLeastDensityEss = 10;

class ScoreSums {
 public:
  void Add(const v1::RowSummary& column, int row) {
    if (std::isnan(column.crps(row))) return;
    const double y = column.observed(row);
    ++count_;
    crps_ += column.crps(row);
    wis_ += column.wis(row);
    log_score_ += column.log_score(row);
    within_50_ += column.lower_50(row) <= y && y <= column.upper_50(row);
    within_95_ += column.lower_95(row) <= y && y <= column.upper_95(row);
  }

  v1::Scores Means() const {
    v1::Scores scores;
    scores.set_count(count_);
    if (count_ == 0) return scores;
    scores.set_crps(crps_ / count_);
    scores.set_wis(wis_ / count_);
    if (!std::isnan(log_score_)) scores.set_log_score(log_score_ / count_);
    scores.set_coverage_50(within_50_ / count_);
    scores.set_coverage_95(within_95_ / count_);
    return scores;
  }

 private:
  int count_ = 0;
  double crps_ = 0, wis_ = 0, log_score_ = 0, within_50_ = 0, within_95_ = 0;
};

}  // namespace

int AddObserved(const Model& model, const Series& observed, int64_t row,
                const Prediction& prediction, RowColumns& columns) {
  int rough = 0;
  for (size_t i = 0; i < model.columns.size(); ++i) {
    if (!model.columns[i].observed) continue;
    v1::RowSummary& column = columns[model.columns[i].name];
    column.add_observed(observed.columns[i].values[row]);
    if (prediction.scores.empty()) continue;
    const ForecastScore& score = prediction.scores[i];
    column.add_crps(score.crps);
    column.add_wis(score.wis);
    column.add_log_score(score.log_score);
    rough += score.density_ess < kLeastDensityEss;
  }
  return rough;
}

absl::Status ReportScores(const EventLog& log, bool by_horizon, int64_t rough, v1::Result& result) {
  v1::Result rows;
  RETURN_IF_ERROR(log.Scan(v1::Event::kRows, [&](const v1::Event& event) {
    v1::Result page;
    *page.mutable_horizons() = event.rows().columns().horizons();
    *page.mutable_observations() = event.rows().columns().observations();
    for (auto& [name, column] : *page.mutable_observations()) column.clear_paths();
    MergePage(page, rows);
  }));
  for (const auto& [name, column] : rows.observations()) {
    ScoreSums all;
    std::map<int, ScoreSums> each;
    for (int row = 0; row < column.crps_size(); ++row) {
      all.Add(column, row);
      if (by_horizon) each[rows.horizons(row)].Add(column, row);
    }
    v1::Scores& scores = (*result.mutable_scores())[name] = all.Means();
    for (const auto& [horizon, sums] : each)
      (*scores.add_by_horizon() = sums.Means()).set_horizon(horizon);
  }
  if (rough == 0) return absl::OkStatus();
  result.add_warnings(absl::StrCat(
      "the log score of ", data::Count(rough, "observation"), " rests on fewer than ",
      kLeastDensityEss,
      " futures that came near it, and may be far too high. The other scores are not affected"));
  return absl::OkStatus();
}

}  // namespace motes
