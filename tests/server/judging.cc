#include "tests/server/judging.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace motes::server {

Estimate EstimateOf(std::span<const double> values) {
  const auto n = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / n;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return {mean, std::sqrt(squares / (n - 1) / n)};
}

void ExpectExact(const google::protobuf::RepeatedField<double>& found,
                 const std::vector<double>& answers, const std::string& what) {
  ASSERT_EQ(found.size(), answers.size()) << what;
  for (int row = 0; row < found.size(); ++row) {
    if (std::isnan(found[row]) && std::isnan(answers[row])) continue;
    EXPECT_NEAR(found[row], answers[row], 1e-8) << what << " at row " << row + 1;
  }
}

void ExpectExact(const v1::RowSummary& found, const Moments& answers, const std::string& what) {
  ExpectExact(found.mean(), answers.mean, what + " mean");
  ExpectExact(found.sd(), answers.sd, what + " sd");
}

void ExpectUnbiased(const Results& results,
                    const std::function<std::vector<double>(const v1::Result&)>& column_of,
                    const std::vector<double>& answers, double precision, const std::string& what) {
  std::vector<std::vector<double>> rows(answers.size());
  for (const v1::Result& result : results) {
    const std::vector<double> column = column_of(result);
    ASSERT_EQ(column.size(), answers.size()) << what;
    for (int row = 0; row < column.size(); ++row) rows[row].push_back(column[row]);
  }
  for (size_t row = 0; row < rows.size(); ++row) {
    const Estimate found = EstimateOf(rows[row]);
    if (std::isnan(found.mean) && std::isnan(answers[row])) continue;
    EXPECT_NEAR(found.mean, answers[row], 6.5 * found.error + 1e-9)
        << what << " at row " << row + 1;
    EXPECT_LT(found.error, precision) << what << " at row " << row + 1;
  }
}

void ExpectUnbiased(const Results& results,
                    const std::function<const v1::RowSummary&(const v1::Result&)>& summary_of,
                    const Moments& answers, const std::string& what) {
  const double precision = 0.03 * std::ranges::max(answers.sd);
  ExpectUnbiased(
      results, [&](const v1::Result& result) { return Vector(summary_of(result).mean()); },
      answers.mean, precision, what + " mean");
  ExpectUnbiased(
      results, [&](const v1::Result& result) { return Vector(summary_of(result).sd()); },
      answers.sd, precision, what + " sd");
}

Results MethodTest::RunSeeds(v1::JobSpec spec) {
  Results results;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    spec.set_seed(seed);
    results.push_back(Run(spec));
  }
  return results;
}

std::vector<std::string> MethodTest::Allowed(const std::string& kind, const std::string& model,
                                             const std::string& data,
                                             const std::vector<std::string>& refused) {
  v1::CheckModelRequest request;
  request.mutable_model()->set_text(model);
  const v1::CheckModelResponse check = Must(service().CheckModel(kDefaultOwner, request));
  EXPECT_EQ(check.formatted_errors(), "");
  std::vector<std::string> allowed, others;
  for (const v1::ModelReport::Method& method : check.model().methods()) {
    // No model here has the index that `block` needs.
    if (method.kind() != kind || method.name() == "block") continue;
    (method.has_obstacle() ? others : allowed).push_back(method.name());
    if (!method.has_obstacle()) continue;
    const absl::Status refusal =
        TrySubmit(Spec(model, data, absl::StrCat("method: '", method.name(), "' ", kind, " {}")))
            .status();
    EXPECT_TRUE(method.obstacle().starts_with("line ")) << method.obstacle();
    EXPECT_TRUE(Refuses(refusal, absl::StatusCode::kInvalidArgument,
                        method.obstacle() + ". Those that can are '"));
  }
  EXPECT_EQ(others, refused) << check.model().DebugString();
  return allowed;
}

}  // namespace motes::server
